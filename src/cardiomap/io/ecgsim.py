"""The matrices of ECGSIM (van Oosterom and Oostendorp 2004): the size, then the values row by row."""

import re
import struct
from pathlib import Path

import numpy as np

from cardiomap.core import FloatArray, FormatError
from cardiomap.io.files import head, parsing, unreadable
from cardiomap.io.npy import FileMatrix
from cardiomap.io.text import as_text, read_text


def matrix_in(path: Path) -> FileMatrix | FloatArray | None:
    """The matrix, if the file is one."""
    start = head(path)
    text = as_text(start)
    if text is None and len(start) > 8:
        rows, columns = struct.unpack_from("<ii", start)
        claimed, size = 8 + 4 * rows * columns, path.stat().st_size
        if min(rows, columns) > 0 and claimed == size:
            return FileMatrix(path, 8, (rows, columns), np.dtype("<f4"))
        likely = re.search(r"ecg|bsm|mat$", path.suffix.lower())
        if likely and 0 < rows < 2**12 and 0 < columns < 2**20 and claimed > size:
            raise _too_short(path, rows, columns)
    match = re.match(r"\s*([1-9]\d{0,8})[ \t]+([1-9]\d{0,8})[ \t]*\n\s*(.*)", text or "")
    if not match or (len(match[3].split()) == 2 != int(match[2])):
        return None
    rows, columns = int(match[1]), int(match[2])
    words = read_text(path).split()[2:]
    if len(words) < rows * columns and len(match[3].split()) != 2:
        raise _too_short(path, rows, columns)
    if len(match[3].split()) == 2 and len(words) != rows * columns:
        return None
    with parsing(path, "as an ECGSIM matrix"):
        # Free text may follow, but no further number.
        if re.match(r"[-+.\d]", "".join(words[rows * columns :][:1])):
            raise ValueError
        return np.array(words[: rows * columns], float).reshape(rows, columns)


def _too_short(path: Path, rows: int, columns: int) -> FormatError:
    return unreadable(path, f"is too short for an ECGSIM matrix of {rows} × {columns}. Copy it again.")


def is_numbered_points(matrix: FileMatrix | FloatArray) -> bool:
    rows, columns = matrix.shape
    return columns == 4 and np.array_equal(np.asarray(matrix)[:, 0], np.arange(1, rows + 1))
