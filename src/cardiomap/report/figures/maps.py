"""Isopotential, autocorrelation and isointegral maps."""

from weakref import WeakKeyDictionary

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.patheffects import withStroke

from cardiomap.core import Beat, FloatArray
from cardiomap.geometry.unrolling import UnrolledSurface
from cardiomap.maps.isopotential import Interval, potentials_at, span_ms, standard_times_ms
from cardiomap.report import torso_map
from cardiomap.report.colours import COLOURS, GREY, INK, SIGNED
from cardiomap.report.estimated_torso import NOTE, estimated_torso
from cardiomap.report.parts import with_minus
from cardiomap.report.style import (
    COLUMN_IN,
    PAGE_IN,
    add_axes,
    add_colour_bar,
    add_label,
    new_figure,
    public_figure,
    result_of,
)
from cardiomap.study import Study
from cardiomap.study.methods.maps import Result

_PAPER_STEP_MV = 0.2  # The contour step of Kozlíková and Trnka (2014).
INTERVAL_NAMES: dict[Interval, str] = {"p": "P wave", "qrs": "QRS", "stt": "ST-T", "qrst": "QRST"}
_lead_maps: WeakKeyDictionary[Result, FloatArray] = WeakKeyDictionary()


def lead_maps(result: Result) -> FloatArray:
    """Rows × columns × leads: the map of each lead alone. It is slow to make, and several views need it."""
    assert result.sheet is not None
    if result not in _lead_maps:
        _lead_maps[result] = torso_map.raster(result.sheet, *result.on_sheet(np.eye(len(result.leads))))
    return _lead_maps[result]


def shown_maps(study: Study) -> tuple[UnrolledSurface, FloatArray, str] | None:
    """The sheet, the map of each lead alone, and a note if those are estimated. None where only bars can be drawn."""
    result: Result = result_of(study, "maps")
    if result.sheet is not None:
        return result.sheet, lead_maps(result), ""
    estimated = estimated_torso(study, result.leads)
    return estimated and (*estimated, NOTE)


@public_figure
def isopotential_maps(study: Study, interval: Interval = "qrs") -> Figure:
    """Draw the time-standardised maps, interpolated from the electrodes.

    Those of a 12-lead ECG are estimated on the template. Other leads without positions are drawn as columns.

    Parameters
    ----------
    study
        With maps.
    interval
        `qrs`, `stt`, `qrst` or `p`.

    Returns
    -------
    Figure
        All maps on one colour scale.
    """
    result: Result = result_of(study, "maps")
    beat = result_of(study, "beats").beat.unipolar().select(result.leads)
    times_ms = standard_times_ms(beat, interval, len(result.times_ms))
    leads_mv = potentials_at(beat, interval, times_ms)
    if (shown := shown_maps(study)) is None:
        return _leads_by_maps(result.sites, leads_mv, times_ms, interval)
    sheet, matrix, note = shown
    return _noted(_sequence(study, sheet, matrix @ leads_mv, times_ms), note)


def _noted(figure: Figure, note: str) -> Figure:
    if note:
        bottom = 0.04 / figure.get_figheight()
        figure.text(0.99, bottom, f"Maps {note}", ha="right", va="bottom", style="italic")
    return figure


@public_figure
def p_wave_maps(study: Study) -> Figure:
    """Draw the isopotential maps of the P wave.

    Parameters
    ----------
    study
        With maps and a P wave.

    Returns
    -------
    Figure
        As `isopotential_maps` gives for the interval `p`.
    """
    return isopotential_maps(study, "p")


@public_figure
def grid_maps(study: Study) -> Figure:
    """The isopotential maps on the grid over which they are correlated."""
    result: Result = result_of(study, "maps")
    if result.sheet is None or result.grid is None:
        return isopotential_maps(study)
    return _sequence(study, result.sheet, result.potentials_mv.reshape(*result.grid, -1), result.times_ms)


def _sequence(study: Study, sheet: UnrolledSurface, images: FloatArray, times_ms: FloatArray) -> Figure:
    limit = float(np.abs(images).max())
    usual = 4 <= np.ptp(images) / _PAPER_STEP_MV <= 30
    fitting = _PAPER_STEP_MV if usual else torso_map.round_step(images, 25)
    step = study.settings["maps"]["step_mv"] or fitting
    shown = np.unique(np.linspace(0, len(times_ms) - 1, 21).round().astype(int))
    width, height = torso_map.size_mm(sheet)
    n_columns = 4 if height < 0.6 * width else 6
    n_rows, cell_in = len(shown) // n_columns + 1, 7.0 / n_columns
    map_in = torso_map.height_in(sheet, cell_in / 1.05)
    figure = new_figure(PAGE_IN, n_rows * (map_in + 0.2) + 0.25)
    axes = add_axes(figure, 0.1, 0.2, 7.0, n_rows * (map_in + 0.2))
    across, down = 1.05 * width, height * (1 + 0.2 / map_in)
    left, top = sheet.x_range_mm[0], sheet.y_range_mm[1]
    extrema = []
    for place, index in enumerate(shown):
        x, y, values = place % n_columns * across, -(place // n_columns) * down, images[..., index]
        image = torso_map.draw_map(axes, sheet, values, limits=(-limit, limit), step=step, shift_mm=(x, y))
        extrema.append(torso_map.extrema_mm(sheet, values) + np.array([x, y]))
        label = f"{index + 1}: {times_ms[index] - times_ms[0]:.0f} ms"
        if n_columns == 4:
            label += with_minus(f"   {values.max():+.2f}, {values.min():+.2f} mV")
        axes.text(left + x, top + y + 0.25 * (down - height), label, fontsize=6.5)
    torso_map.mark_extrema(axes, np.array(extrema))
    axes.set(xlim=(left, left + n_columns * across), ylim=(top - n_rows * down, top))
    axes.set_axis_off()
    bar_top = 0.25 + (n_rows - 1) * (map_in + 0.2)
    add_colour_bar(figure, image, f"Potential (mV); lines every {step:g} mV", 4.3, bar_top, 2.5, 0.09)
    return figure


def _leads_by_maps(
    sites: tuple[str, ...], potentials_mv: FloatArray, times_ms: FloatArray, interval: Interval
) -> Figure:
    count, limit = len(sites), float(np.abs(potentials_mv).max())
    figure = new_figure(COLUMN_IN, 2.9)
    axes = add_axes(figure, 0.45, 0.1, 2.3, 2.35)
    duration = times_ms[-1] - times_ms[0]
    half = duration / (len(times_ms) - 1) / 2
    extent = (-half, duration + half, count - 0.5, -0.5)
    image = axes.imshow(potentials_mv, extent=extent, cmap=SIGNED, vmin=-limit, vmax=limit, aspect="auto")
    every = -(-count // 16)
    axes.set_yticks(range(0, count, every), [name[:6] for name in sites[::every]])
    axes.set_xlabel(f"Time from {INTERVAL_NAMES[interval]} onset (ms)")
    add_colour_bar(figure, image, "Potential (mV)", 2.85, 0.1, 0.09, 2.35)
    return figure


@public_figure
def extrema_paths(study: Study) -> Figure:
    """Where the maximum and the minimum go through the QRS, and how large they are."""
    result: Result = result_of(study, "maps")
    sheet = result.sheet
    paths = ((result.maximum, COLOURS[1], "maximum"), (result.minimum, COLOURS[0], "minimum"))
    figure = new_figure(PAGE_IN if sheet else COLUMN_IN, 2.1)
    sizes = add_axes(figure, *((5.3, 0.25, 1.8, 1.4) if sheet else (0.65, 0.25, 2.75, 1.4)))
    for path, colour, label in paths:
        sizes.plot(result.times_ms - result.times_ms[0], path.values_mv, ".-", c=colour, ms=3, label=label)
    sizes.set(xlabel="Time from QRS onset (ms)", ylabel="Potential (mV)")
    sizes.legend(
        loc="lower left", bbox_to_anchor=(0, 1), ncols=2, handlelength=1, borderaxespad=0, columnspacing=0.8
    )
    if sheet is None:
        return figure
    axes = add_axes(figure, 0.2, 0.15, min(4.3, 1.6 * 4.3 / torso_map.height_in(sheet, 4.3)), 1.6)
    width = torso_map.size_mm(sheet)[0]
    largest = max(np.abs(path.values_mv).max() for path, _, _ in paths)
    labelled: list[FloatArray] = []
    for path, colour, _ in paths:
        # Skip nearly flat maps, in which the extremum's position is noise.
        clear = np.flatnonzero(np.abs(path.values_mv) > 0.05 * largest)
        points = path.points_mm[clear]
        jumps = np.flatnonzero((np.abs(np.diff(points[:, 0])) > width / 2) & sheet.wraps) + 1
        axes.plot(*np.insert(points, jumps, np.nan, axis=0).T, "o-", c=colour, ms=3, clip_on=False)
        for index, point in zip(clear, points, strict=True):
            if all(np.linalg.norm(point - other) > 0.035 * width for other in labelled):
                halo = [withStroke(linewidth=1.5, foreground="white")]
                add_label(axes, str(index + 1), point, (3, 3), color=colour, size=6.5, path_effects=halo)
                labelled.append(point)
    torso_map.frame_map(axes, sheet, [name for name in result.leads if name in sheet.names])
    axes.set_facecolor("#f3f3f3")
    return figure


@public_figure
def autocorrelation_map(study: Study) -> Figure:
    """Every map against every other, with a line around the high correlations and a dashed one at zero.

    The row whose changes of sign give the type is framed.

    References
    ----------
    Kozlíková and Trnka (2014).
    """
    result: Result = result_of(study, "maps")
    found = {"qrs": result.autocorrelation, **result.other_autocorrelations}
    side = 2.2 if len(found) == 1 else min(1.7, 6.5 / len(found) - 0.45)
    figure = new_figure(COLUMN_IN if len(found) == 1 else PAGE_IN, side + 0.7)
    high_r = study.settings["maps"]["high_r"]
    for place, (interval, title) in enumerate(each for each in INTERVAL_NAMES.items() if each[0] in found):
        r = np.ma.masked_invalid(found[interval].r)
        axes = add_axes(figure, 0.45 + place * (side + 0.45), 0.25, side, side)
        numbers = np.arange(1, len(r) + 1)
        image = axes.imshow(r, extent=(0.5, len(r) + 0.5) * 2, origin="lower", cmap=SIGNED, vmin=-1, vmax=1)
        axes.contour(
            numbers, numbers, r, [0, high_r], colors=[INK, "white"], linestyles=["--", "-"], linewidths=0.7
        )
        kind = f", type {found[interval].type}" if interval == "qrs" and found[interval].type else ""
        if kind and result.sensitivity and result.sensitivity.type_doubt:
            kind += " (borderline)"
        if interval == "qrs" and (row := found[interval].type_row) is not None:
            box = Rectangle((row + 0.5, row + 0.5), len(r) - row, 1, fill=False, edgecolor=INK, linewidth=1.1)
            axes.add_patch(box).set_path_effects([withStroke(linewidth=2.2, foreground="white")])
        ticks = numbers[:: max(1, len(r) // 4)]
        axes.set(title=title + kind, xlabel="Map", ylabel="Map", xticks=ticks, yticks=ticks)
    bar = add_colour_bar(figure, image, "Correlation r", 0.08 + len(found) * (side + 0.45), 0.25, 0.09, side)
    bar.set_ticks([-1, -0.5, 0, 0.5, 1])
    return figure


@public_figure
def isointegral_maps(study: Study) -> Figure:
    """The QRS, ST-T and QRST maps, and the P wave's on request, each under a lead on which its interval is shaded."""
    result: Result = result_of(study, "maps")
    beats, shown = result_of(study, "beats"), shown_maps(study)
    sheet, matrix, note = shown or (None, np.eye(len(result.leads)), "")
    areas = {key: getattr(result.lead_integrals, f"{key}_mv_ms") for key in INTERVAL_NAMES}
    areas = {key: values for key, values in areas.items() if values is not None}
    width = min(1.9, 6.75 / len(areas) - 0.35) if len(areas) > 1 else 2.7
    map_in = 1.2 if sheet is None else torso_map.height_in(sheet, width)
    margins_in = 1.25 if sheet is None else 1.6 + 0.15 * bool(note)
    figure = new_figure(PAGE_IN if len(areas) > 1 else COLUMN_IN, map_in + margins_in)
    images = matrix @ np.column_stack(list(areas.values()))
    for place, interval in enumerate(areas):
        left, values = 0.6 + place * (width + 0.35), images[..., place]
        shade_interval(add_axes(figure, left, 0.2, width, 0.55), beats.beat, beats.shown_lead, interval)
        axes = add_axes(figure, left, 0.85, width, map_in)
        if sheet is None:
            # The P wave's areas would vanish on the ventricles' scale.
            draw_bars(axes, result.leads, values, 1.05 * np.abs(values if interval == "p" else images).max())
            axes.set_ylabel("" if place else "Area (mV·ms)")
            axes.tick_params(labelleft=place <= ("p" in areas))
            continue
        limit, step = float(np.abs(values).max()), torso_map.round_step(values, 16)
        image = torso_map.draw_map(axes, sheet, values, limits=(-limit, limit), step=step, extrema=True)
        torso_map.frame_map(axes, sheet)
        axes.tick_params(labelsize=6.5)
        label = f"mV·ms; lines every {step:g}"
        add_colour_bar(figure, image, label, left + 0.2, 1.1 + map_in, width - 0.4, 0.07)
    return _noted(figure, note)


def shade_interval(axes: Axes, beat: Beat, lead: str, interval: Interval) -> None:
    """One lead, with the area that is integrated."""
    times, signal = beat.times_ms, beat.signals_mv[beat.lead_names.index(lead)]
    start, end = span_ms(beat, interval)
    near = (times > min(beat.qrs_ms[0] - 220, start - 20)) & (times < (beat.t_end_ms or end) + 100)
    axes.axvspan(start, end, color=GREY, alpha=0.15, lw=0)
    inside = (times >= start) & (times <= end)
    axes.fill_between(times, signal, where=inside.tolist(), color=COLOURS[4], lw=0)
    axes.plot(times[near], signal[near], c=INK, lw=0.7)
    axes.set_title(f"{INTERVAL_NAMES[interval]}, {end - start:.0f} ms (lead {lead[:10]})", pad=3)
    axes.set_xlim(times[near][0], times[near][-1])
    axes.set_axis_off()


def draw_bars(axes: Axes, sites: tuple[str, ...], values: FloatArray, limit: float) -> None:
    """Bars in place of a map, for sites without positions."""
    edges, every = np.arange(len(sites) + 1) - 0.5, -(-len(sites) // 9)
    for part, colour in ((np.maximum(values, 0), COLOURS[1]), (np.minimum(values, 0), COLOURS[0])):
        axes.stairs(part, edges, fill=True, color=colour)
    axes.vlines(edges if every == 1 else [], -limit, limit, color="white", lw=2)
    axes.set_xticks(range(0, len(sites), every), [name[:3] for name in sites[::every]], fontsize=6.5)
    axes.set(xlim=(edges[0], edges[-1]), ylim=(-limit, limit))
