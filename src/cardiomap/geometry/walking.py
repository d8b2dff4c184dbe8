"""Nearest places on a surface for very many points, found by walking over its triangles."""

from functools import cached_property
from typing import Any

import numpy as np

from cardiomap.core import FloatArray, IntArray, Surface
from cardiomap.core.compiled import compiled
from cardiomap.geometry.mesh import Nearest, used_vertices


class Walker:
    """Steps to ever nearer adjacent triangles, so it never jumps across a thin wall. For points near the surface."""

    def __init__(self, surface: Surface) -> None:
        self.surface, corners = surface, surface.faces.ravel()
        self._fans = np.argsort(corners, kind="stable") // 3
        self._firsts = np.r_[0, np.bincount(corners, minlength=len(surface.vertices)).cumsum()]
        self._used = np.flatnonzero(used_vertices(surface))

    def nearest(self, points: FloatArray, starts: IntArray | None = None) -> Nearest:
        """Each point starts at its vertex in `starts`, or else at the nearest one."""
        vertices, faces = self.surface.vertices, self.surface.faces
        points = np.array(points, float, order="C")
        starts = self._used[self._tree.query(points)[1]] if starts is None else np.array(starts, np.int64)
        found, weights = np.zeros(len(points), np.int64), np.zeros((len(points), 3))
        arrays = (np.array(vertices, order="C"), np.array(faces, order="C"), self._firsts, self._fans)
        _walk(*arrays, points, starts, np.full(len(faces), -1), found, weights)
        positions = np.einsum("pc,pcx->px", weights, vertices[faces[found]])
        return Nearest(found, faces[found], weights, positions, np.linalg.norm(positions - points, axis=1))

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.surface.vertices[self._used], balanced_tree=False)


@compiled
def _walk(
    at: FloatArray,
    faces: IntArray,
    firsts: IntArray,
    fans: IntArray,
    points: FloatArray,
    starts: IntArray,
    tried: IntArray,
    found: IntArray,
    weights: FloatArray,
) -> None:
    for p in range(len(points)):
        best, last = np.inf, -1
        found[p] = fans[firsts[starts[p]]]
        while found[p] != last:
            last = found[p]
            for corner in range(3):
                for place in range(firsts[faces[last, corner]], firsts[faces[last, corner] + 1]):
                    f = fans[place]
                    if tried[f] == p:
                        continue
                    tried[f] = p
                    uu = uv = vv = uw = vw = ww = 0.0
                    for k in range(3):
                        a = at[faces[f, 0], k]
                        u, v, w = at[faces[f, 1], k] - a, at[faces[f, 2], k] - a, points[p, k] - a
                        uu, uv, vv = uu + u * u, uv + u * v, vv + v * v
                        uw, vw, ww = uw + u * w, vw + v * w, ww + w * w
                    area = uu * vv - uv * uv + 1e-300
                    s, t = (vv * uw - uv * vw) / area, (uu * vw - uv * uw) / area
                    inside = s >= 0 and t >= 0 and s + t <= 1
                    for side in range(1 if inside else 3):
                        if not inside and side == 0:
                            s, t = min(max(uw / (uu + 1e-300), 0.0), 1.0), 0.0
                        elif side == 1:
                            s, t = 0.0, min(max(vw / (vv + 1e-300), 0.0), 1.0)
                        elif side == 2:
                            t = min(max((vw - uw - uv + uu) / (uu - 2 * uv + vv + 1e-300), 0.0), 1.0)
                            s = 1 - t
                        square = ww - 2 * (s * uw + t * vw) + s * s * uu + 2 * s * t * uv + t * t * vv
                        if square < best:
                            best, found[p] = square, f
                            weights[p, 0], weights[p, 1], weights[p, 2] = 1 - s - t, s, t
