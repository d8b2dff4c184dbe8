"""The single and double layer integrals of linear elements, seen from given points."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from cardiomap.core import BoolArray, FloatArray, IntArray, Surface
from cardiomap.core.compiled import compiled
from cardiomap.core.parallel import in_threads
from cardiomap.geometry.mesh import centroid, face_areas, face_normals, hat_gradients

# The closed forms are used within this many of a triangle's longest sides. Beyond, Gauss's three-point rule is about
# fifty times as fast, and changes the transfer matrix far less than the mesh does (docs/methods/forward.md).
ANALYTIC_WITHIN = 3.0
_POINTS_AT_ONCE = 256


def layer_integrals(
    surface: Surface,
    points: FloatArray,
    double: FloatArray,
    single: FloatArray | None = None,
) -> None:
    """Fill vertices × points with ∫ψ dΩ / 4π (`double`) and ∫ψ / r dS / 4π (`single`), for each hat function ψ.

    An outward-wound closed surface fills the solid angle +4π from inside; a triangle fills none from its own plane.
    """
    middle = centroid(surface)
    corners, normals = surface.vertices[surface.faces] - middle, face_normals(surface)
    along = np.roll(corners, -1, axis=1) - corners
    lengths, areas = np.linalg.norm(along, axis=2), face_areas(surface)
    along /= lengths[..., None]
    outward = np.cross(along, normals[:, None])
    a, b, c = ((corners + corners.mean(axis=1, keepdims=True)) / 2).transpose(1, 0, 2)
    reach = (ANALYTIC_WITHIN * lengths.max(axis=1)) ** 2
    nodes = {"a": a, "b": b, "c": c, "n": normals}
    rules = _records(np.float32, nodes, weight=areas / (72 * math.pi), reach=reach)
    vectors = {"": corners, "t": along, "m": outward, "n": normals[:, None]}
    sides = _records(np.float64, vectors, length=lengths, altitude=2 * areas[:, None] / lengths)
    slopes = outward @ hat_gradients(surface).transpose(0, 2, 1)

    def block(start: int) -> None:
        columns = slice(start, start + _POINTS_AT_ONCE)
        some = np.ascontiguousarray(points[columns] - middle)
        sums = np.zeros((1 if single is None else 2, len(surface.vertices), len(some)), np.float32)
        near, parts = np.empty((len(rules), len(some)), bool), np.empty((4, len(some)), np.float32)
        _add_far(rules, surface.faces, np.ascontiguousarray(some.T, np.float32), near, parts, sums)
        _add_near(sides, slopes, surface.faces, some, np.flatnonzero(near), np.empty((5, 3)), sums)
        double[:, columns] = sums[0]
        if single is not None:
            single[:, columns] = sums[1]

    list(in_threads(block, range(0, len(points), _POINTS_AT_ONCE), "Boundary elements"))


def _records(kind: type, vectors: dict[str, FloatArray], **numbers: FloatArray) -> NDArray[Any]:
    """A structured array, in which the vector `a` becomes `ax`, `ay` and `az`. Fields compile faster than indices."""
    numbers |= {name + axis: each[..., n] for name, each in vectors.items() for n, axis in enumerate("xyz")}
    table: FloatArray = np.stack(np.broadcast_arrays(*numbers.values()), axis=-1, dtype=kind)
    return np.ascontiguousarray(table).view([(name, kind) for name in numbers])[..., 0]


@compiled
def _add_far(
    rules: NDArray[Any],
    faces: IntArray,
    points: FloatArray,
    near: BoolArray,
    parts: FloatArray,
    sums: FloatArray,
) -> None:
    """Gauss's rule with the nodes a, b and c. It marks the pairs that are too `near`, and adds nothing for them."""
    zero, one, three = np.float32(0), np.float32(1), np.float32(3)
    for f in range(len(faces)):
        t = rules[f]
        ax, ay, az, bx, by, bz, cx, cy, cz = t.ax, t.ay, t.az, t.bx, t.by, t.bz, t.cx, t.cy, t.cz
        nx, ny, nz, weight, reach = t.nx, t.ny, t.nz, t.weight, t.reach
        for p in range(points.shape[1]):
            x, y, z = points[0, p], points[1, p], points[2, p]
            a = (ax - x) * (ax - x) + (ay - y) * (ay - y) + (az - z) * (az - z)
            b = (bx - x) * (bx - x) + (by - y) * (by - y) + (bz - z) * (bz - z)
            c = (cx - x) * (cx - x) + (cy - y) * (cy - y) + (cz - z) * (cz - z)
            near[f, p] = close = a < reach
            parts[0, p] = zero if close else one / math.sqrt(a)
            parts[1, p] = zero if close else one / math.sqrt(b)
            parts[2, p] = zero if close else one / math.sqrt(c)
            parts[3, p] = weight * (nx * (ax - x) + ny * (ay - y) + nz * (az - z))
        i, j, k = faces[f, 0], faces[f, 1], faces[f, 2]
        for layer in range(len(sums)):
            for p in range(points.shape[1]):
                a, b, c, scale = parts[0, p], parts[1, p], parts[2, p], weight
                if layer == 0:
                    a, b, c, scale = a * a * a, b * b * b, c * c * c, parts[3, p]
                total = a + b + c
                sums[layer, i, p] += scale * (three * a + total)
                sums[layer, j, p] += scale * (three * b + total)
                sums[layer, k, p] += scale * (three * c + total)


@compiled
def _add_near(
    sides: NDArray[Any],
    slopes: FloatArray,
    faces: IntArray,
    points: FloatArray,
    pairs: IntArray,
    kept: FloatArray,
    sums: FloatArray,
) -> None:
    """The closed forms. Gauss's theorem in the plane turns each integral into sums over the sides of ∫1/r and ∫r.

    A side has its first corner, its direction t, its outward direction m, and the triangle's normal n. `slopes` are
    those of each corner's hat function along each side's m.
    """
    for pair in range(len(pairs)):
        f, p = pairs[pair] // len(points), pairs[pair] % len(points)
        flat = 0.0
        for k in range(3):
            s = sides[f, k]
            x, y, z = s.x - points[p, 0], s.y - points[p, 1], s.z - points[p, 2]
            first = s.tx * x + s.ty * y + s.tz * z
            aside = s.mx * x + s.my * y + s.mz * z
            height = s.nx * x + s.ny * y + s.nz * z
            last, across = first + s.length, aside * aside + height * height
            r, to_last = math.sqrt(first * first + across), math.sqrt(last * last + across)
            gap = r + to_last - s.length
            log = math.log((r + to_last + s.length) / gap) if gap > 1e-12 * s.length else 0.0
            flat += aside * log
            kept[0, k] = r
            kept[1, k] = r * r + s.length * first  # The product of the rays to the side's ends.
            kept[2, k] = aside / s.altitude  # The opposite corner's hat function, below the point.
            kept[3, k] = log
            kept[4, k] = (last * to_last - first * r + across * log) / 2
        below = kept[0, 0] * kept[0, 1] * kept[0, 2]
        for k in range(3):
            below += kept[1, k] * kept[0, k - 1]
        in_plane = abs(height) <= 1e-10 * s.length
        angle = 0.0 if in_plane else 2 * math.atan2(s.length * s.altitude * height, below)
        flat -= height * angle
        for k in range(3):
            double, single = kept[2, k - 2] * angle, kept[2, k - 2] * flat
            for j in range(3):
                double -= height * slopes[f, j, k] * kept[3, j]
                single += slopes[f, j, k] * kept[4, j]
            for layer in range(len(sums)):
                sums[layer, faces[f, k], p] += (single if layer else double) / (4 * math.pi)
