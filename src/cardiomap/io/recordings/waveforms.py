"""The rhythm strips of clinical recorders, which are short enough to be held whole."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cardiomap.core import FloatArray, FormatError
from cardiomap.core.leads import standard_name
from cardiomap.core.limits import MOST_BYTES_IN_MEMORY
from cardiomap.io.files import damaged
from cardiomap.io.recordings.contents import FileContents, check_leads, reader_of


@dataclass(frozen=True)
class Waveform:
    """A run of samples of one lead."""

    name: str
    unit: str
    values: FloatArray
    first: int = 0
    """Its first sample on the time axis of all waveforms."""


def from_waveforms(
    path: Path, form: str, waveforms: Sequence[Waveform], rate_hz: float | None
) -> FileContents:
    """Waveforms of one lead that follow each other are joined. A lead is NaN where it was not recorded."""
    check_leads(path.name, len(waveforms))
    begin = min(waveform.first for waveform in waveforms)
    length = max(waveform.first + len(waveform.values) for waveform in waveforms) - begin
    if 8 * length * len(waveforms) > min(
        MOST_BYTES_IN_MEMORY, 1000 * sum(waveform.values.nbytes for waveform in waveforms)
    ):
        raise damaged(path, "its strips lie far apart in time")
    rows: list[tuple[str, str, FloatArray]] = []
    for waveform in waveforms:
        # Not `MLII` or `VR`, whose standard names would hide what was recorded.
        standard = standard_name(waveform.name)
        name = (
            standard
            if standard and waveform.name.lower().endswith((f" {standard.lower()}", f"_{standard.lower()}"))
            else waveform.name
        )
        name = standard if standard and standard.lower() == name.lower() else name
        span = slice(waveform.first - begin, waveform.first - begin + len(waveform.values))
        row = next(
            (
                v
                for n, unit, v in rows
                if (n, unit) == (name, waveform.unit) and n and np.isnan(v[span]).all()
            ),
            None,
        )
        if row is None:
            rows.append((name, waveform.unit, row := np.full(length, np.nan)))
        row[span] = waveform.values
    names, units, values = zip(*rows, strict=True)
    matrix = np.array(values)
    partial = any(len(waveform.values) != length for waveform in waveforms) and np.isnan(matrix).any()
    return FileContents(
        format=form,
        names=names,
        units=units,
        rate_hz=rate_hz,
        n_samples=length,
        read=reader_of(lambda start, stop: matrix[:, start:stop]),
        warnings=[f"Some leads of {path.name} cover only a part of it. The rest of them is a gap."]
        * bool(partial),
    )


def one_rate(path: Path, rates_hz: Sequence[float]) -> float | None:
    if len(set(rates_hz)) > 1:
        raise FormatError(f"The leads of {path.name} differ in sampling rate. Export it as EDF.")
    return rates_hz[0] if rates_hz else None


def no_rhythm(path: Path) -> FormatError:
    return FormatError(f"{path.name} holds no rhythm strip. Export it again with its waveforms.")
