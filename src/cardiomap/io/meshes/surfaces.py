"""Tell the format of a surface by its content, and read or write it."""

import re
from dataclasses import replace
from importlib import import_module
from pathlib import Path
from typing import Literal

import numpy as np

from cardiomap.core import FormatError, SettingError, Surface
from cardiomap.core.files import replacing
from cardiomap.io import variables
from cardiomap.io.files import PathLike, existing, head, parsing
from cardiomap.io.meshes import matrix_geometry
from cardiomap.io.meshes.mesh import Mesh, to_surface
from cardiomap.io.meshes.volumes import volume_format
from cardiomap.io.text import as_text

_TEXT_SIGNS = {
    "stl": r"(?i)\A\s*solid\b.*\n\s*(facet|endsolid)",
    "off": r"\A(\s*#.*\n)*\s*(ST)?C?N?OFF",
    "obj": r"(?m)^v[ \t]+[-+.\d]\S*[ \t]+\S+[ \t]+\S",
    # A count, then numbered vertices.
    "node_lists": r"\A\s*\d+[ \t]*\n\s*1([ \t]+\S+){3}[ \t]*\n\s*2([ \t]+\S+){3}[ \t]*\n",
}


def read_surface(
    path: PathLike, *, variable: str | None = None, index_base: Literal[0, 1] | None = None
) -> Surface:
    """Read a triangulated surface of any format that the manual lists.

    Parameters
    ----------
    path
        The file.
    variable
        Chooses among the surfaces of a MATLAB file.
    index_base
        Overrides the number that the file gives its first vertex.

    Returns
    -------
    Surface
        With the coordinates and the order of vertices of the file.
    """
    if index_base not in (None, 0, 1):
        raise SettingError(f"index_base is {index_base!r}. Use 0 or 1.")
    file = existing(path, ".pts")
    with parsing(file, "as a surface"):
        return to_surface(file, read_mesh(file, variable), index_base)


def read_mesh(path: Path, variable: str | None = None) -> Mesh:
    start = head(path, 2**16)
    if variables.holds_variables(start):
        return matrix_geometry.read(path, variable)
    if volume_format(start):
        raise FormatError(
            f"{path.name} is a label volume. Give it by itself as --heart, --torso, --ventricles or --segmentation, "
            "or make surfaces of it with `cardiomap anatomy`."
        )
    if (module := surface_format(path, start)) is None:
        raise FormatError(
            f"{path.name} is damaged, or no surface that cardiomap knows (PLY, STL, OBJ, OFF, VTK, glTF, MATLAB, "
            ".pts with .fac, .tri). Export it as PLY; if it is text, in UTF-8."
        )
    mesh = import_module(f"cardiomap.io.meshes.{module}").read(path)
    # 3D Slicer states its coordinates in a comment.
    stated = re.search(rb"SPACE=(RAS|LPS)", start[:2048])
    return replace(mesh, space=stated[1].decode()) if stated else mesh


def surface_format(path: Path, start: bytes) -> str | None:
    """The module that reads the file. The suffix counts only where the content is bare numbers."""
    text, suffix = as_text(start), path.suffix.lower()
    if re.match(rb"ply\s", start) or re.match(r"ply\s", text or ""):
        return "ply"
    if start.startswith(b"glTF") or (suffix == ".gltf" and start.lstrip().startswith(b"{")):
        return "gltf"
    if start.startswith(b"# vtk DataFile") or b"<VTKFile" in start[:1024]:
        return "vtk"
    if text is None:
        exact = path.stat().st_size == 84 + 50 * int.from_bytes(start[80:84], "little")
        return "stl" if exact or suffix == ".stl" else None
    found = next((module for module, sign in _TEXT_SIGNS.items() if re.search(sign, text[:8192])), None)
    by_suffix = {".pts": "node_lists", ".fac": "node_lists", ".tri": "node_lists", ".obj": "obj"}
    return found or by_suffix.get(suffix)


def write_surface(path: PathLike, surface: Surface) -> None:
    """Write a surface with its `point_data` as a binary file, whole or not at all.

    Parameters
    ----------
    path
        Ending in `.ply`, `.vtp` or `.vtk`. ParaView shows the values by name from the last two; its PLY reader
        drops them.
    surface
        Each entry of its `point_data` must have one number for each vertex.
    """
    from cardiomap.io.meshes import ply, vtk

    file = Path(path)
    encode = {".ply": ply.encode, ".vtp": vtk.encode_xml, ".vtk": vtk.encode_legacy}.get(file.suffix.lower())
    if encode is None:
        raise SettingError(f"{file.name} cannot be written. End its name with .ply, .vtp or .vtk.")
    for name, values in surface.point_data.items():
        if np.shape(values) != (len(surface.vertices),) or name in ("", "x", "y", "z"):
            raise SettingError(
                f"The values {name!r} of {surface.name} need a name of their own and one number a vertex."
            )
    with replacing(file) as partial:
        partial.write_bytes(encode(surface))
