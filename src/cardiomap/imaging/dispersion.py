"""Give a map of mean times the dispersion of the deflections that it was read from.

A mean under a broad deflection lies nearer to the middle of the QRS than the true time, and smoothing the map draws it
further in. The order of the vertices suffers little. So the order is kept, and the times are taken from the quantiles
of all deflections pooled, as is done with shrunken estimates in hierarchical models.
"""

import numpy as np

from cardiomap.core import FloatArray
from cardiomap.imaging.waveforms import gaussian_weights

# Tuned on two thirds of the simulated and paced beats of validation/imaging_bias.py.

# An early wavefront is small, and later ones outweigh it even at its own site. So early weights under this share of the
# peak are amplified to it, but by `_MOST_RAISED` at most, so that noise is not timed.
_WEAK, _MOST_RAISED, _STRENGTH_MS = 0.15, 20.0, 5.0
# A deflection's weight halves at this share of the map's range from its vertex's time, to exclude noise and T waves.
_REACH = 0.7
_SHARPNESS = 8
# The pooled distribution has long tails, so this share of the area is trimmed from each end.
_TIP = 0.0015
# A map with less range than this has no order to keep.
_FLAT_MS = 0.5
# The quantiles that are matched: the areas that a wavefront on a sphere has covered at equal steps of time.
_KNOTS = np.sin(np.linspace(0, np.pi / 2, 13)) ** 2


def restore_dispersion(
    map_ms: FloatArray, weights: FloatArray, times_ms: FloatArray, areas: FloatArray
) -> FloatArray:
    """A rising function of `map_ms` whose quantiles, by area, are those of the weights (vertices × times) pooled."""
    known = np.isfinite(map_ms)
    if not known.any() or np.ptp(map_ms[known]) < _FLAT_MS:
        return map_ms
    order = np.flatnonzero(known)[np.argsort(map_ms[known])]
    passed = np.cumsum(areas[order]) - areas[order] / 2
    own = np.interp(_KNOTS, (passed - passed[0]) / np.ptp(passed), map_ms[order])
    density = _pooled(map_ms[known], weights[known], times_ms, areas[known])
    wanted = np.interp(_TIP + (1 - 2 * _TIP) * _KNOTS, np.cumsum(density) - density / 2, times_ms)
    # Knots that fall on one time, as in a symmetric wave, share their mean.
    own, place = np.unique(own, return_inverse=True)
    return np.interp(map_ms, own, np.bincount(place, wanted) / np.bincount(place))


def _pooled(map_ms: FloatArray, weights: FloatArray, times_ms: FloatArray, areas: FloatArray) -> FloatArray:
    """The share of the area that is activated at each time."""
    strength = weights.max(axis=0) @ gaussian_weights(times_ms, times_ms, _STRENGTH_MS)[0]
    levels = np.clip(strength / strength.max(), _WEAK / _MOST_RAISED, _WEAK)
    levels[strength.argmax() :] = _WEAK
    lags = ((times_ms - map_ms[:, None]) / (_REACH * np.ptp(map_ms))).astype(np.float32)
    raised = weights / (levels * (1 + np.square(lags**2)))
    # The floor keeps the powers out of the subnormal range, where they are very slow.
    sharp = np.maximum(raised / raised.max(axis=1, keepdims=True), 1e-3) ** _SHARPNESS
    return (areas / areas.sum() / sharp.sum(axis=1)) @ sharp
