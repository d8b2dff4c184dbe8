"""From a cleaned recording to its organization."""

from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache

import numpy as np
from scipy.special import stdtrit

from cardiomap.beats import Cleaned
from cardiomap.beats.tempo import FASTEST_HUMAN
from cardiomap.core import AnalysisError, BeatSeries, FloatArray, SettingError
from cardiomap.core.leads import derive_lead
from cardiomap.core.parallel import report_progress
from cardiomap.organization.cautions import cautions, doubts
from cardiomap.organization.correlation import sliding_correlation
from cardiomap.organization.leads import choose_leads
from cardiomap.organization.published import Coherence, OrthogonalLeads, measure_coherence
from cardiomap.organization.result import Organization, Trend
from cardiomap.organization.rhythm import Rhythm, assess
from cardiomap.organization.settings import SHORTEST_S, Settings
from cardiomap.organization.spectra import Peak, find_peak, spectrum
from cardiomap.organization.templates import choose_templates
from cardiomap.organization.waves import usual_intervals_s
from cardiomap.organization.windows import (
    WINDOW_S,
    AnalysisWindow,
    only_folded_mains,
    read_window,
    window_starts,
    with_episodes,
    without_gaps,
)

# Our choice: the trend's step grows between these durations, since the rhythm of hours is followed in minutes.
_DURATIONS_S, _LONGEST_STEP_S = (3600, 4 * 3600), 60
_FLAT_TEMPLATE = 1e-4  # Share of the lead's range.
_LEAST_BINS, _BINS_IF_FLAT = 0.25, 3.0  # Of the cycle's interval; checked on simulations only.
_ON_QRS = "the template holds a QRS (the score is still that of the atrial waves)"

AssessedWindow = tuple[AnalysisWindow, Rhythm]


def measure_organization(
    cleaned: Cleaned,
    series: BeatSeries | None = None,
    settings: Settings | None = None,
    *,
    start_s: float = 0.0,
) -> Organization:
    """Score every window of a recording, and analyse the typical one as published.

    Parameters
    ----------
    cleaned
        The result of `beats.clean`.
    series
        The result of `beats.find_beats`; None where no QRS was found.
    settings
        The method's settings; by default those of `Settings()`.
    start_s
        The time of the first sample in the file, if the recording was cropped.

    Returns
    -------
    Organization
        The score, the cycle length, and the temporal and spatial coherence.

    References
    ----------
    Narayan and Bhargava.
    """
    settings = settings or Settings()
    _check(cleaned, settings, start_s)
    length_s = min(max(WINDOW_S, settings.spectrum_s + 0.25), cleaned.recording.duration_s)
    starts_s, added = _starts(cleaned.recording.duration_s, length_s, series, settings)

    # A short recording's one window is both its trend and its result.
    @lru_cache(maxsize=1)
    def assess_at(at_s: float) -> AssessedWindow:
        window = read_window(cleaned, series, at_s, length_s)
        return window, assess(window, settings.activity)

    trend = _trend(cleaned, assess_at, starts_s, length_s)
    trend = replace(trend, times_s=trend.times_s + start_s, added=added)
    ranked = trend.sampled[np.argsort(trend.score[trend.sampled])]
    window, rhythm = assess_at(starts_s[ranked[len(ranked) // 2]])
    if only_folded_mains(cleaned, window):
        raise _no_rhythm(cleaned, "its leads hold only mains")
    result = _analyse_window(cleaned, window, rhythm, trend, settings, start_s)
    if settings.template_s is None:
        return result
    first_s, last_s = (time_s - start_s for time_s in settings.template_s)
    if _contains(window, first_s, last_s):
        return _analyse_window(cleaned, window, rhythm, trend, settings, start_s, result)
    try:
        around_s = float(np.clip(first_s - length_s / 2, 0, cleaned.recording.duration_s - length_s))
        window, rhythm = assess_at(around_s)
        if not _contains(window, first_s, last_s):
            raise AnalysisError("it lies in or beside a flat or missing stretch")
        return _analyse_window(cleaned, window, rhythm, trend, settings, start_s, result)
    except AnalysisError as reason:
        raise _bad_template(cleaned, settings.template_s, str(reason)) from None


def _starts(
    duration_s: float, length_s: float, series: BeatSeries | None, settings: Settings
) -> tuple[FloatArray, tuple[int, ...]]:
    if series and settings.thin and settings.step_s == Settings.step_s and duration_s > _DURATIONS_S[0]:
        step_s = float(np.interp(duration_s, _DURATIONS_S, (settings.step_s, _LONGEST_STEP_S)))
        return with_episodes(window_starts(duration_s, length_s, step_s), length_s, series.times_s)
    return window_starts(duration_s, length_s, settings.step_s), ()


def _check(cleaned: Cleaned, settings: Settings, start_s: float) -> None:
    recording = cleaned.recording
    if cleaned.tempo > FASTEST_HUMAN:
        raise AnalysisError(
            "Its templates and bands are made for human rhythms, and this heart is too fast for them."
        )
    for name in settings.leads or ():
        if derive_lead(recording.lead_names, name) is None:
            recording.index(name)
    end_s = start_s + recording.duration_s
    if settings.template_s and not (
        start_s <= settings.template_s[0] and settings.template_s[1] <= end_s + 1e-9
    ):
        raise _bad_template(cleaned, settings.template_s, f"only {start_s:g} to {end_s:g} s are analysed")
    if recording.duration_s < SHORTEST_S:
        raise AnalysisError(
            f"{recording.name} lasts {recording.duration_s:.2f} s, too few cycles to show how a rhythm is organized. "
            f"Give at least {SHORTEST_S:g} s, and better {WINDOW_S:g} s."
        )


def _no_rhythm(cleaned: Cleaned, reason: str) -> AnalysisError:
    return AnalysisError(
        f"{cleaned.recording.name} shows no rhythm to analyse: {reason}. "
        "Check its leads and rate, or choose another --span."
    )


def _bad_template(cleaned: Cleaned, template_s: tuple[float, float], reason: str) -> SettingError:
    return SettingError(
        f"The template from {template_s[0]:g} to {template_s[1]:g} s of {cleaned.recording.name} cannot be used: "
        f"{reason}. Choose another organization.template_s, or none."
    )


def _contains(window: AnalysisWindow, first_s: float, last_s: float) -> bool:
    slack_s = 2 / window.rate_hz
    return window.start_s - slack_s <= first_s and last_s <= window.start_s + window.duration_s + slack_s


def _trend(
    cleaned: Cleaned, assess_at: Callable[[float], AssessedWindow], starts_s: FloatArray, length_s: float
) -> Trend:
    values, left_out = np.full((3, len(starts_s)), np.nan), {}
    for place, start_s in enumerate(starts_s):
        try:
            rhythm = assess_at(start_s)[1]
            values[:, place] = rhythm.score, 1000 * rhythm.cycle_s, rhythm.activity == "ventricular"
        except AnalysisError as reason:
            left_out[place] = str(reason)
        report_progress("Following the rhythm", place + 1, len(starts_s))
    if len(left_out) == len(starts_s):
        raise _no_rhythm(cleaned, left_out[0])
    return Trend(
        times_s=starts_s + length_s / 2,
        score=values[0],
        cycle_length_ms=values[1],
        ventricular=values[2] == 1,
        left_out=left_out,
    )


def _analyse_window(
    cleaned: Cleaned,
    window: AnalysisWindow,
    rhythm: Rhythm,
    trend: Trend,
    settings: Settings,
    start_s: float,
    automatic: Organization | None = None,
) -> Organization:
    """With the automatic template, or with the user's once the `automatic` result is known."""
    axes = choose_leads(window, settings.leads)
    if not axes.names:
        raise AnalysisError(
            f"Every lead in organization.leads is bad in {cleaned.recording.name}. Choose others, or none."
        )
    signals, rate_hz, first_s = _signals(cleaned, window, settings)
    at = np.minimum(np.arange(signals.shape[1]) * window.rate_hz / rate_hz, window.n_samples - 1).astype(int)
    strip = OrthogonalLeads(
        leads=axes.names,
        signals_mv=axes.mixing @ signals,
        sampling_rate_hz=rate_hz,
        start_s=first_s + start_s,
        in_qrs=~rhythm.shown[at],
        in_t_wave=rhythm.in_t_wave[at],
    )
    length_s = settings.template_ms / 1000
    offsets_s = choose_templates(
        window, rhythm, axes.mixing @ window.signals_mv, length_s, settings.n_templates
    )
    templates = tuple(
        measure_coherence(strip, (time_s, round(time_s + length_s, 6)), rhythm, settings)
        for time_s in (round(start_s + window.start_s + offset_s, 3) for offset_s in offsets_s)
    )
    coherence = sorted(templates, key=_coherence_rank)[len(templates) // 2]
    if automatic and settings.template_s:
        coherence = _with_users_template(cleaned, strip, rhythm, settings.template_s, settings)
    correlations = sliding_correlation(signals, signals[:, strip.samples_of(coherence.template_s)])
    spectra = spectrum(correlations, rate_hz, settings.spectrum_s)
    band_hz = settings.band_hz or _lead_band_hz(rhythm, coherence)
    lead_peaks: dict[str, Peak] = {
        name: find_peak(spectra, band_hz, settings.neighbour_bins, row)
        for row, name in enumerate(window.lead_names)
    }
    result = Organization(
        score=rhythm.score,
        basis=rhythm.basis,
        measures=rhythm.measures,
        activity=coherence.activity,
        activity_reason=rhythm.reason if coherence.activity == rhythm.activity else _ON_QRS,
        ventricular_interval_ms=1000 * rhythm.complexes.interval_s if rhythm.activity == "atrial" else None,
        strip=strip,
        resolution_hz=spectra.resolution_hz,
        coherence=coherence,
        templates=templates,
        automatic_template_s=(automatic.coherence if automatic else coherence).template_s,
        automatic_score=automatic.score if automatic else rhythm.score,
        lead_peaks=lead_peaks,
        trend=trend,
        settings=settings,
        warnings=(),
    )
    result = replace(
        result,
        doubts=doubts(result, window, rhythm, cleaned.spikes_s),
        cycle_bounds_ms=_cycle_bounds_ms(result, window, rhythm)
        if result.organized and rhythm.has_cycle
        else None,
    )
    return replace(result, warnings=tuple(cautions(result, cleaned, window, rhythm)))


def _cycle_bounds_ms(result: Organization, window: AnalysisWindow, rhythm: Rhythm) -> tuple[float, float]:
    """From the standard error of the beats' intervals where they time the cycle, else from the peak's width."""
    if rhythm.one_to_one and not result.settings.band_hz:
        intervals_ms = 1000 * usual_intervals_s(window, rhythm.complexes)
        # Rounding to whole samples can make all intervals equal.
        variance = intervals_ms.var(ddof=len(intervals_ms) > 1) + (1000 / window.rate_hz) ** 2 / 12
        half_ms = stdtrit(max(len(intervals_ms) - 1, 1), 0.975) * np.sqrt(variance / len(intervals_ms))
    else:
        # A cycle that wanders spreads the peak over its neighbours.
        height_db = max(result.coherence.peak.height_db, 0)
        half_ms = result.bin_ms * (_LEAST_BINS + _BINS_IF_FLAT * 10 ** (-height_db / 10))
    return result.cycle_length_ms - float(half_ms), result.cycle_length_ms + float(half_ms)


def _signals(cleaned: Cleaned, window: AnalysisWindow, settings: Settings) -> tuple[FloatArray, float, float]:
    """The window's leads for the published analysis, with their rate and start."""
    if settings.low_pass:
        return window.signals_mv, window.rate_hz, window.start_s
    first_s = max(window.start_s - cleaned.coarse_delay_s, 0.0)
    recorded = cleaned.recording.select(window.lead_names)
    signals_mv = without_gaps(recorded.read(first_s, first_s + window.duration_s))
    return signals_mv, recorded.sampling_rate_hz, first_s


def _coherence_rank(coherence: Coherence) -> tuple[int, float, float]:
    reaches = [loops.reach for loops in coherence.planes.values() if loops]
    return (False, None, True).index(coherence.spatial), min(reaches, default=-1.0), coherence.peak.height_db


def _with_users_template(
    cleaned: Cleaned,
    strip: OrthogonalLeads,
    rhythm: Rhythm,
    template_s: tuple[float, float],
    settings: Settings,
) -> Coherence:
    own = strip.samples_of(template_s)
    flat = np.ptp(strip.signals_mv[:, own], axis=1) <= _FLAT_TEMPLATE * np.ptp(strip.signals_mv, axis=1)
    # A short gap was bridged by a straight line.
    steps = np.diff(strip.signals_mv, axis=1)
    flat |= np.ptp(steps[:, own.start : own.stop - 1], axis=1) <= _FLAT_TEMPLATE * np.ptp(steps, axis=1)
    if flat.any():
        lead = list(strip.leads.values())[flat.argmax()]
        raise _bad_template(cleaned, template_s, f"it is flat or missing in {lead}")
    holds_qrs = strip.in_qrs[own].sum() / strip.sampling_rate_hz > 0.7 * rhythm.complexes.width_s
    on_qrs = bool(holds_qrs and settings.activity == "auto" and rhythm.activity == "atrial")
    return measure_coherence(strip, template_s, rhythm, settings, on_qrs=on_qrs)


def _lead_band_hz(rhythm: Rhythm, coherence: Coherence) -> tuple[float, float]:
    """Wide enough for a part of the torso to show another rate, and clear of the ventricular rate's harmonics."""
    frequency_hz = coherence.peak.frequency_hz
    reach_hz = min(0.4 * frequency_hz, 0.5 / (rhythm.locked_interval_s or 1e-9))
    return frequency_hz - reach_hz, frequency_hz + reach_hz
