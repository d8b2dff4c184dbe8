"""Signals in a table: a column a lead, perhaps with a time column."""

import re
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path

import numpy as np

from cardiomap.core import FloatArray, FormatError, LeadKind
from cardiomap.core.leads import standard_name
from cardiomap.core.limits import MOST_LEADS
from cardiomap.core.recording import listed
from cardiomap.io.files import unreadable
from cardiomap.io.recordings import instruments
from cardiomap.io.recordings.contents import FileContents, Options, check_leads, reader_of
from cardiomap.io.recordings.lost_samples import count, is_counter, names_counter
from cardiomap.io.recordings.matrix_signals import from_matrix
from cardiomap.io.recordings.number_rows import NumberRows, Spool
from cardiomap.io.recordings.preamble import (
    Preamble,
    apply_title,
    channel_numbers,
    count_header_rows,
    labelled_rows,
    states_one_lead,
)
from cardiomap.io.recordings.time_column import apply_count, apply_times, is_time, rises_evenly
from cardiomap.io.tables.cells import clock_s, folded, is_missing, is_number, is_value
from cardiomap.io.tables.layout import Layout, find_layout
from cardiomap.io.tables.rows import find_delimiter, split_rows
from cardiomap.io.tables.table import SAMPLED_ROWS, read_table
from cardiomap.io.text import lines_of
from cardiomap.io.units import is_unit, split_unit, voltage

_SAMPLED_CHARACTERS = 2**22  # Bounds memory where rows are very long.
_BEAT_COLUMNS = ("rr", "rri", "rrinterval", "ibi", "heartrate")


def read(path: Path, options: Options) -> FileContents:
    lines = lines_of(path)
    sample = _first_lines(lines)
    if described := instruments.read(path, sample, lines, options):
        return described
    delimiter = find_delimiter(sample)
    preamble = labelled_rows(list(split_rows(path, sample, delimiter)))
    layout = find_layout(path, preamble.rows, spaced=delimiter is None)
    title = f"{layout.title}\n{preamble.title}"
    numbered = [row for row in preamble.rows if layout.holds(row)]
    if not (body := [cells for _, cells in numbered]):
        raise unreadable(path, "holds no samples. Copy or export it again.")
    names, units = _names_and_units(layout, preamble, body)
    width, openbci = len(names), "%OpenBCI" in "".join(sample[:3])
    if openbci:
        has_header = any(name and names_counter(name) for name in names)
        names, units = instruments.openbci_columns(names if has_header else [], body[0], title)
        width = len(names)
    unnamed = all(not name or is_number(name) for name in names[1:])
    wide = (width > MOST_LEADS and (unnamed or not all(is_value(cells[0]) for cells in body))) or (
        unnamed and len(sample) < SAMPLED_ROWS and width > max(len(body), 16)
    )
    if options.leads_in == "rows" or (options.leads_in is None and wide):
        contents = _leads_in_rows(path, options)
        apply_title(contents, title)
        return contents
    if width > 2 * MOST_LEADS:
        check_leads(path.name, width)

    places, empty, clock, texts = _columns(path, body, names, units)
    signals = [c for c in places if c not in (*empty, clock) and not is_time(names[c], units[c])]
    skipped = count_header_rows(body, signals, layout.decimal_comma)
    if skipped and not any(names):
        names = (channel_numbers(body[0], layout.decimal_comma) + names)[:width]
    first_line = numbered[skipped][0]
    reader = NumberRows(
        path=path,
        delimiter=delimiter,
        names=names,
        places=places,
        # Between semicolons a comma is a decimal mark, even if the first rows are all whole numbers.
        decimal_comma=layout.decimal_comma
        or (delimiter == ";" and width > 1 and not any("." in "".join(row) for row in body)),
        clock=clock,
        lenient=empty,
        worded=preamble.worded,
        # Some programs leave out empty cells at the end of a row.
        fewest_cells=sorted(map(len, body))[len(body) // 50] if delimiter and len(body) >= 50 else None,
        timed=clock is not None or any(is_time(names[c], units[c]) for c in places),
    )
    spool = reader.convert(chain(sample[first_line - 1 :], lines), first_line)
    titles, stated = [names[c] for c in places], ["clock" if c == clock else units[c] for c in places]
    contents = from_columns(path.name, "Text", spool, titles, stated, options, title)
    if openbci:
        others = [row for row, name in enumerate(contents.names) if not instruments.is_exg(name)]
        contents.kinds |= dict.fromkeys(others, LeadKind.NOT_ECG)
    if len(contents.names) == 2 and states_one_lead("".join(sample[: first_line - 1])):
        raise FormatError(
            f"{path.name} states one lead, but has two columns: a spreadsheet may have split its numbers at their "
            "decimal commas. Give the file as the device exported it."
        )
    if skipped or preamble.title:
        contents.inferred.append(
            f"The rows before row {first_line} describe the columns, and are no samples."
        )
    if words := [names[c] or f"column {c + 1}" for c in texts]:
        contents.inferred.append(f"Columns of text are left out: {listed(words, 6)}.")
    if layout.decimal_comma:
        contents.inferred.append("Commas are decimal marks.")
    contents.warnings += reader.warnings
    return contents


def _first_lines(lines: Iterator[str]) -> list[str]:
    sample: list[str] = []
    size = 0
    for line in islice(lines, SAMPLED_ROWS):
        sample.append(line)
        if (size := size + len(line)) > _SAMPLED_CHARACTERS and len(sample) > 3:
            break
    return sample


def _names_and_units(
    layout: Layout, preamble: Preamble, body: list[list[str]]
) -> tuple[list[str], list[str]]:
    width = max(len(layout.names), 0 if any(body[0][len(layout.names) :]) else len(body[0]))
    names, units = ([*given, *[""] * (width - len(given))] for given in (layout.names, layout.units))
    if not any(names):
        names[: len(preamble.numbers)] = preamble.numbers[:width]
    # The values of a labelled row belong to the last columns.
    used = max(len(cells) - (not cells[-1]) for cells in body)
    for own, stated in ((names, preamble.names), (units, preamble.units)):
        if stated and len(stated) <= used <= width:
            own[used - len(stated) : used] = stated
    return names, units


def _columns(
    path: Path, body: list[list[str]], names: list[str], units: list[str]
) -> tuple[list[int], list[int], int | None, list[int]]:
    """The columns to convert, those of them that are empty so far, the clock among them, and the columns of text."""
    columns = range(len(names))
    filled = [[row[c] for row in body[:100] if c < len(row) and not is_missing(row[c])] for c in columns]
    numeric = [c for c in columns if 2 * sum(map(is_value, filled[c][:20])) > len(filled[c][:20])]
    if not numeric:
        raise FormatError(
            f"{path.name} is text without columns of numbers, and no recording that cardiomap knows. "
            "Export it as EDF, or as CSV with a column a lead."
        )
    clock = next((c for c in numeric if clock_s(filled[c][0]) is not None), None)
    empty = [c for c in columns if not filled[c] and (names[c] or any(row[c : c + 1] > [""] for row in body))]
    places = {c for c in numeric + empty if c == clock or not filled[c] or clock_s(filled[c][0]) is None}
    # Text in a column that is named as a lead is a fault, not a comment.
    places |= {c for c in columns if voltage(units[c]) or standard_name(names[c])}
    return sorted(places), empty, clock, [c for c in columns if filled[c] and c not in places]


def from_columns(
    name: str,
    form: str,
    spool: Spool,
    names: Sequence[str],
    units: Sequence[str],
    options: Options,
    title: str = "",
) -> FileContents:
    """Separate the time column and sample counters from the leads."""
    first = spool.rows(0, min(spool.length, SAMPLED_ROWS))
    columns = range(len(names))
    with np.errstate(all="ignore"):
        times = [c for c in columns if units[c] == "clock" or is_time(names[c], units[c])]
        plain = [c for c in columns if not (is_unit(units[c]) or is_time(names[c], units[c]))]
        counters = [c for c in plain if not standard_name(names[c]) and is_counter(names[c], first[:, c])]
        # Under another name, a first column that rises evenly is a time.
        if counters[:1] == [0] and not names_counter(names[0]) and rises_evenly(first[:, 0]):
            del counters[0]
        counters = counters if len(counters) < len(names) else counters[: len(names) > 1]
        if len(first) > 1:
            # A column called "t" that often falls is a signal.
            falls = (np.diff(first, axis=0) < 0).mean(axis=0) > 0.2
            times = [c for c in times if units[c] or len(names[c]) > 2 or not falls[c]]
        may_be_time = not times and not counters and len(names) > 1 and not voltage(units[0])
        if may_be_time and rises_evenly(spool.column(0)[int(np.isnan(first[0, 0])) :]):
            times = [0]
    personal = [c for c, n in enumerate(names) if re.fullmatch(r"(patient|subject)\w*|mrn|dob|id", folded(n))]
    leads = [c for c in range(len(names)) if c not in (*counters, *times, *personal)]
    check_leads(name, len(leads))
    contents = FileContents(
        format=form,
        names=[names[c] for c in leads],
        units=[units[c] for c in leads],
        rate_hz=None,
        n_samples=spool.length,
        read=reader_of(lambda start, stop: spool.rows(start, stop)[:, leads].T),
        kinds={row: LeadKind.NOT_ECG for row, c in enumerate(leads) if _is_occasional(names[c], first[:, c])},
        inferred=[f"Column {c + 1} only numbers the samples." for c in counters],
    )
    apply_title(contents, title)
    # Of several counters, trust the one that shows the most lost samples.
    counts = (count(spool.column(c)) for c in counters)
    counted = max(counts, key=lambda each: (each.places[-1], each.period), default=None)
    counted = None if counted is None or counted.only_numbers_rows else counted
    if times and spool.length > 1:
        # A clock may be coarser than an elapsed time beside it.
        time = min(times, key=lambda c: (not rises_evenly(first[:, c]), units[c] == "clock"))
        if not is_time(names[time], units[time]):
            contents.inferred.append(f"Column {time + 1} is taken as the time.")
        if counted:
            apply_count(name, contents, counted, spool.column(time), units[time], options)
        else:
            apply_times(name, contents, spool.column(time), units[time], options)
    elif counted:
        apply_count(name, contents, counted, None, "", options)
    return contents


def _is_occasional(name: str, values: FloatArray) -> bool:
    """Whether a column has a value only now and then, such as once a beat."""
    known = np.isfinite(values)
    apart = known.any() and known.mean() < 0.1 and not (known[1:] & known[:-1]).any()
    return bool(apart and not standard_name(name)) or folded(name) in _BEAT_COLUMNS


def _leads_in_rows(path: Path, options: Options) -> FileContents:
    table = read_table(path)
    labelled = not all(is_number(cell) or is_missing(cell) for cell in table.texts(0))
    if len(table.columns) <= labelled:
        raise unreadable(path, "has no numbers in its rows. Check --read leads_in.")
    values: FloatArray = np.array([table.numbers(c) for c in range(labelled, len(table.columns))]).T
    if not labelled and any(table.columns) and is_counter(table.columns[0], values[:, 0]):
        values = values[:, 1:]
    if not labelled:
        return from_matrix(path.name, values, "Text", options.leads_in)
    spool = Spool(len(values))
    spool.append(values.T)
    names, units = zip(*map(split_unit, table.texts(0)), strict=True)
    contents = from_columns(path.name, "Text", spool, names, units, options)
    contents.inferred.append("Each row is taken as a lead (--read leads_in=rows or columns overrides).")
    return contents
