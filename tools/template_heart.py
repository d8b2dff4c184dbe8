"""The template's heart, made of smooth solids in the coordinates of its own long axis.

A point is (towards the septum, towards the inferior wall, towards the apex), in mm from the middle of the left
ventricle's base. The sizes are round figures within those of the real hearts in the table of docs/evidence/anatomy.md.
"""

from functools import reduce

import numpy as np

from cardiomap.anatomy.segments import LongAxis, number_segments
from cardiomap.anatomy.template import Outline
from cardiomap.anatomy.ventricles import Ventricles, find_ventricles
from cardiomap.core import FloatArray, Surface
from cardiomap.geometry.casting import triangulate
from cardiomap.geometry.voxels import Grid

_LEFT_WALL_MM, _RIGHT_WALL_MM = 9.5, 4.5
_BOX_MM = np.array([[-36.0, -66, -22], [81, 45, 94]])
_VERTICES = 2400
_ATRIA_MM = (((4, 4, -28), (32, 28, 31)), ((48, 16, -20), (28, 28, 33)))
# The outflow tract leaves the front of the right ventricle, and passes before the aortic root to the pulmonary valve.
_OUTFLOW_MM, _OUTFLOW_RADIUS_MM = np.array([[42.0, -20, 40], [20, -48, 6]]), 17.0
# The aortic root rises from the front of the septum, behind the pulmonary valve: its axis, and its cavity's radius.
_ROOT_MM, _ROOT_RADIUS_MM = np.array([[10.0, -12, 4], [14, -13, -13]]), 12.0


def template_ventricles() -> Ventricles:
    grid = Grid.around(_BOX_MM, 2.2, 0)
    return find_ventricles(grid.zero_level(_muscle(grid.centres_mm), _VERTICES, "the template's ventricles"))


def template_outline(with_atria: bool) -> Outline:
    """The outer surface and its segments."""

    def level(points: FloatArray) -> FloatArray:
        atria = [_ellipsoid(points, *each) for each in _ATRIA_MM] if with_atria else []
        return reduce(lambda one, other: _union(one, other, 4), atria, _solids(points)[-1])

    points, faces = triangulate(level, np.array([24.0, -8, 14]), 1200)
    surface = Surface(points, faces)
    if with_atria:
        ventricles = template_outline(False)
        among = ventricles.surface.vertices
        nearness = points @ among.T - (among**2).sum(axis=1) / 2
        return Outline(surface, ventricles.segments[nearness.argmax(axis=1)])
    axis = LongAxis(base_mm=np.zeros(3), apex_mm=np.array([0, 0, 84.0]), to_septum=np.array([1.0, 0, 0]))
    return Outline(surface, number_segments(surface, axis, _solids(points)[0] > _RIGHT_WALL_MM))


def _solids(points: FloatArray) -> tuple[FloatArray, ...]:
    """Roughly the distance outside the left ventricle, the right one's inflow and outflow, and all three."""
    left, inflow = _ellipsoid(points, (0, 0, 20), (35, 35, 73)), _ellipsoid(points, (26, 3, -2), (54, 41, 84))
    start, along = _OUTFLOW_MM[0], _OUTFLOW_MM[1] - _OUTFLOW_MM[0]
    share = (points - start) @ along / (along @ along)
    outflow = (
        np.linalg.norm(points - start - np.maximum(share, 0)[..., None] * along, axis=-1) - _OUTFLOW_RADIUS_MM
    )
    above_base, beyond_valve = -points[..., 2] - 2, (share - 1) * np.linalg.norm(along)
    outer = _union(
        _intersection(_union(left, inflow, 3), above_base, 1.5), _intersection(outflow, beyond_valve, 1.5), 2
    )
    return left, inflow, outflow, outer


def _muscle(points: FloatArray) -> FloatArray:
    left, inflow, outflow, outer = _solids(points)
    left_pool = _ellipsoid(points, (0, 0, 20), (35 - _LEFT_WALL_MM, 35 - _LEFT_WALL_MM, 64))
    right_pool = _intersection(_union(inflow, outflow, 2) + _RIGHT_WALL_MM, -left, 1.5)
    # The supraventricular crest parts the tricuspid from the pulmonary opening.
    crest = _intersection(
        np.abs(outflow + _RIGHT_WALL_MM / 4) - _RIGHT_WALL_MM * 0.85, points[..., 2] - 5, 1.5
    )
    walls = _intersection(outer, -np.minimum(left_pool, _intersection(right_pool, -crest, 1)), 1)
    return _union(walls, _aortic_root(points), 1)


def _aortic_root(points: FloatArray) -> FloatArray:
    """The sleeve of muscle under the right and left coronary cusps. Towards the mitral valve the root is fibrous."""
    start, along = _ROOT_MM[0], _ROOT_MM[1] - _ROOT_MM[0]
    share = (points - start) @ along / (along @ along)
    radius = np.linalg.norm(points - start - share[..., None] * along, axis=-1)
    sleeve = np.abs(radius - _ROOT_RADIUS_MM - 3.5) - 3.5
    ends = (np.abs(share - 0.5) - 0.5) * np.linalg.norm(along)
    fibrous = 22 - np.linalg.norm(points[..., :2], axis=-1)
    return _intersection(_intersection(sleeve, ends, 1), fibrous, 1)


def _ellipsoid(points: FloatArray, centre: tuple[float, ...], radii: tuple[float, ...]) -> FloatArray:
    scaled = (points - centre) / radii
    size = np.linalg.norm(scaled, axis=-1)
    return size * (size - 1) / (np.linalg.norm(scaled / radii, axis=-1) + 1e-30)


def _union(one: FloatArray, other: FloatArray, rounding_mm: float) -> FloatArray:
    return -_intersection(-one, -other, rounding_mm)


def _intersection(one: FloatArray, other: FloatArray, rounding_mm: float) -> FloatArray:
    return rounding_mm * np.logaddexp(one / rounding_mm, other / rounding_mm)
