"""From surfaces to voxels and back."""

from dataclasses import dataclass
from itertools import permutations
from typing import Self

import numpy as np
from scipy.ndimage import binary_fill_holes, distance_transform_edt, gaussian_filter, label

from cardiomap.core import BoolArray, FloatArray, GeometryError, IntArray, Surface
from cardiomap.core.compiled import compiled
from cardiomap.geometry.crossings import is_sound
from cardiomap.geometry.mesh import compact, face_areas
from cardiomap.geometry.remeshing import remesh_soundly
from cardiomap.geometry.topology import shells_of

# Set on the hearts and bodies of docs/evidence/anatomy.md.
# A piece with less than this share of the largest one's area is dropped.
SPECK = 0.02
# While the mesh of a mask crosses itself, the mask's blur is widened by these factors in turn.
BLURS = (1.0, 1.6, 2.5)


@dataclass(frozen=True, eq=False)
class Grid:
    """Cubes of `step_mm`, the first centred on `corner_mm`."""

    corner_mm: FloatArray
    step_mm: float
    shape: tuple[int, ...]

    @classmethod
    def around(cls, points: FloatArray, step_mm: float, margin_mm: float) -> Self:
        # The odd offset keeps the centres off the round coordinates that meshes often have.
        corner = points.min(axis=0) - margin_mm - step_mm * np.array([2.4142, 2.7321, 2.2361])
        steps = (points.max(axis=0) + margin_mm - corner) / step_mm
        return cls(corner, step_mm, tuple(int(n) + 4 for n in steps))

    @property
    def centres_mm(self) -> FloatArray:
        return self.corner_mm + self.step_mm * np.moveaxis(np.indices(self.shape), 0, -1)

    def inside(self, surface: Surface) -> BoolArray:
        """The voxels that a surface encloses, however it is wound.

        Rays along each axis count crossings from both ends, and the six vote, so holes and slits do little harm.
        """
        at, votes = (surface.vertices - self.corner_mm) / self.step_mm, np.zeros(self.shape, np.uint8)
        for axis in range(3):
            order = [(axis + 1) % 3, (axis + 2) % 3, axis]
            crossed = np.zeros([self.shape[each] for each in order], np.uint8)
            _cross(np.array(at[:, order], order="C"), np.array(surface.faces, order="C"), crossed)
            odd = np.bitwise_xor.accumulate(crossed, axis=2)
            votes += (odd + (odd ^ odd[:, :, -1:])).transpose(np.argsort(order))
        return votes > 3

    def touched(self, surface: Surface) -> BoolArray:
        """The voxels that the triangles pass through."""
        mask = np.zeros(self.shape, bool)
        _touch((surface.vertices - self.corner_mm) / self.step_mm, np.array(surface.faces, order="C"), mask)
        return mask

    def closed(self, mask: BoolArray, radius_mm: float) -> BoolArray:
        """Fill what a ball cannot reach from outside. The grid needs a margin of that radius."""
        radius = radius_mm / self.step_mm
        grown = binary_fill_holes(distance_transform_edt(~mask) <= radius)
        return mask | (distance_transform_edt(grown) > radius)

    def surface_of(self, mask: BoolArray, count: int, name: str, blur: float = 1.0) -> Surface:
        """The smooth outline of a mask, with `count` vertices. `blur` is in voxels."""
        for wider in BLURS:
            if is_sound(surface := self.zero_level(0.5 - blurred(mask, blur * wider), count, name)):
                break
        return surface

    def zero_level(self, level: FloatArray, count: int, name: str) -> Surface:
        """The surface around the negative values, without specks and with `count` vertices."""
        points, faces = contour(level)
        if not len(faces):
            raise GeometryError(f"{name} encloses no volume. Give a closed surface.")
        fine = Surface(self.corner_mm + self.step_mm * points, faces, name)
        return remesh_soundly(without_specks(fine), count).surface


def blurred(values: BoolArray | FloatArray, sigma: float | FloatArray) -> FloatArray:
    """A Gaussian blur with the blurred residual added back, which keeps convex parts from shrinking."""
    once = gaussian_filter(values.astype(np.float32), sigma, mode="constant")
    return 2 * once - gaussian_filter(once, sigma, mode="constant")


def largest_piece(mask: BoolArray) -> BoolArray:
    pieces = label(mask)[0]
    return mask & (pieces == np.bincount(pieces[mask], minlength=1).argmax())


def without_specks(surface: Surface) -> Surface:
    shells = [Surface(surface.vertices, faces) for faces in shells_of(surface)]
    areas = np.array([face_areas(each).sum() for each in shells])
    kept = [each.faces for each, area in zip(shells, areas, strict=True) if area >= SPECK * areas.max()]
    return compact(Surface(surface.vertices, np.vstack(kept), surface.name))


def contour(level: FloatArray) -> tuple[FloatArray, IntArray]:
    """Vertices, in voxels, and outward triangles of the zero level, by marching tetrahedra.

    It is always closed and manifold: whatever lies beyond the array counts as outside.
    """
    level = np.pad(level, 1, constant_values=np.abs(level).max())
    inside, strides = level < 0, np.array([level.shape[1] * level.shape[2], level.shape[2], 1])
    counts = inside.astype(np.uint8)
    for axis in range(3):
        counts = counts + np.roll(counts, -1, axis)
    cubes, found = np.flatnonzero(counts % 8), [np.empty((0, 3, 2), np.int64)]
    for order in permutations(range(3)):
        steps = np.vstack([np.zeros(3, int), np.eye(3, dtype=int)[list(order)].cumsum(axis=0)])
        nodes = cubes[:, None] + steps @ strides
        cases = inside.ravel()[nodes] @ [1, 2, 4, 8]
        found += [nodes[cases == case][:, _cut(steps, case)].reshape(-1, 3, 2) for case in range(1, 15)]
    edges = np.vstack(found)
    keys, faces = np.unique(edges[..., 0] * level.size + edges[..., 1], return_inverse=True)
    ends = np.array(np.divmod(keys, level.size))
    near, far = level.ravel()[ends]
    start, end = (np.column_stack(np.unravel_index(each, level.shape)) for each in ends)
    return start - 1 + np.clip(near / (near - far), 0.02, 0.98)[:, None] * (end - start), faces.reshape(-1, 3)


def _cut(corners: IntArray, case: int) -> IntArray:
    """The triangles in a tetrahedron, each as three edges from a corner inside to one outside."""
    edges = np.array([(i, o) for i in range(4) for o in range(4) if case >> i & 1 and not case >> o & 1])
    triangles = edges[[[0, 1, 2]] if len(edges) == 3 else [[0, 1, 3], [0, 3, 2]]]
    a, b, c = corners[triangles[0]].sum(axis=1)
    outward = np.linalg.det([b - a, c - a, corners[edges[0, 1]] - corners[edges[0, 0]]]) > 0
    return triangles if outward else triangles[:, ::-1]


@compiled
def _cross(at: FloatArray, faces: IntArray, crossed: IntArray) -> None:
    """Toggle the first voxel beyond each place where a column along z meets a triangle."""
    for f in range(len(faces)):
        a, b, c = at[faces[f, 0]], at[faces[f, 1]], at[faces[f, 2]]
        ux, uy, vx, vy = b[0] - a[0], b[1] - a[1], c[0] - a[0], c[1] - a[1]
        area = ux * vy - uy * vx
        left, right = int(min(a[0], b[0], c[0])), int(max(a[0], b[0], c[0]))
        low, high = int(min(a[1], b[1], c[1])), int(max(a[1], b[1], c[1]))
        for i in range(max(0, left), min(crossed.shape[0], right + 1)):
            for j in range(max(0, low), min(crossed.shape[1], high + 1)):
                s = ((i - a[0]) * vy - (j - a[1]) * vx) / area
                t = ((j - a[1]) * ux - (i - a[0]) * uy) / area
                if s >= 0 and t >= 0 and s + t <= 1:
                    k = int(np.ceil((1 - s - t) * a[2] + s * b[2] + t * c[2]))
                    crossed[i, j, min(max(k, 0), crossed.shape[2] - 1)] ^= 1


@compiled
def _touch(at: FloatArray, faces: IntArray, mask: BoolArray) -> None:
    for f in range(len(faces)):
        a, b, c = at[faces[f, 0]], at[faces[f, 1]], at[faces[f, 2]]
        longest = 0.0
        for k in range(3):
            longest = max(longest, abs(b[k] - a[k]), abs(c[k] - a[k]), abs(c[k] - b[k]))
        steps = int(2 * longest) + 1
        for s in range(steps + 1):
            for t in range(steps + 1 - s):
                i = round(a[0] + (s * (b[0] - a[0]) + t * (c[0] - a[0])) / steps)
                j = round(a[1] + (s * (b[1] - a[1]) + t * (c[1] - a[1])) / steps)
                k = round(a[2] + (s * (b[2] - a[2]) + t * (c[2] - a[2])) / steps)
                if 0 <= i < mask.shape[0] and 0 <= j < mask.shape[1] and 0 <= k < mask.shape[2]:
                    mask[i, j, k] = True
