"""The header of a WFDB record, as the `header(5)` page of the WFDB Applications Guide defines it."""

import re
from dataclasses import dataclass
from pathlib import Path

from cardiomap.io.files import damaged
from cardiomap.io.recordings.contents import check_leads
from cardiomap.io.text import read_text

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
_RECORD = re.compile(rf"[^\s/]+(?:/(\d+))?\s+(\d+)(?:\s+({_NUMBER})(?:[/(]\S*)?(?:\s+(\d+)(?:\s.*)?)?)?")
_FORMAT = re.compile(r"(\d{1,3})(?:x(\d{1,6}))?(?::(\d{1,9}))?(?:\+(\d{1,15}))?")
_GAIN = re.compile(rf"({_NUMBER})?(?:\(([-+]?\d{{1,12}})\))?(?:/?([^\d.+-]\S*)|/\S*)?")
_INTEGER = re.compile(r"[-+]?\d{1,12}")


@dataclass(frozen=True)
class Signal:
    file: str
    format: int
    per_frame: int
    skew: int
    offset: int
    gain: float
    """0 where the signal is not calibrated."""
    baseline: int
    unit: str
    initial: int
    name: str


@dataclass(frozen=True)
class Header:
    path: Path
    frame_rate_hz: float | None
    n_frames: int
    """0 where the header does not say."""
    signals: tuple[Signal, ...]
    segments: tuple[tuple[str, int], ...]


def _lines(text: str) -> list[str]:
    return [line for line in map(str.strip, text.split("\n")) if line and not line.startswith("#")]


def is_header(text: str) -> bool:
    lines = _lines(text)
    if len(lines) < 2 or not (record := _RECORD.fullmatch(lines[0])):
        return False
    file, form, *_ = *lines[1].split(), ""
    is_signal = _FORMAT.fullmatch(form) and re.search(r"\.[a-zA-Z]|^~$", file)
    return bool(is_signal or (record[1] and form.isdecimal()))


def read_header(path: Path) -> Header:
    lines = _lines(read_text(path))
    if not lines or not (record := _RECORD.fullmatch(lines[0])):
        raise damaged(path, "its first line is not that of a WFDB header")
    n_segments, n_signals = int(record[1] or 0), int(record[2])
    check_leads(path.name, n_signals)
    count, what = (n_segments, "segments") if n_segments else (n_signals, "signals")
    if len(body := lines[1 : 1 + count]) < count:
        raise damaged(path, f"it lists {len(body)} of {count} {what}")
    return Header(
        path,
        float(record[3]) if record[3] else None,
        int(record[4] or 0),
        () if n_segments else tuple(_signal(path, line, number) for number, line in enumerate(body, 1)),
        tuple((line.split()[0], abs(int(line.split()[1]))) for line in body) if n_segments else (),
    )


def _signal(path: Path, line: str, number: int) -> Signal:
    file, form, gain_text, *rest = *line.split(), "", ""
    layout, gain = _FORMAT.fullmatch(form), _GAIN.fullmatch(gain_text)
    if not layout or not gain or not (float(gain[1] or 0) == 0 or 1e-15 < abs(float(gain[1])) < 1e30):
        raise damaged(path, f"the format or gain of signal {number} cannot be understood")
    # Resolution, zero, first value, checksum and block size; then the description.
    numbers: list[int] = []
    while len(numbers) < 5 and rest and _INTEGER.fullmatch(rest[0]):
        numbers.append(int(rest.pop(0)))
    zero = numbers[1] if len(numbers) > 1 else 0
    return Signal(
        file=file,
        format=int(layout[1]),
        per_frame=max(1, int(layout[2] or 1)),
        skew=int(layout[3] or 0),
        offset=int(layout[4] or 0),
        gain=float(gain[1] or 0),
        baseline=int(gain[2]) if gain[2] else zero,
        unit=(gain[3] or "").lstrip("/") or "mV",
        initial=numbers[2] if len(numbers) > 2 else zero,
        name=" ".join(rest).strip(),
    )
