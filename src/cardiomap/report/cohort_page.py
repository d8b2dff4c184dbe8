"""A cohort's report."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any
from urllib.parse import quote

from cardiomap._version import __version__
from cardiomap.cohort import Cohort
from cardiomap.cohort.contrasts import MOST_GROUPS
from cardiomap.cohort.groups import Row
from cardiomap.report import cohort_tables
from cardiomap.report.figures import cohort as figures
from cardiomap.report.markup import page_parts, render
from cardiomap.report.parts import Plot
from cardiomap.report.pictures import checked_formats, draw_pictures
from cardiomap.report.record import in_words
from cardiomap.study.folder import staging

_MOST_ROWS, _MOST_WARNINGS = 1000, 10
_MOST_PLOTTED = 500  # People in a group; more points would hide each other.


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
    groupings = {by: cohort_tables.comparisons(cohort, by) for by, groups in cohort.groups.items() if groups}
    # All measures at once, for `figures/`. A column's name may hold anything, so it is not in the file's name.
    names = {by: f"distributions_{n}".removesuffix("_1") for n, by in enumerate(cohort.groups, 1)}
    sheets = [Plot(names[by], "", partial(figures.distributions, cohort, by)) for by in groupings]
    experiments = _experiments(cohort)
    shown = cohort.rows[:_MOST_ROWS]
    given = {key: value for key, value in cohort.arguments.items() if value not in (None, {})}
    text = render(
        "cohort.html",
        cohort=cohort,
        version=__version__,
        paper={doubts: cohort_tables.paper(cohort, doubts) for doubts in ("left out", "included")},
        plot=_plot(cohort),
        pools=sorted({row["pool_size"] for row in cohort.rows if row["pool_size"]}),
        most_groups=MOST_GROUPS,
        flags=cohort_tables.flags(cohort),
        failed=cohort_tables.failures(cohort, _MOST_ROWS),
        warnings=[cohort_tables.without_folders(text) for text in cohort.warnings[:_MOST_WARNINGS]],
        groupings=groupings,
        experiments=experiments,
        halves=cohort_tables.halves(cohort),
        pictures=draw_pictures([*sheets, *experiments], stage, formats),
        people=cohort_tables.people(cohort, shown),
        links=[_link(cohort, row) for row in shown],
        parameters=[(key, in_words(value)) for key, value in given.items()],
        **page_parts("cohort", styles=("cohort",)),
    )
    (stage / "report.html").write_bytes(text.encode())


def _link(cohort: Cohort, row: Row) -> str | None:
    if not row["results"]:
        return None
    name = "report.html" if (cohort.folder / row["results"] / "report.html").is_file() else "results.json"
    return quote(f"{row['results']}/{name}")


def _plot(cohort: Cohort) -> dict[str, Any]:
    """What `plot.js` draws. A view's groups hold people, and a person the numbers of their rows."""
    paper = cohort.comparisons.get("paper_table", [])
    measures = {row["measure"]: cohort.measures[row["measure"]] for row in paper}
    numbers, views = {id(row): number for number, row in enumerate(cohort.rows, 1)}, []
    plotted: dict[int, Row] = {}
    for each in cohort.contrasts:
        groups: dict[str, Any] = {}
        key = each.by, each.within, each.paired
        for name, people in each.groups.items():
            sample = people[:: 1 + (len(people) - 1) // _MOST_PLOTTED]
            plotted |= {numbers[id(row)]: row for rows in sample for row in rows}
            members = [[numbers[id(row)] for row in rows] for rows in sample]
            groups[name] = {"name": name, "people": members, "sampled": len(sample) < len(people)}
            groups[name] |= {"left out": {}, "included": {}}
        for row in (row for row in paper if (row["by"], row["within"], row["paired"]) == key):
            for side in ("", "other_"):
                if {row["group"], row["other_group"]} <= {"", *groups} and row[f"{side}group"]:
                    summaries = groups[row[f"{side}group"]][row["doubts"]]
                    summaries[row["measure"]] = row[f"{side}n"], row[f"{side}median"]
        title = cohort_tables.contrast_title(*key) + (f": {' and '.join(groups)}" if each.paired else "")
        views.append({"title": title, "paired": each.paired, "groups": [*groups.values()]})
    names = cohort_tables.short_names(cohort.rows)
    return {
        "measures": [
            {"name": name, "label": m.label, "circular": m.circular} for name, m in measures.items()
        ],
        "views": views,
        "rows": {
            number: {
                "name": names[row["recording"]],
                "link": _link(cohort, row),
                "values": [None if row[name] is None else float(f"{row[name]:.5g}") for name in measures],
                "doubts": {name: text for name in measures if (text := cohort_tables.doubt(row, name))},
            }
            for number, row in plotted.items()
        },
    }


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
