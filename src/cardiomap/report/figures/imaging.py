"""Figures of ECG imaging."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullLocator

from cardiomap.core import AnalysisError, FloatArray
from cardiomap.report.colours import COLOURS, GREY, INK, ORDERED
from cardiomap.report.heart_view import ISOCHRONE_LIMITS_MS, ISOCHRONES, draw_heart, heart_figure
from cardiomap.report.style import (
    COLUMN_IN,
    PAGE_IN,
    add_axes,
    add_lines,
    new_figure,
    public_figure,
    result_of,
)
from cardiomap.study import Study
from cardiomap.study.methods.imaging import Result

_N_ELECTROGRAMS = 8  # As many as stay apart on the page.
_OUTLINED: dict[str, Any] = {"edgecolors": INK, "linewidths": 0.5, "zorder": 3}
_RULES = {"robust_gcv": "robust cross-validation", "l_curve": "L-curve corner", "creso": "CRESO"}


@public_figure
def epicardial_isochrones(study: Study) -> Figure:
    """The default map above the paper's, with a star on each one's earliest site."""
    result: Result = result_of(study, "imaging").drawn
    figure = heart_figure(2)
    for row, (shown, name) in enumerate(((result, "Activation"), (result.paper, "As in the paper"))):
        label, star = f"{name}, ms from QRS onset", shown.origin_vertex
        draw_heart(figure, result.heart, shown.activation_ms, study.anatomy.axes, label, row=row, star=star)
    return figure


@public_figure
def activation_uncertainty(study: Study) -> Figure:
    """The uncertainty of each vertex's activation time, in ms, on the heart."""
    result: Result = result_of(study, "imaging").drawn
    figure, limits = heart_figure(), (0.0, _round_range(result.uncertainty_ms, 5)[1])
    scale: dict[str, Any] = {"colours": "magma_r", "limits": limits, "line_step": None}
    draw_heart(figure, result.heart, result.uncertainty_ms, study.anatomy.axes, "Uncertainty, ms", **scale)
    return figure


@public_figure
def recovery_maps(study: Study) -> Figure:
    """Recovery times above activation-recovery intervals."""
    result: Result = result_of(study, "imaging").drawn
    if result.recovery_ms is None or result.activation_recovery_ms is None:
        raise AnalysisError(
            "The beat has no T wave with a clear end, so there are no recovery times to draw."
        )
    maps = {
        "Recovery, ms from QRS onset": result.recovery_ms,
        "Activation to recovery, ms": result.activation_recovery_ms,
    }
    figure = heart_figure(2)
    for row, (label, values) in enumerate(maps.items()):
        scale: dict[str, Any] = {"colours": ORDERED, "limits": _round_range(values, 10)}
        draw_heart(figure, result.heart, values, study.anatomy.axes, label, row=row, **scale)
    return figure


@public_figure
def electrograms(study: Study) -> Figure:
    """Reconstructed electrograms from the earliest vertex to the latest, on one scale, with their times."""
    result: Result = result_of(study, "imaging").drawn
    order = np.argsort(result.activation_ms)[: np.isfinite(result.activation_ms).sum()]
    vertices = order[np.linspace(0, len(order) - 1, _N_ELECTROGRAMS).round().astype(int)]
    times, t_end = result.times_ms - result.qrs_onset_ms, study.beat.t_end_ms if study.beat else None
    near = (times > -40) & (times < (500 if t_end is None else t_end - result.qrs_onset_ms + 40))
    traces, times = result.inverse[vertices] @ result.signals_mv[:, near], times[near]
    spacing = 0.75 * np.ptp(traces, axis=1).max()
    levels = -spacing * np.arange(len(vertices))
    traces = traces + levels[:, None]
    figure = new_figure(PAGE_IN, 3.6)
    axes = add_axes(figure, 0.95, 0.25, PAGE_IN - 1.4, 2.9, xlabel="Time from QRS onset, ms")
    add_lines(axes, [np.column_stack([times, row]) for row in traces], INK, 0.7)
    fill = colormaps[ISOCHRONES](result.activation_ms[vertices] / ISOCHRONE_LIMITS_MS[1])
    for label, marks, marker, colour in (
        ("activation", result.activation_ms, "o", fill),
        ("recovery", result.recovery_ms, "^", "white"),
    ):
        if marks is not None:
            heights = [np.interp(time, times, row) for time, row in zip(marks[vertices], traces, strict=True)]
            axes.scatter(marks[vertices], heights, 18, colour, marker=marker, label=label, **_OUTLINED)
    bar_mv, bar_ms = 10.0 ** np.floor(np.log10(spacing * 2)), times[-1] + 0.015 * np.ptp(times)
    bar = [bar_ms, bar_ms], [levels[3], levels[3] + bar_mv]
    axes.plot(*bar, color=INK, lw=1.5, clip_on=False, solid_capstyle="butt")
    beside = bar_ms + 0.008 * np.ptp(times), levels[3] + bar_mv / 2
    axes.text(*beside, f"{bar_mv:g} mV", rotation=90, va="center")
    assert study.anatomy.drawn_heart is not None
    axes.set_yticks(levels, [f"vertex {vertex}" for vertex in study.anatomy.drawn_heart[1][vertices]])
    axes.set(xlim=(times[0], times[-1]), ylim=(traces.min() - 0.1 * spacing, traces.max() + 0.1 * spacing))
    axes.legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=2)
    return figure


@public_figure
def l_curve(study: Study) -> Figure:
    """The L-curve with the λ of each rule, and a ring around the one that was used."""
    result: Result = result_of(study, "imaging").drawn
    curve, figure = result.curve, new_figure(COLUMN_IN, 2.7)
    axes = add_axes(figure, 0.65, 0.1, COLUMN_IN - 0.8, 2.15, xscale="log", yscale="log")
    axes.plot(curve.residual, curve.penalty, color=GREY)

    def mark(value: float, label: str, marker: str, colour: str, size: float, fill: str) -> None:
        place = (np.interp(value, curve.regularisation, each) for each in (curve.residual, curve.penalty))
        axes.plot(*place, marker, color=colour, ms=size, mfc=fill, label=f"{label}, λ = {value:.2g}")

    for (rule, value), marker, colour in zip(curve.choices.items(), "os^", COLOURS, strict=False):
        mark(value, _RULES[rule], marker, colour, 4, colour)
    mark(result.regularisation, "used", "o", INK, 9, "none")
    for axis, values in ((axes.xaxis, curve.residual), (axes.yaxis, curve.penalty)):
        axis.set_major_locator(LogLocator(subs=(1,) if values.max() > 300 * values.min() else (1, 3)))
        axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
        axis.set_minor_locator(NullLocator())
    axes.set(xlabel="Residual, as a share of the signal", ylabel="Penalty, relative")
    axes.legend(loc="upper right")
    return figure


def _round_range(values: FloatArray, step: float) -> tuple[float, float]:
    known = values[np.isfinite(values)]
    low, high = (known.min(), known.max()) if len(known) else (0.0, 0.0)
    return float(step * np.floor(low / step)), float(step * (np.floor(high / step) + 1))
