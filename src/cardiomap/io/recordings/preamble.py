"""What stands above the samples of a table: a title, and rows that describe the columns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from cardiomap.core.leads import standard_name
from cardiomap.io.recordings.contents import FileContents
from cardiomap.io.recordings.filters import filters_in
from cardiomap.io.recordings.lost_samples import names_counter
from cardiomap.io.recordings.time_column import is_time
from cardiomap.io.tables.cells import folded, is_missing, is_number, is_value, number, without_empty_end
from cardiomap.io.tables.rows import Row, is_comment
from cardiomap.io.units import SECONDS_PER_UNIT, UNIT_WORD, is_unit, split_unit, voltage

_NUMBER = r"(\d{0,20}[.,]?\d{1,20}(?:e[-+]?\d{1,2})?)"
_RATE = re.compile(
    r"(?:sampl\w*[ _-]?(?:rate|freq\w*)|samples? per sec\w*|abtast\w+|(?:^|[,;] ?)(?:rate|frequency)|\bfs|\bsrate"
    r"|\bsampled at|^(?![^\n]*(?:filter|pass|notch|mains|line))[^\n\d]*(?=\d[\d.,]{0,20} ?hertz))"
    r"[ _]*(?:[(\[]?(k?)hz[)\]]?)?[\s:=,;\"]*(\d+(?:[.,]\d+)?)\s*(?:(k)hz|(?![\d.,]*\s*(?:ms|s|bpm)\b))",
    re.IGNORECASE | re.MULTILINE,
)
_INTERVAL = re.compile(
    rf"(?:^|sampl\w*[ _-]?)(?:interval|period)[\s:=,;\"]*{_NUMBER} ?([mµu]?s)(?:ec)?\b",
    re.IGNORECASE | re.MULTILINE,
)
_UNIT = re.compile(
    rf"\b(?:{UNIT_WORD}|(?:values|amplitudes?|signals?|data) in)"
    r"[\s:=,;\"]+([^\s,;.\"]+)",
    re.IGNORECASE,
)
# `Lead,Lead I`, in any language.
_LEAD = re.compile(
    r'^(?:lead[\s:=,;"]+(?:lead )?|(\w+)[\s:=,;"]+\1 )(\w+)[\s,;"]*$', re.IGNORECASE | re.MULTILINE
)
_NAMES = re.compile(
    r"(channel|lead|signal|electrode|ch)?s?(title|name|label)s?|(channel|lead|signal|electrode)s?"
)
_UNITS = re.compile(rf"(physical)?({UNIT_WORD}|unitnames?|dimension)")
_KEY = re.compile(r"(?i)time|chan|lead|sampl|rate|gain|offset|base|range|m[ai][xn]|mean|resol|scale")
_QUANTITY = re.compile(r"\*|[±+-]?[\d.,]+ ?[^\d\s]{0,8}")
# Longer than the headers of the exports that we know, and enough samples to show a signal's usual steps.
_MOST_HEADER_ROWS, _COMPARED_ROWS = 6, 20


@dataclass
class Preamble:
    """What the rows with a label in their first cell state. The label is not among the values."""

    rows: list[Row] = field(default_factory=list)
    """The other rows."""
    title: str = ""
    names: list[str] = field(default_factory=list)
    units: list[str] = field(default_factory=list)
    numbers: list[str] = field(default_factory=list)
    """Channel numbers, which serve as names if there are none."""
    worded: int = 0
    """The line of a sample that has text in its first cell, if any."""


def labelled_rows(rows: Sequence[Row]) -> Preamble:
    """Take out rows such as `Gain,1000,1000` and `Labels:,I,II`, so that none is taken for a header or a sample."""
    plain = [cells for _, cells in rows if any(cells) and not is_comment(cells)]
    first = next((p for p, (_, cells) in enumerate(rows) if cells and is_value(cells[0])), None)
    body = plain[len(plain) // 2 :]
    if first is None or 2 * sum(is_value(cells[0]) for cells in body) <= len(body):
        return Preamble(list(rows))
    width = max(len(without_empty_end(cells)) for cells in body)
    found = Preamble()
    for place, (line, cells) in enumerate(rows):
        label, *values = (without_empty_end(cells) if place < first else None) or [""]
        # The first cell is a key only if the row has one cell too many, or the cell ends in ":" or "=".
        keyed = len(values) == width or (len(values) == width - 1 and label.endswith((":", "=")))
        key, stated = folded(label), [value for value in values if not is_missing(value)]
        if len(values) == width - 1 and _is_sample(label, values, rows[first:] if place == first - 1 else ()):
            found.rows.append((line, ["", *cells[1:]]))
            found.worded = line
        elif (
            not label
            or is_missing(label)
            or len(values) not in (width - 1, width)
            or not stated
            or width < 2
            or (key != "min" and (is_time(*split_unit(label)) or names_counter(label)) and _differ(values))
        ):
            found.rows.append((line, cells))
        elif keyed and _NAMES.fullmatch(key) and key != "name":
            found.names = values
        elif keyed and _UNITS.fullmatch(key):
            found.units = values
        elif (
            all(map(_QUANTITY.fullmatch, stated)) and not is_comment(cells) and not any(map(is_unit, stated))
        ):
            found.title += f"{label} {values[0]}\n"
            # A single number may be the patient's.
            if _differ(values) and (_NAMES.fullmatch(key) or (len(values) > 2 and not found.numbers)):
                found.numbers = [label, *values][-width:]
        else:
            found.rows.append((line, cells))
    return found


def _is_sample(label: str, values: Sequence[str], below: Sequence[Row]) -> bool:
    """Whether the label is a spreadsheet's error, or the rows below go on from the values and not from a time of 0."""
    if not all(map(is_number, values)) or is_comment([label]) or not label:
        return False
    following = [cells[: len(values) + 1] for _, cells in below[:_COMPARED_ROWS] if len(cells) > len(values)]
    rows = [["", *values], *following]
    table = np.array([[number(cell.replace(",", "."), False) for cell in row] for row in rows], float)
    steps = np.abs(np.diff(table[:, 1:], axis=0))
    goes_on = len(rows) > 3 and table[1, 0] != 0 and (steps[0] <= 3 * np.fmax.reduce(steps[1:])).all()
    stated = label.endswith((":", "=")) or (len(values) > 1 and len(set(values)) == 1)
    return label.startswith("#") or bool(goes_on and not stated and not _KEY.search(label))


def _differ(values: Sequence[str]) -> bool:
    return len(set(values)) == len(values)


def count_header_rows(body: Sequence[list[str]], places: Sequence[int], decimal_comma: bool) -> int:
    """How many of the first rows are no samples, but counts, ranges, gains or channel numbers.

    Such a row is made of round numbers, and the signals do not continue from it: most columns jump by far more than
    they do anywhere in the next rows.
    """
    if len(body) < _MOST_HEADER_ROWS + _COMPARED_ROWS or not places:
        return 0
    rows = body[: _MOST_HEADER_ROWS + _COMPARED_ROWS]
    numbers = [[number("".join(row[c : c + 1]), decimal_comma) for c in places] for row in rows]
    values = np.array(numbers, float)
    found = 0
    for place, row in enumerate(values[:_MOST_HEADER_ROWS]):
        known = np.isfinite(row)
        own, below = row[known], values[place + 1 :, known]
        if not own.any():
            break
        whole, ascending = not (own % 1).any(), len(own) > 2 and (np.diff(own) > 0).all() and own[0] >= 0
        alike = len(set(np.abs(own[own != 0]))) <= len(own) / 2
        if not (alike or (whole and (ascending or (below[-1] % 1 > 0).any() or len(own) < 3))):
            break
        usual = np.fmax.reduce(np.abs(np.diff(below, axis=0)))
        jumps = np.abs(own - below[0]) > (1 if whole and ascending else 10) * usual
        if np.mean(jumps & (usual > 0)) >= 0.5:
            found = place + 1
    return found


def channel_numbers(cells: Sequence[str], decimal_comma: bool) -> list[str]:
    """Use a row of distinct whole numbers as lead names. NumPy writes 4 as `4.0e+00`."""
    values = [number(cell, decimal_comma) or 0 for cell in cells if cell]
    if not (len(set(values)) == len(values) > 2 and all(value >= 0 and value % 1 == 0 for value in values)):
        return []
    return [cell and f"{number(cell, decimal_comma) or 0:.0f}" for cell in cells]


def states_one_lead(text: str) -> bool:
    return bool(re.search(r"(?m)^(\w+)[\t,;] ?\1 I+\W*$", text.replace('"', "")))


def apply_title(contents: FileContents, title: str) -> None:
    """Take the rate, unit and filters that the lines above the table state, and the name of a single lead."""
    if match := _RATE.search(title):
        contents.rate_hz = float(match[2].replace(",", ".")) * (1000 if match[1] or match[3] else 1)
    elif (match := _INTERVAL.search(title)) and (interval := float(match[1].replace(",", "."))):
        contents.rate_hz = float(f"{1 / interval / SECONDS_PER_UNIT[match[2].lower()]:.5g}")
    if match and contents.rate_hz:
        contents.inferred.append(
            f"The lines above the table state {contents.rate_hz:g} Hz (--rate overrides)."
        )
    stated = {unit for word in _UNIT.findall(title) if (unit := voltage(word))}
    if len(stated) == 1 and not all(contents.units):
        (unit,) = stated
        contents.units = [own or unit for own in contents.units]
        contents.inferred.append(f"The lines above the table state the unit {unit} (--unit overrides).")
    if list(contents.names) == [""] and (lead := _LEAD.search(title)):
        contents.names = [standard_name(lead[2]) or ""]
    filters = filter(re.compile(r"(?i)filter|pass\b|notch|\b[hl]pf?\b.*hz").search, title.split("\n"))
    contents.filters = [filters_in("; ".join(filters))] * len(contents.names)
