"""The rows of a cohort that has no manifest: a folder, a pattern or an archive of many records."""

import glob
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from cardiomap import io
from cardiomap.cohort.manifest import Entry, entries_of, read_manifest
from cardiomap.core import CardiomapError, FormatError

GROUP = "all"
_ARRAYS = (".h5", ".hdf5", ".mat", ".npy", ".npz")
# Tables and arrays could be labels or geometry, so they count only in a folder without any ECG format.
_KINDS = (
    (".hea", ".edf", ".bdf", ".dcm", ".scp", ".xml", ".vhdr", ".set", ".xdf", ".acq", ".ecg", ".mwf", ".inf"),
    _ARRAYS,
    (".csv", ".tsv", ".txt"),
)
_PART_OF = {
    **dict.fromkeys((".dat", ".mat", ".xyz", ".atr", ".ecg"), ".hea"),
    **dict.fromkeys((".eeg", ".vmrk"), ".vhdr"),
    ".fdt": ".set",
    ".txt": ".inf",
}


def list_entries(given: Path, output: Path, reading: Mapping[str, Any]) -> list[Entry]:
    """`reading` is for the reader of each recording."""
    if given.is_dir():
        base, files = given, _recordings_in(given, output)
    elif not given.exists() and glob.has_magic(str(given)):
        plain = next(place for place, part in enumerate(given.parts) if glob.has_magic(part))
        base = Path(*given.parts[:plain])
        files = _without_parts(base, base.glob(str(Path(*given.parts[plain:]))), output)
    elif given.suffix.lower() in _ARRAYS:
        base, files = given.parent, [given]
    else:
        return read_manifest(given)
    if not files:
        raise FormatError(
            f"{given} holds no recording. Give a manifest, or a pattern such as 'records/*.hea'."
        )
    rows = [row for path in files for row in _rows(path, base, reading)]
    if any("record" in row for row in rows):
        rows = [row | {"record": row.get("record", "")} for row in rows]
    return entries_of(rows, base.resolve())


def _recordings_in(folder: Path, output: Path) -> list[Path]:
    files = _without_parts(folder, folder.rglob("*.*"), output)
    return next(
        filter(None, ([each for each in files if each.suffix.lower() in kind] for kind in _KINDS)), []
    )


def _without_parts(base: Path, paths: Iterator[Path], output: Path) -> list[Path]:
    """One file for each recording. Hidden files and our own results are left out."""
    ours = base / output.relative_to(base.resolve()) if base.resolve() in output.parents else None
    return sorted(
        path
        for path in paths
        if not (ours and path.is_relative_to(ours))
        and not any(part.startswith(".") for part in path.relative_to(base).parts)
        and path.is_file()
        and not ((whole := _PART_OF.get(path.suffix.lower())) and path.with_suffix(whole).is_file())
    )


def _rows(path: Path, base: Path, reading: Mapping[str, Any]) -> list[dict[str, str]]:
    row = {"recording": path.relative_to(base).as_posix(), "group": GROUP}
    try:
        count = (
            io.count_records(path, **reading)
            if path.suffix.lower() in _ARRAYS and "record" not in reading
            else None
        )
    except CardiomapError:
        # Its row will say why.
        count = None
    return [row] if count is None else [row | {"record": str(number)} for number in range(count)]
