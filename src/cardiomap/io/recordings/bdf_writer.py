"""Write a recording as a BioSemi system does."""

import math
from fractions import Fraction
from pathlib import Path

import numpy as np

from cardiomap.core import LeadKind, Recording, SettingError
from cardiomap.core.files import replacing
from cardiomap.core.parallel import in_threads
from cardiomap.core.recording import MV_PER_UNIT, Filters
from cardiomap.io.files import PathLike
from cardiomap.io.recordings.edf import BDF_MAGIC, REFERENCED, SIGNAL_FIELDS, SIMULATED
from cardiomap.io.recordings.filters import as_edf

# BioSemi's ranges, the physical one in µV.
_DIGITAL, _PHYSICAL = (-(2**23), 2**23 - 1), (-262144, 262143)
_BLOCK_VALUES = 2**20  # Bounds memory.


def write_bdf(path: PathLike, recording: Recording) -> None:
    """Write a recording as BDF, with 24-bit samples over ±262 mV and a `Status` channel.

    The file is written whole or not at all, and its header holds no person and no date. Records last a second,
    unless the rate or the duration needs another length.

    Parameters
    ----------
    path
        The file.
    recording
        BDF cannot mark a missing sample, so one is written as the lowest value, which reads as clipping.
    """
    names = list(recording.lead_names)
    if long := next((name for name in names if len(name.encode()) > SIGNAL_FIELDS["label"]), None):
        raise SettingError(f"The lead name {long!r} is longer than the 16 bytes that BDF allows. Shorten it.")
    count, seconds = _record(recording)
    n_records = math.ceil(recording.n_samples / count)
    status = names.index("Status") if "Status" in names else len(names)
    units = ["uV" if unit in MV_PER_UNIT else unit for unit in recording.units]
    gain = (_DIGITAL[1] - _DIGITAL[0]) / (_PHYSICAL[1] - _PHYSICAL[0])
    gains = np.array([gain * (1000 if unit == "uV" else 1) for unit in units])
    shifts = np.full(len(names), _DIGITAL[0] - _PHYSICAL[0] * gain)
    gains[status : status + 1], shifts[status : status + 1] = 1, 0
    names[status : status + 1], units[status : status + 1] = ["Status"], ["Boolean"]
    step = max(1, _BLOCK_VALUES // (count * len(names)))

    def encode(first: int) -> bytes:
        n = min(step, n_records - first)
        values = recording.read_samples(first * count, min((first + n) * count, recording.n_samples))
        if values.shape[1] < n * count:
            values = np.pad(values, ((0, 0), (0, n * count - values.shape[1])), "edge")
        values *= gains[:, None]
        values += shifts[:, None]
        np.fmin(np.fmax(np.rint(values, out=values), _DIGITAL[0], out=values), _DIGITAL[1], out=values)
        digital = np.zeros((n, len(names), count), "<i4")
        digital[:, : len(values)] = values.reshape(len(values), n, count).transpose(1, 0, 2)
        packed = np.empty(digital.size, [("low", "<u2"), ("high", "u1")])
        packed["low"], packed["high"] = digital.ravel().view("<u2")[::2], digital.ravel().view("u1")[2::4]
        return packed.tobytes()

    with replacing(Path(path)) as partial, partial.open("wb") as file:
        file.write(_header(recording, names, units, n_records, count, seconds))
        for block in in_threads(encode, range(0, n_records, step), f"Writing {Path(path).name}"):
            file.write(block)


def _record(recording: Recording) -> tuple[int, str]:
    """The samples and seconds of a data record, preferably a length that divides the recording."""
    rate = Fraction(recording.sampling_rate_hz).limit_denominator(10_000)
    fitting = [
        (count, text)
        for count in range(rate.numerator if rate.numerator < 10**7 else 0, 0, -1)
        if rate.numerator % count == 0 and count <= 10**6
        for text in [f"{float(count / rate):.7f}".rstrip("0").rstrip(".")]
        if len(text) <= 8 and Fraction(text) == count / rate
    ]
    if not fitting or not math.isclose(rate, recording.sampling_rate_hz, rel_tol=1e-9):
        raise SettingError(
            f"BDF cannot hold a rate of {recording.sampling_rate_hz} Hz. Round it to three decimals."
        )
    return next((pair for pair in fitting if recording.n_samples % pair[0] == 0), fitting[-1])


def _header(
    recording: Recording, names: list[str], units: list[str], n_records: int, count: int, seconds: str
) -> bytes:
    described = [SIMULATED] * recording.simulated + [REFERENCED] * recording.referenced
    fixed = [
        ("", 80), (" ".join(described), 80), ("01.01.85", 8), ("00.00.00", 8), (256 * (len(names) + 1), 8),
        ("24BIT", 44), (n_records, 8), (seconds, 8), (len(names), 4),
    ]  # fmt: skip
    kinds = [*recording.lead_kinds, LeadKind.NOT_ECG]
    signals = [
        (name, "Triggers and Status", unit, *_DIGITAL, *_DIGITAL, "No filtering", count, "TRI")
        if name == "Status"
        else (name, transducer, unit, *_PHYSICAL, *_DIGITAL, filters, count, "MON")
        for name, unit, kind in zip(names, units, kinds, strict=False)
        for transducer in ["" if kind is LeadKind.NOT_ECG else "Active Electrode"]
        for filters in [as_edf(recording.filters.get(name, Filters()))]
    ]
    fields = [(each[place], width) for place, width in enumerate(SIGNAL_FIELDS.values()) for each in signals]
    return BDF_MAGIC + b"".join(str(value).encode()[:width].ljust(width) for value, width in fixed + fields)
