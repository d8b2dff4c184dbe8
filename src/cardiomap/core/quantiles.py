"""NumPy's `median` and `quantile` without their overhead, which on a ten-second ECG is most of their time."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike


def median(values: ArrayLike, axis: int | None = None, *, keepdims: bool = False) -> Any:
    ordered = _ordered(values, axis)
    if not (count := len(ordered)):
        return np.median(np.asarray(values), axis, keepdims=keepdims)
    middle = _unless_gapped((ordered[(count - 1) // 2] + ordered[count // 2]) / 2, ordered)
    return np.expand_dims(middle, axis or 0) if keepdims else middle


def quantile(values: ArrayLike, share: float, axis: int | None = None) -> Any:
    ordered = _ordered(values, axis)
    place = share * (len(ordered) - 1)
    low, high, beyond = ordered[math.floor(place)], ordered[math.ceil(place)], place % 1
    return _unless_gapped(low + (high - low) * beyond, ordered)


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
