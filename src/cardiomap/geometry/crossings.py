"""Find where surfaces pass through each other or themselves."""

from collections.abc import Sequence

import numpy as np

from cardiomap.core import FloatArray, GeometryError, IntArray, Surface
from cardiomap.core.compiled import compiled
from cardiomap.geometry.mesh import joined
from cardiomap.geometry.topology import closed_outward, place


def check_crossings(surfaces: Sequence[Surface]) -> None:
    """Raise a `GeometryError` if a side of one triangle meets another triangle."""
    starts, whole = np.cumsum([0, *(len(each.vertices) for each in surfaces)]), joined(surfaces, "")
    faces, corners = whole.faces, whole.vertices[whole.faces]
    order = np.argsort(corners[:, :, 0].min(axis=1))
    faces, corners = faces[order], corners[order]
    found = _first_crossing(faces, corners, corners.min(axis=1), corners.max(axis=1))
    if found[0] < 0:
        return
    first, second = np.sort(np.searchsorted(starts, faces[list(found), 0], "right") - 1)
    small = min(corners[list(found)], key=lambda each: np.ptp(each, axis=0).max())
    fault, remedy = "itself", "Smooth or remesh it there."
    if first != second:
        fault = surfaces[first].name
        remedy = "Surfaces may not touch: check their units and coordinates, or move them apart."
    raise GeometryError(f"{surfaces[second].name} crosses {fault} near {place(small.mean(axis=0))}. {remedy}")


def is_sound(surface: Surface, *, crossings: bool = True) -> bool:
    """Whether it is closed and manifold, and does not pass through itself."""
    try:
        closed_outward(surface)
        if crossings:
            check_crossings([surface])
    except GeometryError:
        return False
    return True


@compiled
def _first_crossing(
    faces: IntArray, corners: FloatArray, low: FloatArray, high: FloatArray
) -> tuple[int, int]:
    """Two triangles that meet, or −1. They come sorted by their lowest x, so each is tried against few."""
    for i in range(len(faces)):
        for j in range(i + 1, len(faces)):
            if low[j, 0] > high[i, 0]:
                break
            if low[j, 1] > high[i, 1] or low[i, 1] > high[j, 1]:
                continue
            if low[j, 2] > high[i, 2] or low[i, 2] > high[j, 2]:
                continue
            for side in range(6):
                s, t = (i, j) if side < 3 else (j, i)
                a, b, shared = side % 3, (side + 1) % 3, False
                for k in range(3):
                    shared = shared or faces[t, k] == faces[s, a] or faces[t, k] == faces[s, b]
                if shared:
                    continue
                # Cramer's rule for: start + along·d = corner + u·e + v·f.
                c = corners
                dx, dy, dz = c[s, b, 0] - c[s, a, 0], c[s, b, 1] - c[s, a, 1], c[s, b, 2] - c[s, a, 2]
                ex, ey, ez = c[t, 1, 0] - c[t, 0, 0], c[t, 1, 1] - c[t, 0, 1], c[t, 1, 2] - c[t, 0, 2]
                fx, fy, fz = c[t, 2, 0] - c[t, 0, 0], c[t, 2, 1] - c[t, 0, 1], c[t, 2, 2] - c[t, 0, 2]
                ox, oy, oz = c[s, a, 0] - c[t, 0, 0], c[s, a, 1] - c[t, 0, 1], c[s, a, 2] - c[t, 0, 2]
                px, py, pz = dy * fz - dz * fy, dz * fx - dx * fz, dx * fy - dy * fx
                det = ex * px + ey * py + ez * pz
                dd, ee = dx * dx + dy * dy + dz * dz, ex * ex + ey * ey + ez * ez
                size = dd * ee * (fx * fx + fy * fy + fz * fz)
                if det * det <= 1e-12 * size:
                    continue
                qx, qy, qz = oy * ez - oz * ey, oz * ex - ox * ez, ox * ey - oy * ex
                u, v = (ox * px + oy * py + oz * pz) / det, (dx * qx + dy * qy + dz * qz) / det
                along = (fx * qx + fy * qy + fz * qz) / det
                if min(u, v, 1 - u - v, along, 1 - along) >= -1e-9:
                    return i, j
    return -1, -1
