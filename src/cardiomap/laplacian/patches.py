"""The skin around one electrode, laid flat, and which electrodes on it are its neighbours."""

from dataclasses import dataclass

import numpy as np

from cardiomap.core import FloatArray, IntArray

# Our choices by geometry, checked against exact Laplacians by validation/laplacian.py.

_CANDIDATES = 40  # The nearest electrodes that are considered.
# An electrode further than this out of the tangent plane is round a corner, or on the other side of the body.
_STEEPEST_SINE = np.sin(np.radians(50))
_WIDEST_GAP = np.radians(125)  # Between neighbours, for a site to count as surrounded.
_TURNS = np.linspace(0, 2 * np.pi, 360, endpoint=False)
_DIRECTIONS = np.array([np.cos(_TURNS), np.sin(_TURNS)])
NEIGHBOUR = 0.87
"""The `closeness` from which an electrode is a direct neighbour."""


@dataclass(frozen=True, eq=False)
class Patch:
    rows: IntArray
    """The electrodes around the centre, nearest first."""
    points: FloatArray
    """Their places on the flattened skin, which keeps each one's direction and distance from the centre."""
    closeness: FloatArray
    """1 for a neighbour in the Delaunay sense, about 1/2 for a neighbour's neighbour, and so on."""
    spacing: float
    surrounded: bool


def patch_around(positions: FloatArray, centre: int) -> Patch | None:
    """None if fewer than four electrodes lie around the centre."""
    offsets = positions - positions[centre]
    distances = np.linalg.norm(offsets, axis=1)
    apart = np.flatnonzero(distances > 1e-6 * distances.max())
    if len(apart) < 4:
        return None
    rows = apart[np.argsort(distances[apart], kind="stable")]
    # Keep or drop equidistant electrodes together, so that their order does not matter.
    rows = rows[distances[rows] <= 1.0001 * distances[rows[:_CANDIDATES][-1]]]
    offsets, distances = offsets[rows], distances[rows]
    spacing = float(distances[2])
    plane = _tangent_plane(offsets, distances, spacing)
    sines = np.abs(offsets @ plane[2]) / distances
    kept = sines < _STEEPEST_SINE
    if kept.sum() < 4:
        return None
    flat, angles = offsets[kept] @ plane[:2].T, np.arcsin(sines[kept])
    # A chord that leaves the tangent plane at this angle spans an arc of this length.
    lengths = distances[kept] / np.sinc(angles / np.pi)
    points = flat * (lengths / np.linalg.norm(flat, axis=1))[:, None]
    closeness = _closeness(points, spacing)
    near = points[closeness >= NEIGHBOUR]
    turns = np.sort(np.arctan2(near[:, 1], near[:, 0]))
    surrounded = bool(np.diff(turns, append=turns[0] + 2 * np.pi).max() < _WIDEST_GAP)
    return Patch(rows[kept], points, closeness, spacing, surrounded)


def quadratics(points: FloatArray) -> FloatArray:
    """Points × (x, y, x², √2·xy, y²). The √2 makes fits the same however the axes are turned."""
    x, y = points.T
    return np.column_stack([x, y, x * x, 2**0.5 * x * y, y * y])


def _tangent_plane(offsets: FloatArray, distances: FloatArray, spacing: float) -> FloatArray:
    """Rows: two directions along the skin, and its normal."""
    if not offsets[:, 2].any():
        return np.eye(3)
    # Neighbours in the Gabriel graph include the next strip of a vest, however dense each strip is.
    gabriel = (offsets @ offsets.T <= 1.2 * distances**2).all(axis=1) | (distances <= 1.0001 * distances[3])
    reach = np.maximum(distances, spacing)[:, None]
    plane = np.linalg.svd((offsets / reach**1.5)[gabriel], full_matrices=False)[2]
    # That plane tilts towards the side with more electrodes. The slope of a fitted paraboloid corrects it.
    local, weights = offsets @ plane.T / spacing, (spacing / reach) ** 4
    weights[np.abs(local[:, 2]) > _STEEPEST_SINE * distances / spacing] = 0
    design = quadratics(local[:, :2]) * weights
    slope = np.linalg.lstsq(design, local[:, 2] * weights[:, 0], rcond=1e-3)[0][:2]
    return np.linalg.qr((plane[:2] + np.outer(slope, plane[2])).T, mode="complete")[0].T


def _closeness(points: FloatArray, spacing: float) -> FloatArray:
    """For each point, the best ratio of the largest empty circle through the centre to the circle through it."""
    inverse_diameters = points / (points**2).sum(axis=1, keepdims=True) @ _DIRECTIONS
    first = inverse_diameters.max(axis=0)
    # Ignore directions with a huge empty circle, which point off the edge of the array.
    inside = first >= min(1 / (6 * spacing), np.median(first[first > 0]))
    return (inverse_diameters[:, inside] / first[inside]).max(axis=1)
