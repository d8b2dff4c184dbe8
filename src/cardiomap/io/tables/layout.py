"""Find how a table was saved: its title, header, row of units and decimal mark."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, zip_longest
from pathlib import Path

from cardiomap.core import FormatError
from cardiomap.core.leads import standard_name
from cardiomap.io.files import unreadable
from cardiomap.io.tables.cells import decimal_mark, folded, is_missing, is_value
from cardiomap.io.tables.rows import Row, is_comment
from cardiomap.io.units import UNIT_WORD, bare, is_unit, split_unit

_TITLE = re.compile(
    r"(patient|subject|name|born|birth|dob|mrn|id)\b.*[:=,;]|patient(\s|$)|.*:$|sampl\w* (rate|freq)"
    rf"|({UNIT_WORD})\b",
    re.IGNORECASE,
)
_NUMBER_OR_DATE = re.compile(r"\d{6,}|\d{1,4}([./-])\w{1,3}\1\d{2,4}")
_MOST_SAMPLED_COLUMNS = 24  # Enough to tell the layout, and quick on a vest's hundreds.


@dataclass(frozen=True)
class Layout:
    names: tuple[str, ...]
    """One for each cell of a row, without its unit. All are empty in a table without a header."""
    units: tuple[str, ...]
    headings: tuple[str, ...]
    """The names as they were typed."""
    title: str
    """The lines above the header. They may name a patient, so they are never shown."""
    first_line: int
    """Of the first row of values."""
    decimal_comma: bool

    def holds(self, row: Row) -> bool:
        """Whether it is a row of values."""
        return row[0] >= self.first_line and any(row[1]) and not is_comment(row[1])


def find_layout(
    path: Path, sample: Sequence[Row], expected: Sequence[str] = (), *, spaced: bool = False
) -> Layout:
    """From the first rows. A row with one of the `expected` column names is the header."""
    rows = [(line, cells) for line, cells in sample if any(cells) and not cells[0].lower().startswith("sep=")]
    if not (plain := [cells for _, cells in rows if not is_comment(cells)]):
        raise unreadable(path, "holds no rows. Copy or export it again.")
    body = plain[len(plain) // 2 :][:60]
    width = max(Counter(len(cells) for cells in body).items(), key=lambda item: (item[1], item[0]))[0]
    texts = [_uncommented(cells) for _, cells in rows]
    wanted = {folded(name) for name in expected}
    searched = texts[:100] if wanted else [[]]
    hits = [sum(folded(split_unit(cell)[0]) in wanted for cell in cells[:100]) for cells in searched]
    if max(hits):
        header: int | None = hits.index(max(hits))
    elif (first := _first_values(rows, body, width)) is not None:
        header = _header_above(texts, first, body, width, spaced)
    else:
        counts = [0 if is_comment(cells) else sum(map(bool, cells)) for _, cells in rows]
        full = min(max(counts), max(sum(map(bool, cells)) for cells in body))
        header = next(place for place, count in enumerate(counts) if count >= full)
    if header is None:
        names, units, top, below = [], [], first or 0, first or 0
        if top and _is_units(texts[top - 1]):
            units = texts[top - 1]
    else:
        names, units, top, below = texts[header], [], header, header + 1
        while below < len(rows) and (_is_units(texts[below]) or _is_rule(texts[below])):
            units = units if _is_rule(texts[below]) else texts[below]
            below += 1
    if spaced and header is not None:
        # R leaves the column of row names without a title, and a column of names has no unit.
        names = [""] * (width == len(names) + 1) + names
        units = [""] * (len(names) - len(units)) + units
    columns = [_column(*each) for each in zip_longest(names or [""] * width, units, fillvalue="")]
    values = [cells for _, cells in rows[below:] if not is_comment(cells)]
    return Layout(
        names=tuple(name for name, _ in columns),
        units=tuple(unit for _, unit in columns),
        headings=tuple(name for name, _ in zip_longest(names, columns, fillvalue="")),
        title="\n".join(" ".join(cells) for cells in texts[:top]),
        first_line=rows[below][0] if below < len(rows) else rows[-1][0] + 1,
        decimal_comma=_has_decimal_commas(path, values),
    )


def _column(title: str, unit: str) -> tuple[str, str]:
    name, own = split_unit(" ".join(title.strip("'").split()))
    return name, (own or unit).strip("()[] '")


def _has_decimal_commas(path: Path, body: Sequence[list[str]]) -> bool:
    cells = [cell for row in body for cell in row[:_MOST_SAMPLED_COLUMNS]]
    comma, doubtful = decimal_mark(cells) if any("," in cell for cell in cells) else (False, None)
    if doubtful:
        raise FormatError(
            f"In {path.name}, {doubtful!r} may have a decimal mark or a thousands separator. "
            "Save the numbers without thousands separators."
        )
    return comma


def _uncommented(cells: list[str]) -> list[str]:
    """NumPy and MATLAB write the header as a comment."""
    if not is_comment(cells):
        return cells
    first = cells[0].lstrip("#%/` ")
    return [first, *cells[1:]] if first else ["#", *cells[1:]]


def _is_units(cells: Sequence[str]) -> bool:
    filled = [c for c in cells if not is_missing(c) and c.lower().strip("#: ") not in ("", "unit", "units")]
    counts = ("adu", "a.u.", "samples", "sampleinterval")
    known = sum(is_unit(c) or c[0] in "([" or "mm:ss" in c or bare(c) in counts for c in filled)
    return 2 * known > len(filled) and not any(map(is_value, filled))


def _is_rule(cells: Sequence[str]) -> bool:
    """A ruled line under the header, or a row of units that holds only dashes."""
    return bool(re.fullmatch(r"[-=_:]{2,}", "".join(cells)))


def _first_values(rows: Sequence[Row], body: Sequence[list[str]], width: int) -> int | None:
    """The first row of values in a table that is mostly numbers; None for any other table."""
    columns = range(min(width, _MOST_SAMPLED_COLUMNS))
    filled = {c: [r[c] for r in body if c < len(r) and not is_missing(r[c])] for c in columns}
    numeric = [c for c, cells in filled.items() if 2 * sum(map(is_value, cells)) >= len(cells) > 0]
    if 2 * len(numeric) <= sum(map(bool, filled.values())):
        return None

    def holds_values(cells: list[str]) -> bool:
        own = [cells[c] for c in numeric if c < len(cells) and not is_missing(cells[c])]
        fits = len(cells) > numeric[len(numeric) // 2] and not is_comment(cells)
        return fits and (2 * sum(map(is_value, own)) > len(own) or not own)

    holds = [holds_values(cells) for _, cells in rows]
    # A line of the title, such as "Rate: 500", may look like values, but the header follows it.
    texts = (p for p in range(len(rows) // 2) if not holds[p] and _is_wide(rows[p][1], numeric))
    last_text = max(texts, default=-1)
    start = last_text + 1 if sum(holds[: last_text + 1]) <= 3 else 0
    first = next((place for place in range(start, len(rows)) if holds[place]), None)
    if first is None or first + 1 == len(rows):
        return first
    named = any(_names_leads(cells, numeric) for _, cells in rows[:first][-2:])
    if _counts_up(rows[first][1]) and not named and not _counts_up(rows[first + 1][1]):
        return first + 1 + _is_units(rows[first + 1][1])
    return first


def _is_wide(cells: Sequence[str], numeric: Sequence[int]) -> bool:
    return len(cells) > numeric[-1] and not is_comment(cells) and not any(is_value(cells[c]) for c in numeric)


def _names_leads(cells: Sequence[str], numeric: Sequence[int]) -> bool:
    return _is_wide(cells, numeric) and len(set(cells)) > len(cells) / 2 and not _is_title(cells)


def _counts_up(cells: Sequence[str]) -> bool:
    """Whether a row is a header of lead numbers, perhaps after the name of a time column and a few others."""
    whole = [int(cell) for cell in cells if cell.isdecimal() and len(cell) < 6]
    if len(whole) != sum(map(is_value, cells)) or len(whole) < 2:
        return False
    if whole == list(range(whole[0], whole[0] + len(whole))) and whole[0] <= 1 and len(whole) > 2:
        return True
    # Lead numbers may skip, and an amplifier's banks may come in any order.
    steps = [after - before for before, after in pairwise(whole)]
    if len(set(whole)) == len(whole) > 7 and (min(steps) > 0 or 2 * steps.count(1) > len(steps)):
        return True
    return bool(re.match(r"(time|t|sample)(?![a-z])", cells[0].lower())) and len(set(whole)) == len(whole)


def _header_above(
    texts: list[list[str]], first: int, body: Sequence[list[str]], width: int, spaced: bool
) -> int | None:
    used = [c for c in range(width) if any(c < len(cells) and cells[c] for cells in body)]
    for place in range(first - 1, max(first - 6, -1), -1):
        cells = texts[place]
        if spaced and cells[:1] == ["#"] and len(cells) != width:
            cells = texts[place] = cells[1:]
        if spaced and len(cells) > width:
            cells = texts[place] = _rejoined(cells)
        units = _is_units(cells) and (place or len(set(cells)) < len(cells) or width == 1)
        if not cells or _is_rule(cells) or units:
            continue
        named = sum(c < len(cells) and bool(cells[c]) for c in used)
        aligned = len(cells) in (width, width - 1) and named >= len(used) - 1
        fits = aligned if spaced else 2 * named >= len(used)
        if fits and (named > 1 or len(used) == 1 or not cells[0]):
            return None if _is_title(cells) else place
    return None


def _is_title(cells: Sequence[str]) -> bool:
    """Whether a row as wide as the table is a title. It may name the patient, so it must not name the leads."""
    filled = [cell for cell in cells if cell]
    if any(standard_name(split_unit(cell)[0]) for cell in filled[2:]):
        return False
    return bool(filled and _TITLE.match(filled[0])) or any(map(_NUMBER_OR_DATE.fullmatch, filled))


def _rejoined(words: Sequence[str]) -> list[str]:
    """Names such as `Lead II` and `Time ms`, which the spaces of the table have split."""
    names: list[str] = []
    for word in words:
        unit = is_unit(word) and word != "V"
        if names and (unit or names[-1].lower() in ("lead", "ecg", "ch", "channel", "elapsed")):
            names[-1] += f" {word}"
        else:
            names.append(word)
    return names
