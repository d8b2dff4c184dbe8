"""Pacing artefacts in the averaged beat: the stimulus's time, its recharge tail, and a low-passed spike."""

from dataclasses import replace

import numpy as np

from cardiomap.beats.boundaries import LONGEST_QRS_MS, find_qrs
from cardiomap.core import Beat, BeatSeries, FloatArray
from cardiomap.core.arrays import zeroed
from cardiomap.core.quantiles import quantile
from cardiomap.core.smoothing import gaussian, running_median

# Tuned on PTB records with added pacing spikes and recharge tails (validation/signals.py).

_LOCKED_MS, _REACH_S = 6.0, 0.4  # A stimulus's jitter, and how far before a beat it is sought.
_LATEST_S = 0.04  # After a beat's time, which may be that of the spike itself.
_TAIL_MS = (2.0, 40.0)  # The range of the decay's time constant.
_LEAST_TAIL = 0.05  # Share of the beat's amplitude.
_SMEARED_MS, _LONGEST_SMEARED_MS = 35.0, 85.0


def stimulus_spans_ms(spike_spans_s: FloatArray, times_s: FloatArray) -> list[tuple[float, float]]:
    """Start and end, in order, of each spike that most of these beats have at the same time before their peak."""
    if len(spike_spans_s) <= len(times_s) / 2:
        return []
    firsts, stops = (np.searchsorted(spike_spans_s[:, 0], times_s - reach) for reach in (_REACH_S, 0))
    lags_ms = 1000 * np.vstack(
        [spike_spans_s[first:stop] - time for first, stop, time in zip(firsts, stops, times_s, strict=True)]
    )
    spans = []
    while len(lags_ms := lags_ms[np.argsort(lags_ms[:, 0])]):
        counts = np.searchsorted(lags_ms[:, 0], lags_ms[:, 0] + 2 * _LOCKED_MS) - np.arange(len(lags_ms))
        if counts.max() <= len(times_s) / 2:
            break
        locked = np.arange(counts.max()) + counts.argmax()
        spans.append((float(quantile(lags_ms[locked, 0], 0.1)), float(quantile(lags_ms[locked, 1], 0.9))))
        lags_ms = np.delete(lags_ms, locked, axis=0)
    return sorted(spans)


def pacing_spikes_s(pulses_s: FloatArray, series: BeatSeries) -> FloatArray:
    """All the pulses if they keep time with the beats, as a pacemaker's do; none if they are glitches."""
    beats = np.searchsorted(series.times_s, pulses_s - _LATEST_S)
    lags_s = pulses_s - np.append(series.times_s, np.inf)[beats]
    near = lags_s > -_REACH_S
    if not near.any():
        return np.empty(0)
    lags_ms = np.sort(1000 * lags_s[near])
    locked = (np.searchsorted(lags_ms, lags_ms + 2 * _LOCKED_MS) - np.arange(len(lags_ms))).max()
    chance = len(lags_ms) * 2 * _LOCKED_MS / (1000 * (_REACH_S + _LATEST_S))
    # A pacemaker on demand may fire once or twice, just before beats of a shape of their own.
    captures = (lags_s[near] > -_REACH_S / 3) & (lags_s[near] < 0) & (series.groups[beats[near]] != 0)
    paced = locked > min(2 + chance + 5 * np.sqrt(chance), max(len(series.times_s) / 2, 1))
    return pulses_s if paced or captures.mean() > 0.5 else np.empty(0)


def without_tail(beat: Beat, span_ms: tuple[float, float]) -> Beat:
    """Take off the decay that an electrode's recharge leaves after the spike, if the first ms show one."""
    times, step_ms = beat.times_ms, max(1000 / beat.sampling_rate_hz, 1.0)
    start, end = span_ms[0] - step_ms, span_ms[1] + step_ms / 2
    before, after, later = zeroed(beat.at([start, end, end + 2 * step_ms])).T
    good = [name not in beat.bad_leads for name in beat.lead_names]
    step, left = (after - before)[good], (later - before)[good]
    size = np.linalg.norm(zeroed(np.ptp(beat.signals_mv[good], axis=1)))
    if start < times[0] or not np.linalg.norm(step) > _LEAST_TAIL * size or not 0 < step @ left < step @ step:
        return beat
    decay_ms = -2 * step_ms / np.log(step @ left / (step @ step))
    if not _TAIL_MS[0] < decay_ms < _TAIL_MS[1]:
        return beat
    signals = beat.signals_mv - np.outer(
        after - before, np.exp(-np.maximum(times - end, 0) / decay_ms) * (times >= end)
    )
    signals[:, (times > start) & (times < end)] = before[:, None]
    return replace(beat, signals_mv=signals)


def end_after_smeared_spike(
    signals_mv: FloatArray, times_ms: FloatArray, qrs_ms: tuple[float, float]
) -> float | None:
    """The true QRS end, if what was taken for the QRS is a low-passed spike and the paced complex follows it."""
    onset, end = qrs_ms
    if end - onset > _LONGEST_SMEARED_MS:
        return None
    step_ms = times_ms[1] - times_ms[0]
    near = (times_ms > onset - 200) & (times_ms < end + 400)
    times = times_ms[near]
    # A running median removes a spike. If the slopes that remain are steepest after it, it was no QRS.
    wide = running_median(signals_mv[:, near], round(_SMEARED_MS / step_ms) // 2, "nearest")
    speed = np.linalg.norm(gaussian(wide, 8 / step_ms, order=1), axis=0)
    following = (times > end) & (times < end + 120)
    if not following.any() or speed[following].max() < speed[(times > onset) & (times < end - 20)].max(
        initial=0
    ):
        return None
    first, last = find_qrs(wide, times, end + 70)
    if first is None or last is None:
        return None
    return last if first < end + 10 and end + 60 < last < onset + LONGEST_QRS_MS else None
