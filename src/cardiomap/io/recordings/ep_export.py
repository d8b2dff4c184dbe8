"""What the text exports of electrophysiology recorders share."""

from collections.abc import Iterator, Sequence
from itertools import chain
from pathlib import Path

import numpy as np

from cardiomap.core import FloatArray, LeadKind
from cardiomap.core.leads import infer_kinds, standard_name
from cardiomap.io.recordings.contents import FileContents, check_leads, reader_of
from cardiomap.io.recordings.number_rows import NumberRows
from cardiomap.io.units import voltage


def from_rows(
    path: Path,
    form: str,
    lines: Iterator[str],
    first_line: int,
    *,
    names: Sequence[str],
    units: Sequence[str],
    gains: FloatArray,
    rate_hz: float | None,
    claimed: int,
) -> FileContents:
    """Read one row for each sample. Every voltage but the standard leads is taken to come from a catheter."""
    check_leads(path.name, len(names))
    first = next(lines, "")
    words = first.split()
    spaced = len(words) >= len(names) and not words[0].endswith((",", ";"))
    delimiter = None if spaced else ";" if ";" in first else ","
    rows = NumberRows(
        path=path,
        delimiter=delimiter,
        names=names,
        places=range(len(names)),
        decimal_comma=delimiter != "," and "," in first,
    )
    spool = rows.convert(chain([first], lines), first_line)
    if spool.length < claimed:
        spool.length -= 1  # The cut may have fallen inside its last number.
        rows.warnings = [f"{path.name} is cut short: it holds {spool.length} of {claimed} samples."]
    ecg = [row for row, kind in enumerate(infer_kinds(names)) if kind is not LeadKind.NOT_ECG]
    catheters = [
        row for row in ecg if voltage(units[row]) and standard_name(names[row]) in (None, "RA", "LA")
    ]
    return FileContents(
        format=form,
        names=names,
        units=units,
        rate_hz=rate_hz,
        n_samples=spool.length,
        read=reader_of(lambda start, stop: np.transpose(spool.rows(start, stop) * gains)),
        kinds=dict.fromkeys(catheters, LeadKind.INTRACARDIAC),
        inferred=["Channels other than the standard leads are taken as intracardiac."] if catheters else [],
        warnings=rows.warnings,
    )
