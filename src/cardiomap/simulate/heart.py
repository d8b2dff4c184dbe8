"""Two ventricles with a septum and two atria, made of ellipsoids.

The heart's own axes point to the right ventricle, the anterior wall and the apex. The origin is on the left
ventricle's long axis, where it is widest.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.ndimage import distance_transform_edt

from cardiomap.anatomy.torso import FRONT, LEFT, UP, Torso
from cardiomap.core import BoolArray, FloatArray, Surface
from cardiomap.geometry.casting import cast, triangulate
from cardiomap.geometry.voxels import largest_piece
from cardiomap.simulate.tissue import Tissue, grid

_EPICARDIAL_POINTS = 2100
_BASE_MM = -24.0
_MIDDLE = np.array([10.0, 0.0, 15.0])


@dataclass(frozen=True, eq=False)
class Ellipsoid:
    centre: FloatArray
    radii: FloatArray

    def level(self, points: FloatArray) -> FloatArray:
        """Roughly the distance outside the surface, in mm."""
        scaled = (points - self.centre) / self.radii
        return (np.sqrt(np.einsum("...i,...i", scaled, scaled)) - 1) * self.radii.min()

    def shrunk(self, by_mm: float | FloatArray) -> "Ellipsoid":
        return Ellipsoid(self.centre, self.radii - by_mm)

    def towards(self, direction: FloatArray) -> FloatArray:
        return self.centre + direction / np.linalg.norm(direction / self.radii)


@dataclass(frozen=True, eq=False)
class Ventricles:
    """The muscle of both ventricles, and for each node what conduction and recovery depend on."""

    tissue: Tissue
    depth: FloatArray
    """0 at the endocardium, 1 at the epicardium."""
    left_endocardium: BoolArray
    right_endocardium: BoolArray
    septal: FloatArray
    """1 in the septum, falling to 0 where it joins the free walls."""
    fibres: FloatArray


@dataclass(frozen=True, eq=False)
class Heart:
    left: Ellipsoid
    right: Ellipsoid
    left_wall_mm: float
    right_wall_mm: float
    left_atrium: Ellipsoid
    right_atrium: Ellipsoid
    axes: FloatArray
    """Rows: the heart's own axes in the body's coordinates."""
    origin: FloatArray

    def to_body(self, points: FloatArray) -> FloatArray:
        return self.origin + points @ self.axes

    def from_body(self, points: FloatArray) -> FloatArray:
        return (points - self.origin) @ self.axes.T

    def direction(self, left: float, front: float, up: float) -> FloatArray:
        """A direction of the body in the heart's coordinates."""
        vector = self.axes @ (left * LEFT + front * FRONT + up * UP)
        return vector / np.linalg.norm(vector)

    def wall(self, degrees: float, to_apex: float, *, right: bool = False) -> FloatArray:
        """A point of a ventricle's outer shell.

        The angle is 0 towards the right, 90 anterior, 180 lateral and -90 inferior; `to_apex` is 0 where the
        ventricle is widest, 1 at its tip and about -0.3 at the base.
        """
        shell, angle, width = self.right if right else self.left, np.radians(degrees), np.sqrt(1 - to_apex**2)
        return shell.centre + shell.radii * [width * np.cos(angle), width * np.sin(angle), to_apex]

    def level(self, points: FloatArray) -> FloatArray:
        """Negative inside the epicardium, which is closed over the valves."""
        both = -3 * np.logaddexp(-self.left.level(points) / 3, -self.right.level(points) / 3)
        return 3 * np.logaddexp(both / 3, (_BASE_MM - points[..., 2]) / 3)

    @cached_property
    def epicardium(self) -> Surface:
        points, faces = triangulate(self.level, _MIDDLE, _EPICARDIAL_POINTS)
        # The heart's axes are left-handed, which turns the triangles over.
        return Surface(self.to_body(points), faces[:, ::-1], name="the simulated heart")

    @cached_property
    def ventricles(self) -> Ventricles:
        return self.ventricles_at(2.0)

    def ventricles_at(self, spacing_mm: float) -> Ventricles:
        shells = (self.left, self.right)
        low = np.min([shell.centre - shell.radii for shell in shells], axis=0) - 6
        high = np.max([shell.centre + shell.radii for shell in shells], axis=0) + 6
        voxels = grid(np.array([*low[:2], _BASE_MM + 1]), high, spacing_mm)
        inside = self.level(voxels) < -0.3
        wall = self.left_wall_mm * np.array([1, 1, 0.8])
        left_pool = self.left.shrunk(wall).level(voxels) < 0
        right_pool = (self.right.shrunk(self.right_wall_mm).level(voxels) < 0) & (self.left.level(voxels) > 0)
        mask = largest_piece(inside & ~left_pool & ~right_pool)
        to_left, to_right, to_outside = (
            spacing_mm * (distance_transform_edt(~space)[mask] - 0.5)
            for space in (left_pool, right_pool, ~inside & ~left_pool & ~right_pool)
        )
        tissue = Tissue(mask, voxels[0, 0, 0], spacing_mm)
        to_pool = np.minimum(to_left, to_right)
        depth = to_pool / (to_pool + to_outside)
        return Ventricles(
            tissue=tissue,
            depth=depth,
            left_endocardium=to_left < spacing_mm,
            right_endocardium=to_right < spacing_mm,
            septal=np.clip((to_outside - np.maximum(to_left, to_right) + 2) / 10, 0, 1),
            fibres=self._fibres(tissue.points, depth),
        )

    @cached_property
    def atria(self) -> Tissue:
        """Two thin shells that share a septum and are open at the valves."""
        shells = (self.left_atrium, self.right_atrium)
        low = np.min([shell.centre - shell.radii for shell in shells], axis=0) - 3
        high = np.max([shell.centre + shell.radii for shell in shells], axis=0) + 3
        voxels = grid(low, np.array([*high[:2], _BASE_MM - 2]), 3.0)
        left, right = (shell.level(voxels) for shell in shells)
        mask = (abs(right) < 2.4) | ((abs(left) < 2.4) & (right > 0))
        return Tissue(largest_piece(mask), voxels[0, 0, 0], 3.0)

    def _fibres(self, points: FloatArray, depth: FloatArray) -> FloatArray:
        """Helices that turn from +60° at the endocardium to -60° at the epicardium."""
        outward = (points - self.left.centre) / self.left.radii**2
        around = np.cross([1e-6, 0, 1.0], outward)
        along = np.cross(outward, around)
        helix = np.radians(60 - 120 * depth)[:, None]
        around, along = (each / np.linalg.norm(each, axis=1, keepdims=True) for each in (around, along))
        return np.cos(helix) * around + np.sin(helix) * along


def build_heart(torso: Torso, rng: np.random.Generator) -> Heart:
    """A heart of random size and lie, pushed forward until it is just behind the chest wall."""
    size = rng.uniform(0.95, 1.05)

    def shell(centre: tuple[float, ...], radii: tuple[float, ...]) -> Ellipsoid:
        return Ellipsoid(size * np.array(centre), size * np.array(radii) * rng.uniform(0.97, 1.03, 3))

    forward, down, roll = np.radians(np.array([48, 34, 1]) + rng.uniform(-1, 1, 3) * [6, 8, 6])
    apex = np.cos(down) * (np.cos(forward) * LEFT + np.sin(forward) * FRONT) - np.sin(down) * UP
    level = np.cos(forward) * FRONT - np.sin(forward) * LEFT
    rightward = np.cos(roll) * level + np.sin(roll) * np.cross(level, apex)
    heart = Heart(
        left=shell((0, 0, 0), (34, 34, 68)),
        right=shell((19, 2, -6), (42, 38, 62)),
        left_wall_mm=rng.uniform(9, 11),
        right_wall_mm=rng.uniform(4, 4.6),
        left_atrium=shell((-10, 4, -43), (24, 22, 22)),
        right_atrium=shell((31, -8, -41), (23, 26, 24)),
        axes=np.array([rightward, np.cross(rightward, apex), apex]),
        origin=LEFT * rng.uniform(28, 36) * torso.half_width_mm / 160 + UP * rng.uniform(-23, -9),
    )
    outline = heart.to_body(cast(heart.level, _MIDDLE, rng.normal(size=(600, 3)), 12))
    # Measure the gap along the skin's normal, so that the apex clears the side of the chest too.
    ways = torso.normals(outline + 60 * FRONT) * rng.uniform(32, 39)
    shifts = (FRONT * mm for mm in range(80, -80, -1))
    shift = next(each for each in shifts if torso.level(outline + ways + each).max() < 0)
    return replace(heart, origin=heart.origin + shift)
