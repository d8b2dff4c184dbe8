"""A smooth, closed surface from a mask of voxels."""

from dataclasses import replace
from typing import Any

import numpy as np

from cardiomap.anatomy.surfaces import VERTICES, Role
from cardiomap.core import BoolArray, FloatArray, GeometryError, IntArray, Surface
from cardiomap.geometry.crossings import is_sound
from cardiomap.geometry.mending import wound_as_solid
from cardiomap.geometry.remeshing import remesh_soundly
from cardiomap.geometry.voxels import BLURS, blurred, contour, largest_piece, without_specks

# Set on the hearts and bodies under Evidence in docs/anatomy.md.
# Voxels along the longest side of the grid that is contoured.
_STEPS: dict[Role, int] = {"heart": 70, "torso": 80, "ventricles": 100, "inner": 60}
_MARGIN = 4
# Slices this many times thicker than the other voxel sides are interpolated by their outlines.
_THICK = 1.6


def surface_of_mask(mask: BoolArray, affine_mm: FloatArray, role: Role, name: str) -> Surface:
    """The outline of a mask that is not empty, with the same volume but without the voxels' staircase.

    Only the muscle keeps its cavities. Where the mask meets the edge of the scan, it gets a flat cap.
    """
    from scipy.ndimage import binary_fill_holes, gaussian_filter

    box = bounding_box(mask)
    cut = [(each.start == 0, each.stop == size) for each, size in zip(box, mask.shape, strict=True)]
    spacing = np.linalg.norm(affine_mm[:3, :3], axis=0)
    sizes = np.array(mask[box].shape)
    if sizes.min() < 3:
        raise GeometryError(
            f"{name} is only {sizes.min()} voxel(s) thick, too little for a surface. Check the label."
        )
    counts = np.ceil(sizes * spacing / (sizes * spacing).max() * _STEPS[role]).astype(int)
    filled = np.pad(_resampled(mask[box], spacing, counts, cut), _MARGIN)
    if role != "ventricles":
        solid = binary_fill_holes(filled > 0.5)
        if role == "torso":
            # The scan's edge opens the lungs and the airways, but each slice across the body still encloses them.
            for axis in (axis for axis in range(3) if any(cut[axis])):
                across = np.ones((3, 3, 3), bool) & (np.indices((3, 3, 3))[axis] == 1)
                solid = binary_fill_holes(solid, across)
        filled = np.where(
            gaussian_filter(solid.astype(np.float32), 0.7) > 0.97,
            1,
            np.maximum(filled, solid * (filled <= 0.5)),
        )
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


def bounding_box(mask: BoolArray) -> tuple[slice, ...]:
    plane: Any = mask.any(axis=2)
    spans = map(np.flatnonzero, (plane.any(axis=1), plane.any(axis=0), mask.any(axis=(0, 1))))
    return tuple(slice(int(each[0]), int(each[-1]) + 1) for each in spans)


def _resampled(
    mask: BoolArray, spacing: FloatArray, counts: FloatArray, cut: list[tuple[bool, bool]]
) -> FloatArray:
    """The share of each new voxel that is filled."""
    thick = int(spacing.argmax())
    filled: Any = mask
    steps = spacing * mask.shape / counts
    between = spacing[thick] > _THICK * np.median(spacing) and spacing[thick] > steps[thick]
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
    from scipy.interpolate import PchipInterpolator
    from scipy.ndimage import distance_transform_edt

    levels = []
    for shares in np.pad(filled, ((0, 0), (1, 1), (1, 1))):
        inside = shares >= min(0.5, shares.max() + 1e-9)
        far = np.where(inside, 0.5 - distance_transform_edt(inside), distance_transform_edt(~inside) - 0.5)
        near = np.where((np.abs(far) < 1) & (shares % 1 > 0), 0.5 - shares, far)
        levels.append((near if inside.any() else np.full_like(near, 2))[1:-1, 1:-1])
    # Beyond its last slice a shape closes, unless the scan cut it off.
    first, last = (
        each if is_cut else each - 1.5 * each.min()
        for each, is_cut in zip((levels[0], levels[-1]), cut, strict=True)
    )
    places = (np.arange(count) + 0.5) * len(filled) / count + 0.5
    level = PchipInterpolator(np.arange(len(filled) + 2), np.array([first, *levels, last]))(places)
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
        return without_specks(
            Surface(points @ affine_mm[:3, :3].T + affine_mm[:3, 3], faces.astype(int), name)
        )

    # Values are kept off the level, where cubes would give triangles without area.
    level = np.where(smooth > 0.5, np.minimum(0.5 - smooth, -0.005), np.maximum(0.5 - smooth, 0.005))
    surface = placed(*marching_cubes(level, 0)[:2])
    if not is_sound(surface, crossings=False):
        surface = placed(*contour(level))
    return replace(remesh_soundly(wound_as_solid(surface), VERTICES[role]).surface, unit_known=True)
