"""cardiomap row"""

from functools import partial
from pathlib import Path
from typing import Annotated

from typer import Argument

from cardiomap.cli import options
from cardiomap.cli.analyze import figure_formats, print_results


def row(
    folder: Annotated[Path, Argument(help="The output folder of a cohort.")],
    number: Annotated[int, Argument(help="The row of cohort.csv, counted from 1 and without the header.")],
    no_report: options.NoReport = False,
    figures: options.FigureFormats = "png",
    verbose: options.Verbose = False,
) -> None:
    """Write the results and report of one row of a cohort. It uses the cohort's settings."""
    from cardiomap.cohort import analyze_row
    from cardiomap.report.page import write_page
    from cardiomap.study import load

    formats = figure_formats(figures, no_report)
    writer = partial(write_page, formats=formats) if formats else None
    written = analyze_row(folder, number, write_person=writer)
    print_results(load(written), written, formats, verbose)
