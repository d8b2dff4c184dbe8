"""Gaussian and median filters along the last axis."""

from functools import lru_cache
from typing import Literal

import numpy as np
from scipy import ndimage

from cardiomap.core.arrays import FloatArray
from cardiomap.core.compiled import compiled

Mode = Literal["reflect", "nearest"]


def gaussian(signals: FloatArray, sigma: float, *, order: int = 0, mode: Mode = "reflect") -> FloatArray:
    """Smoothed signals, or with `order` 1 their slopes. `sigma` is in samples.

    It equals SciPy's `gaussian_filter1d`, which would add 6 % to a ten-second ECG's analysis.
    """
    if not signals.size:
        return signals.copy()
    taps, n = _taps(float(sigma), order), signals.shape[-1]
    padded = _padded(signals.reshape(-1, n), len(taps) - 1, mode)
    out = np.zeros((len(padded), n))
    _add_pairs(padded, taps, -1.0 if order else 1.0, out)
    return out.reshape(signals.shape).astype(signals.dtype, copy=False)


def running_median(signals: FloatArray, reach: int, mode: Mode = "reflect") -> FloatArray:
    """For leads × samples without gaps: the median of the samples within `reach` of each, in float32."""
    # SciPy's fast algorithm takes one row at a time.
    return np.array([ndimage.median_filter(row, 2 * reach + 1, mode=mode) for row in signals], np.float32)


def _padded(rows: FloatArray, reach: int, mode: Mode) -> FloatArray:
    n = rows.shape[1]
    padded = np.empty((len(rows), n + 2 * reach))
    padded[:, reach : reach + n] = rows
    if mode == "nearest":
        padded[:, :reach], padded[:, reach + n :] = rows[:, :1], rows[:, -1:]
    else:
        outside = np.arange(-reach, 0) % (2 * n)
        inside = np.minimum(outside, 2 * n - 1 - outside)
        padded[:, :reach], padded[:, reach + n :] = rows[:, inside], rows[:, n - 1 - inside[::-1]]
    return padded


@lru_cache
def _taps(sigma: float, order: int) -> FloatArray:
    """From the centre outwards. The centre is halved, since it is its own pair."""
    lags = np.arange(int(4 * sigma + 0.5) + 1)
    taps = np.exp(-0.5 * (lags / sigma) ** 2)
    taps[0] /= 2
    return taps / (2 * taps.sum()) * (lags / sigma**2) ** order


@compiled
def _add_pairs(padded: FloatArray, taps: FloatArray, sign: float, out: FloatArray) -> None:
    """Samples are taken in pairs around each, so that the slope of a level stretch is exactly zero."""
    half = len(taps) - 1
    for row in range(len(out)):
        sums = out[row]
        for k in range(len(taps)):
            tap, later, earlier = taps[k], padded[row, half + k :], padded[row, half - k :]
            for i in range(len(sums)):
                sums[i] += tap * (later[i] + sign * earlier[i])
