"""A smooth, closed surface from a mask of voxels."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import scipy
from scipy.ndimage import (
    binary_fill_holes,
    binary_propagation,
    distance_transform_edt,
    gaussian_filter,
    minimum_filter,
)

from cardiomap.anatomy.surfaces import VERTICES, Role
from cardiomap.core import BoolArray, FloatArray, GeometryError, IntArray, Surface
from cardiomap.geometry.crossings import is_sound
from cardiomap.geometry.mending import wound_as_solid
from cardiomap.geometry.mesh import solidity, volume
from cardiomap.geometry.remeshing import remesh_soundly
from cardiomap.geometry.voxels import BLURS, blurred, contour, largest_piece, without_specks

# Set on the hearts and bodies of docs/evidence/anatomy.md.
# Voxels along the longest side of the grid that is contoured.
_STEPS: dict[Role, int] = {"heart": 70, "torso": 80, "ventricles": 100, "inner": 60}
_MARGIN = 4
# Slices this many times thicker than the other voxel sides are interpolated by their outlines.
_THICK = 1.6
# Round figures. Holes in a shell of skin are closed up to twice this radius.
_HOLE_MM = 40.0
# Round figures, from a small child to a very large adult.
_USUAL_ML = {"heart": (60, 2500), "ventricles": (25, 1200), "torso": (3000, 150_000)}
# Round figures: the least share of its mask that a surface keeps, and of its convex hull that a torso fills.
_KEPT, _SOLID = 0.75, 0.3


def surface_of_mask(mask: BoolArray, affine_mm: FloatArray, role: Role, name: str) -> Surface:
    """The outline of a mask that is not empty, with the same volume but without the voxels' staircase.

    Only the muscle keeps its cavities. Where the mask meets the edge of the scan, it gets a flat cap.
    """
    box = bounding_box(mask)
    cut = [(each.start == 0, each.stop == size) for each, size in zip(box, mask.shape, strict=True)]
    spacing = np.linalg.norm(affine_mm[:3, :3], axis=0)
    sizes = np.array(mask[box].shape)
    if sizes.min() < 3:
        raise GeometryError(
            f"{name} is only {sizes.min()} voxel(s) thick, too little for a surface. Check the label."
        )
    counts = np.ceil(sizes * spacing / (sizes * spacing).max() * _STEPS[role]).astype(int)
    shares: Any = mask[box]
    if role == "torso":
        shares = _resampled(shares, spacing, fewer := np.minimum(counts, sizes), cut, outlines=False)
        shares = _inside_skin(shares, spacing * sizes / fewer)
    filled = np.pad(_resampled(shares, spacing * sizes / shares.shape, counts, cut), _MARGIN)
    if role != "ventricles":
        solid = binary_fill_holes(filled > 0.5)
        if role == "torso":
            # The scan's edge opens the lungs and the airways, but each slice across the body still encloses them.
            solid = _filled_in_slices(solid, [axis for axis in range(3) if any(cut[axis])])
        deep = gaussian_filter(solid.astype(np.float32), 0.7) > 0.97
        filled = np.where(deep, 1, np.maximum(filled, solid * (filled <= 0.5)))
    steps = sizes / counts
    blur = np.maximum(0.8, 0.8 * spacing.min() / (steps * spacing))
    to_voxels = np.diag([*steps, 1.0])
    to_voxels[:3, 3] = [each.start for each in box] + steps * (0.5 - _MARGIN) - 0.5
    # More blur would erase the thin wall of the right ventricle.
    for wider in BLURS[: 1 if role == "ventricles" else None]:
        smooth = blurred(filled, blur * wider)
        if not (smooth > 0.5).any():
            raise GeometryError(
                f"{name} is only scattered voxels, too little for a surface. Check the label."
            )
        if role == "torso":
            smooth[(smooth > 0.5) & ~largest_piece(smooth > 0.5)] = 0
        if is_sound(surface := _outline(smooth, affine_mm @ to_voxels, role, name)):
            break
    return surface


def mask_warnings(surface: Surface, mask: BoolArray, affine_mm: FloatArray, role: Role) -> list[str]:
    """Whether the outline has a size that a body has, and still holds the mask that it was made from."""
    ml, own = abs(volume(surface)) / 1000, np.count_nonzero(mask) * abs(np.linalg.det(affine_mm)) / 1000
    least, most = _USUAL_ML.get(role, (0, np.inf))
    faults = {
        f"has {ml:,.0f} ml, where {least:,} to {most:,} are usual": not least <= ml <= most,
        f"keeps only {ml:,.0f} of its mask's {own:,.0f} ml, as the rest is thin or apart": ml < _KEPT * own,
        "is a shell that could not be filled": role == "torso" and solidity(surface) < _SOLID,
    }
    remedy = "Check the labels and the size of the voxels with `cardiomap info`."
    return [f"{surface.name} {text}. {remedy}" for text, found in faults.items() if found]


def _filled_in_slices(mask: BoolArray, axes: Iterable[int]) -> BoolArray:
    for axis in axes:
        mask = binary_fill_holes(mask, np.indices((3, 3, 3))[axis] == 1)
    return mask


def _inside_skin(shares: FloatArray, spacing: FloatArray) -> FloatArray:
    """Fill a thin shell, which may have holes and open ends. A body that is 30 mm thick anywhere stays as it is."""
    if minimum_filter(shares > 0.5, np.ceil(30 / spacing).astype(int) + 1, mode="constant").any():
        return shares
    # A body in the wrong unit may be smaller than the radius.
    radius = min(_HOLE_MM, (spacing * shares.shape).max() / 8)
    margins = np.ceil(radius / spacing).astype(int) + 2
    padded = np.pad(shares, margins[:, None])
    grown = distance_transform_edt(padded == 0, spacing) <= radius
    enclosed = _filled_in_slices(grown, range(3))
    closed = distance_transform_edt(enclosed, spacing) > radius
    # Folds of the skin are closed over too, but they cannot be reached from within.
    inside = binary_propagation(closed & ~grown, mask=closed & (padded == 0))
    within, without = (gaussian_filter(1.0 * each, 1) for each in (inside, (padded == 0) & ~inside))
    # The empty part of a voxel of skin belongs to the nearer side.
    padded += (1 - padded) * np.where(padded == 0, inside, within / (within + without + 1e-12))
    return padded[tuple(slice(n, -n) for n in margins)]


def bounding_box(mask: BoolArray) -> tuple[slice, ...]:
    plane: Any = mask.any(axis=2)
    spans = map(np.flatnonzero, (plane.any(axis=1), plane.any(axis=0), mask.any(axis=(0, 1))))
    return tuple(slice(int(each[0]), int(each[-1]) + 1) for each in spans)


def _resampled(
    mask: BoolArray,
    spacing: FloatArray,
    counts: FloatArray,
    cut: list[tuple[bool, bool]],
    outlines: bool = True,
) -> FloatArray:
    """The share of each new voxel that is filled."""
    thick = int(spacing.argmax())
    filled: Any = mask
    steps = spacing * mask.shape / counts
    between = outlines and spacing[thick] > _THICK * np.median(spacing) and spacing[thick] > steps[thick]
    # The axis that is slowest in memory goes first, so that the whole mask is never copied.
    for axis in np.argsort(mask.strides)[::-1]:
        if not (between and axis == thick):
            filled = _averaged(filled, axis, int(counts[axis]))
    if not between:
        return filled
    slices = _between_slices(np.moveaxis(filled, thick, 0), int(counts[thick]), cut[thick])
    return np.moveaxis(slices, 0, thick)


def _averaged(values: FloatArray, axis: int, count: int) -> FloatArray:
    """Along one axis, the mean over each of `count` equal stretches."""
    slices = np.moveaxis(values, axis, 0)
    edges = np.linspace(0, len(slices), count + 1)
    overlaps = np.diff(np.clip(edges[:, None] - np.arange(len(slices)), 0, 1), axis=0) * count / len(slices)
    means = np.zeros_like(slices, np.float32, shape=(count, *slices.shape[1:]))
    for new, old in np.argwhere(overlaps > 0):
        means[new] += np.float32(overlaps[new, old]) * slices[old]
    return np.moveaxis(means, 0, axis)


def _between_slices(filled: FloatArray, count: int, cut: tuple[bool, bool]) -> FloatArray:
    """Interpolate each slice's distance from its outline (Raya and Udupa 1990), so that no steps remain."""
    levels = []
    for shares in np.pad(filled, ((0, 0), (1, 1), (1, 1))):
        inside = shares >= min(0.5, shares.max() + 1e-9)
        far = np.where(inside, 0.5 - distance_transform_edt(inside), distance_transform_edt(~inside) - 0.5)
        near = np.where((np.abs(far) < 1) & (shares % 1 > 0), 0.5 - shares, far)
        levels.append((near if inside.any() else np.full_like(near, 2))[1:-1, 1:-1])
    # Beyond its last slice a shape closes, unless the scan cut it off.
    ends = zip((levels[0], levels[-1]), cut, strict=True)
    first, last = (each if is_cut else each - 1.5 * each.min() for each, is_cut in ends)
    places = (np.arange(count) + 0.5) * len(filled) / count + 0.5
    level = scipy.interpolate.pchip_interpolate(np.arange(len(filled) + 2), [first, *levels, last], places)
    slope = np.maximum(np.linalg.norm(np.gradient(level), axis=0), 1)
    # The level is set so that the volume is the mask's.
    wanted, level = filled.mean(), level / slope
    low, high = -1.0, 1.0
    for _ in range(10):
        shares = np.clip(0.5 - level + (middle := (low + high) / 2), 0, 1)
        low, high = (middle, high) if shares.mean() < wanted else (low, middle)
    return shares


def _outline(smooth: FloatArray, affine_mm: FloatArray, role: Role, name: str) -> Surface:
    from skimage.measure import marching_cubes

    def placed(points: FloatArray, faces: IntArray) -> Surface:
        vertices = points @ affine_mm[:3, :3].T + affine_mm[:3, 3]
        return without_specks(Surface(vertices, faces.astype(int), name))

    # Values are kept off the level, where cubes would give triangles without area.
    level = np.where(smooth > 0.5, np.minimum(0.5 - smooth, -0.005), np.maximum(0.5 - smooth, 0.005))
    surface = placed(*marching_cubes(level, 0)[:2])
    if not is_sound(surface, crossings=False):
        surface = placed(*contour(level))
    return replace(remesh_soundly(wound_as_solid(surface), VERTICES[role]).surface, unit_known=True)
