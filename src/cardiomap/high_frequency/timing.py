"""The centre of mass and the width of a curve, and intervals from resamples."""

import numpy as np

from cardiomap.core import FloatArray, IntArray
from cardiomap.core.compiled import compiled


def centres_ms(curves: FloatArray, times_ms: FloatArray, threshold: float) -> FloatArray:
    """Along the last axis: the centre of mass of what lies above this share of the peak. NaN gives NaN."""
    rows = np.ascontiguousarray(curves, np.float32).reshape(-1, len(times_ms))
    places = _centres(rows, rows.view(np.int32), np.float32(threshold)).reshape(curves.shape[:-1])
    return times_ms[0] + places * (times_ms[1] - times_ms[0])


@compiled
def _centres(rows: FloatArray, bits: IntArray, threshold: np.float32) -> FloatArray:
    places, zero = np.empty(len(rows)), np.float32(0)
    highest = np.empty(1, np.int32)
    peak = highest.view(np.float32)
    for number in range(len(rows)):
        # Positive floats are ordered as their bits are, and a maximum of integers vectorises.
        row, ordered, most = rows[number], bits[number], np.int32(0)
        for i in range(len(row)):
            most = max(most, ordered[i])
        highest[0] = most
        level, mass, moment = threshold * peak[0], zero, zero
        for i in range(len(row)):
            above = row[i] - level if row[i] > level else zero
            mass += above
            moment += above * np.float32(np.int32(i))
        places[number] = moment / mass
    return places


def widths_ms(curves: FloatArray, times_ms: FloatArray, threshold: float) -> FloatArray:
    """Along the last axis: from the first rise through this share of the peak to the last fall. NaN gives NaN."""
    excess = curves - threshold * curves.max(axis=-1, keepdims=True)

    def steps_to_rise(values: FloatArray) -> FloatArray:
        first = (values > 0).argmax(axis=-1, keepdims=True)
        after, before = (np.take_along_axis(values, each, -1) for each in (first, np.maximum(first - 1, 0)))
        return (first - after / np.where(first > 0, after - before, np.inf))[..., 0]

    steps = len(times_ms) - 1 - steps_to_rise(excess) - steps_to_rise(excess[..., ::-1])
    return steps * (times_ms[1] - times_ms[0])


def interval(estimate: FloatArray | float, resampled: FloatArray) -> FloatArray:
    """Lower and upper end, on a new last axis, of the middle 95 % of the resamples along the first axis."""
    ordered = np.sort(resampled, axis=0)
    outside = round(0.025 * (len(ordered) + 1)) - 1
    low, high = ordered[max(outside, 0)], ordered[-1 - max(outside, 0)]
    return np.stack([np.minimum(low, estimate), np.maximum(high, estimate)], axis=-1)
