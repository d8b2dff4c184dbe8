"""Beats and their labels, in WFDB's annotation format or as a table."""

import re
import struct
from pathlib import Path

import numpy as np

from cardiomap.core import FloatArray, FormatError, Recording
from cardiomap.core.files import replacing
from cardiomap.io.files import PathLike, beside, damaged, existing, read_bytes, unreadable
from cardiomap.io.recordings.wfdb_header import read_header
from cardiomap.io.tables.cells import is_missing, shown
from cardiomap.io.tables.table import read_table

# The symbols of WFDB's codes from 1, and the class that each beat among them has (ANSI/AAMI EC57).
_SYMBOLS = 'NLRaVFJASEj/Q~ | sT*D"=pB^t+u?![]en@xf()r'
_CLASSES = {
    symbol: label
    for label, symbols in {"N": "NLRBejn", "S": "AaJS", "V": "VEr", "F": "F", "/": "/f", "Q": "Q?"}.items()
    for symbol in symbols
}
_NOTE, _SKIP, _AUX = 22, 59, 63
_RESOLUTION = "## time resolution: "
_TIMES, _SAMPLES = ("time_s", "times_s", "time", "beat_s", "seconds"), ("sample", "samples", "sample_number")
_LABELS = ("label", "labels", "symbol", "class", "type")
_MOST_BYTES = 50_000_000


def read_annotations(given: PathLike, recording: Recording) -> tuple[FloatArray, list[str]]:
    """The rising times of a recording's beats, and their classes; empty where a table gives none.

    Marks that are no beats are passed over.
    """
    path, rate_hz = existing(given), recording.sampling_rate_hz
    is_table = path.suffix.lower() in (".csv", ".tsv", ".txt", ".xlsx")
    times_s, symbols = _from_table(path, rate_hz) if is_table else _from_wfdb(path, rate_hz)
    order = np.argsort(times_s, kind="stable")
    beats = [place for place in order if not symbols[place] or symbols[place] in _CLASSES]
    if not beats:
        raise unreadable(path, "marks no beat. Give the annotations of the beats, such as an .atr file.")
    first_s, last_s = times_s[beats[0]], times_s[beats[-1]]
    if first_s < 0 or last_s > recording.duration_s + 1 / rate_hz:
        raise FormatError(
            f"{path.name} has beats from {first_s:.1f} to {last_s:.1f} s, but {recording.name} lasts "
            f"{recording.duration_s:.1f} s. It is of another length or sampling rate: give this recording's own."
        )
    return times_s[beats], [_CLASSES.get(symbols[place], "") for place in beats]


def _from_table(path: Path, rate_hz: float) -> tuple[FloatArray, list[str]]:
    table = read_table(path, expected=(*_TIMES, *_SAMPLES, *_LABELS))
    in_samples = table.find("time_s") is None and table.find(*_SAMPLES) is not None
    times = table.numbers(*_SAMPLES) / rate_hz if in_samples else table.numbers(*_TIMES)
    if in_samples and np.any(table.numbers(*_SAMPLES) % 1 > 0):
        raise FormatError(f"{table.name} has samples that are not whole. Remove any thousands separators.")
    texts = table.texts(*_LABELS) if table.find(*_LABELS) is not None else [""] * len(times)
    symbols = [text if text in _CLASSES or not is_missing(text) else "" for text in texts]
    for line, time, symbol in zip(table.row_numbers, times, symbols, strict=True):
        if not np.isfinite(time) or symbol not in ("", *_SYMBOLS):
            fault = f"the label {shown(symbol)}" if np.isfinite(time) else "no time"
            raise FormatError(
                f"Row {line} of {table.name} has {fault}. Give each beat a time, and one of WFDB's letters, such as "
                "N, S, V, F, / or Q."
            )
    return times, symbols


def _from_wfdb(path: Path, rate_hz: float) -> tuple[FloatArray, list[str]]:
    """Each word has a code of six bits, and ten bits of time since the last mark or of the length of what follows."""
    content = read_bytes(path, _MOST_BYTES)
    words = np.frombuffer(content[: len(content) // 2 * 2], "<u2").tolist()
    samples, symbols, now, place, stated_hz = [], [], 0, 0, None
    while place < len(words) and words[place]:
        (code, value), place = divmod(words[place], 1024), place + 1
        if code == _SKIP and place + 2 <= len(words):
            now += struct.unpack(">i", struct.pack(">2H", *words[place : place + 2]))[0]
            place += 2
        elif code == _AUX:
            note = content[2 * place : 2 * place + value].decode("latin-1")
            if found := re.match(_RESOLUTION + r"(\d+\.?\d*)", note):
                stated_hz = float(found[1])
            place += (value + 1) // 2
        elif code < _SKIP:
            samples.append(now := now + value)
            symbols.append(_SYMBOLS[code - 1] if 0 < code <= len(_SYMBOLS) else " ")
    if place >= len(words):
        raise damaged(path, "WFDB annotations end with two zero bytes, and a table's name with .csv")
    if stated_hz is None and (header := beside(path, ".hea")):
        stated_hz = read_header(header).frame_rate_hz
    if stated_hz is not None and abs(stated_hz - rate_hz) > 1e-4 * rate_hz:
        raise FormatError(
            f"{path.name} counts samples at a rate of {stated_hz:g} Hz, and the recording has {rate_hz:g} Hz. "
            "Give this recording's annotations, or a table of times in seconds."
        )
    return np.array(samples) / rate_hz, symbols


def write_annotations(path: Path, times_s: FloatArray, labels: str, rate_hz: float) -> None:
    """In WFDB's format, with the sampling rate, so that it reads without a header."""
    note = f"{_RESOLUTION}{rate_hz:.12g}".encode()
    parts = [struct.pack("<2H", _NOTE << 10, _AUX << 10 | len(note)), note, bytes(len(note) % 2)]
    steps = np.diff(np.rint(times_s * rate_hz).astype(int), prepend=0).tolist()
    for step, label in zip(steps, labels, strict=True):
        if step > 1023:
            parts.append(struct.pack("<3H", _SKIP << 10, *divmod(step, 65536)))
        parts.append(struct.pack("<H", (_SYMBOLS.index(label) + 1) << 10 | (0 if step > 1023 else step)))
    with replacing(path) as partial:
        partial.write_bytes(b"".join(parts) + bytes(2))
