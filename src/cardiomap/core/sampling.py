"""Interpolate, cut and integrate sampled signals."""

import numpy as np
from scipy import ndimage

from cardiomap.core.arrays import BoolArray, FloatArray
from cardiomap.core.compiled import compiled


def spread(count: int, most: int) -> list[int]:
    """Up to `most` of `count` indices, evenly spaced from the first to the last."""
    return list(range(count)) if count <= most else [round(k * (count - 1) / (most - 1)) for k in range(most)]


def spline_at(signals: FloatArray, places: FloatArray) -> FloatArray:
    """Leads × places: a cubic spline through the samples. `map_coordinates` would add 8 % to a ten-second ECG."""
    out = np.empty((len(signals), places.size))
    _add_splines(ndimage.spline_filter1d(signals, mode="nearest"), places.ravel(), out)
    return out.reshape(len(signals), *places.shape)


@compiled
def _add_splines(weights: FloatArray, places: FloatArray, out: FloatArray) -> None:
    last = weights.shape[1] - 1
    for i in range(len(places)):
        k = int(places[i])
        t, u = places[i] - k, k + 1 - places[i]
        a, b, d = u * u * u / 6, 2 / 3 - t * t * (1 - t / 2), t * t * t / 6
        before, after, later = max(k - 1, 0), min(k + 1, last), min(k + 2, last)
        for lead in range(len(out)):
            w = weights[lead]
            out[lead, i] = a * w[before] + b * w[k] + (1 - a - b - d) * w[after] + d * w[later]


def bridge(signals: FloatArray, known: BoolArray) -> FloatArray:
    """A copy of leads × samples in which unknown samples are interpolated linearly, and constant at the ends."""
    kept, lost, bridged = np.flatnonzero(known), np.flatnonzero(~known), signals.copy()
    after = np.searchsorted(kept, lost)
    left, right = kept.take(after - 1, mode="clip"), kept.take(after, mode="clip")
    first, last = signals.take(left, axis=1), signals.take(right, axis=1)
    bridged[:, lost] = first + (last - first) * ((lost - left) / np.maximum(right - left, 1))
    return bridged


def during(
    signals: FloatArray, times: FloatArray, span: tuple[float, float]
) -> tuple[FloatArray, FloatArray]:
    """The samples within a span and their times, with both ends interpolated."""
    first, stop = times.searchsorted(span[0], "right"), times.searchsorted(span[1])
    places = np.interp(span, times, np.arange(len(times)))
    left = np.minimum(places.astype(int), len(times) - 2)
    ends = signals[:, left] + (signals[:, left + 1] - signals[:, left]) * (places - left)
    return (
        np.concatenate([ends[:, :1], signals[:, first:stop], ends[:, 1:]], axis=1),
        np.concatenate([span[:1], times[first:stop], span[1:]]),
    )


def area(signals: FloatArray, times: FloatArray, span: tuple[float, float]) -> FloatArray:
    """Each lead's integral over a span."""
    part, at = during(signals, times, span)
    return (part[:, 1:] + part[:, :-1]) @ (at[1:] - at[:-1]) / 2
