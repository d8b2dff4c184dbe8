"""Geometry as rows of numbers: SCI's `.pts`, `.fac`, `.channels` and `.leadlinks`, and ECGSIM's `.tri`."""

import re
from pathlib import Path

import numpy as np

from cardiomap.core import FloatArray
from cardiomap.io.files import beside, damaged, unreadable
from cardiomap.io.meshes.mesh import Mesh, check_counts
from cardiomap.io.tables.cells import number
from cardiomap.io.text import read_text

_Rows = list[tuple[int, list[float]]]


def number_rows(path: Path) -> _Rows:
    """Each line's number and the values that it begins with. Lines of text and comments are skipped."""
    rows = []
    for line, text in enumerate(read_text(path).split("\n"), 1):
        # openCARP puts "Tr" before a triangle, and ASA a dash before a count.
        text = re.sub(r"^\s*(Tr|-)\s", "", text).replace(";", " ")
        comma = "." not in text and bool(re.search(r"\d,\d+\s+-?\d", text))
        values = []
        for word in (text if comma else text.replace(",", " ")).split():
            if (value := number(word, comma)) is None or not re.search(r"\d|nan", word.lower()):
                break
            values.append(value)
        if values:
            rows.append((line, values))
    return rows


def columns(path: Path, rows: _Rows, least: int) -> FloatArray:
    """The columns that all rows have, which must be `least` or more."""
    if not rows:
        raise damaged(path, "it has no rows of numbers")
    if short := next((row for row in rows if len(row[1]) < least), None):
        raise damaged(path, f"line {short[0]} has {len(short[1])} numbers, not {least}")
    width = min(len(values) for _, values in rows)
    return np.array([values[:width] for _, values in rows])


def counted(path: Path, rows: _Rows) -> tuple[_Rows, _Rows]:
    """Split off as many rows as the first row announces. Without such a count, all rows are in the first part."""
    if not rows or len(rows[0][1]) > 1:
        return rows, []
    count = rows[0][1][0]
    if not 0 < count < len(rows) or count % 1:
        raise damaged(path, f"line {rows[0][0]} claims {count:g} rows, but {len(rows) - 1} follow")
    return rows[1 : int(count) + 1], rows[int(count) + 1 :]


def points(path: Path) -> FloatArray:
    """x, y, z and any further columns of a `.pts` file, or of the first part of a `.tri` file."""
    return _unnumbered(columns(path, counted(path, number_rows(path))[0], 3))


def read(path: Path) -> Mesh:
    first, rest = counted(path, number_rows(path))
    inferred = []
    table = columns(path, first, 3)
    if rest:
        # Numbered vertices have numbered triangles, whose numbers may start again with each part.
        vertices = _unnumbered(table)
        skipped = table.shape[1] - vertices.shape[1]
        faces = columns(path, counted(path, rest)[0], 3 + skipped)[:, skipped:]
    elif path.suffix.lower() in (".fac", ".tri", ".elem") and not (table[:, :3] % 1).any():
        other = _partner(path, "vertices", ".pts")
        vertices, faces = points(other), table
        inferred.append(f"Its vertices are those of {other.name}.")
    else:
        other = _partner(path, "triangles", ".fac", ".tri", ".elem")
        vertices, faces = _unnumbered(table), columns(other, counted(other, number_rows(other))[0], 3)
        inferred.append(f"Its triangles are those of {other.name}.")
    check_counts(path, len(vertices), len(faces))
    groups = {"group": vertices[:, 3]} if vertices.shape[1] == 4 else {}
    return Mesh(vertices[:, :3], faces[:, :3], None, groups, inferred)


def _unnumbered(table: FloatArray) -> FloatArray:
    """Without a first column that only counts the rows."""
    counts = table.shape[1] > 3 and table[0, 0] in (0, 1) and (np.diff(table[:, 0]) == 1).all()
    return table[:, 1:] if counts else table


def _partner(path: Path, what: str, *suffixes: str) -> Path:
    if (other := beside(path, *suffixes)) is None:
        raise unreadable(path, f"has no {what}, or is cut short. Put {path.stem}{suffixes[0]} beside it.")
    return other
