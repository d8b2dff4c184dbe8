"""High-frequency activation and dyssynchrony."""

import numpy as np

from cardiomap.core import Measure
from cardiomap.high_frequency.bands import band_name
from cardiomap.high_frequency.result import Result
from cardiomap.report.parts import Listing, Plot, Section
from cardiomap.report.sections import orientation, plot
from cardiomap.study import Study
from cardiomap.study.papers import jurak_cases

_MOST_LISTED = 16
_LEAST_PLACED = 6


def section(study: Study) -> Section:
    result, settings = study.high_frequency, study.settings["high_frequency"]
    assert result is not None
    bands = ", ".join(map(band_name, result.bands_hz))
    projection = (
        f" Each vertex of the heart took the weighted mean of the {settings['n_electrodes']} electrodes nearest to "
        "the ray from the heart's centre."
    )
    return Section(
        reading="High frequencies arise where muscle is being activated, and each lead sees mostly the wall under it. "
        "Dyssynchrony is positive when the left side is late and negative when the right is.",
        paper="Jurak and others. Their high-frequency total activation times were "
        f"{jurak_cases('high_frequency_ms', ' ms')}. Their correlations with ECG imaging were "
        f"{jurak_cases('correlation')}.",
        limits="Each time marks the middle of transmural activation, not the arrival at the epicardium. The intervals "
        "cover the variation between beats, but not an error of QRS onset. A small dyssynchrony may have either sign. "
        + " ".join(result.notes),
        methods=f"Hilbert envelopes in the bands {bands} Hz were averaged over {max(result.n_beats.values())} beats "
        f"and smoothed to {settings['smoothing_hz']:g} Hz. Those above the noise level were normalised and "
        f"averaged, and activation was taken as the centre of mass above {settings['threshold']:.0%} of the peak "
        f"(Jurak and others).{'' if result.epicardial is None else projection} The 95 % intervals come from "
        f"{settings['n_resamples']} bootstrap resamples of the beats.",
        numbers=_numbers(result),
        plots=_plots(study, result),
        listings=_listings(result),
    )


def _numbers(result: Result) -> list[Measure]:
    numbers = []
    if (found := result.ultra_high) is not None:
        ultra_high = Measure(
            "Ultra-high-frequency dyssynchrony",
            found.dyssynchrony_ms,
            "ms",
            bounds=found.dyssynchrony_interval_ms,
            interval="repeatability",
            reason=found.dyssynchrony_reason,
        )
        numbers.append(ultra_high)
    comparisons = {"ECG imaging": result.comparison, "the paper's ECG imaging": result.paper_comparison}
    for name, each in comparisons.items():
        if each is not None:
            line = f"HFEIM = {each.slope:z.2f} EIM {each.intercept_ms:+z.0f} ms"
            numbers.append(Measure(f"Correlation with {name}", each.correlation, "", line, 2))
            numbers.append(Measure(f"Total activation time by {name}", each.total_activation_ms, "ms"))
    return numbers


def _plots(study: Study, result: Result) -> list[Plot]:
    captions = {
        "high_frequency_leads": "Each lead's high-frequency QRS (HFQRS), as colours and as curves. On the left, "
        "dots mark the activation times and bars their 95 % repeatability. On the right, the QRS is shaded."
    }
    if result.ultra_high is not None:
        captions["ultra_high_frequency_leads"] = "The same from the bands between 150 and 1000 Hz."
    sheet = study.anatomy.sheet
    if sheet and sum(result.activation_ms.get(name) is not None for name in sheet.names) >= _LEAST_PLACED:
        captions["high_frequency_surface_map"] = (
            f"High-frequency activation times on the torso. Dots mark the electrodes. {orientation(sheet)}"
        )
    if result.epicardial is not None:
        captions["high_frequency_isochrones"] = "The high-frequency epicardial isochrone map (HFEIM)" + (
            ", below the epicardial isochrone map (EIM) of ECG imaging."
            if result.comparison
            else f". {result.skipped['comparison']}"
        )
    if result.comparison is not None:
        captions["high_frequency_scatter"] = (
            "Each vertex's high-frequency time against its time from ECG imaging, with the regression line and "
            "the histograms."
        )
    plots = [plot("high_frequency", name, study, caption) for name, caption in captions.items()]
    segments = study.anatomy.segments
    if segments and result.epicardial and result.epicardial.segment_ms is not None:
        caption = (
            "The mean high-frequency activation time of each segment, seen from the apex. "
            f"{segments.note} {segments.doubt or ''}"
        )
        plots.append(plot("segments", "high_frequency_bulls_eye", study, caption))
    return plots


def _listings(result: Result) -> list[Listing]:
    names, bands = list(result.activation_ms), [f"{band_name(band)} Hz" for band in result.bands_hz]

    def timing(value: float | None, ends: tuple[float, float] | None) -> str:
        return "none" if value is None or ends is None else f"{value:z.1f} ({ends[0]:z.1f} to {ends[1]:z.1f})"

    def lead_row(name: str) -> list[str]:
        ratios = zip(result.snr_db[names.index(name)], result.used[names.index(name)], strict=True)
        time = timing(result.activation_ms[name], result.activation_interval_ms[name])
        duration = timing(result.duration_ms[name], result.duration_interval_ms[name])
        cells = ["" if np.isnan(db) else f"{db:z.0f}" if used else f"[{db:z.0f}]" for db, used in ratios]
        return [name, result.left_out.get(name) or time, duration, *cells]

    few = len(names) <= _MOST_LISTED
    title = "Times with their 95 % repeatability, and each band's signal-to-noise ratio in dB (in brackets if unused)"
    rows = [lead_row(name) for name in (names if few else result.chest_leads)]
    listings = [Listing(title, ["Lead", "Activation (ms)", "Duration (ms)", *bands], rows)] if rows else []
    if not few:
        medians = [f"{each:z.0f}" for each in np.nanmedian(result.snr_db, axis=0)]
        overview = [
            ["Leads in which it is used", *map(str, result.used.sum(axis=0))],
            ["Median signal-to-noise ratio (dB)", *medians],
        ]
        listings.append(Listing(f"The bands in all {len(names)} leads", ["", *bands], overview))
    return listings
