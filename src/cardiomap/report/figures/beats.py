"""The averaged beat and the rhythm."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from cardiomap.beats.coarse import CUTOFF_HZ
from cardiomap.beats.ectopy import by_stretch, trend_step_s
from cardiomap.core import AnalysisError, Beat, LeadKind
from cardiomap.core.leads import TWELVE_LEADS, standard_name
from cardiomap.core.sampling import spread
from cardiomap.report.colours import COLOURS, GREY, INK, group_colour
from cardiomap.report.style import PAGE_IN, add_axes, add_lines, new_figure, public_figure, result_of
from cardiomap.report.torso_map import round_step
from cardiomap.study import Study
from cardiomap.vectorcardiogram import standard_leads

_MOST_SHOWN = 18
_STRIP_S = 10.0
_ECTOPIC_COLOURS = {"ventricular": COLOURS[1], "supraventricular": COLOURS[2], "unknown": GREY}
_GROUP_WINDOW_MS = (-80.0, 480.0)


@public_figure
def averaged_beat(study: Study) -> Figure:
    """All good leads over each other and their RMS, with the boundaries; beside them, some leads one by one."""
    whole: Beat = result_of(study, "beats").beat
    beat = whole.good() if len(whole.bad_leads) < len(whole.lead_names) else whole
    stride = max(1, int(beat.sampling_rate_hz / result_of(study, "beats").tempo // 500))
    times, signals = beat.times_ms[::stride], beat.signals_mv[:, ::stride]
    figure = new_figure(PAGE_IN, 3.3)
    upper, lower = add_axes(figure, 0.65, 0.25, 2.95, 1.7), add_axes(figure, 0.65, 2.05, 2.95, 0.8)
    traces = [np.c_[times, row] for row in signals]
    add_lines(upper, traces, COLOURS[0], 0.5, alpha=min(0.8, 5 / len(traces) ** 0.5))
    upper.set(xlim=(times[0], times[-1]), xticks=[], ylabel="Potential (mV)")
    upper.autoscale(axis="y")
    upper.locator_params(axis="y", nbins=5)
    lower.plot(times, np.sqrt((signals**2).mean(axis=0)), c=INK)
    lower.set(xlim=(times[0], times[-1]), ylim=(0, None), xlabel="Time (ms)", ylabel="RMS (mV)")
    marks = (
        ("P", beat.p_onset_ms, "left"),
        ("", beat.p_end_ms, "left"),
        ("QRS", beat.qrs_onset_ms, "left"),
        ("", beat.qrs_end_ms, "left"),
        ("T end", beat.t_end_ms, "center"),
    )
    for label, time, side in marks:
        if time is not None:
            upper.text(time, 1.02, label, transform=upper.get_xaxis_transform(), ha=side, color=COLOURS[1])
            for axes in (upper, lower):
                axes.axvline(time, c=COLOURS[1], lw=0.7)
    _lead_by_lead(add_axes(figure, 3.8, 0.15, 3.3, 3.0), beat, stride)
    return figure


def _lead_by_lead(axes: Axes, beat: Beat, stride: int) -> None:
    rows = [row for row, name in enumerate(beat.lead_names) if standard_name(name)][:_MOST_SHOWN]
    if len(rows) < 6:
        rows = np.unique(np.linspace(0, len(beat.lead_names) - 1, 12).round().astype(int)).tolist()
    times, signals = beat.times_ms[::stride], beat.signals_mv[rows, ::stride]
    names = [beat.lead_names[row][:12] for row in rows]
    # On the scale of an ordinary lead, a ring sensor's few microvolts would be a flat line.
    rings, sizes = np.array([beat.lead_kinds[row] is LeadKind.RING for row in rows]), np.ptp(signals, axis=1)
    if rings.any() and np.nanmax(sizes) > 10 * np.nanmax(sizes[rings]) > 0:
        gain = 10 ** int(np.log10(np.nanmax(sizes) / np.nanmax(sizes[rings])))
        signals = np.where(rings[:, None], gain * signals, signals)
        names = [name + f" × {gain}" * bool(ring) for name, ring in zip(names, rings, strict=True)]
    n_rows = min(len(rows), 6 if len(rows) > 9 else 3)
    width, height = 1.12 * np.ptp(times), np.nanmax(np.ptp(signals, axis=1)) + 1e-9
    corners = [(place // n_rows * width, -(place % n_rows) * height) for place in range(len(rows))]
    traces = [np.c_[times + x, row + y] for row, (x, y) in zip(signals, corners, strict=True)]
    add_lines(axes, traces, INK, 0.6)
    for name, (x, y) in zip(names, corners, strict=True):
        axes.text(times[0] + x, y + 0.1 * height, name, color=COLOURS[0])
    size, length = round_step(np.array([0, height]), 4), 200 if width > 500 else 50
    x, y = times[0], np.nanmin([trace[:, 1] for trace in traces]) - size
    axes.plot([x, x, x + length], [y + size, y, y], c=GREY)
    axes.text(x + 1.15 * length, y, f"{size:g} mV, {length} ms", color=INK)
    axes.autoscale()
    axes.set_axis_off()


@public_figure
def beat_groups(study: Study) -> Figure:
    """The twelve leads of every analysed beat group on one scale, a row for each group.

    Parameters
    ----------
    study
        A study with beats. Without standard leads, up to twelve of its own are shown.
    """
    result = result_of(study, "beats")
    beats = {number: each.beat for number, each in study.groups.items() if each.beat}
    leads = {number: standard_leads(beat) for number, beat in beats.items()}
    names = [name for name in TWELVE_LEADS if any(name in each for each in leads.values())]
    if len(names) < 6:
        own = [name for name in result.beat.lead_names if name not in result.beat.bad_leads]
        names = [own[row] for row in spread(len(own), len(TWELVE_LEADS))]
        good = {number: beat.good() for number, beat in beats.items()}
        leads = {n: dict(zip(each.lead_names, each.signals_mv, strict=True)) for n, each in good.items()}
    first_ms, last_ms = (each / result.tempo for each in _GROUP_WINDOW_MS)
    step_ms, rows = 1.1 * (last_ms - first_ms), []
    for number, beat in beats.items():
        times = beat.times_ms - (beat.qrs_onset_ms or 0)
        shown = (times >= first_ms) & (times <= last_ms)
        own_leads = [(c, leads[number][name]) for c, name in enumerate(names) if name in leads[number]]
        rows.append([np.c_[times[shown] + c * step_ms, signal[shown]] for c, signal in own_leads])
    values = np.concatenate([[0.0], *(trace[:, 1] for row in rows for trace in row)])
    low, high = 1.05 * np.nanmin(values) - 1e-6, 1.05 * np.nanmax(values) + 1e-6
    figure = new_figure(PAGE_IN, 0.4 + 1.15 * len(beats))
    for place, ((number, beat), row) in enumerate(zip(beats.items(), rows, strict=True)):
        axes = add_axes(figure, 0.65, 0.22 + 1.15 * place, 6.5, 1.05)
        add_lines(axes, row, group_colour(number), 0.8)
        for column, name in enumerate(names):
            if beat.qrs_onset_ms is not None and beat.qrs_end_ms is not None:
                axes.axvspan(column * step_ms, column * step_ms + np.ptp(beat.qrs_ms), fc=GREY, alpha=0.12)
            if not place:
                along_top = axes.get_xaxis_transform()
                axes.text(column * step_ms, 1.03, name[:8], transform=along_top, weight="bold")
        label = f"Group {number} (n = {(result.groups == number).sum()})\nmV"
        axes.set(xlim=(first_ms, first_ms + len(names) * step_ms), ylim=(low, high), xticks=[], ylabel=label)
        axes.spines["bottom"].set_visible(False)
    label = f"Each lead from {-first_ms:.0f} ms before QRS onset to {last_ms:.0f} ms after it"
    axes.set_xlabel(label, labelpad=2)
    return figure


@public_figure
def rhythm(study: Study) -> Figure:
    """The first seconds of one lead, and the interval before every beat, coloured by group."""
    result = result_of(study, "beats")
    if (strip := result.strip) is None:
        raise AnalysisError("A single beat has no rhythm to draw.")
    figure = new_figure(PAGE_IN, 2.6)
    upper, lower = add_axes(figure, 0.9, 0.25, 6.15, 0.9), add_axes(figure, 0.9, 1.45, 6.15, 0.72)
    signal = strip.signal_mv[: round(_STRIP_S * strip.sampling_rate_hz)]
    times = strip.start_s + np.arange(len(signal)) / strip.sampling_rate_hz
    upper.plot(times, signal - np.nan_to_num(np.sort(signal)[np.isfinite(signal).sum() // 2]), c=INK, lw=0.6)
    label = f"Lead {strip.lead[:10]} (mV),\nlow-pass {CUTOFF_HZ * result.tempo:.0f} Hz"
    upper.set(xlim=(times[0], times[-1]), ylabel=label)
    upper.xaxis.set_major_formatter("{x:g} s")
    shown = np.minimum(result.groups, len(COLOURS) - 1)
    intervals = 1000 * result.rr_s
    handles, along_top = [], upper.get_xaxis_transform()
    for group in sorted(set(shown.tolist()), key=lambda group: (group < 0, group)):
        at, colour = result.times_s[shown == group], group_colour(group)
        early = at[at <= times[-1]]
        upper.plot(early, np.ones(len(early)), "v", c=colour, ms=3, transform=along_top, clip_on=False)
        lower.plot(at, intervals[shown == group], ".", c=colour, ms=2.5, rasterized=len(at) > 2000)
        label = "no group" if group < 0 else f"group {group}{'+' if group == len(COLOURS) - 1 else ''}"
        handles.append(Line2D([], [], ls="", marker="v", ms=3, c=colour, label=f"{label} ({len(at)})"))
    for time_s, label in zip(result.times_s[result.times_s <= times[-1]], result.classes, strict=False):
        if label != "N":
            upper.text(time_s, 0.97, f" {label}", transform=along_top, va="top", weight="bold")
    top = 2.2 * result.interval_ms if result.interval_ms else 2000
    lower.set(xlim=study.recording.span_s, ylim=(0, top), xlabel="Time (s)", ylabel="RR (ms)")
    tight: dict[str, Any] = {"borderaxespad": 0, "handletextpad": 0, "columnspacing": 0.3, "fontsize": 6.5}
    figure.legend(handles=handles, loc="upper right", ncols=8, **tight)
    return figure


@public_figure
def trends(study: Study) -> Figure:
    """The heart rate, the ectopic beats, and this group's beat-by-beat values over the recording.

    Parameters
    ----------
    study
        A study whose beats have classes.

    Returns
    -------
    matplotlib.figure.Figure
        One panel for each, with the median of every stretch.
    """
    result = result_of(study, "beats")
    if result.label is None:
        raise AnalysisError("This study has no classified beats, and so no trends.")
    step_s = trend_step_s(result)
    table, (unit, seconds) = by_stretch(result, step_s), ("h", 3600) if step_s > 60 else ("min", 60)
    times, beats = (table["start_s"] + step_s / 2) / seconds, result.times_s / seconds
    titles = {
        "heart_rate_bpm": "Rate\n(/min)",
        "n_beats": "Ectopic\n(% of beats)",
        "qt_ms": "QT\n(ms)",
        "qrs_area_mv_ms": "QRS area\n(mV·ms)",
        "st_level_mv": f"ST in {result.shown_lead[:6]}\n(mV)",
        "qrst_correlation": "QRST map\n(r)",
    }
    shown = [name for name in titles if name in table and np.isfinite(table[name]).any()]
    figure = new_figure(PAGE_IN, 0.55 + 0.8 * len(shown))
    for place, name in enumerate(shown):
        axes = add_axes(figure, 0.9, 0.1 + 0.8 * place, 6.15, 0.68, ylabel=titles[name])
        if name == "n_beats":
            for kind, colour in _ECTOPIC_COLOURS.items():
                axes.plot(times, 100 * table[f"n_{kind}"] / np.maximum(table[name], 1), c=colour, label=kind)
            axes.set_ylim(0, 1.4 * max(axes.get_ylim()[1], 1))
            axes.legend(loc="upper right", ncols=3, borderaxespad=0, borderpad=0)
        else:
            if result.by_beat is not None and (each := result.by_beat.columns.get(name)) is not None:
                dot = 4 if len(each) < 1000 else 1.5
                axes.plot(beats, each, ".", c=GREY, ms=dot, mew=0, alpha=0.5, rasterized=True)
                low, high = np.nanquantile(each, [0.01, 0.99])
                axes.set_ylim(low - 0.2 * (high - low) - 1e-3, high + 0.2 * (high - low) + 1e-3)
            axes.plot(times, table[name], c=COLOURS[0])
        axes.set_xlim(*np.divide(study.recording.span_s, seconds))
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.tick_params(labelbottom=name == shown[-1])
    axes.set_xlabel(f"Time ({unit})")
    figure.align_ylabels()
    return figure
