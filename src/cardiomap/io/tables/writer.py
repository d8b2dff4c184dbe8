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

_ROWS_AT_ONCE = 2000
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
        Name → values, all of one length. None, NaN and infinities become empty cells. Text that a spreadsheet would
        run as a formula gets an apostrophe before it.
    digits
        The significant digits that numbers keep.
    """
    whole = {name: each if isinstance(each, np.ndarray) else list(each) for name, each in columns.items()}
    with replacing(Path(path)) as partial, partial.open("wb") as file:
        for start in range(0, max([1, *map(len, whole.values())]), _ROWS_AT_ONCE):
            part = {name: each[start : start + _ROWS_AT_ONCE] for name, each in whole.items()}
            file.write(table_bytes(part, digits, header=not start))


def table_bytes(columns: Mapping[str, Iterable[Any]], digits: int = 9, *, header: bool = True) -> bytes:
    parts: list[list[str]] = []
    for floats, run in groupby(columns.values(), lambda values: digits < 16 and _are_floats(values)):
        if floats:
            parts.append(_rows(np.column_stack([_rounded(np.asarray(each), digits) for each in run])))
        else:
            parts += [[_cell(value, digits) for value in values] for values in run]
    rows = [[_text(str(name)) for name in columns], *zip(*parts, strict=True)]
    lines = [",".join(row) or '""' for row in rows[not header :] if row]
    return "\n".join([*lines, ""]).encode(errors="replace")


def _are_floats(values: Iterable[Any]) -> bool:
    return isinstance(values, np.ndarray) and values.dtype.kind == "f" and values.ndim == 1


def _rounded(values: FloatArray, digits: int) -> FloatArray:
    digits, values = min(digits, 7) if values.itemsize <= 4 else digits, values.astype(float)
    with np.errstate(all="ignore"):
        decimals = digits - 1 - np.floor(np.log10(np.abs(values)))
        # Only these powers of ten are exact. Numbers beyond them keep all their digits.
        exact = (decimals >= 0) & (decimals <= 22)
        scale = 10 ** np.where(exact, decimals, 0)
        return np.where(exact, np.rint(values * scale) / scale, values)


def _rows(numbers: FloatArray) -> list[str]:
    """orjson prints numbers ten times as fast as Python, and a vest's beat has half a million."""
    text = orjson.dumps(np.ascontiguousarray(numbers), option=orjson.OPT_SERIALIZE_NUMPY).decode()
    text = text.replace("null", "").replace(".0,", ",").replace(".0]", "]")
    return text[2:-2].split("],[") if len(numbers) else []


def _cell(value: Any, digits: int) -> str:
    if isinstance(value, float | np.floating):
        if not math.isfinite(value):
            return ""
        return (
            str(value).removesuffix(".0")
            if digits >= 17 or isinstance(value, np.float32)
            else f"{value:.{digits}g}"
        )
    return "" if value is None else _text(str(value))


@lru_cache(4096)
def _text(text: str) -> str:
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = f"'{text}"
    text = _INNER_FORMULA.sub(r"\1'", text)
    return '"' + text.replace('"', '""') + '"' if re.search(r'[,;"\t\r\n]', text) else text
