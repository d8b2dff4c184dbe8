"""Run a whole cohort, or one of its rows again."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from itertools import chain
from os import PathLike
from pathlib import Path
from typing import Any

from cardiomap.cohort.cluster import WAIT_S, run_on_dask
from cardiomap.cohort.contrasts import MOST_GROUPS, levels_of
from cardiomap.cohort.gathering import Gathered
from cardiomap.cohort.groups import TABLES
from cardiomap.cohort.journal import Journal
from cardiomap.cohort.manifest import Entry, spelt_as_in, usual_traits
from cardiomap.cohort.origin import check_same_cohort, entries_in, finished_run, note_run
from cardiomap.cohort.pools import run_locally
from cardiomap.cohort.result import Cohort, assemble
from cardiomap.cohort.reviews import read_reviews
from cardiomap.cohort.stamps import changed
from cardiomap.cohort.worker import Job, Writer, row_job, run_entry, stale_input
from cardiomap.core import AnalysisError, FormatError, SettingError
from cardiomap.core.encoding import jsonable
from cardiomap.core.parallel import core_count, report_progress
from cardiomap.study.folder import check_free, clear, staging, writing
from cardiomap.study.request import named_methods
from cardiomap.study.settings import AllSettings, Given, merge

_STEP = "Analysing recordings"
_TABLES = ("cohort", "paper_table", *TABLES, "halves", "pool_sizes")


def analyze_cohort(
    manifest: str | PathLike[str],
    folder: str | PathLike[str],
    *,
    only: Sequence[str] | None = None,
    control: str | None = None,
    by: Sequence[str] = (),
    match: Sequence[str] | None = None,
    pair: str | None = None,
    pool: int | None = None,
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
        Further columns that define groups, which are compared overall and within each `group`.
    match
        The columns on which the halves of the controls are matched; by default sex and age.
    pair
        A column such as `visit`. Each `subject` is compared with themselves: each later level against the first.
    pool
        The number of controls that everyone is compared with, drawn at random; by default all.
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
    entries = entries_in(path, output, shared)
    columns = list(entries[0].cells)
    groups = list(dict.fromkeys(entry.cells["group"] for entry in entries))
    control = None if control is None else spelt_as_in(control, groups, "group")
    by = [spelt_as_in(name, columns, "column") for name in by]
    match = usual_traits(columns) if match is None else [spelt_as_in(n, columns, "column") for n in match]
    pair = None if pair is None else _checked_pair(entries, pair)
    _check_pool(entries, pool, control)
    names = ["cohort.json", "cohort.parquet", *(f"{name}.csv" for name in _TABLES)]
    names += ["paired.csv", "paired_without_doubts.csv"] if pair else []
    names += ["controls.h5"] if control or len(groups) == 1 else []
    names += ["report.html"] if write_cohort else []
    given = chain([path], shared.values(), (file for entry in entries for file in entry.paths))
    files = (each for each in given if isinstance(each, Path) and each.is_file())
    inputs = [each for each in files if each.resolve().is_relative_to(output)]

    job = Job(output=output, arguments=shared, writer=write_person, table_only=table_only)
    with writing(output):
        check_same_cohort(output, path, entries)
        check_free(output, "cohort", names, inputs)
        journal, gathered = Journal(output), Gathered(entries, read_reviews(output, entries))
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
            if good and len(done) == n_reused:
                # From here until the end, the journal is ahead of the table.
                note_run(output, path, entries)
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
            pair=pair,
            pool=pool,
            as_dicts=not table_only,
            name=path.name or path.resolve().name,
            folder=output,
            n_reused=n_reused,
            arguments=named | {"seed": seed, "by": by or None, "pair": pair, "pool": pool},
        )
        del gathered, places, left
        with staging(output, "cohort", inputs) as stage:
            cohort.write(stage)
            if write_cohort:
                write_cohort(cohort, stage)
        _clear_stale(cohort, journal, inputs)
        journal.keep_only(done)
        options = {"control": control, "by": by, "match": match, "pair": pair, "pool": pool, "seed": seed}
        formats = write_cohort and getattr(write_cohort, "keywords", {}).get("formats", ["png"])
        note_run(output, path, entries, shared, options | {"table_only": table_only, "formats": formats})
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
    with writing(output):
        entries, shared = finished_run(output)
        if not 1 <= row <= len(entries):
            raise SettingError(f"The cohort has no row {row}. Choose one from 1 to {len(entries)}.")
        entry, journal = entries[row - 1], Journal(output)
        earlier = dict(journal.earlier({entry.folder})).get(entry.folder)
        if earlier is None:
            raise AnalysisError(
                f"Row {row}, {entry.name}, failed in the cohort; `status` in cohort.csv says why. "
                "Mend that, and run the cohort again."
            )
        if name := stale_input(output, entry, earlier):
            raise FormatError(
                f"{name} has changed or gone since row {row} of the table was made. Run the cohort again."
            )
        outcome = run_entry(Job(output=output, arguments=shared, writer=write_person), entry, earlier.inputs)
        if outcome.status != "ok":
            raise AnalysisError(outcome.status)
        journal.add([(entry.folder, outcome)])
    return output / entry.folder


def _checked_pair(entries: Sequence[Entry], wanted: str) -> str:
    column = spelt_as_in(wanted, list(entries[0].cells), "column")
    if column == "subject" or not any(entry.cells.get("subject") for entry in entries):
        raise SettingError(
            "--pair names a column such as visit, and needs a column `subject` that says who is who."
        )
    if not 2 <= (count := len(levels_of([entry.cells[column] for entry in entries]))) <= MOST_GROUPS:
        raise SettingError(
            f"--pair needs a column with 2 to {MOST_GROUPS} levels, such as before and after. {column} has {count}."
        )
    return column


def _check_pool(entries: Sequence[Entry], pool: int | None, control: str | None) -> None:
    people = {
        (each.cells["group"], each.cells.get("subject", "").casefold() or each.name) for each in entries
    }
    most = max(Counter(group for group, _ in people if control in (None, group)).values())
    if pool is not None and not 1 <= pool < most:
        raise SettingError(
            f"--pool is {pool}. It must be 1 or more, and less than the {most} people of the "
            f"{'control' if control else 'largest'} group, since nobody is their own control."
        )


def _reuse(job: Job, journal: Journal, gathered: Gathered, places: Mapping[str, int]) -> set[str]:
    """Gather the rows whose settings, inputs and outputs are as an earlier run left them, and name them."""
    reused = set()
    for name, outcome in journal.earlier(set(places)):
        entry = gathered.entries[places[name]]
        written = job.table_only or (bool(outcome.outputs) and job.writes in ("", outcome.writes))
        if (
            written
            and outcome.key == job.key(entry)
            and not stale_input(job.output, entry, outcome)
            and not changed(outcome.outputs, job.output / name)
        ):
            gathered.add(places[name], outcome)
            reused.add(name)
    return reused


def _clear_stale(cohort: Cohort, journal: Journal, inputs: Sequence[Path]) -> None:
    """Remove the results of the rows that have failed, left the manifest, or were redone without a folder."""
    stale = {f"recordings/{each.name}" for each in cohort.folder.glob("recordings/*")}
    stale -= {row["results"] for row in cohort.rows}
    # An older ledger does not tell a row from a study of the user's, but the journal does.
    known = {
        name
        for name, outcome in journal.earlier(stale)
        if outcome.outputs and not changed(outcome.outputs, cohort.folder / name)
    }
    for name in stale:
        clear(cohort.folder / name, row_job(name), inputs, former=name in known)
