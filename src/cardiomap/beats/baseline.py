"""The zero level of a beat: a line through its T-P segments."""

from typing import Literal

import numpy as np
from scipy import ndimage

from cardiomap.core import Beat, FloatArray
from cardiomap.core.arrays import zeroed
from cardiomap.core.smoothing import gaussian

Baseline = Literal["T-P", "P-Q", "none"]

_STRETCH_MS = 20.0  # An isoelectric stretch: one period of 50 Hz mains.
_LONGEST_PQ_MS = 240.0  # By physiology: a normal PR interval is under 200 ms.
_NEAR_MS = 250.0  # Our choice of how far before the P wave the T-P segment is sought.
PQ_MS = (-20.0, -6.0)  # From QRS onset: by physiology the end of the P-Q segment.
_POINTS = np.linspace(0, 1, 41)
_QUIET_SHARE = 0.05  # Of the beat's peak spatial velocity; our choice.


def find_baseline(
    beat: Beat, interval_ms: float | None, *, pq_only: bool = False
) -> tuple[FloatArray, Baseline]:
    """The baseline, leads × samples, and the segment that defines it.

    `interval_ms` is the usual time between beats, or None for a beat that stands alone. Where a fast rate
    leaves no T-P segment the P-Q level is used, and where nothing is quiet, zero.
    """
    times, onset, t_end = beat.times_ms, beat.qrs_onset_ms, beat.t_end_ms
    if onset is None:
        return np.zeros_like(beat.signals_mv), "none"
    speed = _speed(beat)
    knots: list[float | None] = []
    if not pq_only and interval_ms is None:
        knots = [_quietest(times, speed, times[0], onset - _LONGEST_PQ_MS / 2)]
        knots += [] if t_end is None else [_quietest(times, speed, t_end, times[-1])]
    elif not pq_only and t_end is not None and interval_ms is not None:
        p_onset = onset - _LONGEST_PQ_MS
        knots = [
            _quietest(times, speed, max(t_end - interval_ms, p_onset - _NEAR_MS), p_onset),
            _quietest(times, speed, t_end, p_onset + interval_ms),
        ]
    stretches = [(knot - _STRETCH_MS / 2, knot + _STRETCH_MS / 2) for knot in knots if knot is not None]
    kind: Baseline = "T-P"
    if not stretches or (len(stretches) == 1 and stretches[0][0] > onset and interval_ms is None):
        pq = (onset + PQ_MS[0], onset + PQ_MS[1])
        quiet = interval_ms is not None or _quietest(times, speed, onset - _STRETCH_MS - 5, onset) is not None
        if quiet and pq[0] >= times[0]:
            stretches, kind = [pq, *stretches], "T-P" if stretches else "P-Q"
    if not stretches:
        return np.zeros_like(beat.signals_mv), "none"
    points = np.concatenate([start + (end - start) * _POINTS for start, end in (stretches[0], stretches[-1])])
    before, after = beat.at(points).reshape(-1, 2, len(_POINTS)).mean(axis=2).T[..., None]
    first, last = sum(stretches[0]) / 2, sum(stretches[-1]) / 2
    return before + (after - before) * ((times - first) / (last - first or 1)), kind


def _speed(beat: Beat) -> FloatArray:
    """Spatial velocity, averaged over a stretch around each sample, as a share of its greatest value."""
    per_ms = beat.sampling_rate_hz / 1000
    slopes = gaussian(zeroed(beat.good().signals_mv), max(4 * per_ms, 0.6), order=1, mode="nearest")
    speed = np.sqrt(np.einsum("ij,ij->j", slopes, slopes))
    return ndimage.uniform_filter1d(speed, round(_STRETCH_MS * per_ms) | 1) / (speed.max() + 1e-30)


def _quietest(times_ms: FloatArray, speed: FloatArray, start_ms: float, end_ms: float) -> float | None:
    """The middle of the quietest stretch between two times, if one fits and is quiet."""
    first, last = max(start_ms, times_ms[0]) + _STRETCH_MS / 2, min(end_ms, times_ms[-1]) - _STRETCH_MS / 2
    low, high = times_ms.searchsorted(first), times_ms.searchsorted(last, "right")
    if low >= high or speed[quietest := low + speed[low:high].argmin()] > _QUIET_SHARE:
        return None
    return float(times_ms[quietest])
