"""How waves repeat, with every stretch of the signal as a template in turn."""

import numpy as np
from scipy import fft, ndimage

from cardiomap.core import BoolArray, FloatArray
from cardiomap.core.quantiles import median
from cardiomap.organization.correlation import running_sums

# Tuned on most of the Chapman flutter and fibrillation records, and all of VFDB's (validation/organization.py).

_NORMALISING_S = 0.25
_MOST_COMPONENTS = 8
_RIDGE = 0.002  # Share of the largest component's variance.
_FIRST_LAG_S, _LAG_SPAN_S, _MOST_SPANS = 0.15, 0.7, 6
_COMPARED_S = 1.0


def normalise(waves: FloatArray, shown: BoolArray, rate_hz: float, *, together: bool = False) -> FloatArray:
    """Divide by the running RMS, as Pearson's r does, so that neither the gain nor a tall T wave dominates."""
    power = (waves**2).mean(axis=0, keepdims=True) if together else waves**2
    length = round(_NORMALISING_S * rate_hz)
    seen = np.maximum(ndimage.uniform_filter1d(shown.astype(float), length), 0.2)
    power = np.maximum(ndimage.uniform_filter1d(power, length, axis=1), 0) / seen
    floor = np.maximum(
        0.1 * median(power.astype(np.float32).compress(shown, axis=1), axis=1), 1e-4 * power.mean(axis=1)
    )
    return waves / np.sqrt(power + floor[:, None] + 1e-300)


def components(waves: FloatArray) -> FloatArray:
    """Whitened principal components of the leads, in which small atrial waves weigh as much as T waves."""
    scaled = waves / np.maximum(np.linalg.norm(waves, axis=1, keepdims=True), 1e-300)
    sizes, mixtures = np.linalg.eigh(scaled @ scaled.T)
    kept = np.flatnonzero(sizes > _RIDGE / 2 * sizes[-1])[-_MOST_COMPONENTS:]
    return (mixtures[:, kept] / np.sqrt(sizes[kept] + _RIDGE * sizes[-1])).T @ scaled


def autocorrelation(waves: FloatArray, shown: BoolArray) -> FloatArray:
    """Leads × lags, over the pairs of samples that are both shown. Lags with few pairs shrink towards zero."""
    n = waves.shape[1]
    size = fft.next_fast_len(2 * n, real=True)
    spectra = fft.rfft(np.concatenate([[shown], waves], dtype=np.float32), size)
    sums = fft.irfft(spectra * spectra.conj(), size)[:, :n].astype(float)
    pairs, products = sums[0], sums[1:]
    means = products / np.maximum(pairs, 0.3 * pairs[0])
    return means / np.maximum(products[:, :1] / pairs[0], 1e-300)


def persistence(correlation: FloatArray, rate_hz: float) -> float:
    """The mean of the highest autocorrelation in each 0.7 s of lag, up to 4.35 s or half the signal."""
    first, span = round(_FIRST_LAG_S * rate_hz), round(_LAG_SPAN_S * rate_hz)
    count = int(np.clip((len(correlation) // 2 - first) // span, 1, _MOST_SPANS))
    return float(correlation[first : first + count * span].reshape(count, span).max(axis=1).mean())


def best_match(waves: FloatArray, rate_hz: float, lags_s: tuple[float, float], *, in_size: bool) -> float:
    """How well a second of waves matches the best one within `lags_s`, in shape and maybe size; the median of all.

    Each second finds its own lag, so a tachycardia may warm up or slow down.
    """
    step = max(1, int(rate_hz // 90))
    waves, rate_hz = waves[:, ::step], rate_hz / step
    lags, length = np.arange(*(round(lag_s * rate_hz) for lag_s in lags_s)), round(_COMPARED_S * rate_hz)
    count = waves.shape[1] - lags[-1]
    later = np.lib.stride_tricks.sliding_window_view(waves, count, axis=1)[:, lags[0] :]
    products = running_sums(np.einsum("lt,lkt->kt", waves[:, :count], later), length)
    energy = running_sums((waves**2).sum(axis=0), length)
    own, other = energy[: products.shape[1]], energy[lags[:, None] + np.arange(products.shape[1])]
    scale = (own + other) / 2 if in_size else np.sqrt(np.abs(own * other))
    return float(median((products / np.maximum(scale, 1e-300)).max(axis=0)))
