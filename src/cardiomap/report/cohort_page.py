"""A cohort's report."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from cardiomap._version import __version__
from cardiomap.cohort import Cohort
from cardiomap.cohort.groups import Row, values_of
from cardiomap.cohort.statistics import describe
from cardiomap.core import Measure
from cardiomap.report import cohort_tables
from cardiomap.report.figures import cohort as figures
from cardiomap.report.markup import page_parts, render
from cardiomap.report.parts import Plot
from cardiomap.report.pictures import checked_formats, draw_pictures
from cardiomap.report.record import in_words
from cardiomap.study.folder import staging

_MOST_ROWS, _MOST_WARNINGS = 1000, 10


def write_cohort_report(cohort: Cohort, *, formats: Sequence[str] = ("png",)) -> Path:
    """Write a cohort's tables, figures and report into its folder.

    Parameters
    ----------
    cohort
        The result of `analyze_cohort`.
    formats
        Of the figures: any of `png`, `svg` and `pdf`.

    Returns
    -------
    pathlib.Path
        The path of `report.html`.
    """
    formats = checked_formats(formats)
    with staging(cohort.folder, "cohort") as stage:
        cohort.write(stage)
        write_cohort_page(cohort, stage, formats)
    return cohort.folder / "report.html"


def write_cohort_page(cohort: Cohort, stage: Path, formats: Sequence[str] = ("png",)) -> None:
    """Write `report.html` and `figures/` into a folder that `staging` gave."""
    groupings = [
        {
            "by": by,
            "plot": Plot(
                # A column's name may hold anything, so it is not used in the file's name.
                f"distributions_{place + 1}" if place else "distributions",
                "A dot is a person. The black marks are the median and, from six people on, its 95 % interval."
                + f" Only the {figures.MOST_GROUPS} largest groups are drawn."
                * (len(groups) > figures.MOST_GROUPS),
                partial(figures.distributions, cohort, by),
            ),
            "listings": cohort_tables.comparisons(cohort, by),
        }
        for place, (by, groups) in enumerate(cohort.groups.items())
        if groups
    ]
    experiments = _experiments(cohort)
    plots: list[Any] = [*(each["plot"] for each in groupings), *experiments]
    shown = cohort.rows[:_MOST_ROWS]
    text = render(
        "cohort.html",
        cohort=cohort,
        version=__version__,
        numbers=_numbers(cohort),
        flags=cohort_tables.flags(cohort),
        failed=cohort_tables.failures(cohort, _MOST_ROWS),
        warnings=[cohort_tables.without_folders(text) for text in cohort.warnings[:_MOST_WARNINGS]],
        groupings=groupings,
        experiments=experiments,
        halves=cohort_tables.halves(cohort),
        pictures=draw_pictures(plots, stage, formats),
        people=cohort_tables.people(cohort, shown),
        links=[_link(cohort, row) for row in shown],
        parameters=[
            (key, in_words(value)) for key, value in cohort.arguments.items() if value not in (None, {})
        ],
        **page_parts("cohort"),
    )
    (stage / "report.html").write_bytes(text.encode())


def _link(cohort: Cohort, row: Row) -> str | None:
    if not row["results"]:
        return None
    name = "report.html" if (cohort.folder / row["results"] / "report.html").is_file() else "results.json"
    return quote(f"{row['results']}/{name}")


def _numbers(cohort: Cohort) -> dict[str, list[Measure]]:
    """Group → the medians of its main measures."""
    largest = sorted(cohort.groups["group"].items(), key=lambda item: -len(item[1]))[:4]
    numbers: dict[str, list[Measure]] = {}
    for name, people in largest:
        cards = numbers[f"{name}: {len(people)} {'person' if len(people) == 1 else 'people'}"] = []
        for column, measure in cohort.measures.items():
            if (
                measure.headline
                and measure.is_number
                and 2 * len(values := values_of(people, column, circular=measure.circular)) >= len(people)
            ):
                found = describe(values, circular=measure.circular)
                ends = cohort_tables.interval(measure, found.median_low, found.median_high)
                note = f"n = {found.n}; 95 %: {ends}" if ends else f"n = {found.n}"
                doubted = sum(any(cohort_tables.in_doubt(row, column) for row in rows) for rows in people)
                # A few values in doubt hardly move a median.
                reason = f"{doubted} of the {found.n} values." if 4 * doubted >= found.n else None
                digits = cohort_tables.digits(measure)
                cards.append(Measure(measure.title, found.median, measure.unit, note, digits, reason=reason))
    return numbers


def _experiments(cohort: Cohort) -> list[Plot]:
    plots = []
    if (row := figures.lowest_row(cohort)) is not None and row["results"]:
        name = cohort_tables.short_names(cohort.rows)[row["recording"]]
        caption = (
            f"{name} has the lowest index against the group “{cohort.controls_name}”. The figure shows the "
            "best-fitting control's maps, this person's QRST map, and what the control leaves unexplained."
        )
        plots.append(Plot("lowest_index_maps", caption, partial(figures.lowest_index_maps, cohort)))
    if cohort.pool_sizes:
        caption = "The index falls as controls are added, so compare only indices from pools of one size."
        plots.append(Plot("index_by_pool_size", caption, partial(figures.index_by_pool_size, cohort)))
    return plots
