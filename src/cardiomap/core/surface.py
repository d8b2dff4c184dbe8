"""A triangulated surface."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cardiomap.core.arrays import FloatArray, IntArray, read_only
from cardiomap.core.errors import GeometryError
from cardiomap.core.interop import parts_of_mesh, poly_data
from cardiomap.core.value import Value

MM_PER_UNIT = {"m": 1000.0, "cm": 10.0, "mm": 1.0, "um": 0.001}


@dataclass(frozen=True, eq=False)
class Surface(Value):
    """A triangulated surface. Its vertices are never reordered.

    Parameters
    ----------
    vertices
        Vertices × 3, in mm.
    faces
        Triangles × 3: indices of vertices, counted from 0.
    name
        What messages call it, usually its file's name.
    inferred
        Sentences that say what was inferred rather than stated.
    point_data
        Name → one value for each vertex, such as `region`.
    space
        The coordinates that the file states: `LPS`, `RAS` or `glTF`.
    unit_known
        Whether the vertices are sure to be in mm. If not, a study infers their unit.
    parts
        Name → the start and stop of its vertices, for a surface that comes in named parts.
    """

    vertices: FloatArray
    faces: IntArray
    name: str = "the surface"
    inferred: tuple[str, ...] = ()
    point_data: Mapping[str, FloatArray] = field(default_factory=dict)
    space: str | None = None
    unit_known: bool = False
    parts: Mapping[str, tuple[int, int]] = field(default_factory=dict)

    def __post_init__(self) -> None:
        vertices, faces = read_only(self.vertices), read_only(self.faces, np.int64)
        if vertices.size == 0 or faces.size == 0:
            raise GeometryError(f"{self.name} is empty. A surface needs vertices and triangles.")
        if vertices.shape[1:] != (3,) or faces.shape[1:] != (3,):
            raise GeometryError(
                f"{self.name} has vertices of shape {vertices.shape} and faces of shape {faces.shape}. "
                "Give N × 3 coordinates and M × 3 indices."
            )
        if not np.isfinite(vertices).all():
            vertex = np.flatnonzero(~np.isfinite(vertices).all(axis=1))[0]
            raise GeometryError(f"Vertex {vertex} of {self.name} has no finite position. Mend the mesh.")
        if faces.min() < 0 or faces.max() >= len(vertices) or not np.array_equal(faces, self.faces):
            raise GeometryError(
                f"The triangles of {self.name} name vertices {faces.min()} to {faces.max()}, but they must be "
                f"whole numbers from 0 to {len(vertices) - 1}. Check that they belong to these vertices."
            )
        object.__setattr__(self, "vertices", vertices)
        object.__setattr__(self, "faces", faces)

    def select(self, parts: Iterable[str]) -> Self:
        """Only the triangles of these parts. All vertices stay."""
        kept, spans = np.zeros(len(self.vertices), bool), {name: self.parts[name] for name in parts}
        for start, stop in spans.values():
            kept[start:stop] = True
        return replace(self, faces=self.faces[kept[self.faces[:, 0]]], parts=spans)

    def to_pyvista(self, **values: ArrayLike) -> Any:
        """Copy the surface into a PyVista mesh, with its `point_data`.

        Parameters
        ----------
        **values
            Further maps by name, each with one value or one row for each vertex.

        Returns
        -------
        pyvista.PolyData
            With the same vertices in the same order.
        """
        return poly_data(self.name, self.vertices, self.faces, {**self.point_data, **values}, self.space)

    @classmethod
    def from_pyvista(cls, mesh: Any) -> Self:
        """Copy a PyVista surface. Polygons are cut into triangles, and the points keep their order.

        Parameters
        ----------
        mesh
            A `pyvista.PolyData`. A study infers its unit of length, as it does a file's.

        Returns
        -------
        Surface
            Its `point_data` holds each of the mesh's arrays that has one number for each point.
        """
        return cls(name="the PyVista mesh", **parts_of_mesh(mesh))

    def scaled(self, factor: float) -> Self:
        """A copy with all coordinates multiplied by `factor`."""
        return replace(self, vertices=self.vertices * factor)
