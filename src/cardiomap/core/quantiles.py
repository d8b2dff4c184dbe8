"""NumPy's `median` and `quantile` without their overhead, which on a ten-second ECG is most of their time."""

import math
from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cardiomap.core.arrays import FloatArray, IntArray
from cardiomap.core.compiled import compiled

_STRETCH = 256


def median(values: ArrayLike, axis: int | None = None, *, keepdims: bool = False) -> Any:
    ordered = _ordered(values, axis)
    if not (count := len(ordered)):
        return np.median(np.asarray(values), axis, keepdims=keepdims)
    middle = _unless_gapped((ordered[(count - 1) // 2] + ordered[count // 2]) / 2, ordered)
    return np.expand_dims(middle, axis or 0) if keepdims else middle


def quantile(values: ArrayLike, share: float, axis: int | None = None) -> Any:
    return quantiles(values, (share,), axis)[0]


def quantiles(values: ArrayLike, shares: Iterable[float], axis: int | None = None) -> list[Any]:
    ordered, found = _ordered(values, axis), []
    for share in shares:
        place = share * (len(ordered) - 1)
        low, high, beyond = ordered[math.floor(place)], ordered[math.ceil(place)], place % 1
        found.append(_unless_gapped(low + (high - low) * beyond, ordered))
    return found


def median_of_known(values: FloatArray) -> FloatArray:
    """Along the last axis and ignoring NaN, many times faster than `np.nanmedian`."""
    ordered = np.sort(values).reshape(-1, values.shape[-1])
    rows, count = np.arange(len(ordered)), ordered.shape[1] - np.isnan(ordered).sum(axis=1)
    return ((ordered[rows, (count - 1) // 2] + ordered[rows, count // 2]) / 2).reshape(values.shape[:-1])


def median_of_layers(layers: FloatArray) -> FloatArray:
    """Along a short first axis and ignoring NaN, in float32."""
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


def _ordered(values: ArrayLike, axis: int | None) -> Any:
    """Sorted along `axis`, which comes first. Sorting is vectorised, and so quicker than partitioning."""
    array = np.asarray(values)
    ordered = array.astype(array.dtype if array.dtype.kind == "f" else float, order="C")
    if axis is None:
        ordered, axis = ordered.reshape(-1), 0
    ordered.sort(axis)
    return ordered if not axis else ordered.T if ordered.ndim == 2 else np.moveaxis(ordered, axis, 0)


def _unless_gapped(found: Any, ordered: Any) -> Any:
    """NaN sorts last."""
    last = ordered[-1]
    if ordered.ndim == 1:
        return last if math.isnan(last) else found
    return np.where(np.isnan(last), last, found)
