"""Cast parallel rays from each vertex of a surface, and find where they meet it again."""

import numpy as np

from cardiomap.core import FloatArray, IntArray, Surface
from cardiomap.core.compiled import compiled


def spread_directions(count: int) -> FloatArray:
    """Unit vectors spread evenly over the sphere, from +z to −z."""
    height = 1 - (2 * np.arange(count) + 1) / count
    turn = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    width = np.sqrt(1 - height**2)
    return np.column_stack([width * np.cos(turn), width * np.sin(turn), height])


def first_hits(surface: Surface, directions: FloatArray) -> tuple[IntArray, FloatArray]:
    """Directions × vertices: a vertex of the first triangle that the ray meets, or −1; and the distance to it."""
    shape = (len(directions), len(surface.vertices))
    hits, reach = np.full(shape, -1), np.full(shape, np.inf)
    for row, direction in enumerate(directions):
        turned = surface.vertices @ np.column_stack([*np.linalg.svd(direction[None])[2][1:], direction])
        order = np.argsort(turned[:, 0])
        xs = turned[:, 0][surface.faces.T]
        spans = np.searchsorted(turned[order, 0], [xs.min(axis=0), xs.max(axis=0)])
        _hit(turned, np.array(surface.faces, order="C"), order, spans, hits[row], reach[row])
    return hits, reach


@compiled
def _hit(
    at: FloatArray, faces: IntArray, order: IntArray, spans: IntArray, hits: IntArray, reach: FloatArray
) -> None:
    """Rays run along z. `spans` gives the stretch of `order` that lies within each triangle's range of x."""
    for f in range(len(faces)):
        a, b, c = faces[f, 0], faces[f, 1], faces[f, 2]
        ux, uy, vx, vy = at[b, 0] - at[a, 0], at[b, 1] - at[a, 1], at[c, 0] - at[a, 0], at[c, 1] - at[a, 1]
        area, low, high = ux * vy - uy * vx, min(0.0, uy, vy), max(0.0, uy, vy)
        for place in range(spans[0, f], spans[1, f]):
            p = order[place]
            x, y = at[p, 0] - at[a, 0], at[p, 1] - at[a, 1]
            if y < low or y > high or p in (a, b, c):
                continue
            s, t = (x * vy - y * vx) / area, (y * ux - x * uy) / area
            if s >= 0 and t >= 0 and s + t <= 1:
                gap = (1 - s - t) * at[a, 2] + s * at[b, 2] + t * at[c, 2] - at[p, 2]
                if 0 < gap < reach[p]:
                    hits[p], reach[p] = a if s + t < 0.5 else b if s > t else c, gap
