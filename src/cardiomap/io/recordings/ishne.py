"""The ISHNE Holter format (Badilini 1998), read a block at a time, as a recording may last for days."""

import struct
from pathlib import Path

import numpy as np

from cardiomap.core import FloatArray, LeadKind
from cardiomap.core.leads import TWELVE_LEADS
from cardiomap.io.files import damaged, head, opened, read_into
from cardiomap.io.recordings.contents import FileContents, Options, reader_of

_HEADER_BYTES, _MOST_LEADS = 522, 12
_LEADS = dict(enumerate(("X", "Y", "Z", *TWELVE_LEADS, "ES", "AS", "AI"), 2))
_FREQUENTLY_OFF, _NO_SAMPLE = 5, -32768


def read(path: Path, options: Options) -> FileContents:
    header, size = head(path, _HEADER_BYTES), path.stat().st_size
    if len(header) < _HEADER_BYTES:
        raise damaged(path, "it ends inside its header")
    comment_bytes, claimed = struct.unpack_from("<II", header, 10)
    n_leads, *fields = struct.unpack_from(f"<{1 + 3 * _MOST_LEADS}h", header, 156)
    (rate,) = struct.unpack_from("<h", header, 272)
    offset = _HEADER_BYTES + comment_bytes
    if not 0 < n_leads <= _MOST_LEADS or offset > size:
        raise damaged(path, "the number of leads or the length of its header is impossible")
    codes, qualities, nanovolts = np.reshape(fields, (3, _MOST_LEADS))[:, :n_leads]
    n_samples = (size - offset) // (2 * n_leads)
    gains = np.where(nanovolts > 0, nanovolts / 1000, 1)[:, None]

    def rows(start: int, stop: int) -> FloatArray:
        digital = np.empty((stop - start, n_leads), "<i2")
        with opened(path) as file:
            read_into(file, offset + 2 * n_leads * start, digital)
        return np.where(digital.T == _NO_SAMPLE, np.nan, digital.T * gains)

    # Writers count the samples of one lead or of all.
    short = claimed > n_samples and claimed != n_samples * n_leads
    cut = f"{path.name} may be cut short: it holds {n_samples} of {claimed} samples."
    off = np.flatnonzero(qualities == _FREQUENTLY_OFF).tolist()
    return FileContents(
        format="ISHNE",
        names=[_LEADS.get(code, f"ECG {row}") for row, code in enumerate(codes, 1)],
        units=["uV" if step > 0 else "" for step in nanovolts],
        rate_hz=rate,
        n_samples=n_samples,
        read=reader_of(rows),
        kinds={row: LeadKind.BIPOLAR for row, code in enumerate(codes) if code not in _LEADS},
        bad=dict.fromkeys(off, "marked as often disconnected in the file"),
        warnings=[cut] if short else [],
    )
