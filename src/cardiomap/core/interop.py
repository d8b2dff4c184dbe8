"""Conversions to and from PyVista, MNE and pandas, each of which is imported only when it is used."""

from collections.abc import Mapping
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from cardiomap.core.arrays import FloatArray, IntArray
from cardiomap.core.errors import GeometryError, SettingError

UNREFERENCED = "cardiomap: unreferenced"
SIMULATED = "cardiomap: simulated"
"""An MNE `Raw` has no field for these two, so they go into its description."""

_EXTRAS = {"pyvista": "vtk", "mne": "formats", "pandas": "pandas"}


def library(name: str) -> ModuleType:
    """Import an optional library, or say how to install it."""
    try:
        return import_module(name)
    except ImportError as error:
        raise SettingError(f"This needs {name}. Run: pip install 'cardiomap[{_EXTRAS[name]}]'") from error


def poly_data(
    name: str, points: FloatArray, faces: IntArray | None, values: Mapping[str, ArrayLike], space: str | None
) -> Any:
    """A PyVista mesh, or without faces a cloud of points. It shares no memory with its source."""
    kind, points = library("pyvista").PolyData, np.array(points)
    mesh = kind(points) if faces is None else kind.from_regular_faces(points, np.array(faces))
    for key, each in values.items():
        if np.shape(each)[:1] != (len(points),):
            raise SettingError(
                f"The values {key!r} have the shape {np.shape(each)}, but {name} has {len(points)} points. "
                "Give one value, or one row, for each point."
            )
        mesh.point_data[key] = np.array(each)
    if space:
        mesh.field_data["SPACE"] = [space]
    return mesh


def parts_of_mesh(mesh: Any) -> dict[str, Any]:
    """The fields of a `Surface`, from a PyVista mesh. Its points keep their order."""
    if not isinstance(mesh, library("pyvista").PolyData):
        raise GeometryError(
            f"A {type(mesh).__name__} is no PyVista surface. Give a PolyData, such as mesh.extract_surface()."
        )
    if not (mesh.faces.size or mesh.strips.size):
        raise GeometryError(
            "The PyVista mesh has no faces. Give a surface; points alone can serve as Electrodes."
        )
    values = {name: np.asarray(mesh.point_data[name]) for name in mesh.point_data}
    numbers = {name: each for name, each in values.items() if each.ndim == 1 and each.dtype.kind in "iufb"}
    return {
        "vertices": np.asarray(mesh.points),
        "faces": mesh.triangulate(pass_verts=False, pass_lines=False).regular_faces,
        "point_data": {name: each.astype(float) for name, each in numbers.items()},
        "space": str(np.ravel(mesh.field_data["SPACE"])[0]) if "SPACE" in mesh.field_data else None,
    }


def raw_array(
    signals: FloatArray, types: Mapping[str, str], rate_hz: float, bad: list[str], notes: list[str]
) -> Any:
    """An MNE `Raw`, in which each gap is annotated as bad. `types` gives each channel's type in MNE's words."""
    mne = library("mne")
    info = mne.create_info(list(types), rate_hz, list(types.values()), verbose="error")
    info["bads"], info["description"] = bad, "; ".join(notes) or None
    raw = mne.io.RawArray(signals, info, verbose="error")
    edges = np.flatnonzero(np.diff(np.isnan(signals).all(axis=0), prepend=False, append=False)) / rate_hz
    gaps = mne.Annotations(edges[::2], edges[1::2] - edges[::2], "BAD_gap")
    return raw.set_annotations(gaps, verbose="error")


def data_frame(tables: Mapping[str, Any], name: str, owner: str) -> Any:
    """One of several tables, as a pandas table."""
    if name not in tables:
        raise SettingError(f"{owner} has no table {name!r}. Choose among {', '.join(tables)}.")
    return library("pandas").DataFrame(tables[name])
