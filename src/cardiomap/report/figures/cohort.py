"""A cohort's distributions. Each function takes a `Cohort`."""

from dataclasses import replace
from textwrap import fill

import numpy as np
from matplotlib.figure import Figure

from cardiomap.cohort import Cohort
from cardiomap.cohort.contrasts import MOST_GROUPS
from cardiomap.cohort.equal_pools import pool_of
from cardiomap.cohort.groups import Row, person_values
from cardiomap.cohort.statistics import describe
from cardiomap.core import AnalysisError
from cardiomap.core.sampling import spread
from cardiomap.maps.controls import compare
from cardiomap.report.colours import COLOURS, INK
from cardiomap.report.figures.vulnerability import vulnerability_maps
from cardiomap.report.style import COLUMN_IN, PAGE_IN, add_axes, new_figure, public_figure, result_of
from cardiomap.study import load
from cardiomap.study.controls import subject_maps

_MOST_DOTS = 2000
_INDEX = "vulnerability_index_mv_ms"


@public_figure
def distributions(cohort: Cohort, by: str = "group") -> Figure:
    """Each measure in each group, with a dot for each person, and the median with its 95 % interval.

    Values in doubt are included. The number beside each row counts its people, of whom up to 2,000 are drawn.

    Parameters
    ----------
    cohort
        The result of `analyze_cohort`.
    by
        The column that defines the groups: `group`, or one that the cohort was given as `by`.
    """
    groups = dict(sorted(cohort.groups[by].items(), key=lambda item: -len(item[1]))[:MOST_GROUPS])
    values = {
        measure: [person_values(people, measure, circular=each.circular)[0] for people in groups.values()]
        for measure, each in cohort.measures.items()
        if each.is_number
    }
    values = {measure: each for measure, each in values.items() if np.isfinite(np.hstack([[], *each])).any()}
    if not values:
        raise AnalysisError(f"No group by {by} has a measure to draw.")
    labels = [fill(name, 15) for name in groups]
    height = 0.25 + len(groups) * (0.08 + 0.14 * max(label.count("\n") + 1 for label in labels))
    figure = new_figure(PAGE_IN, -(-len(values) // 3) * (height + 0.62) + 0.05)
    random = np.random.default_rng(0)
    for place, (measure, each) in enumerate(values.items()):
        axes = add_axes(figure, 1.1 + place % 3 * 2.03, 0.1 + place // 3 * (height + 0.62), 1.6, height)
        for row, found in enumerate(each):
            colour = COLOURS[row % len(COLOURS)]
            summary = describe(found, circular=cohort.measures[measure].circular)
            # More dots would only hide each other. Taken by rank, they keep the extremes.
            dots = np.sort(found[np.isfinite(found)])[spread(summary.n, _MOST_DOTS)]
            heights = row + random.uniform(-0.22, 0.22, len(dots))
            axes.plot(dots, heights, ".", c=colour, ms=5, mew=0, alpha=0.7)
            axes.plot(np.array([summary.median] * 2, float), [row - 0.33, row + 0.33], c=INK, lw=1.2)
            axes.plot(np.array([summary.median_low, summary.median_high], float), [row, row], c=INK)
            axes.text(1.02, row, str(summary.n), transform=axes.get_yaxis_transform(), va="center", size=6)
        axes.set(xlabel=fill(cohort.measures[measure].label, 32), ylim=(len(groups) - 0.5, -0.5))
        axes.locator_params(axis="x", nbins=4)
        axes.set_yticks(range(len(groups)), [""] * len(groups) if place % 3 else labels)
    return figure


@public_figure
def index_by_pool_size(cohort: Cohort) -> Figure:
    """The median vulnerability index of the controls against the number that each is compared with.

    Parameters
    ----------
    cohort
        The result of `analyze_cohort`.
    """
    if not cohort.pool_sizes:
        raise AnalysisError("The curve needs at least six people with QRST maps in one group.")
    sizes = [each.size for each in cohort.pool_sizes]
    indices = [(each.median_mv_ms, each.least_mv_ms, each.greatest_mv_ms) for each in cohort.pool_sizes]
    curve = np.array(indices, float)
    figure = new_figure(COLUMN_IN, 2.5)
    axes = add_axes(figure, 0.55, 0.3, 2.8, 1.75, xscale="log")
    axes.fill_between(sizes, curve[:, 1], curve[:, 2], alpha=0.2, lw=0, label="range over random pools")
    axes.plot(sizes, curve[:, 0], ".-", label="median")
    axes.set(xlabel="Controls in the pool", ylabel="Vulnerability index (mV·ms)", ylim=(0, None))
    axes.set_xticks(sizes[::2], [str(size) for size in sizes[::2]])
    axes.minorticks_off()
    axes.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=2, borderaxespad=0, borderpad=0.2, columnspacing=1
    )
    return figure


def lowest_row(cohort: Cohort) -> Row | None:
    """Of those who were compared with the cohort's controls, the one with the lowest vulnerability index."""
    compared = [row for row in cohort.rows if cohort.control or row["group"] == cohort.controls_name]
    rows = [row for row in compared if row[_INDEX] is not None]
    return min(rows, key=lambda row: row[_INDEX], default=None)


@public_figure
def lowest_index_maps(cohort: Cohort) -> Figure:
    """The isointegral and vulnerability maps of the person with the lowest index.

    Parameters
    ----------
    cohort
        The result of `analyze_cohort`.

    References
    ----------
    Martinka and Kozlíková (2005), figure 1.
    """
    row = lowest_row(cohort)
    if row is None or cohort.controls is None:
        raise AnalysisError("Nobody in this cohort has a vulnerability index.")
    if not row["results"]:
        raise AnalysisError("The maps need that row's study. Run the cohort without --table-only.")
    study = load(cohort.folder / row["results"])
    person, size = subject_maps(study, row.get("subject") or None), cohort.arguments.get("pool")
    found = compare(person, pool_of(cohort.controls, person, size) if size else cohort.controls)
    return vulnerability_maps(replace(study, maps=replace(result_of(study, "maps"), vulnerability=found)))
