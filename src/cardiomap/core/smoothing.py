"""SciPy's `gaussian_filter1d` along the last axis, in a loop that vectorises."""

from functools import lru_cache
from typing import Literal

import numpy as np

from cardiomap.core.arrays import FloatArray
from cardiomap.core.compiled import in_place


def gaussian(
    signals: FloatArray, sigma: float, *, order: int = 0, mode: Literal["reflect", "nearest"] = "reflect"
) -> FloatArray:
    """Smoothed signals, or with `order` 1 their slopes. `sigma` is in samples."""
    if not signals.size:
        return signals.copy()
    taps, n = _taps(float(sigma), order), signals.shape[-1]
    places = np.arange(1 - len(taps), n + len(taps) - 1)
    if mode == "reflect":
        places %= 2 * n
        places = np.minimum(places, 2 * n - 1 - places)
    padded = signals.reshape(-1, n).take(places, axis=1, mode="clip").astype(float, copy=False)
    out = np.zeros((len(padded), n))
    _add_pairs(padded, taps, -1.0 if order else 1.0, out)
    return out.reshape(signals.shape).astype(signals.dtype, copy=False)


@lru_cache
def _taps(sigma: float, order: int) -> FloatArray:
    """From the centre outwards. The centre is halved, since it is its own pair."""
    lags = np.arange(int(4 * sigma + 0.5) + 1)
    taps = np.exp(-0.5 * (lags / sigma) ** 2)
    taps[0] /= 2
    return taps / (2 * taps.sum()) * (lags / sigma**2) ** order


@in_place
def _add_pairs(padded: FloatArray, taps: FloatArray, sign: float, out: FloatArray) -> None:
    """Samples are taken in pairs around each, so that the slope of a level stretch is exactly zero."""
    half = len(taps) - 1
    for row in range(len(out)):
        sums = out[row]
        for k in range(len(taps)):
            tap, later, earlier = taps[k], padded[row, half + k :], padded[row, half - k :]
            for i in range(len(sums)):
                sums[i] += tap * (later[i] + sign * earlier[i])
