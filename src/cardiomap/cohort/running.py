"""Run a whole cohort, or one of its rows again."""

import hashlib
import json
from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from cardiomap.cohort.cluster import WAIT_S, run_on_dask
from cardiomap.cohort.gathering import Gathered
from cardiomap.cohort.journal import Journal
from cardiomap.cohort.listing import list_entries
from cardiomap.cohort.manifest import Entry, spelt_as_in
from cardiomap.cohort.pools import run_locally
from cardiomap.cohort.result import Cohort, assemble
from cardiomap.cohort.stamps import relative, unchanged
from cardiomap.cohort.worker import Job, Writer, run_entry
from cardiomap.core import AnalysisError, FormatError, SettingError
from cardiomap.core.encoding import jsonable
from cardiomap.core.files import replacing
from cardiomap.core.parallel import core_count, report_progress
from cardiomap.study.folder import clear, staging
from cardiomap.study.reading import reading_options
from cardiomap.study.request import named_methods
from cardiomap.study.settings import AllSettings, Given, merge

_STEP = "Analysing recordings"
_RUN = ".cardiomap-run.json"


def analyze_cohort(
    manifest: str | PathLike[str],
    folder: str | PathLike[str],
    *,
    only: Sequence[str] | None = None,
    control: str | None = None,
    by: Sequence[str] = (),
    match: Sequence[str] | None = None,
    seed: int = 0,
    jobs: int | None = None,
    scheduler: str | None = None,
    settings: Given | None = None,
    arguments: Mapping[str, Any] | None = None,
    write_person: Writer | None = None,
    write_cohort: Callable[[Cohort, Path], None] | None = None,
    table_only: bool = False,
    wait_s: float = WAIT_S,
) -> Cohort:
    """Analyse many recordings, compare each person with controls, and compare groups.

    Rows that an earlier run finished are reused if nothing about them has changed. No report is written unless a
    writer is given; `cardiomap.report.write_cohort_report` adds the cohort's.

    Parameters
    ----------
    manifest
        A table with the columns `recording` and `group`; or a folder, a pattern or an archive of many records.
    folder
        For the results.
    only
        The methods to run; by default all that each recording allows.
    control
        The group that everyone is compared with. Without it, each is compared with the others of their own.
    by
        Further columns that define groups.
    match
        The columns on which the halves of the controls are matched; by default sex and age.
    seed
        For the random halves and pools.
    jobs
        Local worker processes; by default one for each core.
    scheduler
        The address of a Dask scheduler to run on instead.
    settings
        As for `analyze`.
    arguments
        Further arguments of `analyze`, for every recording.
    write_person, write_cohort
        Functions that add files, such as reports, to a recording's folder and to the cohort's.
    table_only
        Write no folder for each recording. `analyze_row` makes one later.
    wait_s
        How long to wait while the scheduler has no worker.

    Returns
    -------
    Cohort
        The rows of `cohort.csv`, the groups and their statistics.
    """
    path, output = Path(manifest), Path(folder).resolve()
    if (jobs is not None and jobs < 1) or seed < 0:
        raise SettingError(f"--jobs must be 1 or more and --seed 0 or more; they are {jobs} and {seed}.")
    # Faulty settings must show before any work starts.
    tables = jsonable({name: table for name, table in merge(settings).items() if table})
    AllSettings(tables)
    shared = {
        name: Path(each).resolve() if isinstance(each, PathLike) else each
        for name, each in (arguments or {}).items()
    }
    shared |= {"only": sorted(named_methods(only)) or None, "settings": tables}
    entries = _entries(path, output, shared)
    columns = list(entries[0].cells)
    groups = list(dict.fromkeys(entry.cells["group"] for entry in entries))
    control = None if control is None else spelt_as_in(control, groups, "group")
    by = [spelt_as_in(name, columns, "column") for name in by]
    usual = [name for wanted in ("sex", "gender", "age") for name in columns if name.casefold() == wanted]
    match = usual if match is None else [spelt_as_in(name, columns, "column") for name in match]

    job = Job(output=output, arguments=shared, writer=write_person, table_only=table_only)
    journal, gathered = Journal(output), Gathered(entries)
    places = {entry.folder: place for place, entry in enumerate(entries)}
    done = _reuse(job, journal, gathered, places)
    n_reused, left = len(done), [entry for entry in entries if entry.folder not in done]
    report_progress(_STEP, count := 0, len(left))
    for batch in (
        run_on_dask(job, left, scheduler, wait_s)
        if scheduler
        else run_locally(job, left, jobs or core_count())
    ):
        good = [(entry.folder, outcome) for entry, outcome in batch if outcome.status == "ok"]
        journal.add(good)
        done.update(name for name, _ in good)
        for entry, outcome in batch:
            gathered.add(places[entry.folder], outcome)
        report_progress(_STEP, count := count + len(batch), len(left))
    if not done and (output / "cohort.csv").exists():
        raise AnalysisError(
            "No recording could be analysed, so the earlier results are kept. "
            f"The first: {gathered.columns.get('status', 0)}"
        )
    named = {name: each.name if isinstance(each, Path) else each for name, each in shared.items()}
    cohort = assemble(
        gathered,
        control=control,
        by=by,
        match=match,
        seed=seed,
        as_dicts=not table_only,
        name=path.name or path.resolve().name,
        folder=output,
        n_reused=n_reused,
        arguments=named | {"seed": seed},
    )
    with staging(output, "cohort", [path]) as stage:
        cohort.write(stage)
        if write_cohort:
            write_cohort(cohort, stage)
    _note_run(path, job, entries)
    # Only a folder that the journal knows, with the very files that this cohort wrote there, is ours to remove.
    stale = {f"recordings/{each.name}" for each in output.glob("recordings/*")} - {
        row["results"] for row in cohort.rows
    }
    for name, outcome in list(journal.earlier(stale)):
        if outcome.outputs and unchanged(outcome.outputs, output / name):
            clear(output / name)
    journal.keep_only(done)
    return cohort


def analyze_row(folder: str | PathLike[str], row: int, *, write_person: Writer | None = None) -> Path:
    """Write the full study of one row of a cohort, with the cohort's settings.

    Parameters
    ----------
    folder
        The cohort's results.
    row
        Its place in `cohort.csv`, counted from 1 and without the header.
    write_person
        A function that adds files, such as the report.

    Returns
    -------
    Path
        The row's folder, which `cardiomap.load` opens.
    """
    output = Path(folder).resolve()
    try:
        run = json.loads((output / _RUN).read_bytes())
        shared = run["arguments"] | {name: (output / each).resolve() for name, each in run["files"].items()}
        manifest, names = output / run["manifest"], run["rows"]
    except (OSError, ValueError, KeyError, TypeError):
        raise FormatError(
            f"{folder} holds no finished cohort. Give the output folder of `cardiomap cohort`."
        ) from None
    entries = _entries(manifest, output, shared)
    if names != _digest(entries):
        raise FormatError(
            f"The rows of {manifest.name} have changed since the table was made. Run the cohort again."
        )
    if not 1 <= row <= len(entries):
        raise SettingError(f"The cohort has no row {row}. Choose one from 1 to {len(entries)}.")
    entry, journal = entries[row - 1], Journal(output)
    outcome = run_entry(Job(output=output, arguments=shared, writer=write_person), entry)
    if outcome.status != "ok":
        raise AnalysisError(outcome.status)
    journal.add([(entry.folder, outcome)])
    return output / entry.folder


def _entries(manifest: Path, output: Path, arguments: Mapping[str, Any]) -> list[Entry]:
    return list_entries(manifest, output, reading_options(arguments.get("reading") or {})["recording"])


def _reuse(job: Job, journal: Journal, gathered: Gathered, places: Mapping[str, int]) -> set[str]:
    """Gather the rows whose settings, inputs and outputs are as an earlier run left them, and name them."""
    reused = set()
    for name, outcome in journal.earlier(set(places)):
        entry = gathered.entries[places[name]]
        written = job.table_only or (bool(outcome.outputs) and job.writes in ("", outcome.writes))
        if (
            written
            and outcome.key == job.key(entry)
            and unchanged(outcome.inputs, entry.base)
            and unchanged(outcome.outputs, job.output / name)
        ):
            gathered.add(places[name], outcome)
            reused.add(name)
    return reused


def _note_run(manifest: Path, job: Job, entries: Sequence[Entry]) -> None:
    """Save what `analyze_row` needs. If an argument is an object that JSON cannot hold, nothing is saved."""
    files = {
        name: relative(each, job.output) for name, each in job.arguments.items() if isinstance(each, Path)
    }
    run = {"manifest": relative(manifest.resolve(), job.output), "rows": _digest(entries), "files": files}
    plain = {name: each for name, each in job.arguments.items() if name not in files}
    try:
        text = json.dumps(run | {"arguments": plain})
    except TypeError:
        text = "{}"
    with replacing(job.output / _RUN) as partial:
        partial.write_text(text, encoding="utf-8")


def _digest(entries: Sequence[Entry]) -> str:
    return hashlib.sha256("".join(entry.folder for entry in entries).encode()).hexdigest()[:24]
