"""Cut single beats out of a recording: aligned finer than a sample, and free of mains and drift."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cardiomap.beats.coarse import delay_s
from cardiomap.beats.mains import between_qrs, mains_basis, mains_fit
from cardiomap.core import FloatArray, Recording
from cardiomap.core.compiled import compiled

_LOBES = 4
_BLOCK_VALUES = 2_000_000
_KNOT_REACH_S = 2.6
_NEIGHBOUR_MS = 90.0
_FADE_MS = 30.0


@dataclass(frozen=True, kw_only=True)
class Cutter:
    recording: Recording
    coarse: Recording
    all_times_s: FloatArray
    """Every beat of the recording, so that neighbours can be kept out of a window."""
    knots_s: FloatArray
    """Moments at which the heart adds the same to each lead, so that all change between them is drift."""
    mains_hz: tuple[float, ...]
    window_ms: tuple[float, float]
    qrs_ms: tuple[float, float]

    @cached_property
    def times_ms(self) -> FloatArray:
        per_ms = self.recording.sampling_rate_hz / 1000
        return np.arange(round(self.window_ms[0] * per_ms), round(self.window_ms[1] * per_ms) + 1) / per_ms

    @cached_property
    def _basis(self) -> FloatArray:
        waves = mains_basis(len(self.times_ms), self.recording.sampling_rate_hz, self.mains_hz)
        return np.vstack([waves, np.vander(self.times_ms / 1000, 4, increasing=True).T[1:]]).astype(
            np.float32
        )

    def batches(self, times_s: FloatArray) -> list[FloatArray]:
        """Runs of beats that one read can serve."""
        length_s = _BLOCK_VALUES / self.recording.n_leads / self.recording.sampling_rate_hz
        breaks = (np.diff(times_s // min(length_s, 60.0)) > 0) | (np.diff(times_s) > 3)
        return np.split(times_s, np.flatnonzero(breaks) + 1)

    def cut(self, batch_s: FloatArray) -> Iterator[tuple[FloatArray, FloatArray]]:
        """For each beat: leads × samples, and each sample's weight. A lead with a gap of its own holds NaN."""
        rate_hz, n = self.recording.sampling_rate_hz, len(self.times_ms)
        places = (batch_s + self.times_ms[0] / 1000) * rate_hz
        first = int(np.floor(places[0])) - _LOBES
        block = self.recording.read_samples(first, int(np.floor(places[-1])) + n + _LOBES + 1, np.float32)
        absent = np.flatnonzero(np.isnan(block[0]))
        absent = absent[np.isnan(block[:, absent]).all(axis=0)]
        block[:, absent] = 0
        knots_s, levels = self._levels(batch_s)
        n_waves = len(self._basis) - 3
        for time_s, place in zip(batch_s, places - first, strict=True):
            signals = _shifted(
                block,
                int(place) - _LOBES + 1,
                _lanczos(place % 1),
                n,
                round(-self.times_ms[0] * rate_hz / 1000),
            )
            neighbours_ms = 1000 * (
                self.all_times_s[slice(*np.searchsorted(self.all_times_s, [time_s - 2, time_s + 2]))] - time_s
            )
            weights = self._weights(neighbours_ms, self.times_ms[0] + (absent - place) * 1000 / rate_hz)
            amounts = _drift(knots_s - time_s, levels)
            if n_waves:
                quiet = between_qrs(self.times_ms, neighbours_ms[:, None] + self.qrs_ms) * weights
                fit = mains_fit(self._basis[:n_waves].astype(float), quiet + 1e-4 * weights)
                amounts = np.hstack([signals @ fit.astype(np.float32), amounts])
            signals -= amounts @ self._basis
            yield signals, weights

    def _weights(self, neighbours_ms: FloatArray, absent_ms: FloatArray) -> FloatArray:
        """1 around the beat, fading to 0 towards a neighbouring QRS, a gap or an end of the recording."""
        reach_ms = 1000 * _LOBES / self.recording.sampling_rate_hz
        before = [
            *neighbours_ms[neighbours_ms < -1] + _NEIGHBOUR_MS,
            *absent_ms[absent_ms <= 0][-1:] + reach_ms,
        ]
        after = [*neighbours_ms[neighbours_ms > 1] - _NEIGHBOUR_MS, *absent_ms[absent_ms > 0][:1] - reach_ms]
        start, end = max(before, default=-np.inf), min(after, default=np.inf)
        if ((absent_ms > self.qrs_ms[0] - reach_ms) & (absent_ms < self.qrs_ms[1] + reach_ms)).any():
            return np.zeros(len(self.times_ms), np.float32)
        return np.clip(np.minimum(self.times_ms - start, end - self.times_ms) / _FADE_MS, 0, 1).astype(
            np.float32
        )

    def _levels(self, batch_s: FloatArray) -> tuple[FloatArray, FloatArray]:
        near = np.searchsorted(self.knots_s, [batch_s[0] - _KNOT_REACH_S, batch_s[-1] + _KNOT_REACH_S])
        knots_s = self.knots_s[slice(*near)]
        if not len(knots_s):
            return knots_s, np.empty((self.coarse.n_leads, 0), np.float32)
        places = (knots_s - delay_s(self.recording.sampling_rate_hz)) * self.coarse.sampling_rate_hz
        left = np.floor(places).astype(int)
        block = self.coarse.read_samples(left[0], left[-1] + 2, np.float32)
        before, after = block[:, left - left[0]], block[:, left - left[0] + 1]
        levels = before + (after - before) * (places - left)
        known = ~np.isnan(levels).all(axis=0)
        return knots_s[known], levels[:, known]


def _drift(knots_s: FloatArray, levels: FloatArray) -> FloatArray:
    """Leads × 3: slope, square and cube of a curve through the two knots before and the two after."""
    middle = int(np.searchsorted(knots_s, 0))
    near = np.arange(max(middle - 2, 0), min(middle + 2, len(knots_s)))
    near = near[np.abs(knots_s[near]) < _KNOT_REACH_S]
    if len(near) < 2:
        return np.zeros((len(levels), 3), np.float32)
    design = np.vander(knots_s[near], 4, increasing=True)
    # The penalties keep the curve tame where knots are few or unevenly spaced.
    fit = np.linalg.solve(design.T @ design + np.diag([0, 1e-6, 3e-3, 3e-2]), design.T)
    return np.nan_to_num((levels[:, near] - levels[:, near[:1]]) @ fit[1:].T).astype(np.float32)


def _lanczos(fraction: float) -> FloatArray:
    offsets = np.arange(1 - _LOBES, _LOBES + 1) - fraction
    taps = np.sinc(offsets) * np.sinc(offsets / _LOBES)
    return (taps / taps.sum()).astype(np.float32)


@compiled
def _shifted(block: FloatArray, first: int, taps: FloatArray, n: int, zero: int) -> FloatArray:
    out = np.empty((len(block), n), np.float32)
    for lead in range(len(block)):
        row, result = block[lead, first:], out[lead]
        # Large offsets would use up the digits of float32.
        level = row[zero]
        for i in range(n):
            total = np.float32(0)
            for k in range(2 * _LOBES):
                total += taps[k] * (row[i + k] - level)
            result[i] = total
    return out
