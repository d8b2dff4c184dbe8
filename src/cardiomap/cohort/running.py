"""Run a whole cohort."""

from collections.abc import Callable, Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from cardiomap.cohort.manifest import read_manifest, spelt_as_in
from cardiomap.cohort.pools import run_locally, run_on_dask
from cardiomap.cohort.result import Cohort, assemble
from cardiomap.cohort.worker import Job, Outcome, Writer
from cardiomap.core import AnalysisError, SettingError
from cardiomap.core.encoding import jsonable
from cardiomap.core.parallel import core_count, report_progress
from cardiomap.study.analysis import named_methods
from cardiomap.study.folder import staging
from cardiomap.study.settings import AllSettings, Given, merge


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
) -> Cohort:
    """Analyse every recording of a manifest into `folder`, leaving alone those that are there and unchanged.

    Each person is compared with the `control` group, or else with the others of their own. `by` names further
    columns that define groups, and `match` those on which the controls' halves are matched (by default sex and
    age). `arguments` go to `analyze` for every recording. The two writers add files, such as reports.
    """
    path, output = Path(manifest), Path(folder).resolve()
    entries = read_manifest(path)
    columns = list(entries[0].cells)
    groups = list(dict.fromkeys(entry.cells["group"] for entry in entries))
    control = None if control is None else spelt_as_in(control, groups, "group")
    by = [spelt_as_in(name, columns, "column") for name in by]
    usual = [name for wanted in ("sex", "gender", "age") for name in columns if name.casefold() == wanted]
    match = usual if match is None else [spelt_as_in(name, columns, "column") for name in match]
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

    work = [
        Job(entry=entry, folder=output / entry.folder, arguments=shared, writer=write_person)
        for entry in entries
    ]
    outcomes: dict[int, Outcome] = {}
    report_progress("Analysing recordings", 0, len(work))
    for place, outcome in (
        run_on_dask(work, scheduler) if scheduler else run_locally(work, jobs or core_count())
    ):
        outcomes[place] = outcome
        report_progress("Analysing recordings", len(outcomes), len(work))
    if all(outcome.status != "ok" for outcome in outcomes.values()) and (output / "cohort.csv").exists():
        raise AnalysisError(
            f"No recording could be analysed, so the earlier results are kept. The first: {outcomes[0].status}"
        )
    cohort = assemble(
        entries,
        [outcomes[place] for place in range(len(work))],
        control=control,
        by=by,
        match=match,
        seed=seed,
        name=path.name,
        folder=output,
        arguments={name: each.name if isinstance(each, Path) else each for name, each in shared.items()}
        | {"seed": seed},
    )
    with staging(output, "cohort", [path]) as stage:
        cohort.write(stage)
        if write_cohort:
            write_cohort(cohort, stage)
    return cohort
