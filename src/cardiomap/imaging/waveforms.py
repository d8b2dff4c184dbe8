"""Smoothed values and slopes of a stretch of a beat, on a grid that does not depend on the sampling rate."""

from dataclasses import dataclass

import numpy as np

from cardiomap.core import FloatArray, SettingError

STEP_MS = 1.0
_T_SLOPE_MS, _T_STEP_MS = 10.0, 4.0  # By physiology: repolarization is about five times as slow.
_ST_MS = 40.0  # By physiology: the latest S waves take this long after the QRS to return.


@dataclass(frozen=True, eq=False)
class Waveforms:
    times_ms: FloatArray
    """From QRS onset."""
    values: FloatArray
    slopes: FloatArray

    def through(self, matrix: FloatArray) -> "Waveforms":
        """Apply a matrix after sampling, which is cheaper, since there are fewer leads than vertices."""
        matrix = matrix.astype(np.float32, copy=False)
        return Waveforms(self.times_ms, matrix @ self.values, matrix @ self.slopes)


def gaussian_weights(times_ms: FloatArray, at_ms: FloatArray, sd_ms: float) -> tuple[FloatArray, FloatArray]:
    """Samples × times: a Gaussian mean, and the slope of a line fitted under it, which holds at the ends too."""
    lags = times_ms[:, None] - at_ms
    weights = np.exp(-0.5 * np.minimum((lags / max(sd_ms, 0.6 * (times_ms[1] - times_ms[0]))) ** 2, 50))
    weights /= weights.sum(axis=0)
    lags = lags - (weights * lags).sum(axis=0)
    return weights.astype(np.float32), (weights * lags / (weights * lags**2).sum(axis=0)).astype(np.float32)


def sample(
    signals: FloatArray,
    times_ms: FloatArray,
    span_ms: tuple[float, float],
    onset_ms: float,
    sd_ms: float,
    step_ms: float = STEP_MS,
) -> Waveforms:
    start, stop = span_ms
    if not times_ms[0] - step_ms <= start < stop - 2 * step_ms <= times_ms[-1]:
        raise SettingError(
            f"Nothing can be timed from {start:g} to {stop:g} ms. Give a longer stretch within the beat's "
            f"{times_ms[0]:.0f} to {times_ms[-1]:.0f} ms."
        )
    at = np.arange(start, stop + 1e-6, step_ms)
    reach = 5 * max(sd_ms, times_ms[1] - times_ms[0])
    near = (times_ms >= start - reach) & (times_ms <= stop + reach)
    value, slope = gaussian_weights(times_ms[near], at, sd_ms)
    part = signals[:, near].astype(np.float32)
    # Subtract the first sample, so that a flat signal has a slope of exactly 0.
    return Waveforms(at - onset_ms, part @ value, (part - part[:, :1]) @ slope)


def has_t_wave(qrs_ms: tuple[float, float], t_end_ms: float) -> bool:
    return t_end_ms - qrs_ms[1] > 2 * _ST_MS


def sample_t_wave(
    signals: FloatArray, times_ms: FloatArray, qrs_ms: tuple[float, float], t_end_ms: float
) -> Waveforms:
    return sample(signals, times_ms, (qrs_ms[1] + _ST_MS, t_end_ms), qrs_ms[0], _T_SLOPE_MS, _T_STEP_MS)
