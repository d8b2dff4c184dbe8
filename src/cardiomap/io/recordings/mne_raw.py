"""Read an MNE `Raw`, without importing MNE."""

from pathlib import Path
from typing import Any

import numpy as np

from cardiomap.core import FloatArray, LeadKind
from cardiomap.core.interop import SIMULATED, UNREFERENCED
from cardiomap.core.recording import Filters
from cardiomap.io.files import head, silenced
from cardiomap.io.recordings import edf
from cardiomap.io.recordings.contents import FileContents, reader_of
from cardiomap.io.recordings.timing import mark_joins

_FIFF_VOLT = 107
# What MNE, EEGLAB and BrainVision call the place where two stretches were joined.
_JOINS = ("edge", "bad boundary", "boundary", "new segment")


def from_raw(raw: Any) -> FileContents:
    """MNE holds volts. Its readers keep a file open between calls, so only one thread may call at a time."""
    names, types, rate = list(raw.ch_names), raw.get_channel_types(), float(raw.info["sfreq"])
    channels = zip(raw.info["chs"], types, strict=True)
    volts = [channel["unit"] == _FIFF_VOLT and kind != "stim" for channel, kind in channels]
    units = ["V" if is_volt else "" for is_volt in volts]
    if not any(volts):
        volts = [kind == "misc" for kind in types]
    others = [row for row, kind in enumerate(types) if not volts[row] or kind in ("eog", "emg", "resp")]

    def rows(start: int, stop: int) -> FloatArray:
        with silenced():  # Its lock also covers `verbose`, which sets and restores the level of MNE's logger.
            return raw.get_data(start=start, stop=stop, reject_by_annotation="NaN", verbose="error")

    files = [Path(name) for name in dict.fromkeys(raw.filenames) if name]
    description = raw.info["description"] or ""
    as_biosemi = UNREFERENCED in description or any(_is_biosemi(file, names) for file in files[:1])
    unreferenced = as_biosemi and not raw.info["custom_ref_applied"]
    # MNE fills in 0 and half the rate where it knows of no filter.
    high, low = (float(f"{raw.info[key] or 0:.6g}") for key in ("highpass", "lowpass"))
    contents = FileContents(
        format="MNE Raw",
        names=names,
        units=units,
        rate_hz=rate,
        n_samples=int(raw.n_times),
        read=reader_of(rows),
        kinds=dict.fromkeys(others, LeadKind.NOT_ECG),
        bad={names.index(name): "marked bad in the Raw" for name in raw.info["bads"]},
        referenced=not unreferenced,
        filters=[Filters(high or None, low if 0 < low < 0.4999 * rate else None)] * len(names),
        simulated=SIMULATED in description,
        files=files,
        inferred=["The signals are unreferenced, as a BioSemi system stores them."] if unreferenced else [],
    )
    notes = zip(raw.annotations.onset - raw.first_time, raw.annotations.description, strict=True)
    joins_s = [onset for onset, text in notes if text.lower().startswith(_JOINS)]
    mark_joins(contents, [int(np.ceil(onset * rate - 0.01)) for onset in joins_s])
    return contents


def _is_biosemi(path: Path, names: list[str]) -> bool:
    """Ask the file's header, since the `Raw` may have lost its Status channel."""
    if not path.is_file():
        return path.suffix.lower() == ".bdf" and "Status" in names
    start = head(path, 2**17)
    return edf.is_edf(start) and edf.is_unreferenced(start, b"Status".ljust(16) in start[256:])
