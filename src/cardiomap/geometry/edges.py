"""Split, collapse and flip the edges of a closed mesh. None of these changes its topology."""

import numpy as np

from cardiomap.core import FloatArray, IntArray, Surface
from cardiomap.core.compiled import compiled
from cardiomap.geometry.topology import pair_sides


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
    _edit(points, tails, twins, into, old, surface.faces.size, count, length_mm)
    while not np.array_equal(into, further := into[into]):
        into = further
    faces = tails[tails >= 0].reshape(-1, 3)
    kept = np.bincount(faces.ravel(), minlength=room) > 0
    numbers = np.cumsum(kept) - 1
    return Surface(points[kept], numbers[faces], surface.name), numbers[into[:old]]


@compiled
def _edit(
    at: FloatArray,
    tail: IntArray,
    twin: IntArray,
    into: IntArray,
    points: int,
    sides: int,
    count: int,
    length: float,
) -> None:
    """Side 3f + k of triangle f leaves the vertex `tail`, and `twin` runs back along it. −1 marks a removed one."""

    def after(h: int) -> int:
        return h - 2 if h % 3 == 2 else h + 1

    def before(h: int) -> int:
        return h + 2 if h % 3 == 0 else h - 1

    def square(a: int, b: int) -> float:
        return (at[a, 0] - at[b, 0]) ** 2 + (at[a, 1] - at[b, 1]) ** 2 + (at[a, 2] - at[b, 2]) ** 2

    def normal(a: int, b: int, c: int) -> tuple[float, float, float]:
        ux, uy, uz = at[b, 0] - at[a, 0], at[b, 1] - at[a, 1], at[b, 2] - at[a, 2]
        vx, vy, vz = at[c, 0] - at[a, 0], at[c, 1] - at[a, 1], at[c, 2] - at[a, 2]
        return uy * vz - uz * vy, uz * vx - ux * vz, ux * vy - uy * vx

    def cosine(u: tuple[float, float, float], v: tuple[float, float, float]) -> float:
        sizes = (u[0] ** 2 + u[1] ** 2 + u[2] ** 2) * (v[0] ** 2 + v[1] ** 2 + v[2] ** 2)
        return (u[0] * v[0] + u[1] * v[1] + u[2] * v[2]) / (np.sqrt(sizes) + 1e-300)

    def join(g: int, h: int) -> None:
        twin[g], twin[h] = h, g

    # The last point is kept free, to try a place.
    spare = len(at) - 1
    for _ in range(8):
        for h in range(sides):
            g = twin[h]
            a, b, c, d = tail[h], tail[g], tail[before(h)], tail[before(g)]
            size = square(a, b)
            if size < 2 * length**2 or points == spare or size < max(square(a, c), square(b, c)):
                continue
            for k in range(3):
                at[points, k] = (at[a, k] + at[b, k]) / 2
            for old, new, end, tip in ((h, sides, b, c), (g, sides + 3, a, d)):
                tail[new], tail[new + 1], tail[new + 2], tail[after(old)] = points, end, tip, points
                join(new + 1, twin[after(old)])
                join(new + 2, after(old))
            join(h, sides + 3)
            join(g, sides)
            points, sides = points + 1, sides + 6

    seen, visit = np.zeros(len(at), np.int64), 0
    limit = min(0.5, 0.7 * np.sqrt(count / points)) * length
    while True:
        for h in range(sides):
            if points <= count:
                break
            g = twin[h]
            if tail[h] < 0 or g < h or square(tail[h], tail[g]) > limit**2:
                continue
            a, b = tail[h], tail[g]
            # The ends may share only the two opposite vertices, or the surface would pinch.
            visit, shared, around, bend, pull = visit + 1, 0, 0, 0.0, 0.0
            for first in (h, g):
                e = twin[before(first)]
                while e != first:
                    shared += seen[tail[after(e)]] == visit
                    seen[tail[after(e)]], around = visit, around + 1
                    n = normal(tail[e], tail[after(e)], tail[before(e)])
                    swept = n[0] * (at[b, 0] - at[a, 0]) + n[1] * (at[b, 1] - at[a, 1])
                    swept = (swept + n[2] * (at[b, 2] - at[a, 2])) ** 2
                    swept += 0.02 * square(a, b) * (n[0] ** 2 + n[1] ** 2 + n[2] ** 2)
                    bend, pull = bend + swept, pull + swept * (first == g)
                    e = twin[before(e)]
            if shared != 2 or around <= 4:
                continue
            # The place on the edge that sweeps the least volume, which keeps rims and ridges.
            share = pull / bend if bend > 0 else 0.5
            for k in range(3):
                at[spare, k] = at[a, k] + share * (at[b, k] - at[a, k])
            folds = False
            if square(a, b) > (0.25 * limit) ** 2:
                for first in (h, g):
                    e = twin[before(first)]
                    while twin[before(e)] != first:
                        c, d = tail[after(e)], tail[before(e)]
                        folds = folds or cosine(normal(tail[e], c, d), normal(spare, c, d)) < 0.2
                        e = twin[before(e)]
            if folds:
                continue
            e = twin[before(g)]
            while e != g:
                tail[e], e = a, twin[before(e)]
            for e in (h, g):
                join(twin[after(e)], twin[before(e)])
                tail[e], tail[after(e)], tail[before(e)] = -1, -1, -1
            for k in range(3):
                at[a, k] = at[spare, k]
            into[b], points = a, points - 1

        for h in range(sides):
            g = twin[h]
            if tail[h] < 0 or g < h:
                continue
            a, b, c, d = tail[h], tail[g], tail[before(h)], tail[before(g)]
            ab, ac, bc, ad, bd = square(a, b), square(a, c), square(b, c), square(a, d), square(b, d)
            # Delaunay's rule: the opposite angles add up to no more than 180°.
            if (ac + bc - ab) * np.sqrt(ad * bd) + (ad + bd - ab) * np.sqrt(ac * bc) >= 0:
                continue
            if cosine(normal(a, d, c), normal(b, c, d)) < min(0.5, cosine(normal(a, b, c), normal(b, a, d))):
                continue
            e = twin[before(before(h))]
            while e != before(h) and tail[after(e)] != d:
                e = twin[before(e)]
            if e != before(h):
                continue
            outer_h, outer_g = twin[after(h)], twin[after(g)]
            tail[after(h)], tail[after(g)] = d, c
            join(h, outer_g)
            join(g, outer_h)
            join(after(h), after(g))
        if points <= count or limit > 2 * length:
            break
        limit *= 1.3 if points > 2 * count else 1.1
