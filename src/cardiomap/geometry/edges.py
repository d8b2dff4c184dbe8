"""Split, collapse and flip the edges of a closed mesh. None of these changes its topology.

The mesh is held as half-edges: number 3f + k is side k of triangle f. `tail` gives the vertex that each starts at, or
−1 once it is removed, and `twin` the opposite half-edge. `at` holds the vertices' positions.
"""

import math

import numpy as np

from cardiomap.core import FloatArray, IntArray, Surface
from cardiomap.core.compiled import compiled
from cardiomap.geometry.topology import pair_sides

Vector = tuple[float, float, float]


def even_edges(surface: Surface, count: int, length_mm: float) -> tuple[Surface, IntArray]:
    """One round towards `count` vertices `length_mm` apart, and the new vertex that each old one became."""
    pairs, old = pair_sides(surface)[0], len(surface.vertices)
    room = old + 4 * count
    points = np.zeros((room, 3))
    points[:old] = surface.vertices
    tails, twins = np.full((2, surface.faces.size + 6 * (room - old)), -1)
    tails[: surface.faces.size] = surface.faces.ravel()
    twins[pairs] = pairs[:, ::-1]
    into = np.arange(room)
    used = _split(points, tails, twins, old, surface.faces.size, length_mm)
    tails, twins = (each[: surface.faces.size + 6 * (used - old)] for each in (tails, twins))
    limit_mm = min(0.5, 0.7 * math.sqrt(count / used)) * length_mm
    while True:
        used = _collapse(points, tails, twins, into, np.full(room, -1), used, count, limit_mm)
        _flip(points, tails, twins)
        if used <= count or limit_mm > 2 * length_mm:
            break
        limit_mm *= 1.3 if used > 2 * count else 1.1
    while not np.array_equal(into, further := into[into]):
        into = further
    faces = tails[tails >= 0].reshape(-1, 3)
    kept = np.bincount(faces.ravel(), minlength=room) > 0
    numbers = np.cumsum(kept) - 1
    return Surface(points[kept], numbers[faces], surface.name), numbers[into[:old]]


@compiled
def _split(at: FloatArray, tail: IntArray, twin: IntArray, points: int, sides: int, length: float) -> int:
    """Halve the long edges, and give the number of points. The last row of `at` stays free, for `_collapse`."""
    for _ in range(8):
        for h in range(sides):
            g = twin[h]
            a, b, c = tail[h], tail[g], tail[_before(h)]
            size = _square(at, a, b)
            longest = size >= _square(at, a, c) and size >= _square(at, b, c)
            if size < 2 * length * length or points == len(at) - 1 or not longest:
                continue
            for k in range(3):
                at[points, k] = (at[a, k] + at[b, k]) / 2
            for old, new, end in ((h, sides, b), (g, sides + 3, a)):
                on = _after(old)
                tail[new], tail[new + 1], tail[new + 2], tail[on] = points, end, tail[_before(old)], points
                _join(twin, new + 1, twin[on])
                _join(twin, new + 2, on)
            _join(twin, h, sides + 3)
            _join(twin, g, sides)
            points, sides = points + 1, sides + 6
    return points


@compiled
def _collapse(
    at: FloatArray,
    tail: IntArray,
    twin: IntArray,
    into: IntArray,
    seen: IntArray,
    points: int,
    count: int,
    limit: float,
) -> int:
    """Merge the ends of edges up to `limit` long while there are over `count` points, and give their number."""
    spare = len(at) - 1
    for h in range(len(tail)):
        if points <= count:
            break
        g = twin[h]
        a, b = tail[h], tail[g]
        if a < 0 or g < h:
            continue
        edge = _from_to(at, a, b)
        size = _dot(edge, edge)
        if size > limit * limit:
            continue
        # The ends may share only the two opposite vertices, or the surface would pinch.
        shared, around, bend, pull = 0, 0, 0.0, 0.0
        for first in (h, g):
            e = twin[_before(first)]
            while e != first:
                c, back = tail[_after(e)], _before(e)
                shared += seen[c] == h
                seen[c], around = h, around + 1
                n = _normal(at, tail[e], c, tail[back])
                along = _dot(n, edge)
                swept = along * along + 0.02 * size * _dot(n, n)
                bend, pull, e = bend + swept, pull + swept * (first == g), twin[back]
        if shared != 2 or around <= 4:
            continue
        # The place on the edge that sweeps the least volume, which keeps rims and ridges.
        share = pull / bend if bend > 0 else 0.5
        for k in range(3):
            at[spare, k] = at[a, k] + share * edge[k]
        folds = False
        if 16 * size > limit * limit:
            for first in (h, g):
                e = twin[_before(first)]
                while twin[_before(e)] != first:
                    c, d = tail[_after(e)], tail[_before(e)]
                    folds = folds or _cosine(_normal(at, tail[e], c, d), _normal(at, spare, c, d)) < 0.2
                    e = twin[_before(e)]
        if folds:
            continue
        e = twin[_before(g)]
        while e != g:
            tail[e], e = a, twin[_before(e)]
        for e in (h, g):
            on, back = _after(e), _before(e)
            _join(twin, twin[on], twin[back])
            tail[e] = tail[on] = tail[back] = -1
        for k in range(3):
            at[a, k] = at[spare, k]
        into[b], points = a, points - 1
    return points


@compiled
def _flip(at: FloatArray, tail: IntArray, twin: IntArray) -> None:
    for h in range(len(tail)):
        g, back = twin[h], _before(h)
        if tail[h] < 0 or g < h:
            continue
        a, b, c, d = tail[h], tail[g], tail[back], tail[_before(g)]
        ab, ac, bc = _square(at, a, b), _square(at, a, c), _square(at, b, c)
        ad, bd = _square(at, a, d), _square(at, b, d)
        # Delaunay's rule: the opposite angles add up to no more than 180°.
        if (ac + bc - ab) * math.sqrt(ad * bd) + (ad + bd - ab) * math.sqrt(ac * bc) >= 0:
            continue
        flatness = _cosine(_normal(at, a, d, c), _normal(at, b, c, d))
        if flatness < 0.5 and flatness < _cosine(_normal(at, a, b, c), _normal(at, b, a, d)):
            continue
        e = twin[_before(back)]
        while e != back and tail[_after(e)] != d:
            e = twin[_before(e)]
        if e != back:
            continue
        on_h, on_g = _after(h), _after(g)
        outer_h, outer_g = twin[on_h], twin[on_g]
        tail[on_h], tail[on_g] = d, c
        _join(twin, h, outer_g)
        _join(twin, g, outer_h)
        _join(twin, on_h, on_g)


def _after(h: int) -> int:
    return h - 2 if h % 3 == 2 else h + 1


def _before(h: int) -> int:
    return h + 2 if h % 3 == 0 else h - 1


def _join(twin: IntArray, g: int, h: int) -> None:
    twin[g], twin[h] = h, g


def _from_to(at: FloatArray, a: int, b: int) -> Vector:
    return at[b, 0] - at[a, 0], at[b, 1] - at[a, 1], at[b, 2] - at[a, 2]


def _dot(u: Vector, v: Vector) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


def _square(at: FloatArray, a: int, b: int) -> float:
    edge = _from_to(at, a, b)
    return _dot(edge, edge)


def _normal(at: FloatArray, a: int, b: int, c: int) -> Vector:
    (ux, uy, uz), (vx, vy, vz) = _from_to(at, a, b), _from_to(at, a, c)
    return uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx


def _cosine(u: Vector, v: Vector) -> float:
    return _dot(u, v) / (math.sqrt(_dot(u, u) * _dot(v, v)) + 1e-300)
