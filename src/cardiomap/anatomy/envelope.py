"""Segments for a heart of which only the outer surface is known, from the template fitted to it."""

from dataclasses import dataclass
from itertools import permutations, product

import numpy as np
from scipy.ndimage import distance_transform_edt

from cardiomap.anatomy.segments import NO_SEGMENT
from cardiomap.anatomy.template import heart_pose, template_shapes
from cardiomap.core import Axes, FloatArray, IntArray, Surface
from cardiomap.geometry.mesh import centroid, longest_side, solidity, used_vertices, vertex_areas
from cardiomap.geometry.voxels import Grid

# Set on the hearts and bodies of docs/evidence/anatomy.md.
_SAMPLES = 350
# A heart that fills less of its convex hull has vessels or deep grooves, which the template lacks.
_LEAST_SOLIDITY = 0.8
# The template's distance from the surface, as a share of the heart's radius, beyond which the fit is rejected.
_WORST_FIT = 0.13
# Penalties, beside the squared distance, for stretching the template and for turning it from its usual pose.
_STIFFNESS, _TURN_PENALTY = 0.03, 0.004
# The orientation is ambiguous if a fit over 60° from the best costs less than this multiple of it.
_AMBIGUOUS_RATIO = 1.05
# The cost of the outline with atria is multiplied by this, so that it must fit clearly better.
_ATRIA_PENALTY = 1.15


@dataclass(frozen=True, eq=False, kw_only=True)
class EnvelopeFit:
    segments: IntArray
    distance_mm: float
    """The root mean square distance between the fitted template and the surface."""
    with_atria: bool


def fit_envelope(heart: Surface, axes: Axes | None) -> EnvelopeFit | None:
    """Fit the template's outline, with or without atria, by iterated closest points. None if neither fits.

    With known axes the fit starts from the heart's usual pose in the body, and else from 24 rotations.
    """
    plain = heart if solidity(heart) > _LEAST_SOLIDITY else _without_vessels(heart)
    areas, middle = vertex_areas(plain), centroid(plain)
    radius = np.sqrt(np.average(((plain.vertices - middle) ** 2).sum(axis=1), weights=areas))
    points = (plain.vertices - middle) / radius
    target = _sample(points, areas)
    known = axes is not None and axes.known
    if axes is not None and known:
        starts = [np.column_stack([axes.left, -axes.front, axes.up]) @ heart_pose()]
    else:
        starts = [each @ heart_pose() for each in quarter_turns()]
    fits, shapes = [], template_shapes()
    for with_atria, template in ((False, shapes.outline), (True, shapes.outline_with_atria)):
        outline, segments = template.surface, template.segments
        shape = outline.vertices - centroid(outline)
        shape /= np.sqrt((shape**2).sum(axis=1).mean())
        source = _sample(shape, vertex_areas(outline))
        if not known:
            rough = [_fit(source[:120], target[:120], start, 0.0, 10) for start in starts]
            begins = [each[1] for each in sorted(rough, key=lambda each: each[0])[:4]]
        for start in starts if known else begins:
            cost, turn, matrix, shift = _fit(source, target, start, _TURN_PENALTY * known, 30)
            cost *= _ATRIA_PENALTY**with_atria
            fits.append((cost, turn, with_atria, shape @ matrix.T + shift, segments))
    cost, turn, with_atria, placed, segments = min(fits, key=lambda each: each[0])
    if not known and any(each[0] < _AMBIGUOUS_RATIO * cost and (each[1] * turn).sum() < 2 for each in fits):
        return None
    gaps = (points - placed[_nearest(points, placed)]) ** 2
    distance = np.sqrt(np.average(gaps.sum(axis=1), weights=areas))
    if distance > _WORST_FIT:
        return None
    nearest = _nearest((heart.vertices - middle) / radius, placed)
    found = np.where(used_vertices(heart), segments[nearest], NO_SEGMENT).astype(np.int8)
    return EnvelopeFit(segments=found, distance_mm=float(distance * radius), with_atria=with_atria)


def quarter_turns() -> list[FloatArray]:
    """The 24 rotations that take axes to axes."""
    choices = product(permutations(range(3)), product((1, -1), repeat=3))
    turns = (np.eye(3)[list(order)] * signs for order, signs in choices)
    return [each for each in turns if np.linalg.det(each) > 0]


def _without_vessels(heart: Surface) -> Surface:
    """Fill the grooves and the aorta's tunnel, then drop what is too thin for a chamber."""
    size = longest_side(heart)
    grid = Grid.around(heart.vertices, size / 45, size / 7)
    depth = distance_transform_edt(grid.closed(grid.inside(heart), size / 7))
    if (radius := 0.45 * depth.max()) <= 1:
        return heart
    return grid.surface_of(distance_transform_edt(depth <= radius) <= radius, 1200, heart.name)


def _fit(
    source: FloatArray, target: FloatArray, start: FloatArray, turn_penalty: float, rounds: int
) -> tuple[float, FloatArray, FloatArray, FloatArray]:
    """The cost, and the rotation, matrix and shift of a nearly rigid map."""
    turn, matrix, shift = start, start, np.zeros(3)
    for step in range(rounds):
        moved = source @ matrix.T + shift
        one = np.vstack([source, source[_nearest(target, moved)]])
        other = np.vstack([target[_nearest(moved, target)], target])
        own, cross = np.cov(one.T, bias=True), np.cov(other.T, one.T, bias=True)[:3, 3:]
        left, _, right = np.linalg.svd(cross + turn_penalty * start)
        turn = left * [1, 1, np.linalg.det(left @ right)] @ right
        stiffness = _STIFFNESS if 2 * step >= rounds else 10.0
        matrix = (cross + stiffness * turn) @ np.linalg.inv(own + stiffness * np.eye(3))
        shift = other.mean(axis=0) - matrix @ one.mean(axis=0)
    misfit = ((one @ matrix.T + shift - other) ** 2).sum(axis=1).mean()
    cost = misfit + _STIFFNESS * ((matrix - turn) ** 2).sum()
    return float(cost + turn_penalty * ((turn - start) ** 2).sum()), turn, matrix, shift


def _sample(points: FloatArray, areas: FloatArray) -> FloatArray:
    """Farthest-point sampling: the first n points cover the surface evenly, for any n and any mesh."""
    points = points[areas > 0]
    chosen, gaps = [], (points**2).sum(axis=1) + 1e6
    columns = np.ascontiguousarray(points.T)
    for _ in range(min(_SAMPLES, len(points))):
        chosen.append(int(gaps.argmax()))
        gaps = np.minimum(gaps, ((columns - columns[:, chosen[-1], None]) ** 2).sum(axis=0))
    return points[chosen]


def _nearest(points: FloatArray, among: FloatArray) -> IntArray:
    # The nearest has the highest p·a − a²/2, which is one product of matrices.
    scores = np.vstack([among.T, (among**2).sum(axis=1) / -2])
    points = np.column_stack([points, np.ones(len(points))])
    return np.concatenate([(points[n : n + 400] @ scores).argmax(axis=1) for n in range(0, len(points), 400)])
