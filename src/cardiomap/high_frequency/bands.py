"""The frequency bands, their filter, and the smoothing of envelopes."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy import fft

from cardiomap.core import AnalysisError, FloatArray, Recording

Band = tuple[float, float]
"""Lower and upper edge in Hz."""

PAPER_BANDS_HZ: tuple[Band, ...] = tuple((float(low), low + 100.0) for low in range(100, 301, 50))
ULTRA_HIGH_BANDS_HZ: tuple[Band, ...] = tuple((float(low), low + 100.0) for low in range(150, 901, 50))
ULTRA_HIGH_FROM_HZ = 2500.0  # The sampling rate that leaves room for the highest band.
HIGHEST_SHARE = 0.45
"""Of the sampling rate. Above it the recorder's anti-aliasing filter leaves little."""
BAND_ORDER, SMOOTHING_ORDER = 4, 2
"""Of Butterworth filters, run forwards and backwards. Our choice, since the paper names none."""


def bands_within(bands_hz: Sequence[Band], recording: Recording) -> tuple[Band, ...]:
    """Those that the sampling rate allows. Raises `AnalysisError` if there is none."""
    rate_hz = recording.sampling_rate_hz
    if bands := tuple((float(low), float(high)) for low, high in bands_hz if high <= HIGHEST_SHARE * rate_hz):
        return bands
    needed_hz = np.ceil(min(high for _, high in bands_hz) / HIGHEST_SHARE)
    raise AnalysisError(
        f"{recording.name} is sampled at {rate_hz:g} Hz, too slowly for any band. The lowest needs "
        f"{needed_hz:.0f} Hz, and the paper's five need about 1000 Hz."
    )


def band_gain(frequencies_hz: FloatArray, band: Band, rate_hz: float) -> FloatArray:
    """The gain of the digital band-pass filter, the same as that of SciPy's `butter` in `sosfiltfilt`."""
    warped = np.tan(np.pi * frequencies_hz / rate_hz)
    low, high = np.tan(np.pi * np.array(band) / rate_hz)
    inside = (warped * (high - low)) ** (2 * BAND_ORDER)
    outside = (warped**2 - low * high) ** (2 * BAND_ORDER)
    return inside / (inside + outside)


def smoothing(
    from_ms: FloatArray, to_ms: FloatArray, cutoff_hz: float
) -> Callable[[FloatArray, float], FloatArray]:
    """Gives a function that low-passes curves, mirrored at their ends, and resamples them at `to_ms`.

    They are sampled at the evenly spaced `from_ms`, plus the delay in ms that the function is called with.
    """
    count, step_ms = len(from_ms), from_ms[1] - from_ms[0]
    frequencies_hz = np.arange(count) * 500 / (count * step_ms)
    gain = 1 / (1 + (frequencies_hz / cutoff_hz) ** (2 * SMOOTHING_ORDER))
    to_samples = fft.dct(np.diag(gain / count).astype(np.float32), 3).T
    turns = np.exp(1j * np.pi * ((to_ms - from_ms[0]) / step_ms + 0.5) / count)
    # cos(kθ) is the real part of the k-th power of exp(iθ).
    wanted = np.vander(turns, count, increasing=True).astype(np.complex64).view(np.float32)

    def smoothed(curves: FloatArray, later_ms: float) -> FloatArray:
        delay = np.exp(-2j * np.pi * frequencies_hz * later_ms / 1000).astype(np.complex64)
        return ((curves @ to_samples) * delay.conj()).view(np.float32) @ wanted.T

    return smoothed


def band_name(band: Band) -> str:
    return f"{band[0]:g}-{band[1]:g}"
