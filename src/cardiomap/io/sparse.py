"""MATLAB's sparse matrices, which are stored by compressed columns."""

import math
from collections.abc import Sequence

import numpy as np

from cardiomap.core.limits import MOST_BYTES_IN_MEMORY


def dense(
    shape: Sequence[int], rows: np.ndarray, starts: np.ndarray, values: np.ndarray
) -> np.ndarray | None:
    """None if it would be too large. `starts` says where each column begins among `rows` and `values`."""
    if 8 * math.prod(shape) > MOST_BYTES_IN_MEMORY // 8:
        return None
    columns = np.searchsorted(starts, np.arange(min(len(rows), int(starts[-1]))), side="right") - 1
    matrix = np.zeros(shape)
    matrix[rows[: len(columns)].astype(np.int64), columns] = values[: len(columns)]
    return matrix
