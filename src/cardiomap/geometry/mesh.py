"""Measures and operators of a triangle mesh, open or closed. A vertex in no triangle gets zeros."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from cardiomap.core import BoolArray, FloatArray, IntArray, Surface
from cardiomap.core.compiled import compiled

Sparse = Any
"""A `scipy.sparse.csr_array`. SciPy is imported when the first is made."""

# Round figures that affect speed and memory alone.
_PAIRS_AT_ONCE = 1_000_000
# With fewer pairs, NumPy is done before Numba has loaded.
_LEAST_COMPILED_PAIRS = 100_000
# Vertex areas are cached: every mean over a surface needs them, and surfaces are immutable.
_AREAS: WeakKeyDictionary[Surface, FloatArray] = WeakKeyDictionary()


def sparse(values: FloatArray, rows: IntArray, columns: IntArray, shape: tuple[int, int]) -> Sparse:
    """The three arrays are broadcast together, and values in the same place add up."""
    from scipy.sparse import csr_array

    data, row, column = (each.ravel() for each in np.broadcast_arrays(values, rows, columns))
    return csr_array((data, (row, column)), shape=shape)


def used_vertices(surface: Surface) -> BoolArray:
    return np.bincount(surface.faces.ravel(), minlength=len(surface.vertices)) > 0


def compact(surface: Surface) -> Surface:
    """Only the `used_vertices`, in their order."""
    used = used_vertices(surface)
    return Surface(surface.vertices[used], (np.cumsum(used) - 1)[surface.faces], surface.name)


def joined(surfaces: Sequence[Surface], name: str) -> Surface:
    """One surface with the vertices and triangles of each in turn."""
    starts = np.cumsum([0, *(len(each.vertices) for each in surfaces)])
    faces = [each.faces + start for each, start in zip(surfaces, starts, strict=False)]
    return Surface(np.vstack([each.vertices for each in surfaces]), np.vstack(faces), name)


def sides(faces: IntArray) -> IntArray:
    """The three sides of each triangle in turn, as pairs of vertices in its winding."""
    return np.column_stack([faces.ravel(), np.roll(faces, -1, axis=1).ravel()])


def longest_side(surface: Surface) -> float:
    """The longest side of the bounding box of the `used_vertices`."""
    return float(np.ptp(surface.vertices[used_vertices(surface)], axis=0).max())


def connected_parts(pairs: IntArray, count: int) -> IntArray:
    """For each of `count` nodes, the lowest node that `pairs` connect it with."""
    labels = np.arange(count)
    if len(pairs) > _LEAST_COMPILED_PAIRS:
        _join(np.ascontiguousarray(pairs, np.int64), labels)
        return labels
    while not np.array_equal(*(ends := labels[pairs].T)):
        np.minimum.at(labels, ends.max(axis=0), ends.min(axis=0))
        while not np.array_equal(labels, roots := labels[labels]):
            labels = roots
    return labels


@compiled
def _join(pairs: IntArray, roots: IntArray) -> None:
    """Union-find, with the lowest node as each set's root."""
    for row in range(len(pairs)):
        a, b = pairs[row, 0], pairs[row, 1]
        while roots[a] != a:
            roots[a] = roots[roots[a]]
            a = roots[a]
        while roots[b] != b:
            roots[b] = roots[roots[b]]
            b = roots[b]
        roots[max(a, b)] = min(a, b)
    for node in range(len(roots)):
        roots[node] = roots[roots[node]]


def area_vectors(surface: Surface) -> FloatArray:
    """Triangles × 3: the normal by the right-hand rule, as long as the area."""
    a, b, c = (surface.vertices.take(corner, axis=0) for corner in surface.faces.T)
    return np.cross(b - a, c - a) / 2


def face_areas(surface: Surface) -> FloatArray:
    return np.linalg.norm(area_vectors(surface), axis=1)


def face_normals(surface: Surface) -> FloatArray:
    return _unit(area_vectors(surface))


def vertex_areas(surface: Surface) -> FloatArray:
    """A third of each triangle that touches the vertex, in mm²."""
    if surface not in _AREAS:
        thirds = np.repeat(face_areas(surface) / 3, 3)
        _AREAS[surface] = np.asarray(np.bincount(surface.faces.ravel(), thirds, len(surface.vertices)), float)
    return _AREAS[surface].copy()


def vertex_normals(surface: Surface) -> FloatArray:
    sums = np.zeros_like(surface.vertices)
    np.add.at(sums, surface.faces, area_vectors(surface)[:, None])
    return _unit(sums)


def centroid(surface: Surface) -> FloatArray:
    """The mean over the area, which does not depend on where the mesh is dense."""
    return np.average(surface.vertices, axis=0, weights=vertex_areas(surface))


def volume(surface: Surface) -> float:
    """What a closed surface encloses, in mm³; negative if it is wound inward."""
    corners = surface.vertices[surface.faces[:, 0]]
    return float(((corners - centroid(surface)) * area_vectors(surface)).sum() / 3)


def solidity(surface: Surface) -> float:
    """The share of its convex hull that a surface fills. It must be wound one way."""
    from scipy.spatial import ConvexHull, QhullError

    try:
        return abs(volume(surface)) / float(ConvexHull(surface.vertices[used_vertices(surface)]).volume)
    except QhullError:  # It is flat.
        return 1.0


def hat_gradients(surface: Surface) -> FloatArray:
    """Triangles × corners × 3: the gradient of the linear function that is 1 at a corner and 0 at the others."""
    corners, areas = surface.vertices[surface.faces], area_vectors(surface)
    opposite = np.roll(corners, -2, axis=1) - np.roll(corners, -1, axis=1)
    return _divide(np.cross(areas[:, None], opposite), 2 * (areas**2).sum(axis=1)[:, None, None])


def gradient(surface: Surface) -> Sparse:
    """(3 · triangles) × vertices, in 1/mm: `(gradient @ values).reshape(-1, 3)` is a vector for each triangle."""
    count = len(surface.faces)
    rows = np.arange(3 * count).reshape(count, 1, 3)
    return sparse(hat_gradients(surface), rows, surface.faces[:, :, None], (3 * count, len(surface.vertices)))


def cotangent_laplacian(surface: Surface) -> Sparse:
    """The symmetric matrix L with v·L·v = ∫|∇v|². The surface Laplacian of v is −L·v / `vertex_areas`."""
    hats, count = hat_gradients(surface), len(surface.vertices)
    values = hats @ hats.transpose(0, 2, 1) * face_areas(surface)[:, None, None]
    return sparse(values, surface.faces[:, :, None], surface.faces[:, None, :], (count, count))


@dataclass(frozen=True, eq=False)
class Nearest:
    """Places on a surface, one for each point that was asked about."""

    faces: IntArray
    corners: IntArray
    """Points × 3: the vertices of that triangle."""
    weights: FloatArray
    """Points × 3: barycentric, for `corners`."""
    positions_mm: FloatArray
    distances_mm: FloatArray

    def matrix(self, n_vertices: int) -> FloatArray:
        """Points × vertices, which interpolates values at the vertices."""
        matrix = np.zeros((len(self.faces), n_vertices))
        np.add.at(matrix, (np.arange(len(matrix))[:, None], self.corners), self.weights)
        return matrix


def nearest_points(surface: Surface, points: FloatArray) -> Nearest:
    """The point of the surface that is nearest to each of points × 3."""
    points, corners = np.asarray(points, float), surface.vertices[surface.faces]
    point, face = _candidates(corners, points)
    weights = _nearest_weights(corners[face] - points[point, None])
    positions = np.einsum("pc,pcx->px", weights, corners[face])
    distances = np.linalg.norm(positions - points[point], axis=1)
    best = np.lexsort((distances, point))[np.searchsorted(point, np.arange(len(points)))]
    return Nearest(face[best], surface.faces[face[best]], weights[best], positions[best], distances[best])


def _candidates(corners: FloatArray, points: FloatArray) -> IntArray:
    """Pairs of a point and a triangle whose bounding ball is no farther than the nearest triangle's centre."""
    centres = corners.mean(axis=1)
    radii = np.linalg.norm(corners - centres[:, None], axis=2).max(axis=1) * 1.001
    centres, points = centres - centres[0], points - centres[0]
    step, found = max(1, _PAIRS_AT_ONCE // len(centres)), [np.empty((0, 2), int)]
    for start in range(0, len(points), step):
        some = points[start : start + step]
        squares = (some**2).sum(axis=1)[:, None] - 2 * some @ centres.T + (centres**2).sum(axis=1)
        far = np.sqrt(np.abs(squares))
        found.append(np.argwhere(far - radii <= far.min(axis=1, keepdims=True)) + np.array([start, 0]))
    return np.vstack(found).T


def _nearest_weights(corners: FloatArray) -> FloatArray:
    """Barycentric weights of each triangle's point that is nearest to the origin."""
    following = np.roll(corners, -1, axis=1)
    along = following - corners
    share = np.clip(_divide(-(corners * along).sum(axis=2), (along**2).sum(axis=2)), 0, 1)
    side = ((corners + share[..., None] * along) ** 2).sum(axis=2).argmin(axis=1)
    rows, on_side = np.arange(len(corners)), np.zeros((len(corners), 3))
    on_side[rows, side], on_side[rows, (side + 1) % 3] = 1 - share[rows, side], share[rows, side]
    normals = np.cross(along[:, 0], along[:, 1])
    within = np.roll(np.einsum("pcx,px->pc", np.cross(corners, following), normals), -1, axis=1)
    inside = (within > 0).all(axis=1, keepdims=True)
    return np.where(inside, _divide(within, within.sum(axis=1, keepdims=True)), on_side)


def _unit(vectors: FloatArray) -> FloatArray:
    return _divide(vectors, np.linalg.norm(vectors, axis=-1, keepdims=True))


def _divide(values: FloatArray, by: FloatArray) -> FloatArray:
    return np.divide(values, by, out=np.zeros_like(values), where=by > 0)


def fastest_routes(
    count: int, first: IntArray, second: IntArray, delays: FloatArray, source: int | None = None
) -> FloatArray:
    """The least time from `source` to each of `count` nodes, or between all pairs without one.

    Nodes `first` and `second` are linked both ways by `delays`. Each link is listed once.
    """
    from scipy.sparse.csgraph import dijkstra

    graph = sparse(delays, first.astype(np.int32), second.astype(np.int32), (count, count))
    return dijkstra(graph, directed=False, indices=source)
