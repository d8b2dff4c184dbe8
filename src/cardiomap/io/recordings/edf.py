"""EDF, EDF+, BDF and BDF+ (Kemp and others 1992; Kemp and Olivan 2003), read a block at a time."""

import re
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np

from cardiomap.core import FloatArray, FormatError, LeadKind
from cardiomap.core.limits import LONGEST_S
from cardiomap.io.files import damaged, opened
from cardiomap.io.recordings.contents import FileContents, Options, check_leads, likely_ecg
from cardiomap.io.recordings.edf_samples import Records
from cardiomap.io.recordings.filters import filters_in
from cardiomap.io.recordings.timing import Piece, gap_note, joined, rate_note, resampled
from cardiomap.io.text import encoding_in

BDF_MAGIC = b"\xffBIOSEMI"
SIMULATED = "Simulated by cardiomap"
REFERENCED = "referenced"
"""Words of the recording field that `write_bdf` sets."""
SIGNAL_FIELDS = {
    "label": 16, "transducer": 80, "unit": 8, "physical minimum": 8, "physical maximum": 8,
    "digital minimum": 8, "digital maximum": 8, "filters": 80, "samples per record": 8, "reserved": 32,
}  # fmt: skip


def is_edf(start: bytes) -> bool:
    """A text row of numbers may begin with a padded 0 too, but it has no words and no blank fields."""
    fixed = start[:256]
    return start.startswith(BDF_MAGIC) or (
        fixed[:8].replace(b"\0", b" ") == b"0       "
        and b"\n" not in fixed
        and bool(re.search(rb"[^-+.,eE\d\s]| {40}", fixed))
    )


def is_unreferenced(start: bytes, has_status: bool) -> bool:
    """Whether a BioSemi system wrote the file. Its older software writes 16-bit EDF."""
    bdf = start.startswith(BDF_MAGIC) and (has_status or start[192:197] == b"24BIT")
    biosemi = bdf or start[192:199].upper() == b"BIOSEMI"
    return biosemi and REFERENCED.encode() not in start[88:168].split()


def read(path: Path, options: Options) -> FileContents:
    fixed, fields, size = _header(path)
    width = 3 if fixed.startswith(BDF_MAGIC) else 2
    counts = [_count(path, text, "samples per record") for text in fields["samples per record"]]
    starts = np.cumsum([0, *counts]) * width
    notes = [row for row, label in enumerate(fields["label"]) if re.fullmatch("[EB]DF Annotations", label)]
    rows = [row for row, count in enumerate(counts) if count and row not in notes]
    check_leads(path.name, len(rows))
    names, units = ([fields[key][row] for row in rows] for key in ("label", "unit"))
    gains, shifts, dummies = _calibration(path, fields, rows)
    # The status channel is bits, whatever its header says.
    if status := [place for place, name in enumerate(names) if name.lower() == "status"]:
        gains[status], shifts[status] = 1.0, 0.0
        units = ["" if place in status else unit for place, unit in enumerate(units)]
    kinds = dict.fromkeys(np.flatnonzero(dummies).tolist(), LeadKind.NOT_ECG)
    ecg = np.array(likely_ecg(names, units, kinds))
    own = np.array(counts)[rows]
    count = int(own[ecg].max())

    warnings: list[str] = []
    first_byte, record_bytes = 256 * (len(counts) + 1), int(starts[-1])
    n_records = _record_count(path, fixed, (size - first_byte) // record_bytes, warnings)
    seconds = _number(path, fixed[244:252], "record duration")
    records_of = partial(Records, path, first_byte, record_bytes, width)
    groups = [
        (places, records_of(int(n), starts[rows][places], shifts[places], size))
        for n in sorted(set(own.tolist()))
        for places in [np.flatnonzero(own == n)]
    ]

    def read_run(record: int, length: int, start: int, out: FloatArray, factors: FloatArray) -> None:
        def native(places: np.ndarray, records: Records, low: int, high: int) -> FloatArray:
            block = np.empty((len(places), high - low))
            records.read(record * records.count + low, block, (gains * factors)[places])
            return block

        if len(groups) == 1:
            groups[0][1].read(record * count + start, out, gains * factors)
            return
        for places, records in groups:
            samples, ratio = partial(native, places, records), (records.count, count)
            stop, smooth = start + out.shape[1], ecg[places].tolist()
            out[places] = resampled(samples, length * records.count, ratio, start, stop, smooth)

    plus = re.match(rb"[EB]DF\+[CD]", fixed[192:])
    variant = plus[0].decode() if plus else "BDF" if width == 3 else "EDF"
    runs = [(0, n_records, 0.0)]
    if variant.endswith("+D") and seconds > 0:
        if not notes:
            raise damaged(path, "it has gaps, but no annotations that say where")
        stamp = (first_byte + int(starts[notes[0]]), min(counts[notes[0]] * width, 64))
        runs = _runs(path, stamp, record_bytes, n_records, seconds, seconds / count)
    rate = count / seconds if seconds > 0 else None
    pieces: list[Piece] = [
        (round(onset * (rate or 0)), length * count, partial(read_run, record, length))
        for record, length, onset in runs
    ]
    biosemi = is_unreferenced(fixed, bool(status))
    inferred = rate_note(names, (own / seconds).tolist(), rate) if rate else []
    if dummies.any():
        inferred.append(f"Channels without a range are dummies: {', '.join(np.array(names)[dummies][:8])}.")
    if biosemi:
        inferred.append("The signals are unreferenced, as a BioSemi system stores them.")
    return FileContents(
        format=variant,
        names=names,
        units=units,
        rate_hz=rate,
        n_samples=pieces[-1][0] + pieces[-1][1],
        read=joined(pieces),
        kinds=kinds,
        filters=[filters_in(fields["filters"][row]) for row in rows],
        referenced=not biosemi,
        simulated=SIMULATED.encode() in fixed[88:168],
        inferred=inferred,
        warnings=warnings + gap_note(pieces, rate or 1.0),
    )


def _header(path: Path) -> tuple[bytes, dict[str, list[str]], int]:
    """Its fixed part, each field of each signal, and the size of the file."""
    with opened(path) as file:
        fixed = file.read(256)
        if len(fixed) < 256:
            raise damaged(path, "it ends inside its header")
        n = _count(path, fixed[252:256], "number of signals")
        check_leads(path.name, n)
        rest = file.read(256 * n)
        size = file.seek(0, 2)
    if len(rest) < 256 * n:
        raise damaged(path, f"it ends inside the header of its {n} signals")
    # The standard allows only ASCII, but labels and units often hold µ or °.
    encoding = encoding_in(rest[: 16 * n] + rest[96 * n : 104 * n]) or "ascii"
    fields, at = {}, 0
    for key, width in SIGNAL_FIELDS.items():
        places = range(at, at + n * width, width)
        fields[key] = [rest[p : p + width].decode(encoding, "replace").strip(" \0") for p in places]
        at += n * width
    return fixed, fields, size


def _number(path: Path, field: str | bytes, what: str) -> float:
    text = field if isinstance(field, str) else field.decode("ascii", "replace")
    with suppress(ValueError):
        if abs(value := float(text.strip(" \0").replace(",", "."))) < 1e30:
            return value
    raise damaged(path, f"the {what} in its header is no number")


def _count(path: Path, field: str | bytes, what: str) -> int:
    if not 0 <= (value := _number(path, field, what)) < 1e8 or value % 1:
        raise damaged(path, f"the {what} in its header is no count")
    return int(value)


def _calibration(path: Path, fields: dict[str, list[str]], rows: list[int]) -> tuple[np.ndarray, ...]:
    """A value is (digital + shift) × gain. A dummy channel has no range, and keeps its digital values."""
    low, high, digital_low, digital_high = (
        np.array([_number(path, fields[key][row] or "0", key) for row in rows])
        for key in ("physical minimum", "physical maximum", "digital minimum", "digital maximum")
    )
    dummies = (np.abs(high - low) < 1e-30) | (np.abs(digital_high - digital_low) < 1)
    gains = np.where(dummies, 1.0, (high - low) / np.where(dummies, 1.0, digital_high - digital_low))
    if np.abs(gains).max() > 1e20:
        raise damaged(path, "a physical range in its header is absurd")
    return gains, np.where(dummies, 0.0, low / gains - digital_low), dummies


def _record_count(path: Path, fixed: bytes, present: int, warnings: list[str]) -> int:
    stated = int(_number(path, fixed[236:244], "number of records"))
    if present == 0:
        raise FormatError(
            f"{path.name} holds no whole data record: it is cut short, or the recording has only just begun. "
            "Copy it again, or wait."
        )
    if stated <= 0:
        warnings.append(
            f"{path.name} is still being recorded, or was never closed. Its {present} whole records are read."
        )
    elif present < stated:
        warnings.append(
            f"{path.name} is cut short: it holds {present} of the {stated} records that its header states."
        )
    elif present > stated:
        warnings.append(
            f"{path.name} holds {present} records, but only the {stated} that its header states are read."
        )
    return min(stated, present) if stated > 0 else present


def _runs(
    path: Path, stamp: tuple[int, int], record_bytes: int, n_records: int, seconds: float, sample_s: float
) -> list[tuple[int, int, float]]:
    """The first record, the number of records and the onset of each stretch without a gap."""
    firsts, onsets, origin = [0], [0.0], 0.0
    with opened(path) as file:
        for record in range(n_records):
            file.seek(stamp[0] + record * record_bytes)
            if not (match := re.match(rb"[+-]\d+(\.\d*)?(?=[\x14\x15])", file.read(stamp[1]))):
                raise damaged(path, f"record {record + 1} has no time stamp")
            origin = origin if record else float(match[0])
            onset = float(match[0]) - origin
            late = onset - onsets[-1] - (record - firsts[-1]) * seconds
            # Allow for stamps that are rounded to a millisecond, and for a clock that runs slow.
            if late > max(0.75 * sample_s, 0.00101) or late < -seconds / 2:
                if late < 0 or onset > LONGEST_S:
                    raise damaged(
                        path, f"the time stamp of record {record + 1} is out of order or months late"
                    )
                firsts.append(record)
                onsets.append(onset)
    return [(a, b - a, onset) for a, b, onset in zip(firsts, [*firsts[1:], n_records], onsets, strict=True)]
