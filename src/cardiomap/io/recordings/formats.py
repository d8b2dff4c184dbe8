"""Tell the format of a recording by its content, and read it."""

import re
from collections.abc import Sequence
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Any, Literal

from cardiomap.core import FormatError, Recording, SettingError
from cardiomap.core.files import note_read
from cardiomap.io import ecgsim, variables
from cardiomap.io.files import PathLike, beside, existing, head, parsing, unreadable
from cardiomap.io.meshes.surfaces import surface_format
from cardiomap.io.recordings import (
    biopac,
    brainvision,
    ecgdatakit_files,
    edf,
    matrix_signals,
    prucka,
    wfdb_header,
)
from cardiomap.io.recordings.contents import FileContents, Options, to_recording
from cardiomap.io.recordings.lost_samples import follow_counter
from cardiomap.io.text import OTHER_ENCODING, as_text, using_encoding

_ARCHIVES = {
    b"PK\3\4": "a ZIP archive or a workbook", b"\x1f\x8b": "compressed", b"%PDF": "a PDF",
    b"\xd0\xcf\x11\xe0": "an old Office file",
}  # fmt: skip


def read_recording(
    path: PathLike,
    *,
    sampling_rate_hz: float | None = None,
    unit: str | None = None,
    lead_names: Sequence[str] | None = None,
    variable: str | None = None,
    leads_in: Literal["rows", "columns"] | None = None,
    time_unit: Literal["s", "ms"] | None = None,
    referenced: bool | None = None,
    record: int | None = None,
    records_in: Literal["first", "last"] | None = None,
    encoding: str | None = None,
) -> Recording:
    """Open a recording of any format that the manual lists. Its samples are read on demand, in mV.

    Parameters
    ----------
    path
        The file. Its content tells the format.
    sampling_rate_hz
        Needed for a file that states no rate. Otherwise it replaces the file's, with a warning.
    unit
        ``"uV"``, ``"mV"`` or ``"V"``. It goes to the leads that have no unit or, if all have one, replaces theirs.
    lead_names
        One for each channel, in place of the file's.
    variable
        The variable of a MATLAB, HDF5 or ``.npz`` file that holds the signals, or the stream of an XDF file.
    leads_in
        Whether the leads are the rows or the columns of a matrix or table.
    time_unit
        Of a time column.
    referenced
        Whether the signals have a reference already.
    record
        The record of an archive, counted from 0. Only that one is loaded.
    records_in
        Whether the records run along the first or the last axis of the archive's array.
    encoding
        Of a text file that is not in UTF-8, UTF-16, UTF-32 or Windows-1252, such as ``"cp1250"``.

    Returns
    -------
    Recording
        Its `inferred` lists what was chosen for each argument that was left out.
    """
    options = Options(
        sampling_rate_hz=sampling_rate_hz,
        unit=unit,
        lead_names=lead_names,
        variable=variable,
        leads_in=leads_in,
        time_unit=time_unit,
        record=record,
        records_in=records_in,
    )
    file = existing(path, ".hea")
    with parsing(file, "as a recording"), using_encoding(encoding):
        if record is not None and count_records(file, **vars(options)) is None:
            raise SettingError(f"{file.name} is no archive of several records. Leave `record` out.")
        contents = _contents(file, options)
        contents.files = list(dict.fromkeys([file, *contents.files]))
        note_read(*contents.files)
        follow_counter(file.name, contents, sampling_rate_hz or contents.rate_hz)
        recording = to_recording(file.name, contents, options)
    return recording if referenced is None else replace(recording, referenced=referenced)


def count_records(path: PathLike, **options: Any) -> int | None:
    """Count the records of an archive, without loading them.

    Parameters
    ----------
    path
        Any recording.
    **options
        Those of `read_recording`.

    Returns
    -------
    int or None
        None for a file that is no archive.
    """

    options = {key: value for key, value in options.items() if key not in ("referenced", "encoding")}
    file = existing(path, ".hea")
    with parsing(file, "as a recording"):
        if _header_of(file) or not variables.holds_variables(head(file)):
            return None
        return matrix_signals.count_records(file, Options(**options))


def as_recording(
    source: Any,
    *,
    sampling_rate_hz: float | None = None,
    unit: str | None = None,
    lead_names: Sequence[str] | None = None,
) -> Recording:
    """Make a recording of a file, or of what a notebook holds.

    Parameters
    ----------
    source
        A path, a `Recording`, an array of leads × samples, an MNE `Raw` or a pandas table.
    sampling_rate_hz, unit, lead_names
        For a source that does not state them. The unit is `uV`, `mV` or `V`.

    Returns
    -------
    Recording
        It gives leads × samples in mV.
    """
    if isinstance(source, str) or hasattr(source, "__fspath__"):
        return read_recording(source, sampling_rate_hz=sampling_rate_hz, unit=unit, lead_names=lead_names)
    from cardiomap.io.recordings.objects import recording_of

    return recording_of(source, Options(sampling_rate_hz=sampling_rate_hz, unit=unit, lead_names=lead_names))


def _contents(path: Path, options: Options) -> FileContents:
    start = head(path, 2**16)
    text = as_text(start)
    if text is not None and wfdb_header.is_header(text):
        module = "wfdb"
    elif edf.is_edf(start):
        module = "edf"
    elif header := _header_of(path):
        module, path = "wfdb", header
    elif start[128:132] == b"DICM" or (path.suffix.lower() == ".dcm" and start[:2] == b"\x08\0"):
        module = "dicom"
    elif start[16:22] == b"SCPECG" or (
        start[8:10] == b"\0\0" and int.from_bytes(start[2:6], "little") == path.stat().st_size
    ):
        return ecgdatakit_files.read(path, "SCP-ECG")
    elif start.startswith(b"\x40\x20MFR") or (path.suffix.lower() in (".mwf", ".mfer") and text is None):
        return ecgdatakit_files.read(path, "MFER")
    elif start.startswith(b"XDF:"):
        module = "xdf"
    elif header := brainvision.header_of(path, text):
        module, path = "brainvision", header
    elif path.suffix.lower() == ".fdt" and (header := beside(path, ".set")):
        module, path = "matrix_signals", header
    elif start.startswith(b"ISHNE1.0"):
        module = "ishne"
    elif variables.holds_variables(start):
        module = "matrix_signals"
    elif surface_format(path, start) or path.suffix.lower() in (".channels", ".leadlinks"):
        raise unreadable(path, "holds geometry, not signals. Give it as --torso, --heart or --electrodes.")
    elif text is not None and text.lstrip().startswith("<"):
        module = "xml_ecg"
    elif text is not None and re.match(r"\s*\[Header\]", text, re.IGNORECASE):
        module = "bard"
    elif text is not None and prucka.header_of(path):
        module = "prucka"
    elif (matrix := ecgsim.matrix_in(path)) is not None:
        return matrix_signals.from_ecgsim(path, matrix, options)
    elif text is not None:
        module = "wfdb" if path.suffix.lower() == ".hea" else "text_signals"
    elif biopac.count_channels(start):
        module = "biopac"
    elif header := _header_of(path, search=True):
        module, path = "wfdb", header
    else:
        raise _unknown(path, start)
    contents: FileContents = import_module(f"cardiomap.io.recordings.{module}").read(path, options)
    contents.files = [path, *contents.files]
    return contents


def _header_of(path: Path, *, search: bool = False) -> Path | None:
    """The WFDB header that names this file as a signal file: that of the same stem, or with `search` a shorter one."""
    stems = [path.stem[:end] for end in range(len(path.stem) - 1, 0, -1)] if search else [path.stem]
    headers = (beside(path.with_name(f"{stem}{path.suffix}"), ".hea") for stem in stems if stem.strip("."))
    for header in filter(None, headers):
        text = as_text(head(header, 2**16)) or ""
        if wfdb_header.is_header(text) and re.search(rf"\n\s*{re.escape(path.name)}\s", text, re.IGNORECASE):
            return header
    return None


def _unknown(path: Path, start: bytes) -> FormatError:
    if what := next((what for magic, what in _ARCHIVES.items() if start.startswith(magic)), None):
        return unreadable(
            path, f"is {what}, not a recording. Unpack it, or export the signals as EDF or CSV."
        )
    if header := {".eeg": ".vhdr", ".fdt": ".set"}.get(path.suffix.lower()):
        return unreadable(path, f"cannot be read without its header. Put {path.stem}{header} beside it.")
    if path.suffix.lower() in (".dat", ".xyz"):
        return unreadable(path, f"cannot be read without its WFDB header. Put {path.stem}.hea beside it.")
    return FormatError(
        f"{path.name} is damaged, or in no format that cardiomap knows. Export it as EDF, WFDB, MATLAB, DICOM or CSV; "
        f"the manual's page on file formats lists the others. {OTHER_ENCODING}"
    )
