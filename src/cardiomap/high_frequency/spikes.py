"""Pacing spikes that are too faint to be seen in single beats."""

import numpy as np

from cardiomap.core import Beat, FloatArray

_SAME_MS = 6.0
_BEFORE_MS, _AROUND_MS = 30.0, 30.0
_MOST_SPIKES = 3
_ABOVE_SURROUNDINGS = 4.0


def spikes_to_blank(beat: Beat, times_s: FloatArray, found_s: FloatArray) -> FloatArray:
    """The spikes at `found_s`, and in every beat those that show in the average.

    A spike of a few times the noise still has more high frequencies than the QRS.
    """
    for lag_ms in _faint_spikes_ms(beat.good()):
        further_s = times_s + lag_ms / 1000
        before, after = (np.searchsorted(found_s, further_s + side * _SAME_MS / 1000) for side in (-1, 1))
        found_s = np.sort(np.concatenate([found_s, further_s[before == after]]))
    return found_s


def _faint_spikes_ms(beat: Beat) -> FloatArray:
    """Lone peaks in the fourth difference, where the QRS itself has next to nothing, from before it to its end."""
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
    # Spikes must not hide each other, so each is compared with what is left without them all.
    near = np.abs(times_ms - times_ms[peaks, None]) < _AROUND_MS
    lone = size[peaks] > _ABOVE_SURROUNDINGS * (size * (near & free)).max(axis=1, initial=0)
    return times_ms[peaks][lone]
