"""High-frequency activation in the chest leads, on the torso and on the heart."""

from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from matplotlib.patheffects import AbstractPathEffect, withStroke

from cardiomap.core import AnalysisError, FloatArray
from cardiomap.geometry.regions import LEFT, MIDDLE, NO_REGION, RIGHT
from cardiomap.high_frequency import Activation, Comparison, Epicardial
from cardiomap.high_frequency.result import Result
from cardiomap.report import torso_map
from cardiomap.report.colours import COLOURS, GREY, INK, ORDERED
from cardiomap.report.heart_view import ISOCHRONES, draw_heart, heart_figure
from cardiomap.report.parts import with_minus
from cardiomap.report.style import PAGE_IN, add_axes, add_colour_bar, new_figure, public_figure, result_of
from cardiomap.study import Study

_TIME = "Time from QRS onset (ms)"
_MOST_NAMED = 16  # More names would overlap.
# White alone is lost on the bright end of the colour map.
_OUTLINED: list[AbstractPathEffect] = [withStroke(linewidth=2, foreground=INK)]
_PAPER_SCALE_MS = 180.0  # The axes of Jurak and others, figure 4.
# The colours of the paper's figure 4.
_REGIONS = {
    LEFT: ("left", "#9b30d9"),
    MIDDLE: ("middle", "#a8a8a8"),
    RIGHT: ("right", INK),
    NO_REGION: ("", COLOURS[5]),
}


@public_figure
def high_frequency_leads(study: Study) -> Figure:
    """Leads against time, with each one's activation time and its interval, beside the same curves as lines."""
    return _leads(study, result_of(study, "high_frequency"))


@public_figure
def ultra_high_frequency_leads(study: Study) -> Figure:
    """Each lead's curve and activation time from the bands up to 1000 Hz."""
    result: Result = result_of(study, "high_frequency")
    if result.ultra_high is None:
        raise AnalysisError(f"This study has no ultra-high bands to draw. {result.skipped['ultra_high']}")
    return _leads(study, result.ultra_high)


def _leads(study: Study, found: Activation) -> Figure:
    timed = {name: time for name, time in found.activation_ms.items() if time is not None}
    names = list(found.chest_leads if len(found.chest_leads) > 2 else timed)
    names = names if len(names) <= _MOST_NAMED else sorted(names, key=timed.__getitem__)
    curves = found.hfqrs[[list(found.activation_ms).index(name) for name in names]]
    times, rows = found.times_ms, np.arange(len(names))
    duration = np.ptp(result_of(study, "beats").beat.qrs_ms)
    figure, limits = new_figure(PAGE_IN, 2.5), (-25, duration + 35)
    axes = add_axes(figure, 0.55, 0.25, 2.9, 1.8)
    extent = (1.5 * times[0] - 0.5 * times[1], 1.5 * times[-1] - 0.5 * times[-2], len(names) - 0.5, -0.5)
    image = axes.imshow(
        curves, extent=extent, cmap=ORDERED, vmin=0, vmax=1, aspect="auto", interpolation="bilinear"
    )
    ends = np.array([found.activation_interval_ms[name] for name in names], float)
    bars = np.stack([ends, np.column_stack([rows, rows])], axis=2)
    axes.add_collection(
        LineCollection(list(bars), colors="white", linewidths=1.2, path_effects=_OUTLINED), autolim=False
    )
    few = len(names) <= _MOST_NAMED
    dots: dict[str, Any] = {"c": "white", "mfc": INK, "ms": 3.5, "mew": 0.6, "path_effects": _OUTLINED}
    axes.plot([timed[name] for name in names], rows, "o-" if few else "-", **dots)
    if few:
        axes.set_yticks(rows, [name[:7] for name in names])
    else:
        axes.set_ylabel("Leads, from the earliest")
    if found.dyssynchrony_ms is not None and found.dyssynchrony_interval_ms is not None:
        low, high = found.dyssynchrony_interval_ms
        title = (
            f"Dyssynchrony {found.dyssynchrony_ms:+z.0f} ms (95 % repeatability: {low:z.0f} to {high:z.0f})"
        )
        axes.set_title(with_minus(title), pad=4)
    axes.set(xlim=limits, xlabel=_TIME)
    add_colour_bar(figure, image, "HFQRS (share of its peak)", 3.55, 0.25, 0.09, 1.8)
    lines = add_axes(figure, 4.5, 0.25, 2.15, 1.8, xlim=limits, ylim=(-0.15, 1.05), xlabel=_TIME)
    lines.axvspan(0, duration, color=GREY, alpha=0.12, lw=0)
    lines.axhline(study.settings["high_frequency"]["threshold"], c=GREY, lw=0.5, ls="--")
    shown = np.unique(np.linspace(0, len(names) - 1, len(COLOURS) + 1).round().astype(int))
    for place, (row, colour) in enumerate(zip(shown, (*COLOURS, INK), strict=False)):
        lines.plot(times, curves[row], c=colour)
        lines.text(1.02, 0.94 - 0.09 * place, names[row][:7], color=colour, transform=lines.transAxes)
    return figure


@public_figure
def high_frequency_surface_map(study: Study) -> Figure:
    """The electrodes' activation times on the unrolled torso."""
    result: Result = result_of(study, "high_frequency")
    sheet = study.anatomy.sheet
    names = [name for name in (sheet.names if sheet else ()) if result.activation_ms.get(name) is not None]
    if sheet is None or len(names) < 3:
        raise AnalysisError(
            "A high-frequency map of the torso needs three electrodes with a position and a time."
        )
    times = np.array([result.activation_ms[name] for name in names], float)
    width_in = min(5.8, 2.8 * 5.8 / torso_map.height_in(sheet, 5.8))
    height_in, step = torso_map.height_in(sheet, width_in), torso_map.round_step(times)
    figure = new_figure(PAGE_IN, height_in + 0.4)
    axes = add_axes(figure, 0.3, 0.1, width_in, height_in)
    limits = (step * np.floor(times.min() / step), step * np.ceil(times.max() / step))
    values = torso_map.raster(sheet, names, times)
    image = torso_map.draw_map(axes, sheet, values, limits=limits, colours=ISOCHRONES, step=step)
    torso_map.frame_map(axes, sheet, names)
    add_colour_bar(figure, image, f"{_TIME}\nlines every {step:g} ms", width_in + 0.5, 0.1, 0.1, height_in)
    return figure


@public_figure
def high_frequency_isochrones(study: Study) -> Figure:
    """The high-frequency epicardial map in three views, under imaging's map where there is one.

    References
    ----------
    Jurak and others.
    """
    result, epicardial = _on_the_heart(study)
    maps = [("HFEIM", epicardial.activation_ms, epicardial.total_activation_ms)]
    if result.comparison is not None:
        eim_ms = result_of(study, "imaging").activation_ms
        maps.insert(0, ("EIM", eim_ms, result.comparison.total_activation_ms))
    assert study.anatomy.drawn_heart is not None
    figure, (heart, rows) = heart_figure(len(maps)), study.anatomy.drawn_heart
    for row, (name, times, total) in enumerate(maps):
        label = f"{name} (ms)" + ("" if total is None else f", total {total:z.0f}")
        draw_heart(figure, heart, times[rows], study.anatomy.axes, label, row=row)
    return figure


@public_figure
def high_frequency_scatter(study: Study) -> Figure:
    """Each vertex's high-frequency time against imaging's, with the regression line and histograms.

    References
    ----------
    Jurak and others, figure 4.
    """
    result, epicardial = _on_the_heart(study)
    if result.comparison is None or result.paper_comparison is None:
        raise AnalysisError(result.skipped["comparison"])
    imaging, figure = result_of(study, "imaging"), new_figure(PAGE_IN, 3.45)
    panels = (
        (imaging.activation_ms, result.comparison, "EIM (ms)"),
        (imaging.paper.activation_ms, result.paper_comparison, "EIM by the paper's method (ms)"),
    )
    assert study.anatomy.drawn_heart is not None
    rows = study.anatomy.drawn_heart[1]
    regions = None if epicardial.regions is None else epicardial.regions[rows]
    epicardial = replace(epicardial, activation_ms=epicardial.activation_ms[rows], regions=regions)
    for place, (eim_ms, comparison, label) in enumerate(panels):
        axes = add_axes(figure, 0.55 + 3.6 * place, 0.05, 2.95, 2.95, xlabel=label, ylabel="HFEIM (ms)")
        _scatter(axes, eim_ms[rows], epicardial, comparison)
    return figure


def _on_the_heart(study: Study) -> tuple[Result, Epicardial]:
    result: Result = result_of(study, "high_frequency")
    if result.epicardial is None:
        raise AnalysisError(
            f"This study has no high-frequency map of the heart. {result.skipped['epicardial']}"
        )
    return result, result.epicardial


def _scatter(axes: Axes, eim_ms: FloatArray, epicardial: Epicardial, comparison: Comparison) -> None:
    """The histograms share the axes, in a margin above and to the right."""
    both = np.isfinite(eim_ms) & np.isfinite(epicardial.activation_ms)
    pairs = np.column_stack([eim_ms, epicardial.activation_ms])[both]
    codes = np.full(len(pairs), NO_REGION) if epicardial.regions is None else epicardial.regions[both]
    start, end = min(0, 5 * np.floor(pairs.min() / 5)), max(_PAPER_SCALE_MS, 30 * np.ceil(pairs.max() / 30))
    edges, margin = np.arange(start, end + 1, 2.5), 0.2 * (end - start)
    tallest = np.array([np.histogram(column, edges)[0].max() for column in pairs.T])
    below = np.full((2, len(edges) - 1), end)
    for place, (code, (name, colour)) in enumerate(_REGIONS.items()):
        if not len(points := pairs[codes == code]):
            continue
        axes.plot(*points.T, ".", c=colour, ms=2, mew=0)
        above = below + [np.histogram(column, edges)[0] for column in points.T] / tallest[:, None] * margin
        for side in (0, 1):
            along = np.r_[edges.repeat(2)[1:-1], edges.repeat(2)[-2:0:-1]]
            heights = np.r_[above[side], below[side][::-1]].repeat(2)
            corners = np.column_stack((heights, along) if side else (along, heights))
            # Quicker than `fill`, which computes data limits that are set below anyway.
            axes.add_artist(Polygon(corners, color=colour, lw=0))
        below = above
        axes.text(0.04, 0.66 - 0.045 * place, name, color=colour, transform=axes.transAxes)
    span = np.array([pairs[:, 0].min(), pairs[:, 0].max()])
    axes.plot([start, end, end], [end, end, start], c=GREY, lw=0.4)
    axes.plot(span, comparison.intercept_ms + comparison.slope * span, "--", c=COLOURS[0], lw=1.2)
    line = f"HFEIM = {comparison.slope:z.2f} EIM {comparison.intercept_ms:+z.0f} ms"
    text = with_minus(f"R = {comparison.correlation:z.2f}\n{line}")
    axes.text(0.04, 0.72, text, color=COLOURS[0], transform=axes.transAxes)
    ticks, limits = np.arange(0, end + 1, 60 if end <= 300 else 120), (start, end + 1.02 * margin)
    axes.set(xticks=ticks, yticks=ticks, xlim=limits, ylim=limits)
    axes.spines[["left", "bottom"]].set_bounds(start, end)
