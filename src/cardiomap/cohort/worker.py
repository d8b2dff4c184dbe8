"""Analyse one recording of a cohort. Every kind of pool runs this same function."""

import hashlib
import json
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap._version import __version__
from cardiomap.cohort.manifest import Entry
from cardiomap.core import CardiomapError, Measure
from cardiomap.core.encoding import Arrays, decode, encode, jsonable
from cardiomap.core.parallel import one_thread
from cardiomap.maps.controls import SubjectMaps
from cardiomap.study.analysis import analyze
from cardiomap.study.controls import subject_maps
from cardiomap.study.folder import staging
from cardiomap.study.methods import METHODS
from cardiomap.study.study import Study, write_study

Writer = Callable[[Study, Path], None]
"""Adds files, such as the report, to a person's folder. It must be a module's function, to reach the workers."""

_RECEIPT = "cohort-entry.json"


@dataclass(frozen=True, kw_only=True)
class Job:
    entry: Entry
    folder: Path
    arguments: dict[str, Any]
    """For `analyze`, beside the entry's files."""
    writer: Writer | None
    methods: dict[str, str] = field(default_factory=METHODS.copy)
    """Takes the registered methods to the worker."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Outcome:
    """All that the parent process keeps of a recording."""

    status: str = "ok"
    measures: dict[str, Measure] = field(default_factory=dict)
    notes: dict[str, str] = field(default_factory=dict)
    person: SubjectMaps | None = None
    simulated: bool = False
    reused: bool = False


def run_job(job: Job) -> Outcome:
    """Never raises: whatever goes wrong costs this row alone."""
    try:
        METHODS.update(job.methods)
        key = _key(job)
        if (earlier := _earlier(job, key)) is not None:
            return earlier
        with one_thread():
            arguments: dict[str, Any] = job.arguments | job.entry.files
            study = analyze(**arguments)
            outcome = _outcome(study)
            with staging(job.folder, inputs=list(job.entry.files.values())) as stage:
                write_study(study, stage)
                if job.writer:
                    job.writer(study, stage)
                arrays: Arrays = {}
                files = [path.name for path in stage.iterdir()]
                receipt = {
                    "key": key,
                    "files": files,
                    "outcome": encode(outcome, arrays),
                    "arrays": jsonable(arrays),
                }
                (stage / _RECEIPT).write_text(json.dumps(receipt), encoding="utf-8")
        return outcome
    except CardiomapError as error:
        return Outcome(status=str(error))
    except Exception as error:
        return Outcome(
            status=f"cardiomap failed on this recording ({type(error).__name__}: {error}). Please report it."
        )


def _outcome(study: Study) -> Outcome:
    notes = {
        "bad_leads": " ".join(study.recording.bad_leads),
        "skipped": " ".join(study.skipped),
        "warnings": " ".join(study.warnings),
        "no_maps": study.skipped.get("maps", ""),
    }
    person = None if study.maps is None else subject_maps(study)
    return Outcome(measures=study.measures, notes=notes, person=person, simulated=study.recording.simulated)


def _earlier(job: Job, key: str) -> Outcome | None:
    with suppress(OSError, ValueError, KeyError, TypeError):
        receipt = json.loads((job.folder / _RECEIPT).read_text(encoding="utf-8"))
        files = receipt["files"] + ["report.html"] * bool(job.writer)
        if receipt["key"] == key and all((job.folder / name).exists() for name in files):
            arrays = {path: np.array(values, float) for path, values in receipt["arrays"].items()}
            return decode(receipt["outcome"] | {"reused": True}, Outcome, arrays)
    return None


def _key(job: Job) -> str:
    """Changes with the content of any input file, with the settings and with cardiomap's version."""
    files = job.entry.files | {
        name: value for name, value in job.arguments.items() if isinstance(value, Path)
    }
    plain = {name: value for name, value in job.arguments.items() if name not in files}
    digest = hashlib.sha256(json.dumps([__version__, job.methods, jsonable(plain)], sort_keys=True).encode())
    for role, path in sorted(files.items()):
        for part in sorted(set(_parts(path, role == "sensors"))):
            with suppress(OSError), part.open("rb") as file:
                digest.update(role.encode() + hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()


def _parts(path: Path, names_others: bool = False, depth: int = 0) -> Iterator[Path]:
    """The files that one input is made of: its namesakes, and those that a header or a sensor table names."""
    namesakes = [
        path.with_name(path.name + ".hea"),
        *(path.with_suffix(end) for end in (".hea", ".inf", ".fac", ".pts")),
    ]
    for file in (path, *namesakes):
        if not file.is_file():
            continue
        yield file
        if depth < 2 and (names_others or file.suffix == ".hea") and file.stat().st_size < 100_000:
            words = set(file.read_text(encoding="latin-1").replace(",", " ").replace(";", " ").split())
            for word in (
                word for word in words if word.strip("./") and len(word) < 200 and word.isprintable()
            ):
                if word[0].isalnum() and file.with_suffix("") != file.parent / word:
                    yield from _parts(file.parent / word, depth=depth + 1)
