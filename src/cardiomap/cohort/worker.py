"""Analyse a batch of a cohort's recordings. Every kind of pool runs these same functions."""

import hashlib
import json
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from cardiomap import io
from cardiomap._version import __version__
from cardiomap.cohort.manifest import Entry
from cardiomap.cohort.reviews import reviewed_file
from cardiomap.cohort.stamps import Stamps, changed, relative, stamp
from cardiomap.core import CardiomapError, SettingError
from cardiomap.core.encoding import jsonable
from cardiomap.core.errors import OUT_OF_MEMORY
from cardiomap.core.files import noting_reads
from cardiomap.core.parallel import one_thread
from cardiomap.maps.controls import SubjectMaps
from cardiomap.study.analysis import analyze
from cardiomap.study.controls import subject_maps
from cardiomap.study.doubts import flags_on
from cardiomap.study.folder import staging
from cardiomap.study.inputs import INPUT_FILES
from cardiomap.study.methods import METHODS
from cardiomap.study.reading import reading_options
from cardiomap.study.study import Study, write_study

_HEADING = ("title", "unit", "digits", "headline", "circular")

Writer = Callable[[Study, Path], None]
"""Adds files, such as the report, to a person's folder. It must be a module's function, to reach the workers."""
Reading = Sequence[Any]
"""A measure's value, bounds, kind of interval and reason. Plain values are far quicker to send and store."""
Heading = dict[str, Any]
"""The fields of a `Measure` that all rows share."""


@dataclass(frozen=True, kw_only=True)
class Job:
    """What is the same for all rows."""

    output: Path
    arguments: dict[str, Any]
    """For `analyze`, beside each entry's files."""
    writer: Writer | None
    table_only: bool = False
    version: str = __version__
    methods: dict[str, str] = field(default_factory=METHODS.copy)
    """Takes the registered methods to the worker."""

    @cached_property
    def _settings_text(self) -> str:
        plain = jsonable({name: each for name, each in self.arguments.items() if not isinstance(each, Path)})
        files = sorted(
            f"{name} {each.name}" for name, each in self.arguments.items() if isinstance(each, Path)
        )
        return json.dumps([self.version, self.methods, plain, files], sort_keys=True, default=repr)

    def key(self, entry: Entry) -> str:
        """Changes with the settings, with the files that the row names and with cardiomap's version."""
        return hashlib.sha256(f"{self._settings_text}{entry.listed}".encode()).hexdigest()[:24]

    @property
    def writes(self) -> str:
        """Changes with the kinds of file that the writer adds."""
        function, options = getattr(self.writer, "func", self.writer), getattr(self.writer, "keywords", {})
        name = getattr(function, "__qualname__", type(function).__qualname__)
        return "" if self.writer is None else f"{name} {json.dumps(jsonable(options), default=str)}"


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """All that is kept of a recording outside its own folder."""

    status: str = "ok"
    measures: dict[str, Reading] = field(default_factory=dict)
    headings: Mapping[str, Heading] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    fingerprint: str = ""
    person: SubjectMaps | None = None
    simulated: bool = False
    key: str = ""
    inputs: Stamps = field(default_factory=dict)
    outputs: Stamps = field(default_factory=dict)
    """Of the row's own folder; empty if it has none."""
    writes: str = ""


def row_job(folder: str) -> str:
    """A row's name in its ledger. A copy of the folder under another name is thus the user's."""
    return f"row {folder}"


def run_batch(job: Job, entries: Sequence[Entry]) -> tuple[list[Outcome], float]:
    """The outcomes, and the seconds that they took."""
    if job.version != __version__:
        raise SettingError(f"A worker has cardiomap {__version__}, and this is {job.version}.")
    METHODS.update(job.methods)
    start = time.perf_counter()
    with one_thread():
        return [run_entry(job, entry) for entry in entries], time.perf_counter() - start


def run_entry(job: Job, entry: Entry, expected: Stamps | None = None) -> Outcome:
    """Never raises: whatever goes wrong costs this row alone. The inputs must be as `expected`, if that is given."""
    inputs = dict(expected or {})

    def note(path: Path) -> None:
        if relative(path, entry.base) not in inputs:
            inputs.update(stamp([path], entry.base))

    try:
        reviewed = reviewed_file(job.output, entry)
        # A file is stamped before it is read and checked afterwards, so its digest is of what was analysed.
        for each in (*entry.paths, reviewed, *map(job.arguments.get, INPUT_FILES)):
            if isinstance(each, str | Path):
                note(Path(each))
        with noting_reads(note):
            arguments = row_arguments(job.arguments, entry)
            arguments.update({"corrections": reviewed} if reviewed else {})
            study = analyze(**arguments)
        if name := changed(inputs, entry.base):
            return Outcome(status=f"{Path(name).name} changed while it was analysed. Run the cohort again.")
        written: list[Path] = []
        if not job.table_only:
            folder, read = job.output / entry.folder, [entry.base / name for name in inputs]
            with staging(folder, row_job(entry.folder), read, set_aside=True) as stage:
                write_study(study, stage)
                if job.writer:
                    job.writer(study, stage)
                written = [folder / each.relative_to(stage) for each in stage.rglob("*") if each.is_file()]
        doubts = [flag.doubt for flag in flags_on(study.flags, "maps", "vulnerability_index_mv_ms")]
        measures = study.measures.items()
        return Outcome(
            measures={name: (each.value, each.bounds, each.interval, each.reason) for name, each in measures},
            headings={name: {key: getattr(each, key) for key in _HEADING} for name, each in measures},
            notes={
                "bad_leads": " ".join(study.recording.bad_leads),
                "skipped": " ".join(study.skipped),
                "flags": " ".join(dict.fromkeys(flag.kind for flag in study.flags)),
                "warnings": " ".join(study.warnings),
                "vulnerability": study.skipped.get("maps") or " ".join(dict.fromkeys(doubts)),
            },
            fingerprint=study.recording.fingerprint,
            person=None if study.maps is None else subject_maps(study),
            simulated=study.recording.simulated,
            key=job.key(entry),
            inputs=inputs,
            outputs=stamp(written, job.output / entry.folder),
            writes=job.writes if written else "",
        )
    except CardiomapError as error:
        return Outcome(status=entry.as_listed(str(error)))
    except MemoryError:
        return Outcome(status=OUT_OF_MEMORY)
    except Exception as error:
        cause = entry.as_listed(f"{type(error).__name__}: {error}")
        return Outcome(status=f"cardiomap failed on this recording ({cause}). Please report it.")


def stale_input(output: Path, entry: Entry, outcome: Outcome) -> str | None:
    """The first input that has changed since the row was analysed, or that its review has added."""
    added = (path := reviewed_file(output, entry)) and relative(path, entry.base)
    return added if added and added not in outcome.inputs else changed(outcome.inputs, entry.base)


def row_arguments(shared: Mapping[str, Any], entry: Entry) -> dict[str, Any]:
    """Of `analyze`. A column `record` chooses within an archive. Beside any other file it is the user's own."""
    arguments, record = {**shared, **entry.files}, entry.record
    reading = dict(arguments.get("reading") or {})
    if (
        not record
        or io.count_records(arguments["recording"], **reading_options(reading)["recording"]) is None
    ):
        return arguments
    return arguments | {"reading": reading | {"record": record}}
