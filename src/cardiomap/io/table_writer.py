"""Write CSV tables that are safe to open in a spreadsheet."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap.core.files import replacing
from cardiomap.io.files import PathLike

_FORMULA = re.compile(r"[\t\r\n]|\s*[-=+@＝＋－＠]")
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
# Where the list separator is a semicolon or tab, a spreadsheet starts a new cell there, quoted or not.
_INNER_FORMULA = re.compile(r'([;\t\r\n][ "]*)(?=[-=+@])')


def write_table(path: PathLike, columns: Mapping[str, Iterable[Any]], *, digits: int = 9) -> None:
    """Write columns of equal length as UTF-8 CSV, whole or not at all.

    None, NaN and infinities are empty cells. Numbers keep `digits` significant digits. Text that a spreadsheet
    would run as a formula gets an apostrophe before it.
    """
    cells = [[_text(str(name)), *_cells(values, digits)] for name, values in columns.items()]
    lines = [",".join(row) or '""' for row in zip(*cells, strict=True)]
    with replacing(Path(path)) as partial:
        partial.write_bytes("\n".join([*lines, ""]).encode(errors="replace"))


def _cells(values: Iterable[Any], digits: int) -> list[str]:
    if isinstance(values, np.ndarray) and values.dtype.kind == "f" and values.ndim == 1 and digits < 17:
        # One format call for the column is several times faster than one for each number.
        form = f"%.{min(digits, 7) if values.itemsize <= 4 else digits}g,"
        cells = (form * len(values) % tuple(values.tolist())).split(",")[:-1]
        for row in np.flatnonzero(~np.isfinite(values)):
            cells[row] = ""
        return cells
    return [_cell(value, digits) for value in values]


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
