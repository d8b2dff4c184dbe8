"""The moment of activation: the steepest zero crossing between a signal's two largest opposite extremes."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import ndimage

from cardiomap.beats.averaging import noise_of_one_beat
from cardiomap.core import AnalysisError, BoolArray, FloatArray, IntArray, SettingError
from cardiomap.core.value import Value

Z_95 = 1.96
_NEARLY_AS_STEEP = 0.85  # Our choice: another crossing this steep is included in the interval.
_LEAST_SAMPLES = 4


@dataclass(frozen=True, eq=False, kw_only=True)
class Moments(Value):
    """The moment of activation of each site.

    Parameters
    ----------
    time_ms
        The time of the zero crossing; NaN where there is none.
    low_ms, high_ms
        The 95 % interval that noise allows. It also includes any other crossing that could have been chosen.
    polarity
        1 if the first deflection is upward, −1 if downward, 0 if there is none.
    amplitude
        Peak to peak within the window, in the signals' unit.
    reasons
        Why there is no moment; empty where there is one.

    References
    ----------
    Antonioli and others.
    """

    time_ms: FloatArray
    low_ms: FloatArray
    high_ms: FloatArray
    polarity: IntArray
    amplitude: FloatArray
    reasons: tuple[str, ...]

    @property
    def typical_error_ms(self) -> float | None:
        """Half the median width of the intervals."""
        known = np.isfinite(self.time_ms).any()
        return float(np.nanmedian(self.high_ms - self.low_ms)) / 2 if known else None


def find_moments(
    signals: ArrayLike,
    times_ms: ArrayLike,
    *,
    noise: ArrayLike | None = None,
    window_ms: tuple[float, float] | None = None,
    smoothing_ms: float = 1.0,
    least_balance: float = 0.1,
    least_snr: float = 4.0,
) -> Moments:
    """Find each site's moment of activation: the steepest zero crossing between its two largest opposite extremes.

    Parameters
    ----------
    signals
        Sites × samples, with the baseline at zero.
    times_ms
        The time of each sample.
    noise
        Each site's RMS noise. By default the noise is taken to be white, and is estimated from the signal.
    window_ms
        The start and end of the search; by default all samples.
    smoothing_ms
        The SD of the Gaussian that smooths each signal; 0 for none.
    least_balance
        The least ratio of the smaller extreme to the larger.
    least_snr
        The least ratio of both extremes to the RMS noise.

    Returns
    -------
    Moments
        Times in ms, interpolated between samples, with their intervals.

    References
    ----------
    Antonioli and others.
    """
    values, times = np.atleast_2d(np.asarray(signals, float)), np.asarray(times_ms, float)
    if values.ndim != 2 or values.shape[1:] != times.shape or not (np.diff(times) > 0).all():
        raise SettingError(
            f"Signals of shape {values.shape} do not fit {times.size} times. Give sites × samples and rising times."
        )
    start, end = window_ms or (-np.inf, np.inf)
    inside = (times >= start - 1e-9) & (times <= end + 1e-9)
    if inside.sum() < _LEAST_SAMPLES:
        raise AnalysisError(f"The window from {start:g} to {end:g} ms holds too few samples. Choose another.")
    values, level = _smoothed(values, noise, smoothing_ms / (times[1] - times[0]))
    values, times = values[:, inside], times[inside]
    absent = ~np.isfinite(values).all(axis=1)
    values[absent], level[absent] = 0, 0

    top, bottom = values.max(axis=1), -values.min(axis=1)
    larger, smaller = np.maximum(top, bottom), np.minimum(top, bottom)
    least = np.maximum(least_snr * level, least_balance * larger)
    reasons = np.select(
        [absent, larger <= least_snr * level, smaller <= least_balance * larger, smaller <= least],
        [
            "it has no signal",
            "its signal is at the level of the noise",
            "its signal is one-sided",
            "its signal is one-sided but for a deflection at the level of the noise",
        ],
        "",
    )
    deflected = np.abs(values) > least[:, None]
    first = np.sign(values[np.arange(len(values)), deflected.argmax(axis=1)])
    found = np.full((3, len(values)), np.nan)
    found[:, reasons == ""] = _crossings(values[reasons == ""], times, level[reasons == ""])
    return Moments(
        time_ms=found[0],
        low_ms=found[1],
        high_ms=found[2],
        polarity=np.where(deflected.any(axis=1), first, 0).astype(np.int8),
        amplitude=np.where(absent, np.nan, top + bottom),
        reasons=tuple(reasons.tolist()),
    )


def smooth(signals: FloatArray, sd_samples: float) -> FloatArray:
    """A Gaussian along the last axis."""
    return ndimage.gaussian_filter1d(signals, sd_samples, mode="nearest") if sd_samples > 0.2 else signals


def _smoothed(
    values: FloatArray, noise: ArrayLike | None, sd_samples: float
) -> tuple[FloatArray, FloatArray]:
    """The smoothed signals, and their remaining noise: smoothing lowers only its white part."""
    white = noise_of_one_beat(values)
    total = white if noise is None else np.broadcast_to(np.asarray(noise, float), white.shape)
    impulse = np.zeros(2 * round(4 * sd_samples) + 3)
    impulse[len(impulse) // 2] = 1
    lost = 1 - (smooth(impulse, sd_samples) ** 2).sum()
    return smooth(values, sd_samples), np.sqrt(total**2 - lost * np.minimum(white, total) ** 2)


def _crossings(values: FloatArray, times: FloatArray, level: FloatArray) -> FloatArray:
    """The moment and its bounds, 3 × sites, for signals that have both signs."""
    rows, steps = np.arange(len(values)), np.arange(len(times) - 1)
    highest, lowest = values.argmax(axis=1), values.argmin(axis=1)
    between = _within(steps, np.minimum(highest, lowest), np.maximum(highest, lowest))
    slopes = np.where(np.diff(np.sign(values)) != 0, np.abs(np.diff(values)), 0)
    chosen = (slopes * between).argmax(axis=1)

    def passing(step: IntArray, height: FloatArray | float) -> FloatArray:
        """When each signal passes a height, within a step from one sample to the next."""
        before, after = values[rows, step], values[rows, step + 1]
        share = np.divide(height - before, after - before, out=np.zeros(len(rows)), where=after != before)
        return times[step] + np.clip(share, 0, 1) * (times[step + 1] - times[step])

    # Noise may move the crossing as far as the signal stays within the noise band.
    band = Z_95 * level * np.sign(values[rows, chosen + 1] - values[rows, chosen])
    clear = np.abs(values) > np.abs(band)[:, None]
    left = _last(clear[:, :-1] & (steps <= chosen[:, None]), 0)
    right = _first(clear[:, 1:] & (steps >= chosen[:, None]), len(steps) - 1)
    low = passing(left, np.abs(band) * np.sign(values[rows, left]))
    high = passing(right, np.abs(band) * np.sign(values[rows, right + 1]))

    # It may also make another deflection the largest, or another crossing the steepest.
    margin = 2**0.5 * np.abs(band)[:, None]
    top, bottom = values[rows, highest, None], values[rows, lowest, None]
    extreme = (values >= top - margin) | (values <= bottom + margin)
    possible = _within(steps, _first(extreme, 0), _last(extreme, 0)) & (slopes > 0)
    rivals = possible & (~between | (slopes >= _NEARLY_AS_STEEP * slopes[rows, chosen, None]))
    earliest, latest = passing(_first(rivals, 0), 0.0), passing(_last(rivals, 0), 0.0)
    return np.array([passing(chosen, 0.0), np.minimum(low, earliest), np.maximum(high, latest)])


def _within(steps: IntArray, first: IntArray, stop: IntArray) -> BoolArray:
    return (steps >= first[:, None]) & (steps < stop[:, None])


def _first(where: BoolArray, otherwise: int) -> IntArray:
    return np.where(where.any(axis=1), where.argmax(axis=1), otherwise)


def _last(where: BoolArray, otherwise: int) -> IntArray:
    return np.where(where.any(axis=1), where.shape[1] - 1 - where[:, ::-1].argmax(axis=1), otherwise)
