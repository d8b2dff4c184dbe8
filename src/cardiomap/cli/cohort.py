"""cardiomap cohort"""

from functools import partial
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option, echo

from cardiomap.cli import options
from cardiomap.cli.analyze import figure_formats, reading_arguments
from cardiomap.cli.console import print_notes, progress_bars
from cardiomap.cli.options import takes

_MOST_FAULTS_SHOWN = 10  # The table has them all.


def cohort(
    manifest: Annotated[
        Path,
        Argument(
            help="A table with the columns recording and group; or a folder, a quoted pattern or an archive."
        ),
    ],
    output: options.Output = Path("out"),
    only: options.Only = None,
    control: Annotated[
        str | None,
        takes("GROUP", "The controls for the vulnerability index; by default each person's own group."),
    ] = None,
    by: Annotated[
        list[str] | None,
        takes(
            "COLUMN,...", "Further columns by which to compare people, such as sex, also within each group."
        ),
    ] = None,
    match: Annotated[
        list[str] | None,
        takes(
            "COLUMN,...",
            "The columns on which the two halves of the control group are matched; by default sex and age.",
        ),
    ] = None,
    pair: Annotated[
        str | None, takes("COLUMN", "Compare each subject with themselves across this column, such as visit.")
    ] = None,
    pool: Annotated[
        int | None,
        takes("N", "Give everyone this many controls for the vulnerability index; by default all."),
    ] = None,
    seed: Annotated[int, takes("N", "The seed for splitting and sampling the controls.")] = 0,
    jobs: Annotated[int | None, takes("N", "Local worker processes; by default one for each core.")] = None,
    scheduler: Annotated[str | None, takes("ADDRESS", "Run on this Dask scheduler.")] = None,
    wait: Annotated[float, takes("S", "How long to wait while the scheduler has no worker.")] = 30.0,
    table_only: Annotated[
        bool,
        Option("--table-only", help="Write no folder for each recording; `cardiomap row` makes one later."),
    ] = False,
    no_report: options.NoReport = False,
    rate: options.Rate = None,
    unit: options.Unit = None,
    read: options.Read = None,
    span: options.Span = None,
    single_beat: options.SingleBeat = False,
    species: options.Species = None,
    exclude: options.Exclude = None,
    kind: options.Kind = None,
    invert: options.Invert = False,
    front: options.Front = None,
    up: options.Up = None,
    length_unit: options.LengthUnit = None,
    estimator: options.Estimator = None,
    settings: options.SettingsFile = None,
    assignments: options.Assignments = None,
    figures: options.FigureFormats = "png",
) -> None:
    """Analyse many recordings, and compare people and groups. Run it again to resume."""
    from cardiomap.cohort import analyze_cohort
    from cardiomap.cohort.reviews import EXCLUDED
    from cardiomap.core import AnalysisError
    from cardiomap.study.settings import merge, parse_assignments

    formats = figure_formats(figures, no_report)
    writers: dict[str, Any] = {}
    if formats:
        from cardiomap.report.cohort_page import write_cohort_page
        from cardiomap.report.page import write_page

        writers["write_person"] = partial(write_page, formats=formats)
        writers["write_cohort"] = partial(write_cohort_page, formats=formats)
    arguments = reading_arguments(locals()) | {"estimator": estimator}
    with progress_bars(logged=True):
        result = analyze_cohort(
            manifest,
            output,
            only=only,
            control=control,
            by=options.split_commas(by),
            match=options.split_commas(match) if match else None,
            pair=pair,
            pool=pool,
            seed=seed,
            jobs=jobs,
            scheduler=scheduler,
            wait_s=wait,
            table_only=table_only,
            settings=merge(settings, parse_assignments(assignments or ())),
            arguments={key: each for key, each in arguments.items() if each not in (None, False, [], {})},
            **writers,
        )
    kept = [row for row in result.rows if not row["status"].startswith(EXCLUDED)]
    failed = [f"{row['recording']}. {row['status']}" for row in kept if row["status"] != "ok"]
    reused = f", {result.n_reused} of them in an earlier run" if result.n_reused else ""
    echo(f"{result.name}: {len(result.rows) - len(failed)} of {len(result.rows)} recordings analysed{reused}")
    if len(kept) < len(result.rows):
        echo(f"Excluded in review: {len(result.rows) - len(kept)}")
    print_notes("Failed", failed[:_MOST_FAULTS_SHOWN])
    print_notes("Warning", result.warnings[:_MOST_FAULTS_SHOWN])
    echo(f"Table: {result.folder / 'cohort.csv'}")
    if formats:
        echo(f"Report: {result.folder / 'report.html'}")
    if len(failed) == len(result.rows):
        raise AnalysisError(
            "No recording could be analysed. The column `status` of cohort.csv gives each reason."
        )
