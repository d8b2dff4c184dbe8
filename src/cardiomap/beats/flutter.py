"""Tell whether flutter waves run between the beats, where they would pass for P waves and T waves."""

from contextlib import suppress

import numpy as np

from cardiomap.beats.shapes import INDEPENDENT_LEADS
from cardiomap.core import BoolArray, FloatArray, Recording
from cardiomap.core.arrays import zeroed
from cardiomap.core.quantiles import median
from cardiomap.core.smoothing import gaussian

# Set on the flutter and sinus records of Chapman and LUDB (validation/standard.py). Sinus rhythm reaches 0.77.
_CYCLE_S, _LEAST_MATCH, _RIDGE, _SAME_WAVE = (0.16, 0.33), 0.8, 0.015, 0.68
_WINDOW_S, _SMOOTH_S, _BESIDE_QRS_S = 10.0, 0.012, 0.02


def has_flutter(coarse: Recording, beats_s: FloatArray, qrs_ms: tuple[float, float]) -> bool:
    """Whether some mixture of the leads repeats itself outside the QRS, after one flutter cycle and after two.

    The mixture is that of periodic component analysis (Sameni and others 2008), which cancels most of the T wave.
    """
    if len(beats_s) < 3:
        return False
    rate_hz = coarse.sampling_rate_hz
    start = max(round((beats_s[len(beats_s) // 2] - _WINDOW_S / 2) * rate_hz), 0)
    block = coarse.read_samples(start, min(start + round(_WINDOW_S * rate_hz), coarse.n_samples), np.float64)
    times_s = (start + np.arange(block.shape[1])) / rate_hz
    ended = beats_s.searchsorted(times_s - qrs_ms[1] / 1000 - _BESIDE_QRS_S)
    shown = ended == beats_s.searchsorted(times_s - qrs_ms[0] / 1000 + _BESIDE_QRS_S)
    slopes = gaussian(zeroed(np.gradient(block, axis=1)) * shown, _SMOOTH_S * rate_hz) * shown
    slopes /= slopes.std(axis=1, keepdims=True) + 1e-12
    slopes = np.linalg.eigh(slopes @ slopes.T)[1][:, -INDEPENDENT_LEADS:].T @ slopes
    # At least two waves must fit into a beat.
    longest_s = min(_CYCLE_S[1], 0.6 * float(median(np.diff(beats_s))))
    lags = range(int(_CYCLE_S[0] * rate_hz), min(int(longest_s * rate_hz), len(shown) // 4))
    return bool(lags) and _repeats(slopes, shown, lags)


def _repeats(slopes: FloatArray, shown: BoolArray, lags: range) -> bool:
    # The slopes are smooth, so every third sample is enough. They are zero where they are not shown.
    both, n, reach = np.outer(lags, (1, 2)).ravel(), len(shown), 2 * lags[-1]
    padded = np.zeros((len(slopes) + 1, n + 2 * reach), np.float32)
    padded[:-1, reach : reach + n], padded[-1, reach : reach + n] = slopes, shown
    thirds, own = [padded[:, k::3].copy() for k in range(3)], slopes[:, ::3].astype(np.float32)
    later, earlier = (
        [thirds[k % 3][:, k // 3 : k // 3 + own.shape[1]] for k in (reach + way * both).tolist()]
        for way in (1, -1)
    )
    # Each is cycles × (one cycle, two) × patterns × patterns.
    cross = np.array([each[:-1] @ own.T for each in later], float).reshape(len(lags), 2, len(own), len(own))
    partners = np.array([each[-1] for each in later]) + [each[-1] for each in earlier]
    power = (partners @ (own * own[:, None]).reshape(-1, own.shape[1]).T).reshape(cross.shape)
    cross += cross.mT
    total = np.trace(power, axis1=2, axis2=3)
    power = power + (_RIDGE * total + 1e-12)[..., None, None] * np.eye(len(slopes))
    with suppress(np.linalg.LinAlgError):
        # If this is positive definite no mixture can match, which spares most rhythms the eigenvectors.
        np.linalg.cholesky((_LEAST_MATCH * power - cross).sum(axis=1))
        return False
    whiten = np.linalg.inv(np.linalg.cholesky(power.sum(axis=1)))
    mixture = (whiten.mT @ np.linalg.eigh(whiten @ cross.sum(axis=1) @ whiten.mT)[1])[..., -1]
    alike, size = (np.einsum("ci,ckij,cj->ck", mixture, each, mixture) for each in (cross, power))
    # Little is compared where the QRS hides one stretch of nearly every pair.
    compared = total.min(axis=1) > 0.3 * (own**2).sum()
    return bool((alike / size).min(axis=1)[compared].max(initial=0) >= _LEAST_MATCH)


def wave_recurs(
    signals: FloatArray,
    times_ms: FloatArray,
    span: tuple[float, float],
    qrs: tuple[float, float],
    interval_ms: float,
) -> bool:
    """Whether a wave of the averaged beat comes again a flutter cycle away, which even one lead can show.

    Second derivatives are compared, since that of a T wave is too small to match.
    """
    shown = (times_ms < qrs[0] - 4) | (times_ms > qrs[1] + 4)
    sigma = 6 / (times_ms[1] - times_ms[0])
    bends = gaussian(np.gradient(signals, axis=1) * shown, sigma, order=1, mode="nearest") * shown
    inside = (times_ms >= span[0]) & (times_ms <= span[1])
    wave = bends[:, inside]
    products = np.add.reduce(list(map(np.correlate, bends, wave)))
    there = np.correlate((bends**2).sum(axis=0), np.ones(wave.shape[1]))
    here = np.correlate(shown.astype(float), (wave**2).sum(axis=0))
    lags = np.abs(times_ms[: len(products)] - times_ms[inside][0])
    tried = (lags > 1000 * _CYCLE_S[0]) & (lags < min(1000 * _CYCLE_S[1], interval_ms * 2 / 3))
    tried &= here > here.max() / 2
    return bool((2 * products[tried] / (here + there)[tried]).max(initial=0) >= _SAME_WAVE)
