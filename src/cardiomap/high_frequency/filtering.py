"""The analytic signal of one beat in every band: one short FFT, and a shorter inverse FFT for each band.

It filters first differences, which have no offset or wander and a small T wave, so a short taper is enough.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import fft

from cardiomap.beats.mains import mains_basis
from cardiomap.core import FloatArray, Recording
from cardiomap.high_frequency.bands import Band, band_gain

ComplexArray = NDArray[np.complex64]

# These margins are our choice, checked by validation/high_frequency.py and validation/signals.py.

KEPT_MS = (-36.0, 80.0)
"""Before QRS onset and after its end: where the envelopes are valid."""
SPIKE_MS = (8.0, 14.0)
"""The widest blanking around a pacing spike: total up to the first distance, and fading out by the second."""

_EDGE_MS, _TAPER_MS = 34.0, 18.0
_MARGIN_MS = 8.0  # For the smoothing.
_CLEAR_OF_QRS_MS = (5.0, 20.0)  # The weight of the hum's fit rises over these distances.


class Bank:
    """What all beats of a recording share: the window, the fit of the hum and the filters."""

    def __init__(
        self,
        recording: Recording,
        qrs_ms: tuple[float, float],
        bands_hz: Sequence[Band],
        hum_hz: tuple[float, ...],
        spikes_s: FloatArray,
        oversampling: float,
        blanked_ms: ArrayLike = SPIKE_MS[0],
    ) -> None:
        """Envelopes are sampled at `oversampling` times the width of a band; 2.5 holds its skirts too."""
        rate_hz = recording.sampling_rate_hz
        first_ms, last_ms = qrs_ms[0] + KEPT_MS[0], qrs_ms[1] + KEPT_MS[1]
        size = _quick_length((last_ms - first_ms + 2 * _EDGE_MS) * rate_hz / 1000)
        widest_hz = max(high - low for low, high in bands_hz)
        count = _quick_length(size * oversampling * widest_hz / rate_hz)
        window_ms = 1000 * size / rate_hz
        self._recording, self._spikes_s = recording, spikes_s
        self._narrowing = np.broadcast_to(np.divide(SPIKE_MS[0], blanked_ms), spikes_s.shape)
        samples_ms = (first_ms + last_ms - window_ms) / 2 + np.arange(size) * (1000 / rate_hz)
        times_ms = samples_ms[0] + np.arange(count) * (window_ms / count)
        start, stop = np.searchsorted(times_ms, [first_ms - _MARGIN_MS, last_ms + _MARGIN_MS]).tolist()
        self.kept = slice(start - 1, stop)
        self.times_ms = times_ms[self.kept]

        from_ends = np.minimum(samples_ms - samples_ms[0], samples_ms[-1] - samples_ms)
        from_qrs = np.maximum(qrs_ms[0] - samples_ms, samples_ms - qrs_ms[1])
        self._taper = _rise(from_ends, 0, _TAPER_MS)
        self._quiet = _rise(from_qrs, *_CLEAR_OF_QRS_MS)
        self._waves = mains_basis(size, rate_hz, hum_hz).astype(np.float32) * self._taper
        self._fit = self._hum_fit(self._quiet)

        frequencies_hz = fft.rfftfreq(size, 1 / rate_hz)
        self._turns = 2j * np.pi * frequencies_hz / rate_hz
        gains = np.array([band_gain(frequencies_hz, band, rate_hz) for band in bands_hz])
        width = min(count, len(frequencies_hz))
        # The run of bins that holds most of each filter.
        held = [np.convolve(np.sqrt(gain), np.ones(width), "valid") for gain in gains]
        self._starts = np.argmax(held, axis=1)
        self._bins = self._starts[:, None] + np.arange(width)
        undo_slopes = np.append(0, 1 / np.expm1(self._turns[1:]))
        scaled = (gains * undo_slopes * (2 / size)).astype(np.complex64)
        self._gains = np.take_along_axis(scaled, self._bins, axis=1)
        self._count, self._samples_ms = count, samples_ms
        self._reach_s = (self._samples_ms[[0, -1]] + [-SPIKE_MS[1], SPIKE_MS[1]]) / 1000
        self._highest_hz = max(high for _, high in bands_hz)

    def read(self, time_s: float) -> tuple[FloatArray, float]:
        """The samples around a beat, and the share of a sample by which they start early."""
        first, early = divmod((time_s + self._samples_ms[0] / 1000) * self._recording.sampling_rate_hz, 1)
        stop = int(first) + len(self._samples_ms) + 1
        return self._recording.read_samples(int(first), stop, np.float32), early

    def analytic(
        self, time_s: float, samples: FloatArray, early: float, later_ms: float = 0.0
    ) -> ComplexArray:
        """From what `read` gave: leads × bands × times. A lead with a gap is NaN.

        The `kept` times are valid, and are `later_ms` after `times_ms`.
        """
        first, last = np.searchsorted(self._spikes_s, time_s + self._reach_s)
        fit, distance = self._fit, None
        if first < last:
            spikes_ms = 1000 * (self._spikes_s[first:last, None] - time_s)
            distance = (np.abs(self._samples_ms - spikes_ms) * self._narrowing[first:last, None]).min(axis=0)
            fit = self._hum_fit(self._quiet * _rise(distance, *SPIKE_MS))
        shift = early + later_ms * self._recording.sampling_rate_hz / 1000
        gains = self._gains * np.exp(self._turns * shift).astype(np.complex64)[self._bins]
        slopes = samples[:, 1:] - samples[:, :-1]
        slopes *= self._taper
        if len(self._waves):
            slopes -= (slopes @ fit) @ self._waves
        if distance is not None:
            _blank(slopes, distance)
        bands = _weighted_bins(fft.rfft(slopes), self._starts, gains, self._count)
        return fft.ifft(bands, norm="forward", overwrite_x=True)

    def noise_shape(self) -> FloatArray:
        """Bands × kept times: the course of white noise's envelope, in any unit.

        The fit of the hum takes some noise out of the samples that it sees, and carries it into the QRS.
        """
        if not len(self._waves):
            return np.ones((len(self._starts), len(self.times_ms)))
        size = len(self._samples_ms) + 1
        places = np.arange(0, size, max(1, int(self._recording.sampling_rate_hz / (2.4 * self._highest_hz))))
        pulses = (np.arange(size) == places[:, None]).astype(np.float32)
        return np.linalg.norm(self.analytic(-np.inf, pulses, 0)[..., self.kept], axis=0)

    def _hum_fit(self, weights: FloatArray) -> FloatArray:
        """Samples × waves: takes slopes to the amounts of hum, seeing only samples of positive weight."""
        weighted = self._waves * weights
        gram = (weighted @ self._waves.T).astype(float)
        inverse = np.linalg.inv(gram + np.diag(1e-5 * np.diag(gram) + 1e-20))
        return weighted.T @ inverse.astype(np.float32)


def _blank(slopes: FloatArray, distance_ms: FloatArray) -> None:
    """Blend the slopes around each spike into a fitted parabola, to hide the interpolation's corners and any tail."""
    near = np.flatnonzero(distance_ms < 1.5 * SPIKE_MS[1])
    for run in np.split(near, np.flatnonzero(np.diff(near) > 1) + 1):
        trust, part = _rise(distance_ms[run], *SPIKE_MS), slopes[:, run[0] : run[-1] + 1]
        design = np.vander(np.linspace(-1, 1, len(run)), 3)
        weighted = design.T * trust
        smooth = design @ np.linalg.solve(weighted @ design + 1e-3 * np.eye(3), weighted)
        part[:] = part * trust + part @ (smooth.T * (1 - trust)).astype(np.float32)


def _quick_length(least: float) -> int:
    return 4 * fft.next_fast_len(int(np.ceil(least / 4)), real=True)


def _rise(values: FloatArray, start: float, end: float) -> FloatArray:
    return (np.sin(np.pi / 2 * np.clip((values - start) / (end - start), 0, 1)) ** 2).astype(np.float32)


def _weighted_bins(
    spectra: ComplexArray, starts: NDArray[np.intp], gains: ComplexArray, count: int
) -> ComplexArray:
    """Shift each band's bins down to zero frequency. That changes the analytic signal's phase, not its envelope."""
    bands = np.empty((len(spectra), len(starts), count), np.complex64)
    width = gains.shape[1]
    bands[..., width:] = 0
    for band, start in enumerate(starts):
        np.multiply(spectra[:, start : start + width], gains[band], out=bands[:, band, :width])
    return bands
