"""The text export of Bard (Boston Scientific) LabSystem Pro. Its 16-bit values span ± a channel's range."""

import re
from itertools import islice
from pathlib import Path

import numpy as np

from cardiomap.core import FormatError
from cardiomap.core.limits import MOST_LEADS
from cardiomap.core.recording import Filters
from cardiomap.io.files import damaged
from cardiomap.io.recordings.contents import FileContents, Options
from cardiomap.io.recordings.ep_export import from_rows
from cardiomap.io.recordings.filters import hertz
from cardiomap.io.text import lines_of

_FULL_SCALE = 2**15


def read(path: Path, options: Options) -> FileContents:
    lines = lines_of(path)
    sections: list[dict[str, str]] = [{}]
    for count, line in enumerate(islice(lines, 20 * MOST_LEADS), 1):  # noqa: B007
        key, _, value = line.partition(":")
        key = key.strip().lower()
        if key == "[data]":
            break
        if key == "channel #":
            sections.append({})
        sections[-1][key] = value.strip()
    else:
        raise damaged(path, "it has no [Data] section")
    header, *channels = sections
    if len(channels) != int(header.get("channels exported") or len(channels)):
        raise damaged(path, "it describes another number of channels than it claims")
    ranges = [_quantity(channel.get("range", "")) for channel in channels]
    rates = [_quantity(each["sample rate"])[0] for each in channels or [header] if "sample rate" in each]
    # Every row holds all channels, so the export's rate overrides the channels' own.
    rate = _quantity(header.get("sample rate", ""))[0]
    if not rate and len(set(rates)) > 1:
        raise FormatError(f"The leads of {path.name} differ in sampling rate. Export it as EDF.")
    contents = from_rows(
        path,
        "Bard LabSystem",
        lines,
        count + 1,
        names=[channel.get("label", "") for channel in channels],
        units=[unit for _, unit in ranges],
        gains=np.array([size / _FULL_SCALE or 1.0 for size, _ in ranges]),
        rate_hz=rate or max(rates, default=None),
        claimed=int(header.get("samples per channel") or 0),
    )
    stated = ([hertz(channel.get(key, "")) for key in ("low", "high", "notch")] for channel in channels)
    contents.filters = [Filters(*each) for each in stated]
    return contents


def _quantity(text: str) -> tuple[float, str]:
    """From `5mv`, `.5 mV` or `1KHz`; 0 and no unit from anything else."""
    match = re.fullmatch(r"(\d{0,20}[.,]?\d{1,20})\s*(\D*)", text)
    if not match or not (size := float(match[1].replace(",", "."))):
        return 0.0, ""
    return size * (1000 if match[2].lower() == "khz" else 1), match[2]
