"""MATLAB's character arrays, strings and sparse matrices, in every version of its files.

A string is an object, whose value lies in a store that MathWorks does not publish. Its layout is the one that the
mat-io project describes.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cardiomap.core.limits import MOST_BYTES_IN_MEMORY

_REFERENCE, _MISSING = 0xDD000000, 2**64 - 1


@dataclass(frozen=True)
class StringArray:
    """Stands in for the texts until the store is read."""

    reference: Any


def text_of(codes: np.ndarray) -> str | list[str]:
    """A matrix of character codes as its one row, or a list of its rows."""
    if not codes.size:
        return ""
    rows = [
        row.astype("<u4").tobytes().decode("utf-32-le", "replace").strip(" \0")
        for row in codes.reshape(len(codes), -1)
    ]
    return rows[0] if len(rows) == 1 else rows


def with_strings(value: Any, store: Callable[[], Any]) -> Any:
    """`value` with a text, or a list of texts, for each `StringArray` in it."""
    if isinstance(value, dict):
        return {key: with_strings(item, store) for key, item in value.items()}
    if isinstance(value, list):
        return [with_strings(item, store) for item in value]
    if not isinstance(value, StringArray):
        return value
    try:
        return _texts(np.ravel(value.reference), store())
    except (ValueError, LookupError, TypeError, StopIteration, ArithmeticError):
        return None


def _texts(reference: np.ndarray, store: list[Any]) -> str | list[str] | None:
    if reference[0] != _REFERENCE:
        return None
    index = np.frombuffer(np.ravel(store[0]).astype("u1").tobytes(), "<u4").tolist()
    saved, objects = index[3] // 4, index[4] // 4
    # Each object has six numbers, and the fourth is the number of its property block. Blocks are padded to 8 bytes.
    at = saved + 2
    for _ in range(index[objects + 6 * int(reference[-2]) + 3] - 1):
        size = 1 + 3 * index[at]
        at += size + size % 2
    words = np.ravel(store[2 + index[at + 3]]).astype("<u8")
    end = 2 + int(words[1])
    count = math.prod(words[2:end][:32].tolist())
    lengths = [0 if length == _MISSING else 2 * length for length in words[end : end + count].tolist()]
    letters = words[end + count :].tobytes()
    texts, at = [], 0
    for length in lengths:
        texts.append(letters[at : (at := at + length)].decode("utf-16-le", "replace"))
    return texts[0] if len(texts) == 1 else texts


def dense(
    shape: Sequence[int], rows: np.ndarray, starts: np.ndarray, values: np.ndarray
) -> np.ndarray | None:
    """A sparse matrix in full; None if too large. `starts` says where each column begins among `rows` and `values`."""
    if 8 * math.prod(shape) > MOST_BYTES_IN_MEMORY // 8:
        return None
    columns = np.searchsorted(starts, np.arange(min(len(rows), int(starts[-1]))), side="right") - 1
    matrix = np.zeros(shape)
    matrix[rows[: len(columns)].astype(np.int64), columns] = values[: len(columns)]
    return matrix
