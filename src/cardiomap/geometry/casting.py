"""Triangulate a closed surface that is given by a level function, negative inside."""

from collections.abc import Callable

import numpy as np
import scipy

from cardiomap.core import FloatArray, IntArray
from cardiomap.geometry.rays import spread_directions

Level = Callable[[FloatArray], FloatArray]

# Farther than any skin is from the body's middle.
_FARTHEST_MM = 512.0


def cast(level: Level, origins: FloatArray, directions: FloatArray, halvings: int = 40) -> FloatArray:
    """Where rays from points inside meet the surface."""
    directions = directions / np.linalg.norm(directions, axis=-1, keepdims=True)
    reach, step = np.zeros((len(directions), 1)), _FARTHEST_MM
    for _ in range(halvings):
        step /= 2
        reach += step * (level(origins + (reach + step) * directions) < 0)[:, None]
    return origins + reach * directions


def triangulate(level: Level, centre: FloatArray, count: int) -> tuple[FloatArray, IntArray]:
    """`count` evenly spread vertices and their outward triangles. The surface must be star-shaped about `centre`."""
    rays = spread_directions(count)
    points = cast(level, centre, rays * np.ptp(cast(level, centre, rays, 10), axis=0), 14)
    for _ in range(4):
        faces = _connect(points - centre)
        for _ in range(3):
            points = _relax(points, faces)
        points = cast(level, centre, points - centre, 14)
    return cast(level, centre, points - centre, 24), _connect(points - centre)


def _connect(rays: FloatArray) -> IntArray:

    distance = np.linalg.norm(rays, axis=1, keepdims=True)
    hull = scipy.spatial.ConvexHull(rays / distance)
    inward = np.linalg.det(rays[hull.simplices]) < 0
    return np.where(inward[:, None], hull.simplices[:, ::-1], hull.simplices)


def _relax(points: FloatArray, faces: IntArray) -> FloatArray:
    """Move each vertex to the centroid of its triangles."""
    corners = points[faces]
    areas = np.linalg.norm(np.cross(corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]), axis=1)
    moments = np.column_stack([corners.mean(axis=1) * areas[:, None], areas])
    sums = np.column_stack([np.bincount(faces.ravel(), np.repeat(column, 3)) for column in moments.T])
    return sums[:, :3] / sums[:, 3:]
