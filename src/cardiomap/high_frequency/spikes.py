"""Pacing spikes that are too faint to be seen in single beats."""

import numpy as np

from cardiomap.core import Beat, FloatArray

_SAME_MS = 6.0
_SEARCHED_MS, _AROUND_MS = (-50.0, 30.0), 30.0
_ABOVE_SURROUNDINGS = 4.0


def spikes_to_blank(beat: Beat, times_s: FloatArray, found_s: FloatArray) -> FloatArray:
    """The spikes at `found_s`, and in every beat those that show in the average.

    A spike of a few times the noise still has more high frequencies than the QRS.
    """
    lag_ms = _faint_spike_ms(beat.good())
    if lag_ms is None:
        return found_s
    further_s = times_s + lag_ms / 1000
    before, after = (np.searchsorted(found_s, further_s + side * _SAME_MS / 1000) for side in (-1, 1))
    return np.sort(np.concatenate([found_s, further_s[before == after]]))


def _faint_spike_ms(beat: Beat) -> float | None:
    """A lone peak near QRS onset in the fourth difference, where the QRS itself has next to nothing."""
    stride = max(1, round(beat.sampling_rate_hz / 2000))
    rough = beat.signals_mv
    for _ in range(4):
        rough = rough[:, stride:] - rough[:, :-stride]
    times_ms, rough = beat.times_ms[2 * stride : -2 * stride], np.abs(rough)
    size = np.linalg.norm(rough / (rough.mean(axis=1, keepdims=True) + 1e-30), axis=0)
    first, last = np.searchsorted(times_ms, np.add(_SEARCHED_MS, beat.qrs_ms[0]))
    if first == last:
        return None
    peak = first + size[first:last].argmax()
    distance = np.abs(times_ms - times_ms[peak])
    around = size[(distance > _SAME_MS) & (distance < _AROUND_MS)]
    return float(times_ms[peak]) if size[peak] > _ABOVE_SURROUNDINGS * around.max(initial=0) else None
