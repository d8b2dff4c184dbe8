"""Cut a closed surface with a plane, and close the cut, so that a wall can be seen from within."""

import numpy as np
import scipy

from cardiomap.core import BoolArray, FloatArray, IntArray, Surface
from cardiomap.geometry.remeshing import Remeshed

USUAL_SHARE = 0.38
"""Of a heart's extent; a cut that takes this much away opens both cavities."""


def cut_away(surface: Surface, direction: FloatArray, share: float) -> tuple[Surface, Remeshed]:
    """Take a share of the solid's extent off the side that a unit `direction` points to, and leave a flat face there.

    The second result's `carry` takes the surface's values to the vertices of what is left.
    """

    along = surface.vertices @ direction
    heights = along - along.max() + share * np.ptp(along)
    above, count = heights > 0, len(heights)
    gone = above[surface.faces].sum(axis=1)
    crossed = surface.faces[(gone == 1) | (gone == 2)]
    # Each crossed triangle is turned so that the corner which is alone on its side comes first.
    alone = (above[crossed] == (above[crossed].sum(axis=1) == 1)[:, None]).argmax(axis=1)
    lone, second, third = np.take_along_axis(crossed, (alone[:, None] + np.arange(3)) % 3, axis=1).T
    sides = np.sort(np.column_stack([np.r_[lone, lone], np.r_[second, third]]), axis=1)
    edges, numbers = np.unique(sides, axis=0, return_inverse=True)
    rim = numbers.reshape(2, -1)
    shares = heights[edges[:, 0]] / (heights[edges[:, 0]] - heights[edges[:, 1]])
    whole = Remeshed.unchanged(surface)
    way = Remeshed(
        surface,
        np.vstack([whole.corners, edges[:, [0, 1, 1]]]),
        np.vstack([whole.weights, np.column_stack([1 - shares, shares, 0 * shares])]),
    )
    points, (one, other) = way.carry(surface.vertices), rim + count
    faces = [
        surface.faces[gone == 0],
        np.column_stack([lone, one, other])[~above[lone]],
        np.column_stack([one, second, third])[above[lone]],
        np.column_stack([one, third, other])[above[lone]],
    ]
    if len(edges) > 3:
        across = np.linalg.svd(direction[None])[2][1]
        # SciPy's triangles run anticlockwise, so in these axes they face the direction.
        flat = points[count:] @ np.array([across, np.cross(direction, across)]).T
        cap = scipy.spatial.Delaunay(flat, qhull_options="QJ").simplices
        faces.append(count + cap[_inside(flat[cap].mean(axis=1), flat, rim)])
    used, kept = np.unique(np.vstack(faces), return_inverse=True)
    part = Surface(points[used], kept.reshape(-1, 3), surface.name)
    return part, Remeshed(surface, way.corners[used], way.weights[used])


def share_before(surface: Surface, direction: FloatArray, vertex: int) -> float:
    """The share that `cut_away` takes off to lay a vertex open. Some of the solid always goes, and some stays."""
    along = surface.vertices @ direction
    return float(np.clip((along.max() - along[vertex]) / np.ptp(along) - 1e-3, 0.02, 0.98))


def _inside(probes: FloatArray, points: FloatArray, outline: IntArray) -> BoolArray:
    """In a plane, by the number of the outline's pieces that a ray crosses."""
    (x0, y0), (x1, y1) = points[outline[0]].T, points[outline[1]].T
    x, y = probes[:, :1], probes[:, 1:]
    beside = ((x0 - x) * (y1 - y0) + (y - y0) * (x1 - x0)) * (y1 - y0) > 0
    return (((y0 > y) != (y1 > y)) & beside).sum(axis=1) % 2 == 1
