"""Find the P wave of an averaged beat, and test that it is one."""

import math
from dataclasses import replace

import numpy as np
from scipy import ndimage

from cardiomap.beats.cleaning import Cleaned
from cardiomap.beats.marking import leads_to_mark
from cardiomap.beats.settings import P_BOUNDARIES, Settings
from cardiomap.core import AnalysisError, Beat, FloatArray, SettingError
from cardiomap.core.arrays import zeroed
from cardiomap.core.leads import derive_lead
from cardiomap.core.smoothing import gaussian

Span = tuple[float, float]

# Tuned on two thirds of the LUDB, QT Database and Chapman records (validation/standard.py).

_STEP_MS, _SMOOTH_MS = 2.0, 6.0
_LONGEST_PR_MS, _LEAST_ROOM_MS, _BEFORE_QRS_MS, _USUAL_QT_MS = 400.0, 130.0, 8.0, 380.0
# Shares of the P wave's spatial velocity. The end's is higher, since atrial repolarization slopes the P-Q segment.
_ONSET_SHARE, _END_SHARE, _BUSIEST_MS = 0.35, 0.5, 60.0
_DURATION_MS = (45.0, 200.0)
_LEAST_HEIGHT_MV, _LEAST_RETURN = 0.02, 0.3  # See `_has_p_wave_shape`.
_CLEAR_OF_T_MS, _LONGEST_PR_ON_T_MS = 30.0, 215.0
_SHORTEST_PR_MS, _SHORTEST_INVERTED_PR_MS = 70.0, 120.0
_LEAST_BEATS, _MOST_BEATS, _MOST_LEADS = 3, 40, 32
# Each beat's correlation with the others must exceed the first, and the second over √beats, which is chance.
_LEAST_LIKENESS, _CHANCE_LIKENESS = 0.6, 1.4
_FLUTTER_CYCLE_MS, _FLUTTER_MATCH = (150.0, 380.0), 0.68


def mark_p_wave(
    beat: Beat, cleaned: Cleaned, beats_s: FloatArray, interval_ms: float | None, settings: Settings
) -> tuple[Beat, dict[str, float | None], str | None]:
    """The beat with its P boundaries, found or as the user says; the automatic ones; and why there are none.

    `beats_s` are the times of the averaged beats, and `interval_ms` is the usual interval before them.
    """
    found: tuple[float | None, float | None]
    try:
        found, reason = find_p_wave(beat, cleaned, beats_s, interval_ms), None
    except AnalysisError as why:
        found, reason = (None, None), str(why)
    given = (settings.p_onset_ms, settings.p_end_ms)
    onset, end = (own if own is not None else auto for own, auto in zip(given, found, strict=True))
    if given != (None, None):
        last = beat.times_ms[-1] if beat.qrs_onset_ms is None else beat.qrs_onset_ms
        if onset is None or end is None or not beat.start_ms - 1 <= onset < end <= last:
            raise SettingError(
                f"The P wave cannot run from {onset} to {end} ms. Give both beats.p_onset_ms and beats.p_end_ms, in "
                f"rising order, between {beat.start_ms:.0f} ms and QRS onset at {last:.0f} ms."
            )
        onset, reason = max(onset, beat.start_ms), None
    return replace(beat, p_onset_ms=onset, p_end_ms=end), dict(zip(P_BOUNDARIES, found, strict=True)), reason


def find_p_wave(beat: Beat, cleaned: Cleaned, beats_s: FloatArray, interval_ms: float | None) -> Span:
    """Onset and end over all good leads. An `AnalysisError` says why there is no P wave."""
    qrs = beat.qrs_ms
    if interval_ms is None or len(beats_s) < _LEAST_BEATS:
        raise AnalysisError("There are too few beats to show that a P wave repeats before each.")
    rows = leads_to_mark(beat.lead_names, beat.lead_kinds, dict(beat.bad_leads))
    whole = np.isfinite(beat.signals_mv.sum(axis=1))
    rows = [row for row in rows if whole[row]]
    after_t = (qrs[0] + _USUAL_QT_MS if beat.t_end_ms is None else beat.t_end_ms) - interval_ms - 10
    earliest = max(beat.start_ms, min(max(qrs[0] - _LONGEST_PR_MS, after_t), qrs[0] - _LEAST_ROOM_MS))
    if not rows or qrs[0] - earliest < _SHORTEST_PR_MS:
        raise AnalysisError("The beats leave no room for a P wave.")
    times = np.arange(beat.start_ms, beat.times_ms[-1], _STEP_MS)
    width = _STEP_MS * beat.sampling_rate_hz / 1000
    thinned = beat.signals_mv[rows]
    if round(width) > 1:
        thinned = ndimage.uniform_filter1d(thinned, round(width) | 1, mode="nearest")
    signals = replace(beat, signals_mv=thinned).at(times)
    before = times < qrs[0] - _BEFORE_QRS_MS
    span = _active_span(signals[:, before], times[before], earliest)
    around = _widened(span, qrs[0])
    names = [beat.lead_names[row] for row in rows[:: 1 + len(rows) // _MOST_LEADS]]
    # In a printout only the rhythm strip has every beat.
    names = [name for name in names if not (cleaned.columns and name in cleaned.lost_shares)] or names
    likeness, n_beats = _beat_to_beat_correlation(cleaned, names, beats_s, around)
    if not likeness >= max(_LEAST_LIKENESS, _CHANCE_LIKENESS / np.sqrt(max(n_beats, 1))):
        raise AnalysisError(
            "No wave repeats before each beat, as in fibrillation, a junctional rhythm, dissociation or heavy noise."
        )
    if _flutter_match(signals, times, around, qrs, interval_ms) >= _FLUTTER_MATCH:
        raise AnalysisError("The wave before the QRS comes more than once a beat, as flutter waves do.")
    pr_ms = qrs[0] - span[0]
    on_t_wave = span[0] - earliest < _CLEAR_OF_T_MS and pr_ms > _LONGEST_PR_ON_T_MS
    if on_t_wave or pr_ms < _SHORTEST_PR_MS or not _has_p_wave_shape(signals[:, before], times[before], span):
        raise AnalysisError("No P wave can be told apart from the T or U wave before it and from the QRS.")
    if pr_ms < _SHORTEST_INVERTED_PR_MS and _is_inverted(beat, span):
        raise AnalysisError(
            "The wave before the QRS is close to it and inverted in lead II, as in a junctional rhythm."
        )
    return span


def _smoothed(signals: FloatArray, order: int) -> FloatArray:
    return gaussian(signals, _SMOOTH_MS / _STEP_MS, order=order, mode="nearest")


def _active_span(signals: FloatArray, times_ms: FloatArray, earliest_ms: float) -> Span:
    """The span in which the spatial velocity is raised. It may include short dips, as at the wave's peak."""
    searched = times_ms >= earliest_ms
    speed, times_ms = np.linalg.norm(_smoothed(signals, 1), axis=0)[searched], times_ms[searched]
    top = ndimage.uniform_filter1d(speed, round(_BUSIEST_MS / _STEP_MS) | 1).max()
    noise = np.quantile(speed, 0.2)

    def stretch(share: float) -> tuple[int, int]:
        # Cap each sample's score, or one steep slope would carry the span across a long flat stretch.
        total = np.zeros(len(speed) + 1)
        np.minimum(speed / (math.hypot(noise, share * top) + 1e-30) - 1, 0.5).cumsum(out=total[1:])
        end = max(int((total - np.minimum.accumulate(total)).argmax()), 1)
        return int(total[:end].argmin()), end - 1

    return float(times_ms[stretch(_ONSET_SHARE)[0]]), float(times_ms[stretch(_END_SHARE)[1]])


def _widened(span: Span, qrs_onset_ms: float) -> Span:
    """With some baseline on both sides, and clear of the QRS."""
    middle, half = (span[0] + span[1]) / 2, max(span[1] - span[0], 80) / 2 + 15
    return middle - half, min(middle + half, qrs_onset_ms - 2 * _BEFORE_QRS_MS)


def _beat_to_beat_correlation(
    cleaned: Cleaned, leads: list[str], beats_s: FloatArray, span: Span
) -> tuple[float, int]:
    """The median correlation of each beat's stretch with the sum of the others', and the beats compared."""
    coarse = cleaned.coarse.select(leads)
    rate_hz = coarse.sampling_rate_hz
    count = int((span[1] - span[0]) * rate_hz / 1000)
    places = (beats_s[:: 1 + len(beats_s) // _MOST_BEATS] + span[0] / 1000 - cleaned.coarse_delay_s) * rate_hz
    starts = np.floor(places).astype(int)
    cut = np.array([coarse.read_samples(start, start + count + 1, np.float32) for start in starts], float)
    waves = cut[..., :-1] + np.diff(cut) * (places - starts)[:, None, None]
    waves = waves[np.isfinite(waves).all(axis=2).any(axis=1)]
    if len(waves) < _LEAST_BEATS:
        return np.nan, len(waves)
    ramp = np.arange(count) - (count - 1) / 2
    waves = zeroed(
        waves - waves.mean(axis=2, keepdims=True) - (waves @ ramp / (ramp @ ramp))[..., None] * ramp
    )
    # Weight each lead inversely to its noise.
    scatter = np.median(((waves - np.median(waves, axis=0)) ** 2).mean(axis=2), axis=0)
    waves = (waves / np.sqrt(scatter + np.median(scatter) + 1e-12)[:, None]).reshape(len(waves), -1)
    others = waves.sum(axis=0) - waves
    sizes = np.sqrt(np.vecdot(waves, waves) * np.vecdot(others, others)) + 1e-30
    return float(np.median(np.vecdot(waves, others) / sizes)), len(waves)


def _flutter_match(
    signals: FloatArray, times_ms: FloatArray, span: Span, qrs: Span, interval_ms: float
) -> float:
    """How well the wave's second derivative recurs a flutter cycle away. That of a T wave is too small to match."""
    shown = (times_ms < qrs[0] - 4) | (times_ms > qrs[1] + 4)
    bends = _smoothed(np.gradient(signals, axis=1) * shown, 1) * shown
    inside = (times_ms >= span[0]) & (times_ms <= span[1])
    wave = bends[:, inside]
    products = np.add.reduce(list(map(np.correlate, bends, wave)))
    there = np.correlate((bends**2).sum(axis=0), np.ones(wave.shape[1]))
    here = np.correlate(shown.astype(float), (wave**2).sum(axis=0))
    lags = np.abs(times_ms[: len(products)] - times_ms[inside][0])
    tried = (lags > _FLUTTER_CYCLE_MS[0]) & (lags < min(_FLUTTER_CYCLE_MS[1], interval_ms * 2 / 3))
    tried &= here > here.max() / 2
    return float((2 * products[tried] / (here + there)[tried]).max(initial=0))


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
