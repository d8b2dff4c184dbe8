"""Pacing spikes that are too faint to be seen in single beats, and how much to blank around each spike."""

import numpy as np

from cardiomap.core import Beat, FloatArray
from cardiomap.core.arrays import zeroed
from cardiomap.high_frequency.filtering import SPIKE_MS

# Tuned on PTB records with added pacing spikes (validation/signals.py).

_NARROWEST_MS, _HARMLESS_MS, _ABOVE_QRS = 1.3, 2.0, 3.0
_SAME_MS = 6.0  # Closer spikes count as one.
_BEFORE_MS, _AROUND_MS = 30.0, 30.0
_MOST_SPIKES = 3
_ABOVE_SURROUNDINGS = 4.0
# At a lower rate the QRS's spectrum reaches the Nyquist frequency, and a sharp R wave looks like a faint spike.
_LOWEST_RATE_IN_QRS_HZ, _QRS_STARTS_MS = 800.0, 10.0


def spikes_to_blank(beat: Beat, times_s: FloatArray, found_s: FloatArray) -> FloatArray:
    """The spikes at `found_s`, and in every beat those that show in the average.

    A spike of a few times the noise still has more high frequencies than the QRS.
    """
    for lag_ms in _faint_spikes_ms(beat.good()):
        further_s = times_s + lag_ms / 1000
        before, after = (np.searchsorted(found_s, further_s + side * _SAME_MS / 1000) for side in (-1, 1))
        found_s = np.sort(np.concatenate([found_s, further_s[before == after]]))
    return found_s


def blanked_ms(beat: Beat, times_s: FloatArray, spikes_s: FloatArray) -> FloatArray:
    """How far to blank on each side of each spike. Inside the QRS, only as far as the spike is visible."""
    reach_ms = np.full(len(spikes_s), SPIKE_MS[0])
    if not len(spikes_s):
        return reach_ms
    (onset, end), good = beat.qrs_ms, beat.good()
    nearest = np.clip(np.searchsorted(times_s, spikes_s - end / 1000), 0, len(times_s) - 1)
    lags_ms = np.rint(1000 * (spikes_s - times_s[nearest]))
    grid_ms = np.arange(np.floor(onset), end + 2 * SPIKE_MS[1])
    bends = np.abs(zeroed(good.at(grid_ms - 1) - 2 * good.at(grid_ms) + good.at(grid_ms + 1)))
    rough = np.linalg.norm(bends / (np.quantile(bends, 0.8, axis=1, keepdims=True) + 1e-30), axis=0)
    shows = rough > _ABOVE_QRS * np.quantile(rough, 0.8)
    for lag_ms in np.unique(lags_ms[(lags_ms > onset + _HARMLESS_MS) & (lags_ms < end)]):
        # Only a spike that most beats share is visible in the average.
        if (np.abs(lags_ms - lag_ms) <= 2).sum() > len(times_s) / 2:
            reach = _NARROWEST_MS
            for distance in np.sort(np.abs(grid_ms[shows] - lag_ms)):
                reach = max(reach, distance) if distance <= reach + _HARMLESS_MS else reach
            reach_ms[lags_ms == lag_ms] = min(reach, SPIKE_MS[0])
    return reach_ms


def blanking_doubt(beat: Beat, times_s: FloatArray, spikes_s: FloatArray, reach_ms: FloatArray) -> str | None:
    """A reason to doubt the times, if a part of many beats' QRS had to be blanked."""
    (onset, end), wide_s = beat.qrs_ms, spikes_s[reach_ms > _HARMLESS_MS]
    first, last = (np.searchsorted(wide_s, times_s + ms / 1000) for ms in (onset + SPIKE_MS[1], end))
    if (last > first).mean() > 0.5:
        return "A broad pacing spike hides a part of the QRS's high frequencies."
    # Even a narrow one moves a lead's time if it falls on that lead's own burst.
    inside = spike_inside_qrs(beat, times_s, spikes_s)
    return "A pacing spike inside the QRS can move it by 10 ms or more." if inside else None


def spike_inside_qrs(beat: Beat, times_s: FloatArray, spikes_s: FloatArray) -> bool:
    """Whether many beats have a spike well after their QRS has begun."""
    onset, end = beat.qrs_ms
    first, last = (np.searchsorted(spikes_s, times_s + ms / 1000) for ms in (onset + 2 * SPIKE_MS[1], end))
    return bool((last > first).mean() > 0.25)


def _faint_spikes_ms(beat: Beat) -> FloatArray:
    """Isolated peaks of the fourth difference, to which the QRS adds little, from before the QRS to its end."""
    stride = max(1, round(beat.sampling_rate_hz / 2000))
    rough = beat.signals_mv
    for _ in range(4):
        rough = rough[:, stride:] - rough[:, :-stride]
    times_ms, rough = beat.times_ms[2 * stride : -2 * stride], np.abs(rough)
    size = np.linalg.norm(rough / (rough.mean(axis=1, keepdims=True) + 1e-30), axis=0)
    onset, end = beat.qrs_ms
    free, peaks = (times_ms > onset - _BEFORE_MS - _AROUND_MS) & (times_ms < end + _AROUND_MS), list[int]()
    while len(peaks) < _MOST_SPIKES and free.any():
        peaks.append(int((size * free).argmax()))
        free &= np.abs(times_ms - times_ms[peaks[-1]]) > _SAME_MS
    # Compare each peak with its surroundings without the other peaks, so that spikes do not mask each other.
    near = np.abs(times_ms - times_ms[peaks, None]) < _AROUND_MS
    lone = size[peaks] > _ABOVE_SURROUNDINGS * (size * (near & free)).max(axis=1, initial=0)
    lone &= (times_ms[peaks] < onset + _QRS_STARTS_MS) | (beat.sampling_rate_hz >= _LOWEST_RATE_IN_QRS_HZ)
    return times_ms[peaks][lone]
