"""A cohort's table, kept by column: a dict for each row would take ten times the memory."""

import math
import sys
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray


class Columns:
    """An empty cell is None. A column that holds floats alone keeps them as numbers, with NaN for None."""

    def __init__(self, n_rows: int) -> None:
        self.n_rows = n_rows
        self.arrays: dict[str, NDArray[Any]] = {}

    def put(self, name: str, place: int, value: Any) -> None:
        if (column := self.arrays.get(name)) is None:
            column = self.arrays[name] = np.full(self.n_rows, np.nan)
        if not (value is None or isinstance(value, float) or column.dtype.hasobject):
            column = self.arrays[name] = np.where(np.isnan(column), np.array(None), column.astype(object))
        column[place] = sys.intern(value) if type(value) is str else value

    def get(self, name: str, place: int) -> Any:
        value = self.arrays[name].item(place)
        return None if isinstance(value, float) and math.isnan(value) else value

    def arrange(self, names: Iterable[str]) -> None:
        """Only these columns, in this order. A new one is empty."""
        self.arrays = {
            name: self.arrays[name] if name in self.arrays else np.full(self.n_rows, np.nan) for name in names
        }


class RowView(Mapping[str, Any]):
    """One row, which reads like a dict."""

    __slots__ = ("columns", "place")

    def __init__(self, columns: Columns, place: int) -> None:
        self.columns, self.place = columns, place

    def __getitem__(self, name: str) -> Any:
        return self.columns.get(name, self.place)

    def __iter__(self) -> Iterator[str]:
        return iter(self.columns.arrays)

    def __len__(self) -> int:
        return len(self.columns.arrays)

    def __repr__(self) -> str:
        return repr(dict(self))
