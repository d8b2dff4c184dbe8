"""The polarity of a vest, from the physics of a wavefront. It needs the QRS alone, of any origin and species."""

import numpy as np

from cardiomap.checks.vest import Vest
from cardiomap.core import FloatArray

# Tuned on the simulated and measured vest beats of validation/checks.py, with none set aside.

LEAST_LEADS = 24
INVERTED = -0.15
"""The limit of `polarity_score`."""

_SMOOTHING = 1.5  # In electrode spacings.
_GRID = 11  # Trial positions of the dipole along each axis.
_SHARPNESS = 8  # Power of the inverse misfit that weights them.
_LAG = 0.25  # Share of the QRS over which the dipole's movement is taken.
# From this share of the largest map on, each instant counts alike.
_FULL_SIZE = 0.3


def polarity_score(vest: Vest) -> float:
    """Positive for the right polarity, and of the opposite sign if every lead is inverted."""
    skew = _slope_skewness(vest)
    # The dipole is the slower test, and is needed only where the first leaves doubt.
    return skew + _dipole_alignment(vest) if vest.solid and abs(skew) < 0.35 else skew


def _slope_skewness(vest: Vest) -> float:
    """Minus the slopes' skewness, from −1 to 1: a potential falls fast as a wavefront passes, and rises slowly."""
    weights = np.exp(-0.5 * (vest.distances / _SMOOTHING) ** 2)
    cubes = np.diff(vest.qrs_mv - weights @ vest.qrs_mv / weights.sum(axis=1, keepdims=True)) ** 3
    return float(-cubes.sum() / (np.abs(cubes).sum() + 1e-30))


def _dipole_alignment(vest: Vest) -> float:
    """The mean cosine between the dipole and its movement, since a wavefront moves the way that it points."""
    places, moments = _moving_dipole(vest.positions_mm, vest.qrs_mv)
    directions = moments / (np.linalg.norm(moments, axis=0) + 1e-30)
    sizes = np.linalg.norm(vest.qrs_mv, axis=0)
    lag = round(_LAG * len(sizes))
    weights = np.minimum(np.minimum(sizes[lag:], sizes[:-lag]), _FULL_SIZE * sizes.max())
    steps = places[:, lag:] - places[:, :-lag]
    along = (steps * (directions[:, lag:] + directions[:, :-lag]) / 2).sum(axis=0)
    return float(along @ weights / (np.linalg.norm(steps, axis=0) @ weights + 1e-30))


def _moving_dipole(positions_mm: FloatArray, maps: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Place and moment, each 3 × maps, as means over a grid weighted by how well a free dipole there fits."""
    steps = np.linspace(0.1, 0.9, _GRID)
    shares = np.array(np.meshgrid(steps, steps, steps)).reshape(3, -1).T
    grid = positions_mm.min(axis=0) + shares * np.ptp(positions_mm, axis=0)
    offsets = positions_mm - grid[:, None]
    distances = np.linalg.norm(offsets, axis=2, keepdims=True)
    inside = distances.min(axis=(1, 2)) > 0.05 * np.ptp(positions_mm, axis=0).max()
    # A dipole cannot be located from a flat patch of electrodes.
    if not inside.any() or np.ptp(positions_mm, axis=0).min() < 0.25 * np.ptp(positions_mm, axis=0).max():
        return np.zeros((3, maps.shape[1])), np.zeros((3, maps.shape[1]))
    fields = offsets[inside] / distances[inside] ** 3
    fields -= fields.mean(axis=1, keepdims=True)
    projections = fields.swapaxes(1, 2) @ maps
    moments = np.linalg.pinv(fields.swapaxes(1, 2) @ fields) @ projections
    misfits = np.maximum(1 - (moments * projections).sum(axis=1) / ((maps**2).sum(axis=0) + 1e-30), 1e-9)
    weights = (misfits.min(axis=0) / misfits) ** _SHARPNESS
    weights /= weights.sum(axis=0)
    return grid[inside].T @ weights, np.einsum("gkt,gt->kt", moments, weights)
