"""Exports whose columns are described elsewhere than in a row above them."""

import json
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap.core import FormatError, LeadKind
from cardiomap.io.files import MALFORMED, damaged, parsing, unreadable
from cardiomap.io.recordings.biopac import kinds_of
from cardiomap.io.recordings.contents import FileContents, Options, check_leads, reader_of
from cardiomap.io.recordings.filters import filters_in
from cardiomap.io.recordings.lost_samples import count, is_counter, place_samples
from cardiomap.io.recordings.number_rows import NumberRows, Spool
from cardiomap.io.recordings.time_column import apply_times
from cardiomap.io.recordings.timing import mark_joins
from cardiomap.io.tables.cells import is_missing, is_number, number, without_empty_end
from cardiomap.io.tables.rows import find_delimiter, split_rows
from cardiomap.io.units import SECONDS_PER_UNIT
from cardiomap.io.variables import Scope, numbers

_INTERVAL = r"(\d{0,20}[.,]?\d{1,20}(?:[eE][-+]?\d+)?) ?(\w+)"
_LABCHART_KEY = re.compile(r'[ "]*[A-Za-z]+=')
_COMMENT = re.compile(r'[\t,; ]"?#[*\d].*')
# The converter's range in mV: the supply voltage over the gain of the maker's ECG sensor.
_BITALINO_MV, _PLUX_MV = 3300 / 1100, 3000 / 1019


def read(path: Path, sample: list[str], rest: Iterator[str], options: Options) -> FileContents | None:
    """None if the file, which begins with the lines of `sample`, is none of these."""
    if "opensignals text file format" in sample[0].lower():
        return _opensignals(path, sample, rest, options)
    if any(line.lstrip(' "').startswith("ChannelTitle=") for line in sample[:20]):
        return _labchart(path, sample, rest, options)
    for place, line in enumerate(sample[:5]):
        interval = re.match(rf'"?{_INTERVAL}/sample', line)
        if interval and (channels := re.match(r'"?(\d+) channel', "".join(sample[place + 1 : place + 2]))):
            return _acqknowledge(path, sample, rest, place + 2, int(channels[1]), _rate(interval))
    return None


@dataclass
class _Table:
    """The rows from line `top` on, counted from 0, whose last `width` columns are the channels."""

    path: Path
    sample: list[str]
    top: int
    width: int
    leading: int = 0
    """The columns of times and dates before the channels."""
    warnings: list[str] = field(default_factory=list)

    def convert(self, lines: Iterator[str], *, timed: bool = False) -> Spool:
        """With `timed`, the column before the channels comes first."""
        check_leads(self.path.name, self.width)
        body = [line for line in self.sample[self.top :] if _is_row(line)]
        if not body:
            raise unreadable(self.path, "holds no samples. Copy or export it again.")
        delimiter = find_delimiter(body)
        rows = [cells for _, cells in split_rows(self.path, body, delimiter)]
        filled = max(len(without_empty_end(cells)) for cells in rows[:50])
        if filled < self.width:
            raise damaged(self.path, f"its rows do not hold the {self.width} channels that it describes")
        self.leading = filled - self.width
        first = self.leading - (timed and self.leading > 0 and is_number(rows[0][self.leading - 1]))
        reader = NumberRows(
            path=self.path,
            delimiter=delimiter,
            names=[""] * max(filled, len(rows[0])),
            places=range(first, filled),
            decimal_comma=any("," in cell for cells in rows for cell in cells),
            warnings=self.warnings,
        )
        return reader.convert(lines, self.top + 1)


def _is_row(line: str) -> bool:
    return bool(line.strip(' \t\n,;"')) and not _LABCHART_KEY.match(line)


def _rate(interval: re.Match[str] | None) -> float | None:
    if not interval or interval[2] not in SECONDS_PER_UNIT:
        return None
    # The interval is rounded, as in 0.000333333 s.
    return float(f"{1 / float(interval[1].replace(',', '.')) / SECONDS_PER_UNIT[interval[2]]:.5g}")


def _contents(
    form: str, table: _Table, spool: Spool, names: Sequence[str], units: Sequence[str], rate_hz: float | None
) -> FileContents:
    return FileContents(
        format=form,
        names=names,
        units=units,
        rate_hz=rate_hz,
        n_samples=spool.length,
        read=reader_of(lambda start, stop: spool.rows(start, stop)[:, -len(names) :].T),
        warnings=table.warnings,
    )


def _labchart(path: Path, sample: list[str], rest: Iterator[str], options: Options) -> FileContents:
    """Each block has a header of `Key=` rows, and a comment follows the sample that it belongs to."""
    titles = next(place for place, line in enumerate(sample) if "ChannelTitle=" in line)
    top = next((p for p in range(titles, len(sample)) if _is_row(sample[p])), len(sample))
    delimiter = next((d for d in "\t;," if d in sample[titles]), "\t")

    def described(lines: Sequence[str]) -> tuple[list[str], list[str], float | None]:
        rows = {cells[0]: cells[1:] for _, cells in split_rows(path, lines, delimiter) if cells}
        names = without_empty_end(rows.get("ChannelTitle=", []))
        ranges, converted = (rows.get(key, []) + [""] * len(names) for key in ("Range=", "UnitName="))
        # A channel without a conversion has the unit of its range.
        units = [converted[c].strip("*") or ranges[c].lstrip("±-0123456789., *") for c in range(len(names))]
        return names, units, _rate(re.match(_INTERVAL, ",".join(rows.get("Interval=", []))))

    names, units, rate = first = described(sample[:top])
    joins: list[int] = []

    def samples(lines: Iterator[str]) -> Iterator[str]:
        header: list[str] = []
        done = 0
        for line in lines:
            if "=" in line and _LABCHART_KEY.match(line):
                header.append(line)
                yield "\n"
                continue
            if header and _is_row(line):
                if described(header) != first:
                    raise FormatError(
                        f"The blocks of {path.name} differ in channels, units or rate. Export one block at a time."
                    )
                joins.append(done)
                header = []
            done += bool(line.strip(' \t\n,;"'))
            yield _COMMENT.sub("", line) if "#" in line else line

    table = _Table(path, [_COMMENT.sub("", line) for line in sample], top, len(names))
    spool = table.convert(samples(chain(sample[top:], rest)), timed=True)
    contents = _contents("LabChart text", table, spool, names, units, rate)
    if joins:
        mark_joins(contents, joins)
    elif spool.width > len(names) and spool.length > 1:
        apply_times(path.name, contents, spool.column(0), "s", replace(options, time_unit=None))
    return contents


def _acqknowledge(
    path: Path, sample: list[str], rest: Iterator[str], top: int, width: int, rate_hz: float | None
) -> FileContents:
    """The header has a name and a unit for each channel, a row of column titles, and a row of sample counts.

    The time column is ignored, as it keeps only six digits.
    """
    check_leads(path.name, width)
    sample = sample + [line for _, line in zip(range(2 * width), rest, strict=False)]
    described = [line.strip(' \t\n",;') for line in sample[top : top + 2 * width]]
    top += 2 * width
    counts: list[float] = []
    if titles := [p for p, line in enumerate(sample[top : top + 3], top) if re.search(r"(?i)CH ?\d", line)]:
        top = next((p for p in range(titles[0] + 1, len(sample)) if re.search(r"\d", sample[p])), len(sample))
        body = [cells for _, cells in split_rows(path, sample[top:], find_delimiter(sample[top:]))] or [[""]]
        stated = [re.sub(r"[,. ](?=\d{3}\b)", "", cell) for cell in body[0] if cell]
        # Without a time column, the row of counts can only be recognised by its values.
        values = [number(cell.replace(",", "."), False) or 0 for cell in stated]
        whole = not re.search(r"[-.,]\d*[1-9]", "".join(stated))
        if not body[0][0] or (len(values) == width and max(values) >= len(body) - 1 and whole):
            counts, top = values[-width:], top + 1
    table = _Table(path, sample, top, width)
    spool = table.convert(chain(sample[top:], rest))
    contents = _contents("AcqKnowledge text", table, spool, described[::2], described[1::2], rate_hz)
    contents.kinds, contents.filters = kinds_of(contents.names), list(map(filters_in, contents.names))
    last = spool.rows(spool.length - 1, spool.length)[0]
    contents.bad = {
        row: "recorded at a lower rate, which the text does not state"
        for row, own in enumerate(counts)
        if own < 0.9 * max(counts) and np.isnan(last[row])
    }
    return contents


def _opensignals(path: Path, sample: list[str], rest: Iterator[str], options: Options) -> FileContents:
    """A line of JSON describes each device. Samples are the converter's steps, unless they were converted."""
    try:
        described = json.loads(sample[1].lstrip("# ")).values()
        devices = sorted(described, key=lambda each: each.get("position", 0))
        top = next(place for place, line in enumerate(sample) if re.match(r'[ "]*\d', line))
        table = _Table(path, sample, top, sum(len(device["column"]) for device in devices))
        contents = _plux(path, "text", devices, table.convert(chain(sample[top:], rest)), options)
    except (TypeError, AttributeError, StopIteration):
        raise damaged(path, "its header does not describe its columns") from None
    contents.warnings += table.warnings
    return contents


def opensignals_hdf5(path: Path, top: Scope, options: Options) -> FileContents | None:
    """A group for each device, with the text's header as its attributes. None for any other file."""
    devices, columns = [], []
    for device in (each for each in top.values() if isinstance(each, dict)):
        if "sampling rate" in device and isinstance(raw := device.get("raw"), dict):
            keys = [key for key in raw if re.fullmatch(r"nSeq|channel_\d+", key)]
            keys.sort(key=lambda key: (len(key), key))
            stated = {key: raw.get(f"{key} attributes", {}) for key in keys if key != "nSeq"}
            names = [stated.get(key, {}).get("label", key) for key in keys]
            sensors = [each.get("sensor", "RAW") for each in stated.values()]
            bits = numbers(device.get("resolution"))
            devices.append(device | {"column": names, "sensor": sensors, "resolution": bits})
            columns += [raw[key] for key in keys]
    if not columns:
        return None
    with parsing(path, "as OpenSignals HDF5", (*MALFORMED, TypeError, AttributeError)):
        spool, length = Spool(len(columns)), min(each.shape[1] for each in columns)
        for at in range(0, length, 2**16):
            spool.append(np.vstack([each[:1, at : min(at + 2**16, length)] for each in columns]).T)
        return _plux(path, "HDF5", devices, spool, options)


def _plux(path: Path, form: str, devices: Sequence[Any], spool: Spool, options: Options) -> FileContents:
    columns = [(each, place, str(name)) for each in devices for place, name in enumerate(each["column"])]
    first = spool.rows(0, min(spool.length, 1000))
    whole = np.nansum(first % 1, axis=0) == 0
    leads = [(c, *_plux_channel(*each[:2], whole[c])) for c, each in enumerate(columns) if each[2] != "nSeq"]
    places, names, kinds, units, steps, zeros = zip(*leads, strict=True)
    contents = FileContents(
        format=f"OpenSignals {form}",
        names=names,
        units=units,
        rate_hz=(rate := float(devices[0]["sampling rate"])),
        n_samples=spool.length,
        read=reader_of(lambda start, stop: ((spool.rows(start, stop)[:, places] - zeros) * steps).T),
        kinds=dict(enumerate(kinds)),
    )
    if any(zeros):
        contents.inferred.append("The ECG is converted to mV by the transfer function of the maker's sensor.")
    if columns[0][2] == "nSeq" and is_counter("nSeq", first[:, 0]):
        counted = count(spool.column(0))
        place_samples(path.name, contents, counted.places, options.sampling_rate_hz or rate, "counter")
    return contents


def _plux_channel(device: dict[str, Any], place: int, whole: bool) -> tuple[str, LeadKind, str, float, float]:
    """The name, kind and unit of a column, and the step and zero of its values. The sensors' columns are the last."""
    name, sensors = str(device["column"][place]), device.get("sensor", [])
    channel = place - len(device["column"]) + len(sensors)
    sensor = str(sensors[channel]).upper() if channel >= 0 else ""
    if not sensor.startswith("ECG"):
        unknown = sensor == "RAW" and not any(str(each).upper().startswith("ECG") for each in sensors)
        return name, LeadKind.BIPOLAR if unknown else LeadKind.NOT_ECG, "", 1.0, 0.0
    if device.get("convertedValues") or not whole:
        return name, LeadKind.BIPOLAR, "mV", 1.0, 0.0
    bits = device["resolution"]
    levels = 2.0 ** float(bits[place if len(bits) == len(device["column"]) else channel])
    span_mv = _BITALINO_MV if "bitalino" in str(device.get("device")).lower() or "BIT" in sensor else _PLUX_MV
    return name, LeadKind.BIPOLAR, "mV", span_mv / levels, levels / 2


def openbci_columns(names: Sequence[str], row: Sequence[str], title: str) -> tuple[list[str], list[str]]:
    """Names and units. Older files have no header: a counter, the channels in µV, then other sensors and times."""
    if not any(names):
        worded = (c for c, cell in enumerate(row) if not (is_number(cell) or is_missing(cell)))
        filled = next(worded, len(row)) - 1
        stated = re.search(r"(?i)number of channels\W*(\d+)", title)
        fitting = (n for n in (16, 8, 4) if filled == n or filled >= n + 3)
        n_leads = int(stated[1]) if stated else next(fitting, filled)
        times = (":" in cell or (number(cell, False) or 0) > 1e9 for cell in row[1 + n_leads :])
        others = ["Timestamp" if is_time else "Aux" for is_time in times]
        names = ["Sample Index", *(f"EXG Channel {c}" for c in range(min(n_leads, len(row) - 1))), *others]
    return list(names), ["uV" if is_exg(name) else "" for name in names]


def is_exg(name: str) -> bool:
    """Whether a column of OpenBCI is no other sensor and no filler."""
    others = "sample|accel|other|not used|digital|analog|aux|marker|timestamp|battery"
    return not re.match(f"(?i)$|{others}", name)
