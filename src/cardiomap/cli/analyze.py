"""cardiomap analyze"""

from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, echo

from cardiomap.cli import options
from cardiomap.cli.console import print_study, progress_bars
from cardiomap.cli.options import takes
from cardiomap.study.inputs import INPUT_FILES, with_input_files

if TYPE_CHECKING:
    from cardiomap.report.parallel_drawing import Helper
    from cardiomap.study import Study


@with_input_files(
    lambda each: Annotated[(list[Path] if each.several else Path) | None, takes("FILE", each.help)]
)
def analyze(
    recording: Annotated[Path, Argument(help="The recording, in any format that `info` reads.")],
    output: options.Output = Path("out"),
    only: options.Only = None,
    no_report: options.NoReport = False,
    rate: options.Rate = None,
    unit: options.Unit = None,
    read: options.Read = None,
    span: options.Span = None,
    single_beat: options.SingleBeat = False,
    qrs: Annotated[
        tuple[float, float] | None,
        takes(
            "ONSET_MS END_MS",
            "The QRS onset and end, if you know them, on the time axis of the report's averaged beat.",
        ),
    ] = None,
    species: options.Species = None,
    exclude: options.Exclude = None,
    kind: options.Kind = None,
    swap: Annotated[
        list[str] | None, takes("LEAD=LEAD", "Undo swapped cables, such as RA=LA, V1=V6 or 1..8=17..24.")
    ] = None,
    invert: options.Invert = False,
    group: Annotated[
        int | None, takes("N", "The beat group (QRS morphology) to analyse; 0 is the commonest.")
    ] = None,
    groups: Annotated[
        str | None,
        takes(
            "all|N,...",
            "The beat groups to analyse beside it. By default group 0 and up to three more of a distinct shape.",
        ),
    ] = None,
    reference: Annotated[
        str | None, takes("auto|wilson|average|none", "The reference of the unipolar leads.")
    ] = None,
    front: options.Front = None,
    up: options.Up = None,
    length_unit: options.LengthUnit = None,
    inner: options.Inner = None,
    subject: Annotated[
        str | None, takes("ID", "The person's ID, so that their own maps in --controls are left out.")
    ] = None,
    settings: options.SettingsFile = None,
    assignments: options.Assignments = None,
    figures: options.FigureFormats = "png",
    verbose: options.Verbose = False,
    **files: Any,
) -> None:
    """Analyse one recording, and write the results and a report. Every method runs that the input allows."""
    arguments = analysis_arguments(locals() | files)

    import cardiomap
    from cardiomap.report.parallel_drawing import waiting_helper

    formats = figure_formats(figures, no_report)
    with waiting_helper() if formats else nullcontext() as helper, progress_bars():
        study = cardiomap.analyze(**arguments)
        write_results(study, output, formats, options.paths_among([recording, *files.values()]), helper)
    print_results(study, output, formats, verbose)


def analysis_arguments(given: Mapping[str, Any]) -> dict[str, Any]:
    """The keywords of `cardiomap.analyze`, from the options of this command."""
    from cardiomap.study.settings import parse_assignments

    same = ("recording", "only", "groups", "subject", *INPUT_FILES)
    chosen = {key: given[key] for key in ("group", "reference") if given[key] is not None}
    return {
        **{key: given.get(key) for key in same},
        **reading_arguments(given),
        "qrs_ms": given["qrs"],
        "swap": options.split_commas(given["swap"]),
        "inner": options.split_inner(given["inner"]),
        "settings": [given["settings"], {"beats": chosen}, parse_assignments(given["assignments"] or ())],
    }


def reading_arguments(given: Mapping[str, Any]) -> dict[str, Any]:
    """Those that say how to read a recording and its geometry, which `cohort` has too."""
    return {
        "sampling_rate_hz": given["rate"],
        "unit": given["unit"],
        "reading": options.split_reading(given["read"]),
        "span_s": given["span"],
        **{key: given[key] for key in ("single_beat", "species")},
        "exclude": options.split_commas(given["exclude"]),
        "kinds": options.split_kinds(given["kind"]),
        **{key: given[key] for key in ("invert", "front", "up", "length_unit")},
    }


def figure_formats(figures: str, no_report: bool) -> list[str]:
    """Checked before any work starts; none means no report."""
    from cardiomap.core import SettingError

    formats = options.split_commas([figures.lower()])
    if not formats or not set(formats) <= {"png", "svg", "pdf"}:
        raise SettingError(f"--figures {figures!r} is not known. Choose among png, svg and pdf.")
    return [] if no_report else formats


def write_results(
    study: "Study", folder: Path, formats: Sequence[str], inputs: Sequence[Path], helper: "Helper | None"
) -> None:
    from cardiomap.report.parallel_drawing import drawing
    from cardiomap.study.folder import staging
    from cardiomap.study.study import write_study

    with (
        staging(folder, inputs=inputs) as stage,
        drawing(study, stage, formats, helper) if formats else nullcontext() as finish,
    ):
        write_study(study, stage)
        if finish:
            from cardiomap.report.page import finish_page

            finish_page(study, stage, finish)


def print_results(study: "Study", folder: Path, formats: Sequence[str], verbose: bool) -> None:
    print_study(study, verbose)
    echo(f"Report: {(folder / 'report.html').resolve()}" if formats else f"Results: {folder.resolve()}")
