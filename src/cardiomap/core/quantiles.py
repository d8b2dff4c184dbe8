"""Medians and quantiles. NumPy's own have an overhead that would add 15 % to a ten-second ECG's analysis."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cardiomap.core.arrays import FloatArray, IntArray
from cardiomap.core.compiled import compiled

_STRETCH = 256  # Columns sorted at once, so that they stay in the processor's cache.


def quantile(values: ArrayLike, share: float, axis: int | None = None) -> Any:
    """As `np.quantile`, and NaN if there are no values."""
    ordered = np.sort(values, axis)
    ordered = np.rollaxis(ordered, axis) if axis else ordered
    if not len(ordered):
        return np.full(ordered.shape[1:], np.nan)[()]
    place, beyond = divmod(share * (len(ordered) - 1), 1)
    found = ordered[int(place)] * (1 - beyond)
    found = found + ordered[int(place) + 1] * beyond if beyond else found
    # NaN sorts last, and passes through the minimum.
    return np.minimum(found, ordered[-1])


def median(values: ArrayLike, axis: int | None = None) -> Any:
    return quantile(values, 0.5, axis)


def median_of_known(values: FloatArray) -> FloatArray:
    """Of each row, ignoring NaN."""
    ordered = np.sort(values).reshape(-1, values.shape[-1])
    rows, count = np.arange(len(ordered)), (ordered == ordered).sum(axis=1)
    return ((ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2).reshape(values.shape[:-1])


def median_of_layers(layers: FloatArray) -> FloatArray:
    """Along a short first axis, in float32 and ignoring NaN."""
    flat = np.ascontiguousarray(layers, np.float32).reshape(len(layers), -1)
    out = np.empty(flat.shape[1], np.float32)
    _pick_middle(flat, np.empty((len(flat), _STRETCH), np.float32), np.empty(_STRETCH, np.int32), out)
    return out.reshape(layers.shape[1:])


@compiled
def _pick_middle(layers: FloatArray, ordered: FloatArray, counts: IntArray, out: FloatArray) -> None:
    """An insertion sort without branches, of many columns side by side. NaN sorts last, as infinity."""
    for start in range(0, len(out), _STRETCH):
        part = out[start : start + _STRETCH]
        for k in range(len(layers)):
            layer, top = layers[k, start:], ordered[k]
            for i in range(len(part)):
                known = layer[i] == layer[i]
                top[i] = layer[i] if known else np.float32(np.inf)
                counts[i] = np.int32(k > 0) * counts[i] + known
            for j in range(k):
                below = ordered[j]
                for i in range(len(part)):
                    one, other = below[i], top[i]
                    below[i], top[i] = one if one < other else other, other if one < other else one
        for i in range(len(part)):
            count = counts[i]
            part[i] = (ordered[(count - 1) >> 1, i] + ordered[count >> 1, i]) / 2 if count else np.nan
