"""The muscle of both ventricles: its three surfaces, long axis, segments and envelope."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy

from cardiomap.anatomy.segments import NO_SEGMENT, LongAxis, given_labels, number_segments
from cardiomap.anatomy.walls import (
    EPICARDIUM,
    LEFT_ENDOCARDIUM,
    RIGHT_ENDOCARDIUM,
    find_axis,
    find_walls,
    right_wall,
)
from cardiomap.core import FloatArray, GeometryError, IntArray, Surface
from cardiomap.core.value import Value
from cardiomap.geometry.mending import mapped_by_index, wound_as_solid
from cardiomap.geometry.mesh import longest_side, used_vertices, vertex_areas
from cardiomap.geometry.remeshing import Remeshed, remesh
from cardiomap.geometry.voxels import Grid
from cardiomap.geometry.walking import Walker

# Set on the hearts and bodies of docs/evidence/anatomy.md.
# The mesh on which the walls are found.
_WORKING_VERTICES = 3000
# As shares of the heart's size: the voxel, and the radius of the grooves that the envelope bridges.
_VOXEL, _GROOVE = 1 / 70, 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class Ventricles(Value):
    """The surface of the ventricular muscle, with what each vertex is.

    Parameters
    ----------
    surface
        In mm, with the vertices in the order that was given.
    walls
        For each vertex `EPICARDIUM` (0, which includes the base), `LEFT_ENDOCARDIUM` (1) or `RIGHT_ENDOCARDIUM` (2).
        A vertex that is no part of the muscle has −1.
    segments
        For each vertex 1 to 20, or 0 if it is no part of the muscle.
    axis
        The long axis and the direction of the septum.
    closed
        The closed mesh that stands in for `surface`, if that had to be mended or is very fine.
    """

    surface: Surface
    walls: IntArray
    segments: IntArray
    axis: LongAxis
    closed: Remeshed | None = None

    def coarse(self, most: int) -> tuple["Ventricles", Remeshed]:
        """The ventricles to compute on, and the mapping back to `surface`.

        Parameters
        ----------
        most
            The most vertices. A sound mesh with no more is used as it is.

        Returns
        -------
        Ventricles
            Closed and wound outward, with every vertex in use.
        Remeshed
            Its `carry` takes values from those vertices to the vertices of `surface`.
        """
        mapping = self.closed or Remeshed.unchanged(self.surface)
        if len(mapping.surface.vertices) > most:
            mapping = mapping.then(remesh(mapping.surface, most))
        elif self.closed is None:
            return self, mapping
        nearest = mapping.nearest_originals()
        walls, segments = self.walls[nearest], self.segments[nearest]
        return Ventricles(surface=mapping.surface, walls=walls, segments=segments, axis=self.axis), mapping

    def moved(self, matrix: FloatArray, shift_mm: FloatArray) -> Self:
        """With each point p at `matrix @ p + shift_mm`. The matrix turns or scales, and must not mirror."""

        def move(surface: Surface) -> Surface:
            return replace(surface, vertices=surface.vertices @ matrix.T + shift_mm)

        base, apex = (matrix @ each + shift_mm for each in (self.axis.base_mm, self.axis.apex_mm))
        septum = np.cross(apex - base, np.cross(matrix @ self.axis.to_septum, apex - base))
        return replace(
            self,
            surface=move(self.surface),
            axis=LongAxis(base_mm=base, apex_mm=apex, to_septum=septum / np.linalg.norm(septum)),
            closed=self.closed and replace(self.closed, surface=move(self.closed.surface)),
        )

    def envelope(self, count: int = 1500) -> Surface:
        """The epicardium, closed over both cavities, with `count` vertices: the heart that ECGI solves for."""

        own = self.coarse(2 * _WORKING_VERTICES)[0]
        points, size = own.surface.vertices, longest_side(own.surface)
        grid = Grid.around(points, _VOXEL * size, _GROOVE * size)
        solid = grid.inside(own.surface)
        for wall in (LEFT_ENDOCARDIUM, RIGHT_ENDOCARDIUM):
            lining = points[own.walls == wall]
            solid |= grid.inside(Surface(lining, scipy.spatial.ConvexHull(lining).simplices))
        envelope = grid.closed(solid, _GROOVE * size)
        return grid.surface_of(envelope, count, f"the envelope of {self.surface.name}")

    def segments_at(self, surface: Surface) -> IntArray:
        """For each vertex of an envelope in the same coordinates, the segment of the nearest epicardium."""
        own = self.coarse(2 * _WORKING_VERTICES)[0]
        outer = own.surface.faces[(own.walls[own.surface.faces] == EPICARDIUM).all(axis=1)]
        near = Walker(replace(own.surface, faces=outer)).nearest(surface.vertices)
        found = Remeshed(own.surface, near.corners, near.weights).carry_labels(own.segments)
        return np.where(used_vertices(surface), found, NO_SEGMENT).astype(np.int8)

    def left_minus_right_ms(self, times_ms: FloatArray) -> float:
        """The mean time over the left ventricle's epicardium minus that over the right's (Ploux and others 2013)."""
        areas = vertex_areas(self.surface) * (self.walls == EPICARDIUM) * np.isfinite(times_ms)
        sides = self.segments <= 17, self.segments > 17
        left, right = (np.average(np.nan_to_num(times_ms), weights=areas * side) for side in sides)
        return float(left - right)


def find_ventricles(surface: Surface, closed: Remeshed | None = None) -> Ventricles:
    """Tell the epicardium from both endocardia, and find the long axis and the segments.

    Parameters
    ----------
    surface
        The muscle with both cavities, in mm and in right-handed coordinates. It may lie any way.
        Values `wall` or `segment` in its `point_data` override what would be found.
    closed
        A closed mesh that stands in for it. Without one, `surface` itself must be closed.

    Returns
    -------
    Ventricles
        With a wall and a segment for each vertex of `surface`.

    Raises
    ------
    GeometryError
        If the surface does not have two cavities.
    """
    if closed is None:
        surface = wound_as_solid(surface)
        if len(surface.vertices) > 2 * _WORKING_VERTICES:
            closed = remesh(surface, _WORKING_VERTICES)
        elif not used_vertices(surface).all():
            closed = mapped_by_index(surface, np.arange(len(surface.vertices)))
    mapping = closed or Remeshed.unchanged(surface)
    own_walls = given_labels(surface, "wall", -1, 2)
    own_segments = given_labels(surface, "segment", NO_SEGMENT, 20)
    if own_walls is not None and not {EPICARDIUM, LEFT_ENDOCARDIUM, RIGHT_ENDOCARDIUM} <= set(own_walls):
        raise GeometryError(
            f"The values `wall` of {surface.name} lack one of 0, 1 and 2. Correct or remove them."
        )
    walls = find_walls(mapping.surface) if own_walls is None else own_walls[mapping.nearest_originals()]
    axis = find_axis(mapping.surface, walls)
    segments = number_segments(mapping.surface, axis, right_wall(mapping.surface, walls, axis))
    return Ventricles(
        surface=surface,
        walls=mapping.carry_labels(walls).astype(np.int8) if own_walls is None else own_walls,
        segments=mapping.carry_labels(segments, NO_SEGMENT) if own_segments is None else own_segments,
        axis=axis,
        closed=closed,
    )
