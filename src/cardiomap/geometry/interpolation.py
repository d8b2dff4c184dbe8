"""Interpolate over the unrolled torso by minimising the surface Laplacian (after Oostendorp and others 1989).

The minimum is taken over the whole sheet and not over the vertices of a mesh. In the sheet's cosine waves the
Laplacian is diagonal, so this needs no mesh and one small solve.
"""

from collections.abc import Sequence

import numpy as np

from cardiomap.core import FloatArray
from cardiomap.geometry.unrolling import UnrolledSurface

# Round figures; validation/maps.py measures the error of interpolation with them.
_WAVES = 3000
# The cosines have zero slope at the sheet's edges, so the sheet is widened by this share on each side.
_MARGIN = 0.3
_RIDGE = 1e-9
# Electrodes closer than this share of the mean spacing need not be fitted exactly.
_CLOSE = 0.25


def interpolation_matrix(sheet: UnrolledSurface, names: Sequence[str], targets_mm: FloatArray) -> FloatArray:
    """Takes values at the named electrodes to points of the sheet: targets' shape, less its last axis, × names."""
    sources = sheet.points_mm[[sheet.names.index(name) for name in names]]
    at_sources = _waves(sheet, sources)
    gram = at_sources @ at_sources.T
    count, scale = len(gram), np.trace(gram) / len(gram)
    ridge = np.diag(_RIDGE + _crowding(sheet, sources, at_sources) / scale)
    # The last row and column fit a constant, which is not penalised since its Laplacian is 0.
    system = np.block([[gram / scale + ridge, np.ones((count, 1))], [np.ones(count), np.zeros(1)]])
    solution = np.linalg.solve(system, np.eye(count + 1, count))
    amounts = at_sources.T @ solution[:-1] / scale
    flat = targets_mm.reshape(-1, 2)
    (xs, column), (ys, row) = (np.unique(each, return_inverse=True) for each in flat.T)
    if len(xs) * len(ys) <= 4 * len(flat):
        # Targets on a grid have few distinct x and y, so the sum over the waves is done one direction at a time.
        across, down, sizes = _factors(sheet, xs, ys)
        by_column = np.tensordot(across, amounts.reshape(*sizes.shape, count) * sizes[..., None], 1)
        parts = [(down @ by_column)[column, row]]
    else:
        parts = [_waves(sheet, flat[start : start + 512]) @ amounts for start in range(0, len(flat), 512)]
    return (np.concatenate(parts) + solution[-1]).reshape(*targets_mm.shape[:-1], count)


def _crowding(sheet: UnrolledSurface, sources: FloatArray, at_sources: FloatArray) -> FloatArray:
    """A ridge term for electrodes that nearly coincide, whose difference would otherwise be taken for a steep slope."""
    gaps = np.linalg.norm(sources[:, None] - sources, axis=2)
    nearest = np.where(np.eye(len(gaps), dtype=bool), np.inf, gaps).min(axis=1)
    close = _CLOSE * np.sqrt(np.ptp(sources, axis=0).prod() / len(sources))
    crowded, ridge = np.flatnonzero(nearest < close), np.zeros(len(sources))
    if len(crowded):
        moved = _waves(sheet, sources[crowded] + close / 2) - at_sources[crowded]
        ridge[crowded] = (moved**2).sum(axis=1) * (1 - nearest[crowded] / close) ** 2
    return ridge


def _waves(sheet: UnrolledSurface, points_mm: FloatArray) -> FloatArray:
    """Points × waves, each divided by the size of its Laplacian."""
    across, down, sizes = _factors(sheet, *points_mm.T)
    return (across[:, :, None] * down[:, None, :] * sizes).reshape(len(points_mm), -1)


def _factors(
    sheet: UnrolledSurface, x_mm: FloatArray, y_mm: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """The cosines across at each x, those down at each y, and the size of each product of two."""
    low, size = sheet.points_mm.min(axis=0), np.ptp(sheet.points_mm, axis=0)
    low, size = low - _MARGIN * size, (1 + 2 * _MARGIN) * size
    if sheet.wraps:
        size[0] = sheet.x_range_mm[1] - sheet.x_range_mm[0]
    across, down = (np.arange(2 * round(np.sqrt(_WAVES / size.prod()) * side / 2) + 3) for side in size)
    x, y = x_mm - low[0], y_mm - low[1]
    y_number = np.pi * down / size[1]
    x_number = np.pi * (across + across % 2 * sheet.wraps) / size[0]
    x_phase = np.pi / 2 * (across % 2) * sheet.wraps
    curvature = np.add.outer(x_number**2, y_number**2)
    curvature[0, 0] = np.inf
    # A wave that is constant one way has twice the mean square of the others.
    sizes = np.outer(np.where(across, 1, 0.5**0.5), np.where(down, 1, 0.5**0.5)) / curvature
    return np.cos(np.outer(x, x_number) - x_phase), np.cos(np.outer(y, y_number)), sizes
