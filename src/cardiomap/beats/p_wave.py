"""Find the P wave of an averaged beat, and test that it is one."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from cardiomap.beats.boundaries import LONGEST_USUAL_PR_MS
from cardiomap.beats.cleaning import Cleaned
from cardiomap.beats.flutter import has_flutter, wave_recurs
from cardiomap.beats.mains import MOST_LEADS
from cardiomap.beats.marking import leads_to_mark
from cardiomap.beats.settings import P_BOUNDARIES, Settings
from cardiomap.core import AnalysisError, Beat, FloatArray, Recording, SettingError
from cardiomap.core.arrays import zeroed
from cardiomap.core.leads import derive_lead
from cardiomap.core.quantiles import median, quantile
from cardiomap.core.smoothing import gaussian

Span = tuple[float, float]

# Tuned on two thirds of the LUDB, QT Database and Chapman records (validation/standard.py).

_STEP_MS, _SMOOTH_MS = 2.0, 6.0
_LONGEST_PR_MS, LONGEST_P_MS, _BEFORE_QRS_MS, _USUAL_QT_MS = 400.0, 130.0, 8.0, 380.0
# Shares of the P wave's spatial velocity. The end's is higher, since atrial repolarization slopes the P-Q segment.
_ONSET_SHARE, _END_SHARE, _BUSIEST_MS = 0.35, 0.5, 60.0
_DURATION_MS = (45.0, 200.0)
_LEAST_HEIGHT_MV, _LEAST_RETURN = 0.02, 0.3  # See `_has_p_wave_shape`.
_CLEAR_OF_T_MS = 30.0
_SHORTEST_PR_MS, _SHORTEST_INVERTED_PR_MS = 70.0, 120.0
FEW_BEATS, MOST_BEATS = 3, 40
# Each beat's correlation with the others must exceed the first, and the second over √beats, which is chance.
_LEAST_LIKENESS, _CHANCE_LIKENESS = 0.6, 1.4
_VARYING_MS = 30.0  # By physiology: more than PR varies with breathing.
_SAME_WAVE = 0.75  # The least match of a beat's own P wave, and the least share of the beats that have it.
_FLUTTER = "Atrial waves come more than once a beat, as flutter waves do."
_NONE_REPEATS = (
    "No wave repeats before each beat, as in fibrillation, a junctional rhythm, dissociation or heavy noise."
)


class PWave(NamedTuple):
    beat: Beat
    """With its P boundaries, found or as the user says."""
    found_ms: dict[str, float | None]
    reason: str | None
    """Why it has none."""
    pr_range_ms: Span | None
    """The shortest and longest PR, if it varies from beat to beat."""
    flutter: bool


def mark_p_wave(
    beat: Beat,
    cleaned: Cleaned,
    beats_s: FloatArray,
    all_s: FloatArray,
    settings: Settings,
    *,
    ventricular: bool = False,
) -> PWave:
    """`beats_s` are the times of the averaged beats, and `all_s` those of every beat."""
    rows = leads_to_mark(beat.lead_names, beat.lead_kinds, dict(beat.bad_leads))
    leads = [beat.lead_names[row] for row in rows if np.isfinite(beat.signals_mv[row].sum())]
    some = leads[:: 1 + len(leads) // MOST_LEADS]
    # In a printout only the rhythm strip has every beat.
    some = [name for name in some if not (cleaned.columns and name in cleaned.lost_shares)] or some
    found: tuple[float | None, float | None] = (None, None)
    reason, pr_range, delay_s = None, None, cleaned.coarse_delay_s
    try:
        qrs = beat.qrs_ms
        if ventricular:
            raise AnalysisError("A ventricular beat is not conducted from the atria.")
        if len(beats_s) < FEW_BEATS or not leads:
            raise AnalysisError("There are too few beats to show that a P wave repeats before each.")
        coarse = cleaned.coarse.select(some)
        if has_flutter(coarse, all_s - delay_s, qrs):
            raise AnalysisError(_FLUTTER)
        found, pr_range = _find_p_wave(beat, leads, coarse, beats_s - delay_s, all_s - delay_s)
    except AnalysisError as why:
        reason = str(why)
    flutter, given = reason == _FLUTTER, (settings.p_onset_ms, settings.p_end_ms)
    onset, end = (own if own is not None else auto for own, auto in zip(given, found, strict=True))
    if given != (None, None):
        last = beat.times_ms[-1] if beat.qrs_onset_ms is None else beat.qrs_onset_ms
        if onset is None or end is None or not beat.start_ms - 1 <= onset < end <= last:
            raise SettingError(
                f"The P wave cannot run from {onset} to {end} ms. Give both beats.p_onset_ms and beats.p_end_ms, in "
                f"rising order, between {beat.start_ms:.0f} ms and QRS onset at {last:.0f} ms."
            )
        onset, reason = max(onset, beat.start_ms), None
    marked = replace(beat, p_onset_ms=onset, p_end_ms=end)
    return PWave(marked, dict(zip(P_BOUNDARIES, found, strict=True)), reason, pr_range, flutter)


def _find_p_wave(
    beat: Beat, leads: list[str], coarse: Recording, beats_s: FloatArray, all_s: FloatArray
) -> tuple[Span, Span | None]:
    """Onset and end, and the range of a PR that varies. An `AnalysisError` says why there is no P wave."""
    qrs, t_end = beat.qrs_ms, beat.t_end_ms or beat.qrs_ms[0] + _USUAL_QT_MS
    before_ms = 1000 * np.diff(all_s, prepend=-np.inf)[all_s.searchsorted(beats_s - 1e-6)]
    # The median, since the pauses after ectopic beats would let the search begin on the T wave of all others.
    interval_ms = float(median(before_ms[np.isfinite(before_ms)]))
    after_t = t_end - interval_ms - 10
    earliest = max(beat.start_ms, min(max(qrs[0] - _LONGEST_PR_MS, after_t), qrs[0] - LONGEST_P_MS))
    if qrs[0] - earliest < _SHORTEST_PR_MS:
        raise AnalysisError("The beats leave no room for a P wave.")
    middle = slice(first := max(len(beats_s) - MOST_BEATS, 0) // 2, first + MOST_BEATS)
    if varying := _varying_p_wave(coarse, beats_s[middle], before_ms[middle], qrs[0], t_end):
        (onset, end), pr_range = varying
        return (max(onset, beat.start_ms), end), pr_range
    times = np.arange(beat.start_ms, beat.times_ms[-1], _STEP_MS)
    width, chosen = _STEP_MS * beat.sampling_rate_hz / 1000, beat.select(leads)
    thinned = ndimage.uniform_filter1d(chosen.signals_mv, round(width) | 1, mode="nearest")
    signals = replace(chosen, signals_mv=thinned).at(times)
    before = times < qrs[0] - _BEFORE_QRS_MS
    span = _active_span(signals[:, before], times[before], earliest)
    likeness, n_beats = _beat_to_beat_correlation(coarse, beats_s, _widened(span, qrs[0]))
    if not likeness >= max(_LEAST_LIKENESS, _CHANCE_LIKENESS / np.sqrt(max(n_beats, 1))):
        raise AnalysisError(_NONE_REPEATS)
    if wave_recurs(signals, times, _widened(span, qrs[0]), qrs, interval_ms):
        raise AnalysisError(_FLUTTER)
    pr_ms = qrs[0] - span[0]
    on_t_wave = span[0] - earliest < _CLEAR_OF_T_MS and pr_ms > LONGEST_USUAL_PR_MS
    if on_t_wave or pr_ms < _SHORTEST_PR_MS or not _has_p_wave_shape(signals[:, before], times[before], span):
        raise AnalysisError("No P wave can be told apart from the T or U wave before it and from the QRS.")
    if pr_ms < _SHORTEST_INVERTED_PR_MS and _is_inverted(beat, span):
        raise AnalysisError(
            "The wave before the QRS is close to it and inverted in lead II, as in a junctional rhythm."
        )
    return span, None


def p_wave_again(beat: Beat) -> Beat:
    """With the P boundaries sought anew near those that it has, as after a small change of its signals."""
    if beat.p_onset_ms is None or beat.p_onset_ms > beat.qrs_ms[0] - _SHORTEST_PR_MS:
        return beat
    times = np.arange(beat.start_ms, beat.qrs_ms[0] - _BEFORE_QRS_MS, _STEP_MS)
    onset, end = _active_span(zeroed(beat.good().at(times)), times, beat.p_onset_ms - _CLEAR_OF_T_MS)
    return replace(beat, p_onset_ms=onset, p_end_ms=end)


def _varying_p_wave(
    coarse: Recording, beats_s: FloatArray, before_ms: FloatArray, qrs_onset_ms: float, t_end_ms: float
) -> tuple[Span, Span] | None:
    """The P wave at its median place, and the range of PR, if the beats have one wave at different times.

    The average of such beats holds only a smear of it.
    """
    times = qrs_onset_ms + np.arange(-_LONGEST_PR_MS - LONGEST_P_MS / 2, -_BEFORE_QRS_MS, _STEP_MS)
    waves, width = zeroed(_cut(coarse, beats_s, times)), round(LONGEST_P_MS / _STEP_MS)
    # Beats × leads × places × samples. A slope is blind to the baseline.
    slopes = _smoothed(waves, 1)[..., ::2]
    windows = sliding_window_view(slopes, width // 2, axis=2)
    power = sliding_window_view((slopes**2).sum(axis=1), width // 2, axis=1).sum(axis=2)
    starts_ms = times[::2][: power.shape[1]]

    def matches(template: FloatArray) -> FloatArray:
        products = sliding_window_view(template.T @ slopes, power.shape[1], axis=2).trace(axis1=1, axis2=2)
        return np.asarray(2 * products / (power + (template**2).sum() + 1e-30))

    # Start from the beat after the longest pause, whose P wave is clearest of the T wave.
    seed = np.where(np.isfinite(before_ms), before_ms, 0).argmax()
    clear = starts_ms > t_end_ms - before_ms[seed]
    places = matches(windows[seed, :, (power[seed] * clear).argmax()]).argmax(axis=1)
    match = matches(median(windows[np.arange(len(places)), :, places], axis=0))
    at_ms = starts_ms[match.argmax(axis=1)]
    # Coarse fibrillation offers a match at several places.
    rival = (match * (np.abs(starts_ms - at_ms[:, None]) > LONGEST_P_MS)).max(axis=1)
    own = np.flatnonzero((match.max(axis=1) > _SAME_WAVE) & (rival < _SAME_WAVE * match.max(axis=1)))
    if len(own) < max(_SAME_WAVE * len(match), FEW_BEATS + 1) or not clear.any():
        return None
    at_ms, before_ms = at_ms[own], before_ms[own]
    # A T or U wave moves too, but keeps its distance from the beat before.
    if min(_spread(at_ms), _spread(at_ms + before_ms)) < _VARYING_MS:
        return None
    # Conducted beats move with their PR. An escape rhythm ignores it.
    if _spread(before_ms) < _spread(at_ms) / 2:
        raise AnalysisError(_NONE_REPEATS)
    around = np.arange(-LONGEST_P_MS / 3, LONGEST_P_MS * 4 / 3, _STEP_MS)
    aligned = median(zeroed(_cut(coarse, beats_s[own] + at_ms / 1000, around)), axis=0)
    onset, end = _active_span(aligned, around, around[0])
    if not _has_p_wave_shape(aligned, around, (onset, end)):
        return None
    middle, pr_ms = float(median(at_ms)), qrs_onset_ms - at_ms - onset
    return (middle + onset, min(middle + end, qrs_onset_ms)), (float(pr_ms.min()), float(pr_ms.max()))


def _spread(values: FloatArray) -> float:
    """The range without the tenth at each end, so that one odd beat does not decide."""
    known = np.sort(values[np.isfinite(values)])
    odd = 1 + len(known) // 12
    return float(known[-1 - odd] - known[odd])


def _cut(coarse: Recording, beats_s: FloatArray, times_ms: FloatArray) -> FloatArray:
    """Beats × leads × times, each from its mean."""
    places = (beats_s[:, None] + times_ms / 1000) * coarse.sampling_rate_hz
    starts, count = np.floor(places[:, 0]).astype(int), int(np.ptp(places[0])) + 3
    cuts = np.hstack([coarse.read_samples(start, start + count, np.float32) for start in starts])
    share, left = np.modf(places - starts[:, None])
    at = left.astype(int) + count * np.arange(len(starts))[:, None]
    waves = (cuts.take(at, axis=1) * (1 - share) + cuts.take(at + 1, axis=1) * share).swapaxes(0, 1)
    return np.asarray(waves - waves.mean(axis=2, keepdims=True))


def _smoothed(signals: FloatArray, order: int) -> FloatArray:
    return gaussian(signals, _SMOOTH_MS / _STEP_MS, order=order, mode="nearest")


def _active_span(signals: FloatArray, times_ms: FloatArray, earliest_ms: float) -> Span:
    """The span in which the spatial velocity is raised. It may include short dips, as at the wave's peak."""
    searched = times_ms >= earliest_ms
    speed, times_ms = np.linalg.norm(_smoothed(signals, 1), axis=0)[searched], times_ms[searched]
    top = ndimage.uniform_filter1d(speed, round(_BUSIEST_MS / _STEP_MS) | 1).max()
    noise = quantile(speed, 0.2)

    def stretch(share: float, beyond: int = 1) -> tuple[int, int]:
        # Cap each sample's score, or one steep slope would carry the span across a long flat stretch.
        total = np.zeros(len(speed) + 1)
        np.minimum(speed / (math.hypot(noise, share * top) + 1e-30) - 1, 0.5).cumsum(out=total[1:])
        end = beyond + int((total - np.minimum.accumulate(total))[beyond:].argmax())
        return int(total[:end].argmin()), end - 1

    onset, last = stretch(_ONSET_SHARE)
    # A notched P wave ends after its last steep slope, unless that runs on into the QRS.
    steep = np.flatnonzero((speed[:last] > top) & (last < len(speed) - 1)).max(initial=1)
    return float(times_ms[onset]), float(times_ms[stretch(_END_SHARE, steep)[1]])


def _widened(span: Span, qrs_onset_ms: float) -> Span:
    """With some baseline on both sides, and clear of the QRS."""
    middle, half = (span[0] + span[1]) / 2, max(span[1] - span[0], 80) / 2 + 15
    return middle - half, min(middle + half, qrs_onset_ms - 2 * _BEFORE_QRS_MS)


def _beat_to_beat_correlation(coarse: Recording, beats_s: FloatArray, span: Span) -> tuple[float, int]:
    """The median correlation of each beat's stretch with the sum of the others', and the beats compared."""
    step_ms = 1000 / coarse.sampling_rate_hz
    count = int((span[1] - span[0]) / step_ms)
    waves = _cut(coarse, beats_s[:: 1 + len(beats_s) // MOST_BEATS], span[0] + step_ms * np.arange(count))
    waves = waves[np.any(np.isfinite(waves).all(axis=2), axis=1)]
    if len(waves) < FEW_BEATS:
        return np.nan, len(waves)
    ramp = np.arange(count) - (count - 1) / 2
    waves = zeroed(waves - (waves @ ramp / (ramp @ ramp))[..., None] * ramp)
    # Weight each lead inversely to its noise.
    scatter = median(((waves - median(waves, axis=0)) ** 2).mean(axis=2), axis=0)
    waves = (waves / np.sqrt(scatter + median(scatter) + 1e-12)[:, None]).reshape(len(waves), -1)
    others = waves.sum(axis=0) - waves
    sizes = np.sqrt(np.vecdot(waves, waves) * np.vecdot(others, others)) + 1e-30
    return float(median(np.vecdot(waves, others) / sizes)), len(waves)


def _has_p_wave_shape(signals: FloatArray, times_ms: FloatArray, span: Span) -> bool:
    """Whether it has a P wave's duration and height, and returns to its level, unlike a T wave's tail."""
    if not _DURATION_MS[0] <= span[1] - span[0] <= _DURATION_MS[1]:
        return False
    wave = _smoothed(signals, 0)[:, (times_ms >= span[0]) & (times_ms <= span[1])]
    change = wave[:, -1:] - wave[:, :1]
    hump = wave - wave[:, :1] - change * (np.arange(wave.shape[1]) / (wave.shape[1] - 1))
    returns = (hump**2).sum(axis=0).max() > _LEAST_RETURN**2 * (change**2).sum()
    return bool(returns and np.abs(hump).max() > _LEAST_HEIGHT_MV)


def _is_inverted(beat: Beat, span: Span) -> bool:
    good = beat.good()
    if (second := derive_lead(good.lead_names, "II")) is None:
        return False
    wave = second[1] @ zeroed(good.at(np.linspace(*span, 30)))
    return bool(wave.mean() < (wave[0] + wave[-1]) / 2)
