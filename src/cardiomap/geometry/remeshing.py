"""Remesh a closed surface with even triangles, and carry values back to the vertices that were given."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cardiomap.core import BoolArray, FloatArray, GeometryError, IntArray, SettingError, Surface
from cardiomap.core.value import Value
from cardiomap.geometry.crossings import is_sound
from cardiomap.geometry.edges import even_edges
from cardiomap.geometry.mesh import Sparse, area_vectors, compact, face_areas, sides, sparse, used_vertices
from cardiomap.geometry.topology import pair_sides
from cardiomap.geometry.walking import Walker

MOST_DRAWN = 4000
"""The report draws the user's own mesh up to this many vertices, and else the remeshed one."""
_ROUNDS, _FEWEST = 6, 12
# A mesh with more vertices outgrows the processor's cache, so it is sorted spatially first.
_LARGE = 100_000


@dataclass(frozen=True, eq=False)
class Remeshed(Value):
    """A surface to compute on, and the place on it of each vertex of the original."""

    surface: Surface
    """The new mesh."""
    corners: IntArray
    """Original vertices × 3: the triangle of `surface` under each."""
    weights: FloatArray
    """Barycentric, for `corners`. NaN for a vertex that has no place, such as one of a speck that was dropped."""

    @classmethod
    def unchanged(cls, surface: Surface) -> Self:
        """A surface that is used as it is."""
        count = len(surface.vertices)
        return cls(surface, np.repeat(np.arange(count)[:, None], 3, 1), np.tile([1.0, 0, 0], (count, 1)))

    def carry(self, values: ArrayLike) -> FloatArray:
        """Interpolate values, whose first axis is the vertices of `surface`, to the original vertices."""
        values = np.asarray(values)
        columns = values.reshape(len(values), -1).astype(np.result_type(values, np.float32), copy=False)
        return (self._matrix.astype(columns.dtype, copy=False) @ columns).reshape(-1, *values.shape[1:])

    @cached_property
    def _matrix(self) -> Sparse:
        rows, count = np.arange(len(self.corners)), len(self.surface.vertices)
        matrix = sparse(self.weights, rows[:, None], self.corners, (len(rows), count))
        # A corner without weight must not pass on its NaN.
        matrix.eliminate_zeros()
        return matrix

    @cached_property
    def covered(self) -> BoolArray:
        """Which vertices of `surface` give weight to an original vertex. Those of a cap do not."""
        return np.bincount(self.corners[self.weights > 0], minlength=len(self.surface.vertices)) > 0

    def carry_labels(self, labels: ArrayLike, missing: int = -1) -> NDArray[Any]:
        """Give each original vertex the label of its nearest vertex of `surface`, or `missing` if it has no place."""
        nearest = self.corners[np.arange(len(self.corners)), self.weights.argmax(axis=1)]
        return np.where(np.isnan(self.weights[:, 0]), missing, np.asarray(labels)[nearest])

    def nearest_originals(self) -> IntArray:
        """For each vertex of `surface`, the nearest original vertex on the same side of a thin wall."""
        mesh, shares = self.surface, np.nan_to_num(self.weights)
        best, nearest = np.zeros(len(mesh.vertices)), np.zeros(len(mesh.vertices), np.int64)
        np.maximum.at(best, self.corners.ravel(), shares.ravel())
        rows, columns = np.nonzero((shares == best[self.corners]) & (shares > 0))
        nearest[self.corners[rows, columns]] = rows
        if not self.covered.all():
            from scipy.spatial import KDTree

            near = KDTree(mesh.vertices[self.covered]).query(mesh.vertices[~self.covered])[1]
            nearest[~self.covered] = nearest[self.covered][near]
        return nearest

    def then(self, further: "Remeshed") -> "Remeshed":
        """From the original to `further`, which is a remeshing of `surface`."""
        places = self.carry(self.surface.vertices)
        starts = self.carry_labels(further.corners[:, 0], 0)
        near = Walker(further.surface).nearest(np.nan_to_num(places), starts)
        return Remeshed(further.surface, near.corners, np.where(np.isnan(places), np.nan, near.weights))


def remesh(surface: Surface, count: int) -> Remeshed:
    """About `count` vertices on a closed, manifold surface that is wound one way, in nearly equilateral triangles.

    It follows Botsch and Kobbelt (2004), with Delaunay flips, and with collapses that stop at `count`. The topology is
    kept, so a surface with many narrow handles may keep more vertices.
    """
    if count < _FEWEST:
        raise SettingError(
            f"{surface.name} cannot be remeshed with {count} vertices. Ask for {_FEWEST} or more."
        )
    large = len(surface.vertices) > _LARGE
    mesh, used = _spatially_sorted(surface) if large else (compact(surface), used_vertices(surface))
    pairs, rim = pair_sides(mesh)
    if len(rim) or np.equal(*mesh.faces.ravel()[pairs].T).any():
        raise GeometryError(
            f"{surface.name} is open or not wound one way, so it cannot be remeshed. Mend it first."
        )
    original = Walker(mesh)
    into: IntArray = np.arange(len(mesh.vertices))
    for _ in range(_ROUNDS):
        mesh, became = even_edges(mesh, count, np.sqrt(face_areas(mesh).sum() / (np.sqrt(0.75) * count)))
        into = became[into]
        mesh = replace(mesh, vertices=original.nearest(_relaxed(_relaxed(mesh)).vertices).positions_mm)
    near = Walker(mesh).nearest(original.surface.vertices, into)
    corners, weights = np.zeros(surface.vertices.shape, np.int64), np.full(surface.vertices.shape, np.nan)
    corners[used], weights[used] = near.corners, near.weights
    return Remeshed(mesh, corners, weights)


def remesh_soundly(surface: Surface, count: int) -> Remeshed:
    """`remesh`, with up to twice the vertices if that keeps a thin wall or a narrow gap from being crossed."""
    first = remesh(surface, count)
    if is_sound(first.surface):
        return first
    finer = (remesh(surface, round(factor * count)) for factor in (1.4, 2))
    return next((each for each in finer if is_sound(each.surface)), first)


def subdivide(surface: Surface) -> Surface:
    """Cut each triangle into four. The old vertices come first, and the shape stays as it is."""
    count, ends = len(surface.vertices), np.sort(sides(surface.faces), axis=1)
    keys, middle = np.unique(ends[:, 0] * count + ends[:, 1], return_inverse=True)
    (a, b, c), (ab, bc, ca) = surface.faces.T, middle.reshape(-1, 3).T + count
    middles = (surface.vertices[keys // count] + surface.vertices[keys % count]) / 2
    faces = np.hstack([[a, ab, ca], [b, bc, ab], [c, ca, bc], [ab, bc, ca]]).T
    return Surface(np.vstack([surface.vertices, middles]), faces, surface.name)


def _spatially_sorted(surface: Surface) -> tuple[Surface, IntArray]:
    """Sort the used vertices and the triangles by grid cell, so that neighbours are near in memory; and the order."""
    used = np.flatnonzero(used_vertices(surface))
    points = surface.vertices[used]
    cells = ((points - points.min(axis=0)) * (31 / np.ptp(points, axis=0).max())).astype(np.uint16)
    order = used[np.argsort(cells @ np.array([1024, 32, 1], np.uint16), kind="stable")]
    numbers = np.zeros(len(surface.vertices), np.int64)
    numbers[order] = np.arange(len(order))
    faces = numbers[surface.faces]
    return Surface(surface.vertices[order], faces[np.argsort(faces[:, 0])], surface.name), order


def _relaxed(mesh: Surface) -> Surface:
    """Slide each vertex to the centroid of its triangles, but hold those on a ridge."""
    vectors = area_vectors(mesh)
    areas = np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-30
    moments = np.hstack([mesh.vertices[mesh.faces].mean(axis=1) * areas, vectors, areas])
    sums = np.column_stack([np.bincount(mesh.faces.ravel(), np.repeat(each, 3)) for each in moments.T])
    steps, normals = sums[:, :3] / sums[:, 6:] - mesh.vertices, sums[:, 3:6] / sums[:, 6:]
    flatness = (normals**2).sum(axis=1, keepdims=True) + 1e-30
    steps -= normals * (steps * normals).sum(axis=1, keepdims=True) / flatness
    return replace(mesh, vertices=mesh.vertices + flatness**2 * steps)
