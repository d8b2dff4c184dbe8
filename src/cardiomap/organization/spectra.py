"""Temporal coherence: whether a spectrum has one sharp peak."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cardiomap.core import FloatArray, SettingError
from cardiomap.core.arrays import zeroed
from cardiomap.core.peaks import peak_offset
from cardiomap.core.value import Value

_AREA_HZ = 2.5  # After Hoppe and others (2005).
_HIGHEST_HZ = 25.0  # Above the widest band that the settings allow.


@dataclass(frozen=True, eq=False, kw_only=True)
class Spectrum(Value):
    power: FloatArray
    """Leads × bins from 0 to 25 Hz. A sine wave on a bin has the square of its amplitude there."""
    resolution_hz: float

    @property
    def frequencies_hz(self) -> FloatArray:
        return np.arange(self.power.shape[1]) * self.resolution_hz


@dataclass(frozen=True, kw_only=True)
class Peak(Value):
    frequency_hz: float
    """Interpolated between bins."""
    height_db: float
    """Above the higher of the two points that lie some bins to either side."""
    area_share: float
    """Of the three bins at the peak, in the magnitude spectrum's area over the 2.5 Hz around it."""


def spectrum(signals: ArrayLike, sampling_rate_hz: float, duration_s: float = 8.192) -> Spectrum:
    """Compute the power spectrum of each lead under a Hann window.

    Parameters
    ----------
    signals
        Leads × samples. NaN counts as 0.
    sampling_rate_hz
        Samples per second.
    duration_s
        The length of the middle stretch that is used. Shorter signals are used whole.

    Returns
    -------
    Spectrum
        Leads × bins from 0 to 25 Hz. A sine wave on a bin has the square of its amplitude there.

    References
    ----------
    Narayan and Bhargava.
    """
    values = np.atleast_2d(np.asarray(signals, float))
    count = min(round(duration_s * sampling_rate_hz), values.shape[1])
    if count < 8:
        raise SettingError(f"A spectrum needs at least 8 samples; got {count}. Give leads × samples.")
    first = (values.shape[1] - count) // 2
    part, taper = zeroed(values[:, first : first + count]), np.hanning(count + 1)[:-1]
    amplitudes = np.abs(np.fft.rfft((part - part.mean(axis=1, keepdims=True)) * taper)) * 2 / taper.sum()
    resolution_hz = sampling_rate_hz / count
    return Spectrum(
        power=amplitudes[:, : int(_HIGHEST_HZ / resolution_hz) + 1] ** 2, resolution_hz=resolution_hz
    )


def find_peak(
    spectra: Spectrum, band_hz: tuple[float, float], neighbour_bins: int = 2, lead: int | None = None
) -> Peak:
    """Find the highest point of a spectrum within a band.

    Parameters
    ----------
    spectra
        The result of `spectrum`.
    band_hz
        The lowest and highest frequency to search.
    neighbour_bins
        The peak's height is measured above the points this many bins to either side.
    lead
        The row of one lead; by default the mean of all leads is searched.

    Returns
    -------
    Peak
        Its frequency in Hz, height in dB and share of the surrounding area; NaN if there is no signal.

    References
    ----------
    Narayan and Bhargava, who call a peak of 6 dB or more temporally coherent. The area share is Hoppe's (2005).
    """
    power = spectra.power.mean(axis=0) if lead is None else spectra.power[lead]
    if not power.any():
        return Peak(frequency_hz=np.nan, height_db=np.nan, area_share=np.nan)
    first, last = (min(max(round(each / spectra.resolution_hz), 1), len(power) - 2) for each in band_hz)
    top = first + int(power[first : last + 1].argmax())
    levels_db = 10 * np.log10(np.maximum(power, 1e-20 * power.max()))
    neighbours = [abs(top - neighbour_bins), min(top + neighbour_bins, len(power) - 1)]
    before, at, after = levels_db[top - 1 : top + 2]
    shift = peak_offset(before, at, after) if at > max(before, after) else 0.0
    reach, magnitude = max(round(_AREA_HZ / 2 / spectra.resolution_hz), 1), np.sqrt(power)
    return Peak(
        frequency_hz=float((top + shift) * spectra.resolution_hz),
        height_db=float(at - levels_db[neighbours].max()),
        area_share=float(
            magnitude[top - 1 : top + 2].sum() / magnitude[max(top - reach, 0) : top + reach + 1].sum()
        ),
    )
