"""Read a file without being told what it holds."""

from pathlib import Path
from typing import Any

from cardiomap.core import CardiomapError, Electrodes, Recording, Surface
from cardiomap.io import variables
from cardiomap.io.files import PathLike, beside, existing, head
from cardiomap.io.meshes import matrix_geometry
from cardiomap.io.meshes.electrodes import read_electrodes
from cardiomap.io.meshes.surfaces import read_surface, surface_format
from cardiomap.io.recordings.formats import read_recording

# A table of three columns with more rows than any vest has electrodes is taken for three leads.
_MOST_LIKELY_ELECTRODES = 512


def read_any(path: PathLike, **options: Any) -> Recording | Surface | Electrodes:
    """Read a file without being told what it holds.

    A faulty file raises the error of the reader that it is meant for.

    Parameters
    ----------
    path
        The file.
    **options
        Those of `read_recording`.

    Returns
    -------
    Recording, Surface or Electrodes
        Whichever the file holds.
    """
    file = existing(path, ".hea", ".pts")
    start, suffix = head(file, 2**16), file.suffix.lower()
    if suffix in (".elec", ".fcsv", ".channels", ".leadlinks", ".xlsx") or (
        suffix == ".pts" and not beside(file, ".fac", ".tri", ".elem")
    ):
        return read_electrodes(file)
    try:
        return read_recording(file, **options)
    except CardiomapError as error:
        if surface_format(file, start) or _holds_mesh(file, start):
            return read_surface(file, variable=options.get("variable"))
        try:
            electrodes = read_electrodes(file, variable=options.get("variable"))
        except CardiomapError:
            raise error from None
        if len(electrodes.names) > _MOST_LIKELY_ELECTRODES:
            raise
        return electrodes


def _holds_mesh(path: Path, start: bytes) -> bool:
    return variables.holds_variables(start) and bool(matrix_geometry.meshes(variables.load(path)[1]))
