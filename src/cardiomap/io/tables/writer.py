"""Write CSV tables that are safe to open in a spreadsheet."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from cardiomap.core import FloatArray
from cardiomap.core.files import replacing
from cardiomap.io.files import PathLike

_ROWS_AT_ONCE = 2000  # Bounds memory.
_FLOATS = (float, np.floating)
# Only these powers of ten are exact. Numbers beyond them keep all their digits.
_POWERS = np.array([float(10**power) for power in range(23)])
_FORMULA = re.compile(r"[\t\r\n]|\s*[-=+@＝＋－＠]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
# Where the list separator is a semicolon or tab, a spreadsheet starts a new cell there, quoted or not.
_INNER_FORMULA = re.compile(r'([;\t\r\n][ "]*)(?=[-=+@])')


def write_table(path: PathLike, columns: Mapping[str, Iterable[Any]], *, digits: int = 9) -> None:
    """Write a table as UTF-8 CSV, whole or not at all.

    Parameters
    ----------
    path
        The file.
    columns
        Name → values, all of one length. None, NaN, infinities and masked values become empty cells. Text that a
        spreadsheet would run as a formula gets an apostrophe before it.
    digits
        The significant digits that numbers keep.
    """
    whole = {name: each if isinstance(each, np.ndarray) else list(each) for name, each in columns.items()}
    whole |= {name: each.tolist() for name, each in whole.items() if isinstance(each, np.ma.MaskedArray)}
    with replacing(Path(path)) as partial, partial.open("wb") as file:
        for start in range(0, max([1, *map(len, whole.values())]), _ROWS_AT_ONCE):
            part = {name: each[start : start + _ROWS_AT_ONCE] for name, each in whole.items()}
            file.write(table_bytes(part, digits, header=not start))


def table_bytes(columns: Mapping[str, Iterable[Any]], digits: int = 9, *, header: bool = True) -> bytes:
    parts: list[list[bytes]] = []
    for kept, run in groupby(columns.values(), lambda values: _digits_of_array(values, digits)):
        if kept is None:
            parts += [_cells(values, digits) for values in run]
        else:
            parts.append(_rows(_rounded(np.array(list(run), float).T, kept)))
    rows = [[_text(str(name)).encode(errors="replace") for name in columns], *zip(*parts, strict=True)]
    lines = [b",".join(row) or b'""' for row in rows[not header :] if row]
    return b"\n".join([*lines, b""])


def _digits_of_array(values: Iterable[Any], digits: int) -> int | None:
    """None for a column that is written cell by cell."""
    if digits < 16 and isinstance(values, np.ndarray) and values.dtype.kind == "f" and values.ndim == 1:
        return min(digits, 7) if values.itemsize <= 4 else digits
    return None


def _rounded(values: FloatArray, digits: int) -> FloatArray:
    with np.errstate(all="ignore"):
        decimals = digits - 1 - np.floor(np.log10(np.abs(values)))
        exact = (decimals >= 0) & (decimals < len(_POWERS))
        scale = _POWERS.take(np.where(exact, decimals, 0).astype(int))
        return np.where(exact, np.rint(values * scale) / scale, values)


def _rows(numbers: FloatArray) -> list[bytes]:
    """Print numbers with orjson. With `csv`, analysing and saving a vest study takes 14 % longer."""
    numbers = np.ascontiguousarray(numbers)
    rows = [orjson.dumps(row, option=orjson.OPT_SERIALIZE_NUMPY)[1:-1] for row in numbers]
    # Mend the rows in which orjson wrote `1.0` or `null`.
    for row in np.flatnonzero(~(numbers > np.floor(numbers)).all(axis=1)).tolist():
        rows[row] = rows[row].replace(b"null", b"").replace(b".0,", b",").removesuffix(b".0")
    return rows


def _cells(values: Iterable[Any], digits: int) -> list[bytes]:
    if isinstance(values, np.ndarray) and values.ndim == 1 and values.dtype.kind in "iu":
        return [b"%d" % value for value in values.tolist()]
    return [_cell(value, digits).encode(errors="replace") for value in values]


def _cell(value: Any, digits: int) -> str:
    if value is None:
        return ""
    if isinstance(value, _FLOATS):
        if not math.isfinite(value):
            return ""
        shortest = digits >= 17 or isinstance(value, np.float32)
        return str(value).removesuffix(".0") if shortest else f"{value:.{digits}g}"
    return _text(str(value))


@lru_cache(4096)
def _text(text: str) -> str:
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = f"'{text}"
    text = _INNER_FORMULA.sub(r"\1'", text)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;"\t\r\n]', text) else text
