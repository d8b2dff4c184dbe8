"""The text export of GE CardioLab (Prucka): a `.txt` of samples, and an `.inf` that describes them."""

import re
from pathlib import Path

import numpy as np

from cardiomap.io.files import beside, damaged, head, unreadable
from cardiomap.io.recordings.contents import FileContents, Options
from cardiomap.io.recordings.ep_export import from_rows
from cardiomap.io.recordings.filters import filters_in
from cardiomap.io.text import as_text, lines_of, read_text

# The header gives pressures another unit, without saying which channels they are.
_PRESSURE = re.compile(
    r"(p ?[1-4]|a?bp|art|ao|pa|pcw|cvp|lap|lvp|rap|rvp)(?![a-z\d-])|.*press", re.IGNORECASE
)


def header_of(path: Path) -> Path | None:
    """The file itself or the `.inf` beside it, whichever is a Prucka header."""
    for candidate in filter(None, (path, beside(path, ".inf"))):
        text = (as_text(head(candidate)) or "").lower()
        if "channel number" in text and "points" in text:
            return candidate
    return None


def read(path: Path, options: Options) -> FileContents:
    header = header_of(path) or path
    samples = beside(path, ".txt") if header == path else path
    if samples is None:
        raise unreadable(path, f"is only the header of a Prucka export. Put {path.stem}.txt beside it.")
    text, table = re.split(r"(?im)^\s*channel number\b.*$", read_text(header), maxsplit=1)
    names = [label.strip() for label in re.findall(r"(?m)^[ \t]*\d+(.*)", table)]

    def stated(key: str) -> float:
        match = re.search(rf"(?im)^\s*{key}\s*=\s*(\d+(?:[.,]\d+)?)", text)
        return float(match[1].replace(",", ".")) if match else 0.0

    if stated("number of channels?") not in (0, len(names)):
        raise damaged(header, "it lists another number of channels than it claims")
    unit = re.search(r"(?i)(\S+) for all others", text)
    contents = from_rows(
        samples,
        "Prucka CardioLab",
        lines_of(samples),
        1,
        names=names,
        units=["mmHg" if _PRESSURE.match(name) else unit[1] if unit else "" for name in names],
        gains=np.ones(len(names)),
        rate_hz=stated("data sampling rate"),
        claimed=int(stated("points for each channel")),
    )
    lines = (line for line in text.split("\n") if re.match(r"(?i)[^=]*(filter|pass|notch)", line))
    contents.filters = [filters_in("\n".join(lines))] * len(names)
    contents.files = [header, samples]
    return contents
