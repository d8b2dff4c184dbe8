"""Convert a long text of numbers once, a piece at a time, into a temporary file that is read in blocks."""

import re
import tempfile
import threading
import weakref
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from cardiomap.core import FloatArray, FormatError
from cardiomap.core.leads import standard_name
from cardiomap.io.files import unreadable
from cardiomap.io.tables.cells import clock_s, is_missing, is_value, number
from cardiomap.io.tables.rows import is_comment, split_rows
from cardiomap.io.tables.table import check_width, not_a_number

_PIECE_CHARACTERS, _IN_MEMORY_BYTES = 2**20, 2**24  # They bound memory.
# One or two empty rows are taken as spacing, and more as missing samples.
_GAP_ROWS = 3


class Spool:
    """Rows of numbers, in memory while they are few and in a nameless temporary file after that."""

    def __init__(self, width: int) -> None:
        self.width, self.length = width, 0
        self._file = tempfile.SpooledTemporaryFile(_IN_MEMORY_BYTES)  # noqa: SIM115
        self._lock = threading.Lock()
        weakref.finalize(self, self._file.close)

    def append(self, rows: FloatArray) -> None:
        self._file.write(rows.astype(np.float64).tobytes())
        self.length += len(rows)

    def rows(self, start: int, stop: int) -> FloatArray:
        with self._lock:
            self._file.seek(8 * self.width * start)
            return np.frombuffer(self._file.read(8 * self.width * (stop - start))).reshape(-1, self.width)

    def column(self, place: int) -> FloatArray:
        step = 2**18 // self.width + 1
        parts = [self.rows(at, at + step)[:, place].copy() for at in range(0, self.length, step)]
        return np.concatenate(parts)


@dataclass(kw_only=True)
class NumberRows:
    """How to read the rows. Only the cells at `places` are converted."""

    path: Path
    delimiter: str | None
    names: Sequence[str]
    """One for each cell of a row."""
    places: Sequence[int]
    decimal_comma: bool = False
    clock: int | None = None
    """The column that holds clock times."""
    lenient: Sequence[int] = ()
    """Columns in which text counts as a missing value."""
    worded: int = 0
    """A line in whose first cell it does too."""
    fewest_cells: int | None = None
    """The fewest cells of a complete row, if empty cells at the end may be left out."""
    timed: bool = False
    """Whether a time column says where samples are missing, so that empty rows need not."""
    warnings: list[str] = field(default_factory=list)
    _empty_rows: int = 0
    _unfinished: FormatError | None = None

    def convert(self, lines: Iterable[str], first_line: int) -> Spool:
        spool = Spool(len(self.places))
        for piece in _pieces(lines):
            values = self._parse_with_numpy(piece)
            try:
                parsed = self._parse_by_cell(piece, first_line, spool.length) if values is None else values
                spool.append(parsed)
            except OSError as error:
                raise unreadable(
                    self.path,
                    f"needs room in the temporary folder: {error.strerror}. Free some, or set TMPDIR.",
                ) from None
            first_line += len(piece)
        if not spool.length:
            raise self._unfinished or unreadable(self.path, "holds no samples. Copy or export it again.")
        if self._unfinished:
            self.warnings.append(
                f"The end of {self.path.name} is cut short or holds no samples, and is left out."
            )
        return spool

    def _parse_with_numpy(self, piece: list[str]) -> FloatArray | None:
        """NumPy's parser, for a piece in which every row is complete and unquoted."""
        if self.clock is not None or self._empty_rows or self._unfinished or not any(map(str.strip, piece)):
            return None
        if self.delimiter is not None and (
            {line.count(self.delimiter) for line in piece} != {len(self.names) - 1}
            or any('"' in line for line in piece)
        ):
            return None
        if self.decimal_comma:
            piece = [line.replace(",", ".") for line in piece]
        columns = self.places if self.delimiter else None
        try:
            values = np.loadtxt(piece, delimiter=self.delimiter, comments=None, ndmin=2, usecols=columns)
        except ValueError:
            return None
        if self.delimiter is not None:
            return values if len(values) == len(piece) else None
        return values[:, self.places] if values.shape[1] == len(self.names) else None

    def _parse_by_cell(self, piece: list[str], first_line: int, done: int) -> FloatArray:
        rows: list[list[float]] = []
        for line, cells in split_rows(self.path, piece, self.delimiter, first_line):
            if not any(cells):
                self._empty_rows += bool(cells) and not self.timed and bool(done or rows)
                continue
            if is_comment(cells):
                continue
            if len(cells) < min(self.places[-1] + 1, self.fewest_cells or len(self.names)) or not any(
                is_value(cell) or (cell and is_missing(cell)) for cell in cells
            ):
                # At the end this is a footer, or the row at which the file was cut.
                self._unfinished = self._unfinished or FormatError(
                    f"Row {line} of {self.path.name} has {sum(map(is_value, cells))} numbers, not {len(self.places)}. "
                    "Mend it, or write NaN for a missing value."
                )
                continue
            if self._unfinished:
                raise self._unfinished
            check_width(self.path, (line, cells), len(self.names))
            if self._empty_rows:
                self._note_empty_rows(line, rows)
            cells += [""] * (len(self.names) - len(cells))
            rows.append([self._value(line, place, cells[place]) for place in self.places])
        return np.array(rows).reshape(-1, len(self.places))

    def _note_empty_rows(self, line: int, rows: list[list[float]]) -> None:
        gap = self._empty_rows >= _GAP_ROWS
        rows += [[np.nan] * len(self.places)] * (self._empty_rows * gap)
        meaning = "taken as a gap" if gap else "skipped; write NaN for a missing sample"
        if not any(warning.endswith(f"{meaning}.") for warning in self.warnings):
            self.warnings.append(
                f"Empty rows of {self.path.name} (the first before row {line}) are {meaning}."
            )
        self._empty_rows = 0

    def _value(self, line: int, place: int, cell: str) -> float:
        is_clock = place == self.clock and not is_missing(cell)
        value = clock_s(cell) if is_clock else number(cell, self.decimal_comma)
        if value is None and (line, place) == (self.worded, 0):
            self.warnings.append(
                f"Row {line} of {self.path.name} begins with text. It is read as a sample without that cell."
            )
        elif value is None and place not in self.lenient and not re.fullmatch(r"#\w+/?0?[!?]", cell):
            raise not_a_number(self.path.name, line, standard_name(self.names[place]) or place + 1, cell)
        return np.nan if value is None else value


def _pieces(lines: Iterable[str]) -> Iterator[list[str]]:
    piece, size = [], 0
    for line in lines:
        piece.append(line)
        size += len(line) + 30
        if size > _PIECE_CHARACTERS:
            yield piece
            piece, size = [], 0
    if piece:
        yield piece
