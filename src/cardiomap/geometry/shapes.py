"""Surfaces made by code."""

from itertools import combinations

import numpy as np

from cardiomap.core import FloatArray, IntArray, Surface
from cardiomap.geometry.remeshing import subdivide


def icosphere(radius_mm: float = 1.0, subdivisions: int = 3, name: str = "the sphere") -> Surface:
    """Make a sphere around the origin, with its triangles wound outward.

    Parameters
    ----------
    radius_mm
        Its radius.
    subdivisions
        With n of them it has 10·4ⁿ + 2 vertices: 12, 42, 162, 642 or 2562.
    name
        What messages call it.

    Returns
    -------
    Surface
        The sphere.
    """
    vertices, faces = _icosahedron()
    for _ in range(subdivisions):
        finer = subdivide(Surface(vertices, faces))
        vertices, faces = finer.vertices / np.linalg.norm(finer.vertices, axis=1, keepdims=True), finer.faces
    return Surface(radius_mm * vertices, faces, name)


def _icosahedron() -> tuple[FloatArray, IntArray]:
    golden = (1 + 5**0.5) / 2
    corners = [np.roll([0, a, b * golden], turn) for turn in range(3) for a in (1, -1) for b in (1, -1)]
    vertices = np.array(corners) / np.hypot(1, golden)
    near = vertices @ vertices.T > 0.4
    faces = np.array([each for each in combinations(range(12), 3) if near[np.ix_(each, each)].all()])
    inward = np.linalg.det(vertices[faces]) < 0
    faces[inward] = faces[inward, ::-1]
    return vertices, faces
