"""Interpolate, cut and integrate sampled signals."""

import numpy as np

from cardiomap.core.arrays import BoolArray, FloatArray


def spread(count: int, most: int) -> list[int]:
    """Up to `most` of `count` indices, evenly spaced from the first to the last."""
    return list(range(count)) if count <= most else [round(k * (count - 1) / (most - 1)) for k in range(most)]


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
