"""A 12-lead ECG whose chest leads carry bursts of high frequencies at known times."""

import numpy as np
from scipy.ndimage import gaussian_filter1d

from tests import synthetic

CHEST = synthetic.LEADS[6:]
LEFT_LATE_MS = np.array([-25.0, -18, -8, 4, 16, 25])
SIGMA_MS = 9.0


def signals(
    rate_hz=1000.0, seconds=14.0, *, centres_ms=LEFT_LATE_MS, size_mv=0.03, noise_mv=0.002, top_hz=350
):
    """Leads × samples, and the beats' times. A burst's phase is random, so averaging the signal would cancel it."""
    values, times_s, _ = synthetic.ecg(seconds, rate_hz, noise_mv=0)
    clock, random = np.arange(values.shape[1]) / rate_hz, np.random.default_rng(1)
    # The corners of the waves have high frequencies of their own.
    values = gaussian_filter1d(values, 0.006 * rate_hz, truncate=6) + random.normal(0, noise_mv, values.shape)
    for time_s in times_s:
        near = np.flatnonzero(np.abs(clock - time_s) < 0.1)
        lags_s = clock[near] - time_s - np.reshape(centres_ms, (-1, 1)) / 1000
        # Tones 200 Hz apart never share a band, so each band's envelope is a Gaussian.
        tones = sum(np.cos(2 * np.pi * (hz * lags_s + random.random())) for hz in range(150, top_hz + 1, 200))
        values[6:, near] += size_mv * np.exp(-0.5 * (1000 * lags_s / SIGMA_MS) ** 2) * tones
    return values, times_s


def hum(n_samples, rate_hz, frequencies_hz, size_mv):
    phases = np.random.default_rng(2).random((len(frequencies_hz), 12, 1))
    turns = np.reshape(frequencies_hz, (-1, 1, 1)) * np.arange(n_samples) / rate_hz
    return size_mv * np.cos(2 * np.pi * (turns + phases)).sum(axis=0)
