"""Cut single beats out of a recording: aligned finer than a sample, and free of mains and drift."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np

from cardiomap.beats.coarse import delay_s
from cardiomap.beats.mains import between_qrs, mains_basis, mains_fit
from cardiomap.core import FloatArray, IntArray, Recording
from cardiomap.core.compiled import in_place
from cardiomap.core.parallel import in_threads, is_light

_LOBES = 4
_BLOCK_VALUES = 2_000_000
_KNOT_REACH_S = 2.6
_NEIGHBOUR_MS, _MOST_NEIGHBOURS = 90.0, 3
_FADE_MS = 30.0
_CACHED_VALUES = 250_000

Cuts = tuple[FloatArray, FloatArray]
"""Beats × leads × samples, and beats × samples of weights. A lead with a gap of its own holds NaN."""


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
        seconds = self.times_ms / 1000
        return np.concatenate([waves, [seconds, seconds**2, seconds**2 * seconds]], dtype=np.float32)

    def batches(self, times_s: FloatArray) -> list[FloatArray]:
        """Runs of beats that one read can serve."""
        rows = max(self.recording.n_leads, 4 * len(self._basis))
        length_s = _BLOCK_VALUES / rows / self.recording.sampling_rate_hz
        turns = times_s // min(length_s, 120.0)
        breaks = (turns[1:] > turns[:-1]) | (times_s[1:] - times_s[:-1] > 3)
        return np.split(times_s, np.flatnonzero(breaks) + 1) if breaks.any() else [times_s]

    def cut_all(self, times_s: FloatArray, step: str) -> Cuts:
        """All these beats at once. They must be few enough to hold."""
        batches = self.batches(times_s)
        light = is_light(len(times_s) * self.recording.n_leads * len(self.times_ms))
        parts = list(chain(*in_threads(lambda batch: list(self.cut(batch)), batches, step, light=light)))
        signals, weights = zip(*parts, strict=True)
        return parts[0] if len(parts) == 1 else (np.concatenate(signals), np.concatenate(weights))

    def cut(self, batch_s: FloatArray) -> Iterator[Cuts]:
        """The beats of a batch, as many at a time as fit in the processor's cache."""
        rate_hz, n = self.recording.sampling_rate_hz, len(self.times_ms)
        places = (batch_s + self.times_ms[0] / 1000) * rate_hz
        first = int(np.floor(places[0])) - _LOBES
        block = self.recording.read_samples(first, int(np.floor(places[-1])) + n + _LOBES + 1, np.float32)
        absent = np.flatnonzero(np.isnan(block[0]))
        absent = absent[np.isnan(block[:, absent]).all(axis=0)]
        block[:, absent] = 0
        # All that does not depend on a beat's samples is worked out for the whole batch at once.
        places, taps = places - first, _lanczos(places % 1)
        neighbours_ms = 1000 * _around(self.all_times_s, batch_s, _MOST_NEIGHBOURS)[1]
        weights = self._weights(neighbours_ms, absent, places - self.times_ms[0] * rate_hz / 1000)
        drifts = _drift(*self._levels(batch_s), batch_s)
        if n_waves := len(self._basis) - 3:
            quiet = between_qrs(self.times_ms, neighbours_ms[..., None] + self.qrs_ms)
            fits = mains_fit(self._basis[:n_waves].astype(float), (quiet + 1e-4) * weights).astype(np.float32)
        zero = round(-self.times_ms[0] * rate_hz / 1000)
        firsts, count = places.astype(np.int64) - _LOBES + 1, max(_CACHED_VALUES // (len(block) * n), 1)
        for start in range(0, len(places), count):
            beats = slice(start, start + count)
            signals = np.empty((len(places[beats]), len(block), n), np.float32)
            _shift(block, firsts[beats], taps[beats], zero, signals)
            amounts = np.concatenate([signals @ fits[beats], drifts[beats]], 2) if n_waves else drifts[beats]
            if amounts.any():
                signals -= (amounts.reshape(-1, len(self._basis)) @ self._basis).reshape(signals.shape)
            yield signals, weights[beats]

    def _weights(self, neighbours_ms: FloatArray, absent: IntArray, zeros: FloatArray) -> FloatArray:
        """Beats × samples: 1 around the beat, fading to 0 towards a neighbouring QRS, a gap or an end.

        `absent` are the samples of a block that no lead has, and `zeros` the places of the beats in it.
        """
        per_ms, ends = self.recording.sampling_rate_hz / 1000, np.concatenate([[-np.inf], absent, [np.inf]])
        after = np.searchsorted(ends, zeros, side="right")
        gap_before, gap_after = (
            (ends[after - 1] - zeros + _LOBES) / per_ms,
            (ends[after] - zeros - _LOBES) / per_ms,
        )
        start = np.where(neighbours_ms < -1, neighbours_ms + _NEIGHBOUR_MS, -np.inf).max(axis=1)
        end = np.where(neighbours_ms > 1, neighbours_ms - _NEIGHBOUR_MS, np.inf).min(axis=1)
        inside = np.minimum(
            self.times_ms - np.maximum(start, gap_before)[:, None],
            np.minimum(end, gap_after)[:, None] - self.times_ms,
        )
        whole = (gap_before <= self.qrs_ms[0]) & (gap_after >= self.qrs_ms[1])
        return (np.clip(inside / _FADE_MS, 0, 1) * whole[:, None]).astype(np.float32)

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


def _around(events_s: FloatArray, times_s: FloatArray, count: int) -> tuple[IntArray, FloatArray]:
    """Times × 2·count: the places of the events just before and after each, and their lags; NaN where they run out."""
    places = np.searchsorted(events_s, times_s)[:, None] + np.arange(-count, count)
    kept = np.minimum(np.maximum(places, 0), len(events_s) - 1)
    return kept, np.where(places == kept, events_s[kept] - times_s[:, None], np.nan)


def _drift(knots_s: FloatArray, levels: FloatArray, batch_s: FloatArray) -> FloatArray:
    """Beats × leads × 3: slope, square and cube of a curve through the two knots before and the two after."""
    if len(knots_s) < 2:
        return np.zeros((len(batch_s), len(levels), 3), np.float32)
    places, lags_s = _around(knots_s, batch_s, 2)
    near = np.abs(lags_s) < _KNOT_REACH_S
    design = np.where(near, lags_s, 0)[..., None] ** np.arange(4) * near[..., None]
    # The penalties keep the curve tame where knots are few or unevenly spaced.
    fits = np.linalg.solve(design.mT @ design + np.diag([1e-12, 1e-6, 3e-3, 3e-2]), design.mT)
    first = places[np.arange(len(places)), near.argmax(axis=1)]
    changes = np.where(near, levels[:, places] - levels[:, first, None], 0).transpose(1, 0, 2)
    drifts = (changes @ fits[:, 1:].mT).astype(np.float32)
    return np.where(np.isnan(drifts), 0, drifts)


def _lanczos(fractions: FloatArray) -> FloatArray:
    offsets = np.arange(1 - _LOBES, _LOBES + 1) - fractions[:, None]
    taps = np.sinc([offsets, offsets / _LOBES]).prod(axis=0)
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


@in_place
def _shift(block: FloatArray, firsts: IntArray, all_taps: FloatArray, zero: int, out: FloatArray) -> None:
    for beat in range(len(out)):
        taps = all_taps[beat]
        for lead in range(len(block)):
            row, result = block[lead, firsts[beat] :], out[beat, lead]
            # Large offsets would use up the digits of float32.
            level = row[zero]
            for i in range(len(result)):
                total = np.float32(0)
                for k in range(2 * _LOBES):
                    total += taps[k] * (row[i + k] - level)
                result[i] = total
