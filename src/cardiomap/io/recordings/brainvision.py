"""BrainVision's `.vhdr`, `.eeg` and `.vmrk`, read a block at a time by MNE."""

import re
from pathlib import Path

import numpy as np

from cardiomap.core import FloatArray
from cardiomap.core.recording import MV_PER_UNIT, Filters
from cardiomap.io.files import beside, damaged, head, needs_extra, parsing, silenced, unreadable
from cardiomap.io.recordings.contents import FileContents, Options, check_leads
from cardiomap.io.recordings.filters import hertz
from cardiomap.io.recordings.mne_raw import from_raw
from cardiomap.io.text import as_text, read_text
from cardiomap.io.units import voltage

# A channel's number; for the amplifier also its name, input and resolution; then the three filters.
_FILTER_ROW = re.compile(
    r"^(\d+)(?: .{1,80}?  \d+ +[\d.]+(?: [^\s\d]\S*)?)?"
    + r"[ \t]+([\d.]+(?:e[-+]?\d+)?|DC|Off|NaN)(?!\S)" * 3,
    re.IGNORECASE | re.MULTILINE,
)


def header_of(path: Path, text: str | None) -> Path | None:
    """The file itself, which begins with `text`, or the header beside its samples or markers."""
    if re.match(r"\s*Brain ?Vision.*Header File", text or ""):
        return path
    header = beside(path, ".vhdr", ".ahdr")
    return header if header and f"={path.name}\n" in (as_text(head(header)) or "") else None


def _filters(text: str, count: int) -> list[Filters]:
    """The comment has a table for the amplifier, and perhaps one for the software. The narrower filter counts."""
    found: list[list[list[float]]] = [[[], [], []] for _ in range(count)]
    for units, table in re.findall(r"(?m)^#.*Low Cutoff(.*High Cutoff.*)((?:\n\d.*)+)", text):
        for number, *values in _FILTER_ROW.findall(table):
            for place, (value, unit) in enumerate(zip(values, re.findall(r"\[(\w+)\]", units), strict=False)):
                if 0 < int(number) <= count and (hz := hertz(value + unit * value[-1].isdigit())) is not None:
                    found[int(number) - 1][place].append(hz)
    return [
        Filters(
            max(high, default=None),
            min(low, key=lambda hz: hz or np.inf, default=None),
            max(notch, default=None),
        )
        for high, low, notch in found
    ]


def read(path: Path, options: Options) -> FileContents:
    try:
        import mne
    except ImportError:
        raise needs_extra(path, "a BrainVision file", "formats") from None
    if path.suffix not in (".vhdr", ".ahdr"):
        raise unreadable(path, f"is a BrainVision header. Rename it to {path.stem}.vhdr.")
    text = read_text(path)
    pairs = re.findall(r"(?m)^\s*(\w+)\s*[=:](.*)", text)
    stated = {key.lower(): value.strip() for key, value in reversed(pairs)}
    check_leads(path.name, int(stated["numberofchannels"]))
    names = [stated[key] for key in ("datafile", "markerfile") if stated.get(key)]
    if any(Path(name).name != name for name in names):
        raise damaged(path, "it names a file outside its folder")
    if not (samples := path.with_name(stated["datafile"])).is_file():
        raise unreadable(path, f"needs the file {samples.name}, which is missing. Put it in the same folder.")
    with parsing(path, "as a BrainVision file", (Exception,)), silenced():
        raw = mne.io.read_raw_brainvision(path, eog=(), verbose="critical")
        contents = from_raw(raw)
    # The header's own units count, which are µV where it gives none.
    fields = (stated.get(f"ch{row}", "").split(",") for row in range(1, len(contents.names) + 1))
    written = ["".join(each[3:4]).strip() or "uV" for each in fields]
    units = zip(written, contents.units, strict=True)
    scales = [1e3 / MV_PER_UNIT.get(voltage(own) or "", 1e3) if held == "V" else 1.0 for own, held in units]
    in_volts = contents.read

    def in_own_units(start: int, out: FloatArray, factors: FloatArray) -> None:
        with parsing(samples, "as BrainVision samples", (Exception,)):
            in_volts(start, out, factors * scales)

    contents.format, contents.units, contents.read = "BrainVision", written, in_own_units
    contents.filters = _filters(text, len(written))
    contents.files = list(filter(Path.is_file, map(path.with_name, names)))
    return contents
