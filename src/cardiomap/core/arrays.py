"""Array types, and helpers for read-only arrays and missing values."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

FloatArray = NDArray[np.floating[Any]]
IntArray = NDArray[np.integer[Any]]
BoolArray = NDArray[np.bool_]
TextArray = NDArray[np.str_]


def read_only(values: ArrayLike, dtype: DTypeLike = np.float64) -> NDArray[Any]:
    """Copy `values` into an array that cannot be changed."""
    array = np.array(values, dtype=dtype, order="C")
    array.flags.writeable = False
    return array


def zeroed(values: FloatArray) -> FloatArray:
    """A copy with 0 for each NaN and infinity. `np.nan_to_num` takes several times as long."""
    return np.where(np.isfinite(values), values, 0)


def number_or_none(value: float | np.floating[Any] | None) -> float | None:
    """A plain float, or None for a value that could not be measured."""
    return None if value is None or not math.isfinite(value) else float(value)
