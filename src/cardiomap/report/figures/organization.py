"""The template, its correlation series, their spectra and loops, the trend, and the maps of a vest."""

import numpy as np
from matplotlib.figure import Figure

from cardiomap.core import AnalysisError
from cardiomap.organization import Organization, spectrum
from cardiomap.organization.rhythm import ORGANIZED
from cardiomap.report import torso_map
from cardiomap.report.colours import COLOURS, GREY, INK, ORDERED
from cardiomap.report.style import (
    PAGE_IN,
    add_axes,
    add_colour_bar,
    add_lines,
    new_figure,
    public_figure,
    result_of,
)
from cardiomap.study import Study

__all__ = [
    "coherence_spectra",
    "correlation_loops",
    "organization_maps",
    "organization_trend",
    "template_correlation",
]

_ROW_IN = 1.05
_SHOWN_HZ, _SHOWN_DB = 15.0, 50.0  # Room for atrial rates and their first harmonics, down to the noise floor.


@public_figure
def template_correlation(study: Study) -> Figure:
    """Each lead with the template marked, above its correlation series.

    References
    ----------
    Narayan and Bhargava.
    """
    result: Organization = result_of(study, "organization")
    strip, template_s = result.strip, result.coherence.template_s
    times_s, own, count = strip.times_s, strip.samples_of(template_s), len(strip.leads)
    figure = new_figure(PAGE_IN, _ROW_IN * count + 0.65)
    axes = add_axes(figure, 0.6, 0.25, PAGE_IN - 1.15, _ROW_IN * count)
    ticks: dict[float, str] = {}
    leads = zip(strip.leads.values(), strip.signals_mv, strip.correlation(template_s), strict=True)
    for row, (name, lead, series) in enumerate(leads):
        # A lead's row is 6 high: 3.3 for the ECG and 2 for r.
        base, size_mv = -6.0 * row, np.ptp(lead)
        drawn = base + 1.3 + 3.3 * (lead - lead.min()) / size_mv
        axes.plot(times_s, drawn, c=INK, lw=0.6)
        axes.plot(times_s[own], drawn[own], c=COLOURS[1], lw=1.6)
        axes.plot(times_s[: len(series)], base + series, c=COLOURS[0], lw=0.6)
        bar_mv = torso_map.round_step(lead, 4)
        right, bar = axes.get_yaxis_transform(), base + 2 + np.array([0, 3.3 * bar_mv / size_mv])
        axes.plot([1.01] * 2, bar, c=INK, transform=right, clip_on=False)
        axes.text(1.017, base + 2, f"{bar_mv:g} mV", transform=right, va="bottom")
        ticks |= {base + 3: name, base + 1: "r = 1", base - 1: "−1"}
    axes.axvspan(*template_s, color=COLOURS[1], alpha=0.15, lw=0)
    axes.set_yticks(list(ticks), list(ticks.values()))
    axes.set(xlim=(times_s[0], times_s[-1]), ylim=(4.8 - 6 * count, 4.8), xlabel="Time (s)")
    activity = result.coherence.activity.capitalize()
    axes.set_title(f"{activity} template from {template_s[0]:.2f} to {template_s[1]:.2f} s", y=1)
    return figure


@public_figure
def coherence_spectra(study: Study) -> Figure:
    """The mean spectra of the leads and of their correlation series, with the peak marked.

    References
    ----------
    Narayan and Bhargava.
    """
    result: Organization = result_of(study, "organization")
    strip, coherence, settings = result.strip, result.coherence, result.settings
    correlation = strip.correlation(coherence.template_s)
    figure = new_figure(PAGE_IN, 2.1)
    panels = (
        ("ECG", "mV²", strip.signals_mv[:, : correlation.shape[1]], coherence.ecg_peak, INK),
        ("Correlation series", "r²", correlation, coherence.peak, COLOURS[0]),
    )
    for column, (title, unit, signals, peak, colour) in enumerate(panels):
        axes = add_axes(figure, 0.55 + column * PAGE_IN / 2, 0.25, PAGE_IN / 2 - 0.7, 1.45)
        found = spectrum(signals, strip.sampling_rate_hz, settings.spectrum_s)
        frequencies, levels = found.frequencies_hz, 10 * np.log10(found.power.mean(axis=0) + 1e-30)
        top = round(peak.frequency_hz / found.resolution_hz)
        beside = np.clip([top - settings.neighbour_bins, top + settings.neighbour_bins], 0, len(levels) - 1)
        axes.axvspan(*coherence.band_hz, color=GREY, alpha=0.15, lw=0)
        axes.plot(frequencies, levels, c=colour, lw=0.7)
        axes.plot(frequencies[top], levels[top], "v", c=COLOURS[1], ms=5)
        axes.plot(frequencies[beside], levels[beside], "o", mec=COLOURS[1], mfc="white", ms=3)
        axes.set(xlim=(0, max(_SHOWN_HZ, coherence.band_hz[1])), xlabel="Frequency (Hz)")
        axes.set(ylim=(levels.max() - _SHOWN_DB, levels.max() + 4), ylabel=f"Power (dB re 1 {unit})")
        axes.locator_params(nbins=5)
        axes.set_title(f"{title}: {peak.height_db:.1f} dB at {peak.frequency_hz:.2f} Hz", y=1)
    return figure


@public_figure
def correlation_loops(study: Study) -> Figure:
    """The XY, XZ and YZ loops. Their parts that a QRS or T wave disturbs are pale.

    References
    ----------
    Narayan and Bhargava.
    """
    result: Organization = result_of(study, "organization")
    strip, coherence = result.strip, result.coherence
    planes = [plane for plane in coherence.planes if set(plane) <= set(strip.leads)]
    if not planes:
        raise AnalysisError("Loops need two leads, and this study's organization has one.")
    series = dict(zip(strip.leads, strip.correlation(coherence.template_s), strict=True))
    in_view = strip.in_view(coherence.template_s, coherence.activity)
    figure = new_figure(PAGE_IN / 3 * len(planes), 2.45)
    for column, plane in enumerate(planes):
        axes = add_axes(figure, 0.5 + column * PAGE_IN / 3, 0.25, 1.8, 1.8)
        path = np.column_stack([series[axis] for axis in plane])
        lines = [np.array([[-1, -1], [1, 1]]), path, np.where(in_view[:, None], path, np.nan)]
        add_lines(axes, lines, [GREY, "#d5d5d5", COLOURS[0]], 0.5)
        axes.plot(1, 1, "o", c=COLOURS[1], ms=4)
        axes.set(xlim=(-1.05, 1.05), ylim=(-1.05, 1.05), xticks=[-1, 0, 1], yticks=[-1, 0, 1])
        axes.set_xlabel(f"r in {strip.leads[plane[0]]}")
        axes.set_ylabel(f"r in {strip.leads[plane[1]]}", labelpad=0)
        loops = coherence.planes[plane]
        numbers = f"reach {loops.reach:.2f}, similarity {loops.similarity:.2f}" if loops else "too few cycles"
        axes.set_title(f"{plane}: {numbers}", y=1)
    return figure


@public_figure
def organization_trend(study: Study) -> Figure:
    """The score and the cycle length of each window."""
    result: Organization = result_of(study, "organization")
    trend, figure = result.trend, new_figure(PAGE_IN, 2.6)
    upper, lower = (add_axes(figure, 0.6, top_in, PAGE_IN - 0.75, 0.9) for top_in in (0.25, 1.3))
    kinds = {"atrial": ~trend.ventricular, "ventricular": trend.ventricular}
    for axes, values in ((upper, trend.score), (lower, trend.cycle_length_ms)):
        axes.axvspan(result.strip.start_s, result.strip.times_s[-1], color=GREY, alpha=0.25, lw=0)
        for (name, which), colour, marker in zip(kinds.items(), COLOURS, "os", strict=False):
            size = 3.5 if len(values) < 100 else 1.5
            axes.plot(trend.times_s[which], values[which], marker, c=colour, ms=size, mew=0, label=name)
        axes.set_xlim(study.recording.span_s)
    upper.axhline(ORGANIZED, c=GREY, lw=0.6, ls="--")
    upper.set(ylim=(-0.05, 1.05), yticks=[0, ORGANIZED, 1], ylabel="Score", xticks=[])
    upper.legend(loc="lower right", bbox_to_anchor=(1, 0.97), ncols=2, borderpad=0, handletextpad=0)
    lower.set(ylim=(0, 1.15 * np.nanmax(trend.cycle_length_ms)), ylabel="Cycle (ms)", xlabel="Time (s)")
    return figure


@public_figure
def organization_maps(study: Study) -> Figure:
    """The frequency and the area share of each lead's peak, on the unrolled torso."""
    result: Organization = result_of(study, "organization")
    sheet = study.anatomy.sheet
    names = [name for name in result.lead_peaks if sheet is not None and name in sheet.names]
    if sheet is None or len(names) < 3:
        raise AnalysisError("A map needs the positions of the electrodes. Give them with --electrodes.")
    peaks = [result.lead_peaks[name] for name in names]
    values = np.array([(peak.frequency_hz, peak.area_share) for peak in peaks])
    images, width_in = torso_map.raster(sheet, names, values), PAGE_IN / 2 - 0.4
    height_in = torso_map.height_in(sheet, width_in)
    figure = new_figure(PAGE_IN, height_in + 0.9)
    # Keep the scale at least ±0.5 Hz wide, or a uniform rate would look like a pattern.
    reach_hz = max(np.nanmax(np.abs(values[:, 0] - result.frequency_hz)), 0.5)
    panels = (
        ("Frequency (Hz)", (result.frequency_hz - reach_hz, result.frequency_hz + reach_hz)),
        ("Coherence: the peak's share of the area", (0.0, 1.0)),
    )
    for column, (label, limits) in enumerate(panels):
        left_in = 0.2 + column * PAGE_IN / 2
        axes = add_axes(figure, left_in, 0.08, width_in, height_in)
        shown = torso_map.draw_map(axes, sheet, images[..., column], limits=limits, colours=ORDERED)
        torso_map.frame_map(axes, sheet, names)
        add_colour_bar(figure, shown, label, left_in + 0.5, height_in + 0.4, width_in - 1, 0.09)
    return figure
