"""SciPy's Gaussian and median filters along the last axis, in loops that vectorise."""

from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.typing import DTypeLike

from cardiomap.core.arrays import FloatArray
from cardiomap.core.compiled import compiled
from cardiomap.core.quantiles import median_of_layers

# Beyond this many samples, keeping one window in order is quicker than sorting all of them side by side.
_MOST_LAYERS = 25
# The spline's prefilter decays by √3 − 2 a sample. The centre is halved, as in `_taps`.
_SPLINE_TAPS = 3**0.5 * (3**0.5 - 2) ** np.arange(16) * np.r_[0.5, np.ones(15)]

Mode = Literal["reflect", "nearest"]


def gaussian(signals: FloatArray, sigma: float, *, order: int = 0, mode: Mode = "reflect") -> FloatArray:
    """Smoothed signals, or with `order` 1 their slopes. `sigma` is in samples."""
    if not signals.size:
        return signals.copy()
    return _filtered(signals, _taps(float(sigma), order), -1.0 if order else 1.0, mode)


def spline_coefficients(signals: FloatArray) -> FloatArray:
    """Of the cubic B-spline through the samples, with the ends held."""
    return _filtered(signals, _SPLINE_TAPS, 1.0, "nearest")


def _filtered(signals: FloatArray, taps: FloatArray, sign: float, mode: Mode) -> FloatArray:
    n = signals.shape[-1]
    padded = _padded(signals.reshape(-1, n), len(taps) - 1, mode, float)
    out = np.zeros((len(padded), n))
    _add_pairs(padded, taps, sign, out)
    return out.reshape(signals.shape).astype(signals.dtype, copy=False)


def running_median(signals: FloatArray, reach: int, mode: Mode = "reflect") -> FloatArray:
    """For leads × samples without gaps: the median of the samples within `reach` of each, in float32."""
    padded, n, width = _padded(signals, reach, mode, np.float32), signals.shape[1], 2 * reach + 1
    if width <= _MOST_LAYERS:
        return median_of_layers(np.array([padded[:, lag : lag + n] for lag in range(width)]))
    from scipy.ndimage import median_filter

    # SciPy is quick along a single row only.
    return np.asarray(median_filter(padded.ravel(), width)).reshape(padded.shape)[:, reach : reach + n]


def local_median(values: FloatArray, count: int) -> FloatArray:
    """Of `count` values of a series around each, along the first axis. It is mirrored about its first and last."""
    period = max(2 * len(values) - 2, 1)
    places = (np.arange(len(values))[:, None] + np.arange(-(count // 2), count - count // 2)) % period
    return np.sort(values[np.minimum(places, period - places)], axis=1)[:, count // 2]


def _padded(rows: FloatArray, reach: int, mode: Mode, dtype: DTypeLike) -> FloatArray:
    n = rows.shape[1]
    padded = np.empty((len(rows), n + 2 * reach), dtype)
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
