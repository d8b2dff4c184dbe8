"""Find the walls and the long axis of the ventricles from their shape alone."""

import numpy as np
import scipy

from cardiomap.anatomy.segments import LongAxis
from cardiomap.core import BoolArray, FloatArray, GeometryError, IntArray, Surface
from cardiomap.geometry.mesh import connected_parts, sides, sparse, vertex_areas, vertex_normals
from cardiomap.geometry.rays import first_hits, spread_directions

EPICARDIUM, LEFT_ENDOCARDIUM, RIGHT_ENDOCARDIUM = 0, 1, 2

# Set on the hearts and bodies of docs/evidence/anatomy.md.
_RAYS = 64
# Endocardium is where less than this share of the rays escape. Half do at a cavity's mouth, and all on a convex wall.
_MOST_ESCAPING = 0.7
# Each endocardium has at least this share of the area, and at most this share of the rays pass between the two.
_LEAST_CAVITY, _MOST_SHARED = 0.05, 0.1


def find_walls(muscle: Surface) -> IntArray:
    """The wall of each vertex of a closed, outward mesh.

    The endocardium is where most rays from the surface meet muscle again. It divides into two parts between which few
    rays pass. The left is the one with the thicker free wall and the more convex cavity.
    """
    directions, areas = spread_directions(_RAYS), vertex_areas(muscle)
    hits, reach = first_hits(muscle, directions)
    facing = directions @ vertex_normals(muscle).T
    view = np.maximum(facing, 0) / (np.maximum(facing, 0).sum(axis=0) + 1e-30)
    lining = _smoothed(muscle, (view * (hits < 0)).sum(axis=0), 1) < _MOST_ESCAPING
    ray, vertex = np.nonzero((view > 0) & (hits >= 0) & lining & lining[hits])
    seen, weights = hits[ray, vertex], view[ray, vertex] * areas[vertex]
    walls: IntArray = np.zeros(len(areas), np.int8)
    if areas[lining].sum() > 2 * _LEAST_CAVITY * areas.sum():
        walls = _two_cavities(muscle, vertex, seen, weights)
    if (
        np.bincount(walls, areas, 3)[1:].min() < _LEAST_CAVITY * areas.sum()
        or weights[walls[vertex] * walls[seen] == 2].sum() > _MOST_SHARED * weights.sum()
    ):
        raise GeometryError(
            f"{muscle.name} does not have two cavities, so it is not the muscle of both ventricles. Give the "
            "muscle with the left and the right cavity as --ventricles, or an outer surface as --heart."
        )
    through = (facing < -0.8) & (hits >= 0) & (walls[hits] == EPICARDIUM)
    first, second = (
        np.median(reach[through & (walls == wall)]) / _hollowness(muscle.vertices[walls == wall])
        for wall in (1, 2)
    )
    return walls if first > second else np.array([0, 2, 1], np.int8)[walls]


def find_axis(muscle: Surface, walls: IntArray) -> LongAxis:
    """The line through the middles of the left cavity's slices, and the direction of the septum."""
    points, normals, areas = muscle.vertices, vertex_normals(muscle), vertex_areas(muscle)
    left, right = walls == LEFT_ENDOCARDIUM, walls == RIGHT_ENDOCARDIUM
    lining, weights = points[left], areas[left]
    # A first guess is the direction that the endocardium faces least (Schuler and others 2021).
    along = np.linalg.eigh((normals[left].T * weights) @ normals[left])[1][:, 0]
    # Which end is the base: an open cavity's normals sum to a vector towards it, and a closed one widens towards it.
    mouth = weights @ normals[left] @ along / weights.sum()
    offsets = points[left | right] - np.average(lining, axis=0, weights=weights)
    radii = np.linalg.norm(np.cross(offsets, along), axis=1)
    taper = np.cov(offsets @ along, radii, aweights=areas[left | right])
    along *= -np.sign(mouth if abs(mouth) > 0.03 else taper[0, 1])
    for _ in range(3):
        heights = lining @ along
        base, apex = np.quantile(heights, 0.02, weights=weights, method="inverted_cdf"), heights.max()
        shares = (heights - base) / (apex - base)
        low, high = (
            np.average(lining, axis=0, weights=weights * np.exp(-0.5 * ((shares - level) / 0.1) ** 2))
            for level in (0.35, 0.85)
        )
        along = (high - low) / np.linalg.norm(high - low)
    cavity = _with_rim(muscle, left)
    heights = (points[cavity] - low) @ along
    base, apex = np.quantile(heights, 0.03, weights=areas[cavity], method="inverted_cdf"), heights.max()
    outward = _outward(points, low, along)
    septum = right & (_smoothed(muscle, (outward * normals).sum(axis=1), 2) > 0)
    to_septum = areas[septum] @ outward[septum] if septum.any() else areas[right] @ outward[right]
    to_septum /= np.linalg.norm(to_septum)
    return LongAxis(base_mm=low + base * along, apex_mm=low + apex * along, to_septum=to_septum)


def _with_rim(muscle: Surface, lining: BoolArray) -> BoolArray:
    """An endocardium and the next vertices, which lie on the rim of its mouth."""
    return np.bincount(muscle.faces[lining[muscle.faces].any(axis=1)].ravel(), minlength=len(lining)) > 0


def right_wall(muscle: Surface, walls: IntArray, axis: LongAxis) -> BoolArray:
    """The right ventricle's free wall: its endocardium that faces the long axis, and the epicardium over it."""

    points = muscle.vertices
    facing = (_outward(points, axis.base_mm, axis.to_apex) * vertex_normals(muscle)).sum(axis=1)
    depths = scipy.spatial.KDTree(points[walls == LEFT_ENDOCARDIUM]).query(points)[0]
    septal = (walls == RIGHT_ENDOCARDIUM) & (_smoothed(muscle, facing, 2) > 0)
    # The back of the outflow tract faces the same way as the septum, but lies farther from the left cavity.
    septal &= depths < 1.8 * np.median(depths[septal] if septal.any() else depths)
    free = (walls == RIGHT_ENDOCARDIUM) & ~septal
    outer, inner = walls == EPICARDIUM, walls != EPICARDIUM
    free[outer] = free[inner][scipy.spatial.KDTree(points[inner]).query(points[outer])[1]]
    # At the grooves and on the crest of the septum, epicardium within the left wall's thickness belongs to the left.
    free[outer] &= depths[outer] > np.quantile(depths[outer & ~free], 0.9)
    return free


def _two_cavities(muscle: Surface, vertex: IntArray, seen: IntArray, weights: FloatArray) -> IntArray:
    """Spectral bisection of the graph of vertices that rays connect: 1 and 2 for its two parts, and 0 elsewhere."""
    count, edges, areas = len(muscle.vertices), sides(muscle.faces), vertex_areas(muscle)
    graph = sparse(weights, vertex, seen, (count, count))
    graph = graph + graph.T
    degrees = graph.sum(axis=1) + 1e-30
    # Power iteration for the Fiedler vector. It starts from all three coordinates, lest one be orthogonal to it.
    patterns = muscle.vertices.copy()
    for _ in range(60):
        patterns = (patterns + graph @ patterns / degrees[:, None]) / 2
    patterns -= np.average(patterns, axis=0, weights=degrees)
    slowest = patterns @ np.linalg.eigh((patterns.T * degrees) @ patterns)[1][:, -1]
    lining = degrees > 1e-20
    low, high = np.quantile(slowest[lining], [0.1, 0.9])
    walls = np.where(lining, 1 + (slowest > (low + high) / 2), 0).astype(np.int8)
    # Each wall is one piece. Islands, such as grooves and the tips of papillary muscles, join what surrounds them.
    pieces = connected_parts(edges[walls[edges[:, 0]] == walls[edges[:, 1]]], count)
    largest = [np.bincount(pieces, areas * (walls == wall)).argmax() for wall in range(3)]
    assigned = np.isin(pieces, largest)
    while len(front := edges[assigned[edges[:, 0]] & ~assigned[edges[:, 1]]]):
        walls[front[:, 1]], assigned[front[:, 1]] = walls[front[:, 0]], True
    return walls


def _hollowness(points: FloatArray) -> float:
    """How deep a cavity's wall lies within its convex hull, on average. The septum bulges into the right one."""

    planes = scipy.spatial.ConvexHull(points).equations
    depths = -(points @ planes[:, :3].T + planes[:, 3]).max(axis=1)
    return float(depths.mean() + 0.01 * np.ptp(points, axis=0).max())


def _outward(points: FloatArray, origin: FloatArray, along: FloatArray) -> FloatArray:
    offsets = np.cross(along, np.cross(points - origin, along))
    return offsets / (np.linalg.norm(offsets, axis=1, keepdims=True) + 1e-30)


def _smoothed(surface: Surface, values: FloatArray, times: int) -> FloatArray:
    one, other = sides(surface.faces).T
    for _ in range(times):
        values = (values + np.bincount(one, values[other])) / (1 + np.bincount(one))
    return values
