"""The one reader of tables as people save them: CSV, TSV, text and `.xlsx`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

import numpy as np

from cardiomap.core import FloatArray, FormatError
from cardiomap.core.limits import MOST_TABLE_ROWS, MOST_TEXT_BYTES
from cardiomap.core.recording import listed
from cardiomap.core.value import Value
from cardiomap.io.files import PathLike, check_size, existing, head, unreadable
from cardiomap.io.tables.cells import folded, number, shown
from cardiomap.io.tables.layout import find_layout
from cardiomap.io.tables.rows import Row, check_rows, find_delimiter, split_rows
from cardiomap.io.text import OTHER_ENCODING, as_text, encoding_of, lines_of

SAMPLED_ROWS = 400  # The layout is inferred from these, which reach well past any title.


@dataclass(frozen=True, kw_only=True)
class Table(Value):
    """Cells as trimmed text, without empty rows and columns.

    A column is asked for by its place, or by its names. Case, spaces, punctuation and a unit do not count.

    Parameters
    ----------
    name
        The file's name, for messages.
    columns
        The columns' names without their units. All are empty in a table without a header.
    units
        The unit of each column; empty where it states none.
    rows
        The cells of each row.
    row_numbers
        Where each row is in the file, from 1.
    decimal_comma
        Whether its numbers are written with a decimal comma.
    inferred
        Sentences that say what was inferred rather than stated.
    headings
        The columns' names as they were typed, with their units.
    """

    name: str
    columns: tuple[str, ...]
    units: tuple[str, ...]
    rows: tuple[tuple[str, ...], ...]
    row_numbers: tuple[int, ...]
    decimal_comma: bool = False
    inferred: tuple[str, ...] = ()
    headings: tuple[str, ...] = ()

    def find(self, *names: str) -> int | None:
        """Place of the column with the first of these names that the table has."""
        own = [folded(column) for column in self.columns]
        with_unit = [folded(column + unit) for column, unit in zip(self.columns, self.units, strict=True)]
        for name in map(folded, names):
            places = [place for place, pair in enumerate(zip(own, with_unit, strict=True)) if name in pair]
            if len(places) > 1:
                raise FormatError(
                    f"{self.name} has {len(places)} columns called {self.columns[places[0]]!r}. Keep one."
                )
            if places:
                return places[0]
        return None

    def texts(self, column: str | int, *aliases: str) -> tuple[str, ...]:
        place = self._place(column, aliases)
        return tuple(row[place] for row in self.rows)

    def numbers(self, column: str | int, *aliases: str) -> FloatArray:
        """NaN for an empty cell. Any other text is an error that names its row."""
        place = self._place(column, aliases)
        values = [number(row[place], self.decimal_comma) for row in self.rows]
        if None in values:
            row, title = values.index(None), place + 1 if isinstance(column, int) else self.columns[place]
            raise not_a_number(self.name, self.row_numbers[row], title, self.rows[row][place])
        return np.array(values, float)

    def _place(self, column: str | int, aliases: Sequence[str]) -> int:
        place = column if isinstance(column, int) else self.find(column, *aliases)
        if place is None:
            raise FormatError(
                f"{self.name} has no column {column!r}. It has {header_text(self)}. Name the columns in its first row."
            )
        return place


def read_table(path: PathLike, *, expected: Sequence[str] = ()) -> Table:
    """Read a table of any delimiter and decimal mark, or the first sheet of an `.xlsx` that has values.

    Parameters
    ----------
    path
        The file.
    expected
        Columns that the table may have. They tell its header from a title above it.

    Returns
    -------
    Table
        Its cells as text.
    """
    file = existing(path)
    start = head(file, 2**16)
    delimiter: str | None = ","
    inferred: list[str] = []
    if start.startswith(b"PK\3\4"):
        from cardiomap.io.tables.xlsx import sheet_rows

        rows, inferred = sheet_rows(file)
    elif as_text(start) is None:
        hint = "an old Excel file" if start.startswith(b"\xd0\xcf\x11\xe0") else "not a table"
        raise unreadable(file, f"is {hint}. Save it as CSV or .xlsx. {OTHER_ENCODING}")
    else:
        check_size(file, file.stat().st_size, MOST_TEXT_BYTES)
        lines = list(islice(lines_of(file), MOST_TABLE_ROWS + 1))
        check_rows(file, len(lines))
        delimiter = _between_names(lines[:10], expected) or find_delimiter(lines[:SAMPLED_ROWS])
        rows = list(split_rows(file, lines, delimiter))
        if encoding_of(file) == "cp1252":
            inferred.append("The text is read as code page 1252. If letters look wrong, save it as UTF-8.")
    sample = [row for row in rows if any(row[1])][:SAMPLED_ROWS]
    layout = find_layout(file, sample, expected, spaced=delimiter is None)
    body = list(filter(layout.holds, rows))
    width = len(layout.names)
    for row in body:
        check_width(file, row, width)
    padded = [cells[:width] + [""] * (width - len(cells)) for _, cells in body]
    kept = [place for place in range(width) if layout.names[place] or any(cells[place] for cells in padded)]
    if layout.decimal_comma:
        inferred.append("Commas are decimal marks.")
    return Table(
        name=file.name,
        columns=tuple(layout.names[place] for place in kept),
        units=tuple(layout.units[place] for place in kept),
        rows=tuple(tuple(_unguarded(cells[place]) for place in kept) for cells in padded),
        row_numbers=tuple(line for line, _ in body),
        decimal_comma=layout.decimal_comma,
        inferred=tuple(inferred),
        headings=tuple(_unguarded(layout.headings[place]) for place in kept),
    )


def header_text(table: Table) -> str:
    """The columns, for a message, unless that row may be a title with a patient's name."""
    plain = all(len(name) <= 24 and not re.search(r"[:=]|\d{4}", name) for name in table.columns)
    named = plain and table.rows and sum(map(bool, table.columns)) > 1
    return f"the columns {listed(table.columns, 8)}" if named else "no row of column names"


def _between_names(lines: Sequence[str], expected: Sequence[str]) -> str | None:
    """The delimiter that separates expected column names, which is surer than a guess from a few rows."""
    names = set(map(folded, expected))
    return next((d for d in ",;" for line in lines if len(names & set(map(folded, line.split(d)))) > 1), None)


def _unguarded(cell: str) -> str:
    """Drop the apostrophe with which `write_table` keeps a text from being a formula."""
    return cell[1:] if cell[:2] in ("'=", "'+", "'-", "'@") else cell


def check_width(path: Path, row: Row, width: int) -> None:
    line, cells = row
    if any(cells[width:]):
        raise FormatError(
            f"Row {line} of {path.name} has more cells than the {width} columns of the table. "
            "Name every column, and put quotes around cells that hold the delimiter."
        )


def not_a_number(name: str, line: int, column: str | int, cell: str) -> FormatError:
    return FormatError(
        f"Row {line} of {name} has {shown(cell)} in column {column}, where a number belongs. Mend or empty it."
    )
