"""Arrays of three axes that stay in their file, of which one matrix is read at a time."""

import math
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap.io.files import check_size, damaged

_BLOCK_BYTES = 2**24  # Bounds memory.


@dataclass(frozen=True)
class Stack:
    """Stands in for an array of three axes."""

    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    take: Callable[[int, int], np.ndarray]
    """The matrix at an index of the first or the last axis, as `numpy.ndarray.take` gives it."""


def streamed(
    path: Path,
    stream: Callable[[], AbstractContextManager[Any]],
    offset: int,
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    by_column: bool,
) -> Stack:
    """An array at `offset` in a stream that may be compressed, and so can only seek forward."""
    stored = shape[::-1] if by_column else shape

    def values(file: Any, count: int) -> np.ndarray:
        if len(content := file.read(count * dtype.itemsize)) < count * dtype.itemsize:
            raise damaged(path, f"it is too short for the array of shape {shape} that it claims")
        return np.frombuffer(content, dtype)

    def take(index: int, axis: int) -> np.ndarray:
        count = math.prod(shape) // shape[axis]
        check_size(path, 8 * count)
        with stream() as file:
            if (axis == 0) != by_column:
                file.seek(offset + index * count * dtype.itemsize)
                matrix = values(file, count).reshape(stored[1:])
            else:
                # Its values are spread through the whole array.
                file.seek(offset)
                length = stored[-1]
                step = _BLOCK_BYTES // (length * dtype.itemsize) + 1
                sizes = (min(step, count - done) for done in range(0, count, step))
                picked = [values(file, size * length)[index::length].copy() for size in sizes]
                matrix = np.concatenate(picked).reshape(stored[:-1])
        return matrix.T if by_column else matrix

    return Stack(shape, dtype, take)
