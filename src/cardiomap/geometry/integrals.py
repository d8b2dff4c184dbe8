"""The single and double layer integrals of linear elements, seen from given points."""

import math

import numpy as np

from cardiomap.core import FloatArray, IntArray, Surface
from cardiomap.core.compiled import in_place
from cardiomap.core.parallel import in_threads
from cardiomap.geometry.mesh import centroid, face_areas, face_normals, hat_gradients

# In longest sides of a triangle. Beyond it, Gauss's three-point rule changes the transfer matrix far less than
# the mesh does, and is about fifty times as fast as the closed forms.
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
    lengths = np.linalg.norm(along, axis=2)
    along /= lengths[..., None]
    triangles = (corners, normals, along, np.cross(along, normals[:, None]), lengths, hat_gradients(surface))
    nodes = (corners + corners.mean(axis=1, keepdims=True)) / 2
    rule = [each.astype(np.float32) for each in (nodes, face_areas(surface) / (72 * math.pi))]
    reach = ((ANALYTIC_WITHIN * lengths.max(axis=1)) ** 2).astype(np.float32)

    def block(start: int) -> None:
        columns = slice(start, start + _POINTS_AT_ONCE)
        some = np.ascontiguousarray((points[columns] - middle).T)
        sums = np.zeros((1 if single is None else 2, len(surface.vertices), some.shape[1]), np.float32)
        scratch = np.empty((7, some.shape[1]), np.float32), np.empty((4, 3))
        _integrate(
            some, some.astype(np.float32), surface.faces, *triangles, rule[0], rule[1], reach, *scratch, sums
        )
        double[:, columns] = sums[0]
        if single is not None:
            single[:, columns] = sums[1]

    list(in_threads(block, range(0, len(points), _POINTS_AT_ONCE), "Boundary elements"))


@in_place
def _integrate(
    points: FloatArray,
    rough: FloatArray,
    faces: IntArray,
    corners: FloatArray,
    normals: FloatArray,
    along: FloatArray,
    outward: FloatArray,
    lengths: FloatArray,
    hats: FloatArray,
    nodes: FloatArray,
    weights: FloatArray,
    reach: FloatArray,
    parts: FloatArray,
    y: FloatArray,
    sums: FloatArray,
) -> None:
    count = points.shape[1]
    one, three = np.float32(1), np.float32(3)
    squares, r = parts[6], y[3]
    for f in range(len(faces)):
        # The quadrature runs over all points without a branch, so that it vectorises.
        ax, ay, az = nodes[f, 0, 0], nodes[f, 0, 1], nodes[f, 0, 2]
        bx, by, bz = nodes[f, 1, 0], nodes[f, 1, 1], nodes[f, 1, 2]
        cx, cy, cz = nodes[f, 2, 0], nodes[f, 2, 1], nodes[f, 2, 2]
        nx, ny, nz = np.float32(normals[f, 0]), np.float32(normals[f, 1]), np.float32(normals[f, 2])
        weight, limit, near = weights[f], reach[f], 0
        for p in range(count):
            px, py, pz = rough[0, p], rough[1, p], rough[2, p]
            square = (ax - px) ** 2 + (ay - py) ** 2 + (az - pz) ** 2
            a = one / np.sqrt(square)
            b = one / np.sqrt((bx - px) ** 2 + (by - py) ** 2 + (bz - pz) ** 2)
            c = one / np.sqrt((cx - px) ** 2 + (cy - py) ** 2 + (cz - pz) ** 2)
            rise = weight * (nx * (ax - px) + ny * (ay - py) + nz * (az - pz))
            a3, b3, c3 = a * a * a, b * b * b, c * c * c
            parts[0, p] = rise * (three * a3 + a3 + b3 + c3)
            parts[1, p] = rise * (three * b3 + a3 + b3 + c3)
            parts[2, p] = rise * (three * c3 + a3 + b3 + c3)
            parts[3, p] = weight * (three * a + a + b + c)
            parts[4, p] = weight * (three * b + a + b + c)
            parts[5, p] = weight * (three * c + a + b + c)
            squares[p] = square
            near += square < limit
        for p in range(count if near else 0):
            if squares[p] >= limit:
                continue
            for k in range(3):
                for x in range(3):
                    y[k, x] = corners[f, k, x] - points[x, p]
                r[k] = math.sqrt(y[k, 0] ** 2 + y[k, 1] ** 2 + y[k, 2] ** 2)
            height = normals[f, 0] * y[0, 0] + normals[f, 1] * y[0, 1] + normals[f, 2] * y[0, 2]
            # Gauss's theorem in the plane turns each integral into sums over the sides of ∫1/r and ∫r.
            below, flat, ux, uy, uz, vx, vy, vz = r[0] * r[1] * r[2], 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0
            for k in range(3):
                j, length = (k + 1) % 3, lengths[f, k]
                mx, my, mz = outward[f, k, 0], outward[f, k, 1], outward[f, k, 2]
                below += (y[k, 0] * y[j, 0] + y[k, 1] * y[j, 1] + y[k, 2] * y[j, 2]) * r[(k + 2) % 3]
                gap = r[k] + r[j] - length
                log = math.log((r[k] + r[j] + length) / gap) if gap > 1e-12 * length else 0.0
                first = along[f, k, 0] * y[k, 0] + along[f, k, 1] * y[k, 1] + along[f, k, 2] * y[k, 2]
                line = ((first + length) * r[j] - first * r[k] + (r[k] ** 2 - first**2) * log) / 2
                flat += (mx * y[k, 0] + my * y[k, 1] + mz * y[k, 2]) * log
                ux, uy, uz = ux + mx * log, uy + my * log, uz + mz * log
                vx, vy, vz = vx + mx * line, vy + my * line, vz + mz * line
            angle = 0.0
            if abs(height) > 1e-10 * lengths[f, 0]:
                twice_area = lengths[f, 0] / math.sqrt(
                    hats[f, 2, 0] ** 2 + hats[f, 2, 1] ** 2 + hats[f, 2, 2] ** 2
                )
                angle = 2 * math.atan2(twice_area * height, below)
            flat -= height * angle
            for k in range(3):
                gx, gy, gz = hats[f, k, 0], hats[f, k, 1], hats[f, k, 2]
                hat = 1 - (gx * y[k, 0] + gy * y[k, 1] + gz * y[k, 2])
                parts[k, p] = (hat * angle - height * (gx * ux + gy * uy + gz * uz)) / (4 * math.pi)
                parts[3 + k, p] = (hat * flat + gx * vx + gy * vy + gz * vz) / (4 * math.pi)
        for layer in range(len(sums)):
            for k in range(3):
                total, part = sums[layer, faces[f, k]], parts[3 * layer + k]
                for p in range(count):
                    total[p] += part[p]
