"""Activation as the steepest rise of the Laplacian, which is ours and stands beside the paper's zero crossing.

The Laplacian is minus the current that reaches the skin from below, so it rises when the electrogram beneath falls.
"""

from dataclasses import replace

import numpy as np
from scipy import ndimage

from cardiomap.core import FloatArray
from cardiomap.core.arrays import zeroed
from cardiomap.core.peaks import peak_offset
from cardiomap.laplacian.montage import Montage

SLOPE_MS = 2.0  # The SD of the Gaussian derivative, the same as in imaging.
_NEIGHBOURS = 4  # Tuned on two measured and eight simulated beats (validation/laplacian.py).


def steepest_rises_ms(
    signals: FloatArray,
    times_ms: FloatArray,
    noise: FloatArray,
    span_ms: tuple[float, float],
    least_snr: float,
) -> FloatArray:
    """When each of sites × samples rises most steeply within a span; NaN where noise could have made that rise."""
    step_ms = times_ms[1] - times_ms[0]
    sd = max(SLOPE_MS / step_ms, 0.6)
    impulse = np.zeros(2 * round(4 * sd) + 3)
    impulse[len(impulse) // 2] = 1
    slopes, response = (
        ndimage.gaussian_filter1d(each, sd, order=1, mode="nearest") for each in (zeroed(signals), impulse)
    )
    inside = (times_ms >= span_ms[0]) & (times_ms <= span_ms[1])
    peak = np.where(inside, slopes, -np.inf).argmax(axis=1)
    before, top, after = (
        slopes[np.arange(len(slopes)), np.clip(peak + step, 0, len(times_ms) - 1)] for step in (-1, 0, 1)
    )
    # A slope that still grows at an end of the span belongs to another wave.
    clear = (top > least_snr * noise * np.linalg.norm(response)) & (top > before) & (top >= after)
    return np.where(clear, times_ms[peak] + step_ms * peak_offset(before, top, after), np.nan)


def over_neighbours(montage: Montage, positions_mm: FloatArray) -> Montage:
    """Each site averaged with the inner sites around it, under a Gaussian whose SD is the electrodes' spacing there.

    A slope of second differences is mostly noise and the errors of single electrodes, which this evens out.
    """
    distances = np.linalg.norm(positions_mm[:, None] - positions_mm, axis=2)
    spacings = np.sort(distances, axis=1)[:, 1 : _NEIGHBOURS + 1].mean(axis=1, keepdims=True)
    present = np.asarray(montage.matrix.any(axis=1))
    counted = (present & ~montage.edge | np.eye(len(present), dtype=bool)) & (distances <= 3 * spacings)
    weights = counted * np.exp(-0.5 * (distances / np.maximum(spacings, 1e-9)) ** 2)
    weights /= weights.sum(axis=1, keepdims=True)
    return replace(montage, matrix=present[:, None] * (weights @ montage.matrix))
