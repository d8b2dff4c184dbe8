"""The standard 12-lead sheet, and the loops of the vectorcardiogram."""

import math

import numpy as np
from matplotlib.figure import Figure

from cardiomap.core import AnalysisError
from cardiomap.core.leads import TWELVE_LEADS
from cardiomap.core.sampling import during
from cardiomap.report.colours import COLOURS, GREY, INK, WAVE_COLOURS
from cardiomap.report.style import PAGE_IN, add_axes, add_lines, new_figure, public_figure, result_of
from cardiomap.report.torso_map import round_step
from cardiomap.study import Study
from cardiomap.vectorcardiogram import standard_leads

_MM_PER_MS, _MM_PER_MV, _MM_PER_IN = 0.025, 10.0, 25.4
_SHEET_MM, _PULSE_MM, _COLUMN_MM, _TALLEST_ROW_MM = 180, 15, 40, 80
# Title; the loop's row and sign for x, then for y; and the labels at the left, right, bottom and top.
_PLANES = (
    ("Frontal", (0, 1), (1, -1), ("right", "left", "feet", "head")),
    ("Horizontal, from above", (0, 1), (2, 1), ("right", "left", "front", "back")),
    ("Sagittal, from the left", (2, 1), (1, -1), ("front", "back", "feet", "head")),
)
# Where those labels stand, and how they are aligned.
_ENDS = (-1, 0, "left", "bottom"), (1, 0, "right", "bottom"), (0, -1, "left", "bottom"), (0, 1, "left", "top")


@public_figure
def twelve_leads(study: Study) -> Figure:
    """Draw the averaged beat and its boundaries on ECG paper: 25 mm/s and 10 mm/mV when printed unscaled."""
    result = result_of(study, "vectorcardiogram")
    leads = standard_leads(result_of(study, "beats").beat)
    if not leads:
        raise AnalysisError("The beat has none of the standard leads to draw.")
    shown = result.times_ms - result.times_ms[0] < (_COLUMN_MM - 2) / _MM_PER_MS
    across = (result.times_ms[shown] - result.times_ms[0]) * _MM_PER_MS
    marks = (np.unique(list(result.waves_ms.values())) - result.times_ms[0]) * _MM_PER_MS
    zeros, bottom = [], 0.0
    for row in range(3):
        values = _MM_PER_MV * np.hstack([0, 1, *(leads[n] for n in TWELVE_LEADS[row::3] if n in leads)])
        reaches = values.max(), -values.min()
        above, below = (min(5 * math.ceil(each / 5 + 0.5), _TALLEST_ROW_MM / 2) for each in reaches)
        zeros.append(bottom - above)
        bottom -= above + below
    height = 5 - bottom
    figure = new_figure(PAGE_IN, height / _MM_PER_IN + 0.1)
    width_in = _SHEET_MM / _MM_PER_IN
    axes = add_axes(figure, (PAGE_IN - width_in) / 2, 0.05, width_in, height / _MM_PER_IN)
    axes.set(xlim=(0, _SHEET_MM), ylim=(-height, 0))
    axes.set_axis_off()
    for step, colour, width in ((1, "#fbe3e0", 0.25), (5, "#f0b3ac", 0.45)):
        upright = [[(x, 0), (x, -height)] for x in range(0, _SHEET_MM + 1, step)]
        level = [[(0, -y), (_SHEET_MM, -y)] for y in range(0, round(height) + 1, step)]
        add_lines(axes, upright + level, colour, width, clip_on=False)
    traces = [np.c_[[2, 5, 5, 10, 10, 13], zero + np.array([0, 0, 10, 10, 0, 0])] for zero in zeros]
    ticks = []
    for place, name in enumerate(TWELVE_LEADS):
        left, zero = _PULSE_MM + place // 3 * _COLUMN_MM, zeros[place % 3]
        label = name if name in leads else f"{name}: missing or bad"
        axes.text(left - 1.5, zero + 6, label, weight="bold", c=INK)
        if name in leads:
            traces.append(np.c_[left + 1 + across, zero + _MM_PER_MV * leads[name][shown]])
            ticks += [[(left + 1 + x, zero - 3), (left + 1 + x, zero + 3)] for x in marks]
    add_lines(axes, ticks, COLOURS[0], 0.4)
    add_lines(axes, traces, INK, 0.6)
    axes.text(2, 1.5 - height, "25 mm/s, 10 mm/mV", c=INK)
    return figure


@public_figure
def loops(study: Study) -> Figure:
    """Draw the P, QRS and T loops in the frontal, horizontal and sagittal planes, on one scale."""
    result = result_of(study, "vectorcardiogram")
    if result.loop_mv is None:
        raise AnalysisError(f"There is no loop to draw. {result.reasons['qrs_area_mv_ms']}")
    waves = {wave: during(result.loop_mv, result.times_ms, span) for wave, span in result.waves_ms.items()}
    reach = 1.12 * max(np.abs(loop).max() for loop, _ in waves.values()) + 1e-6
    figure = new_figure(PAGE_IN, 2.75)
    for place, (title, *directions, ends) in enumerate(_PLANES):
        axes = add_axes(figure, 0.2 + 2.35 * place, 0.3, 2.15, 2.15)
        axes.set(xlim=(-reach, reach), ylim=(-reach, reach), title=title)
        axes.set_axis_off()
        axes.plot([-reach, reach, np.nan, 0, 0], [0, 0, np.nan, -reach, reach], c="#cccccc", lw=0.6)
        for text, (x, y, ha, va) in zip(ends, _ENDS, strict=True):
            axes.text(x * reach, y * reach, f" {text} ", ha=ha, va=va, c=GREY)
        for wave, (loop, times) in waves.items():
            x, y = (sign * loop[row] for row, sign in directions)
            colour, dots = WAVE_COLOURS[wave], np.arange(times[0], times[-1], 10)
            axes.plot(x, y, c=colour, label=wave)
            axes.plot(np.interp(dots, times, x), np.interp(dots, times, y), ".", c=colour, ms=2.5)
            at = int(np.hypot(x, y)[:-1].argmax()) * 4 // 5
            if np.hypot(x, y).max() > 0.15 * reach:
                style = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
                axes.annotate("", (x[at + 1], y[at + 1]), (x[at], y[at]), arrowprops=style)
    size = round_step(np.array([0, reach]), 3)
    axes.plot([-reach, size - reach], [-0.8 * reach] * 2, c=INK)
    axes.text(-reach, -0.77 * reach, f"{size:g} mV", ha="left", va="bottom")
    figure.legend(*axes.get_legend_handles_labels(), loc="lower center", ncols=3, borderaxespad=0.2)
    return figure
