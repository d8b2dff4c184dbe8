"""Turn a file's mesh into a `Surface`, by the rules that all formats share."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from cardiomap.core import FloatArray, FormatError, GeometryError, Surface
from cardiomap.core.limits import MOST_FACES, MOST_VERTICES


@dataclass
class Mesh:
    vertices: FloatArray
    faces: np.ndarray
    """Triangles, as the file numbers their corners."""
    base: int | None
    """The number of the first vertex by the format's specification, if that has one."""
    point_data: dict[str, FloatArray] = field(default_factory=dict)
    inferred: list[str] = field(default_factory=list)
    space: str | None = None
    unit_known: bool = False
    parts: dict[str, tuple[int, int]] = field(default_factory=dict)


def check_counts(path: Path, vertices: int, faces: int) -> None:
    if vertices > MOST_VERTICES or faces > MOST_FACES:
        raise FormatError(
            f"{path.name} claims {vertices} vertices and {faces} faces; the limits are {MOST_VERTICES} and "
            f"{MOST_FACES}. Reduce the mesh, or export it again if it is damaged."
        )


def triangles(polygons: Sequence[Sequence[int]] | np.ndarray, inferred: list[str]) -> np.ndarray:
    """Cut each polygon into a fan. Points and lines are dropped."""
    if isinstance(polygons, np.ndarray) and polygons.shape[1] == 3:
        return polygons
    if split := sum(len(corners) > 3 for corners in polygons):
        inferred.append(f"{split} polygons are cut into triangles.")
    fans = [(p[0], p[k], p[k + 1]) for p in polygons for k in range(1, len(p) - 1)]
    return np.array(fans, np.int64).reshape(-1, 3)


def to_surface(path: Path, mesh: Mesh, index_base: int | None) -> Surface:
    check_counts(path, len(mesh.vertices), len(mesh.faces))
    if not len(mesh.faces) or not len(mesh.vertices):
        raise GeometryError(
            f"{path.name} has no triangles. Give a surface; points alone can serve as --electrodes."
        )
    if not (np.abs(mesh.faces) < 2**31).all() or (mesh.faces % 1).any():
        raise GeometryError(f"The triangles of {path.name} are not the numbers of vertices. Export it again.")
    if (np.abs(mesh.vertices[np.isfinite(mesh.vertices)]) > 1e12).any():
        raise GeometryError(f"{path.name} has coordinates beyond 1e12, so it is damaged. Export it again.")
    faces = mesh.faces.astype(np.int64)
    base = _index_base(mesh, faces) if index_base is None else index_base
    if index_base is None and base != mesh.base:
        mesh.inferred.append(
            f"Its triangles number the vertices from {base} (--read torso.index_base or heart.index_base overrides)."
        )
    stated = mesh.point_data, mesh.space, mesh.unit_known, mesh.parts
    return Surface(mesh.vertices, faces - base, path.name, tuple(mesh.inferred), *stated)


def _index_base(mesh: Mesh, faces: np.ndarray) -> int:
    possible = [base for base in (0, 1) if faces.min() >= base and faces.max() < len(mesh.vertices) + base]
    if mesh.base in possible or not possible:
        return mesh.base or 0

    # With the first and last vertices unused, both fit. The wrong one joins vertices that are far apart.
    def edge_length(base: int) -> float:
        corners = mesh.vertices[faces - base]
        return float(np.nansum(np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2)))

    return possible[0] if len(possible) == 1 else min(possible, key=edge_length)
