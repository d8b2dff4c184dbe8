"""The centre of mass and the width of a curve, and intervals from resamples."""

import numpy as np

from cardiomap.core import FloatArray, IntArray
from cardiomap.core.compiled import compiled


def centres_and_widths_ms(
    curves: FloatArray, times_ms: FloatArray, threshold: float
) -> tuple[FloatArray, FloatArray]:
    """Along the last axis, of what lies above this share of the peak: its centre of mass, and its extent.

    A curve of NaN gives NaN.
    """
    rows = np.ascontiguousarray(curves, np.float32).reshape(-1, len(times_ms))
    # Positive floats are ordered as their bits are, and a maximum of integers vectorises.
    steps, highest = np.empty((2, len(rows))), np.empty(1, np.int32)
    _measure(rows, rows.view(np.int32), np.float32(threshold), highest, highest.view(np.float32), steps)
    centres, widths = steps.reshape(2, *curves.shape[:-1]) * (times_ms[1] - times_ms[0])
    return times_ms[0] + centres, widths


@compiled
def _measure(
    rows: FloatArray,
    bits: IntArray,
    threshold: np.float32,
    highest: IntArray,
    peak: FloatArray,
    found: FloatArray,
) -> None:
    """`bits` and `highest` are `rows` and `peak` seen as integers."""
    zero, n = np.float32(0), rows.shape[1]
    for number in range(len(rows)):
        row, ordered, most = rows[number], bits[number], np.int32(0)
        for i in range(n):
            most = ordered[i] if ordered[i] > most else most
        highest[0] = most
        level, mass, moment = threshold * peak[0], zero, zero
        for i in range(n):
            above = row[i] - level if row[i] > level else zero
            mass += above
            moment += above * np.float32(np.int32(i))
        found[0, number], found[1, number] = moment / mass, np.nan
        if mass > 0:
            first, last = 0, n - 1
            while not row[first] > level:
                first += 1
            while not row[last] > level:
                last -= 1
            rise = (row[first] - level) / (row[first] - row[first - 1]) if first > 0 else zero
            fall = (row[last] - level) / (row[last] - row[last + 1]) if last < n - 1 else zero
            found[1, number] = last - first + rise + fall


def interval(estimate: FloatArray | float, resampled: FloatArray) -> FloatArray:
    """Lower and upper end, on a new last axis, of the middle 95 % of the resamples along the first axis."""
    ordered = np.sort(resampled, axis=0)
    outside = round(0.025 * (len(ordered) + 1)) - 1
    low, high = ordered[max(outside, 0)], ordered[-1 - max(outside, 0)]
    return np.stack([np.minimum(low, estimate), np.maximum(high, estimate)], axis=-1)


def range_interval(signed_ms: float, resampled_ms: FloatArray) -> tuple[float, float]:
    """The 95 % interval of a latest minus earliest time that carries the sign of the late side.

    Noise biases a range upwards, and resampling does so again, so the interval of its size is made symmetric.
    It includes both signs if the resamples do, since the sign can flip while the size stays.
    """
    size = abs(signed_ms)
    reach = float(np.abs(interval(size, np.abs(resampled_ms)) - size).max())
    low, high = max(size - reach, 0.0), size + reach
    if np.mean(resampled_ms * signed_ms < 0) >= 0.025:
        return -high, high
    return (-high, -low) if signed_ms < 0 else (low, high)
