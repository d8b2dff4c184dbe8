"""Cut single beats out of a recording: aligned finer than a sample, and free of mains and drift."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cardiomap.beats.coarse import delay_s
from cardiomap.beats.mains import between_qrs, mains_basis, take_off_mains
from cardiomap.beats.quality import HALF_QRS_MS
from cardiomap.beats.scan import BLOCK_VALUES
from cardiomap.core import FloatArray, IntArray, Recording
from cardiomap.core.compiled import compiled
from cardiomap.core.parallel import in_threads, is_light

_LOBES = 4  # Of the Lanczos interpolation.
_KNOT_REACH_S = 2.6  # Our choice: two beats to either side, down to about 46 a minute.
_MOST_NEIGHBOURS = 3
_SKIPPED_VALUES, _BATCH_S = 50_000, 600.0
_FADE_MS = 30.0  # Of the taper towards a neighbour or a gap; our choice.

Cuts = tuple[FloatArray, FloatArray]
"""Beats × leads × samples, and beats × samples of weights. A lead with a gap of its own holds NaN."""


@dataclass(frozen=True, kw_only=True)
class Cutter:
    recording: Recording
    coarse: Recording
    all_times_s: FloatArray
    """Every beat of the recording, so that neighbours can be kept out of a window."""
    knots_s: FloatArray
    """Baseline knots: times at the same phase of each beat, so that any change between them is wander."""
    mains_hz: tuple[float, ...]
    window_ms: tuple[float, float]
    qrs_ms: tuple[float, float]

    @cached_property
    def times_ms(self) -> FloatArray:
        per_ms = self.recording.sampling_rate_hz / 1000
        return np.arange(round(self.window_ms[0] * per_ms), round(self.window_ms[1] * per_ms) + 1) / per_ms

    @cached_property
    def _waves(self) -> FloatArray:
        return mains_basis(len(self.times_ms), self.recording.sampling_rate_hz, self.mains_hz)

    def batches(self, times_s: FloatArray) -> list[FloatArray]:
        """Split the beats into batches, each of which is read from the recording at once."""
        n_leads, rate_hz = self.recording.n_leads, self.recording.sampling_rate_hz
        turns = times_s // min(BLOCK_VALUES / n_leads / rate_hz, _BATCH_S)
        # To read through the time between two beats is quicker than a further batch, unless the leads are many.
        skipped_s = max(_SKIPPED_VALUES / n_leads / rate_hz, 3)
        breaks = (turns[1:] > turns[:-1]) | (times_s[1:] - times_s[:-1] > skipped_s)
        most = max(BLOCK_VALUES // max(n_leads, 8) // len(self.times_ms), 1)
        runs = np.split(times_s, np.flatnonzero(breaks) + 1) if breaks.any() else [times_s]
        return [run[first : first + most] for run in runs for first in range(0, len(run), most)] or runs

    def cut_all(self, times_s: FloatArray, step: str) -> Cuts:
        """All these beats at once. They must be few enough to hold."""
        batches = self.batches(times_s)
        if len(batches) == 1:
            return self.cut(times_s)
        signals = np.empty((len(times_s), self.recording.n_leads, len(self.times_ms)), np.float32)
        weights, done = np.empty((len(times_s), len(self.times_ms)), np.float32), 0
        for part in in_threads(self.cut, batches, step, light=is_light(signals.size)):
            beats = slice(done, done := done + len(part[0]))
            signals[beats], weights[beats] = part
        return signals, weights

    def cut(self, batch_s: FloatArray) -> Cuts:
        rate_hz, n = self.recording.sampling_rate_hz, len(self.times_ms)
        places = (batch_s + self.times_ms[0] / 1000) * rate_hz
        first = int(np.floor(places[0])) - _LOBES
        block = self.recording.read_samples(first, int(np.floor(places[-1])) + n + _LOBES + 1, np.float32)
        absent = np.flatnonzero(np.isnan(block[0]))
        if len(absent):
            absent = absent[np.isnan(block[:, absent]).all(axis=0)]
            block[:, absent] = 0
        places, zero = places - first, round(-self.times_ms[0] * rate_hz / 1000)
        neighbours_ms = 1000 * _around(self.all_times_s, batch_s, _MOST_NEIGHBOURS)[1]
        weights = self._weights(neighbours_ms, absent, places + zero)
        signals = np.empty((len(places), len(block), n), np.float32)
        firsts, seconds = places.astype(np.int64) - _LOBES + 1, (self.times_ms / 1000).astype(np.float32)
        drifts = _drift(*self._levels(batch_s), batch_s)
        _shift(block, firsts, _lanczos(places % 1), zero, seconds, drifts, signals)
        if self.mains_hz:
            quiet = between_qrs(self.times_ms, neighbours_ms[..., None] + self.qrs_ms)
            take_off_mains(signals, self._waves, (quiet + 1e-4) * weights)
        return signals, weights

    def _weights(self, neighbours_ms: FloatArray, absent: IntArray, zeros: FloatArray) -> FloatArray:
        """Beats × samples: 1 around the beat, fading to 0 towards a neighbouring QRS, a gap or an end.

        `absent` are the samples of a block that no lead has, and `zeros` the places of the beats in it.
        """
        per_ms, ends = self.recording.sampling_rate_hz / 1000, np.concatenate([[-np.inf], absent, [np.inf]])
        after = np.searchsorted(ends, zeros, side="right")
        gap_before = (ends[after - 1] - zeros + _LOBES) / per_ms
        gap_after = (ends[after] - zeros - _LOBES) / per_ms
        start = np.where(neighbours_ms < -1, neighbours_ms + HALF_QRS_MS, -np.inf).max(axis=1)
        end = np.where(neighbours_ms > 1, neighbours_ms - HALF_QRS_MS, np.inf).min(axis=1)
        whole = (gap_before <= self.qrs_ms[0]) & (gap_after >= self.qrs_ms[1])
        start, end = np.where(whole, np.maximum(start, gap_before), np.inf), np.minimum(end, gap_after)
        times, start, end = ((each / _FADE_MS).astype(np.float32) for each in (self.times_ms, start, end))
        return np.minimum(times - start[:, None], end[:, None] - times).clip(0, 1)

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
    design = np.vander(np.where(near, lags_s, 0).ravel(), 4, True).reshape(-1, 4, 4) * near[..., None]
    # Ridge penalties prevent overshoot where knots are few or unevenly spaced.
    fits = np.linalg.solve(design.mT @ design + np.diag([1e-12, 1e-6, 3e-3, 3e-2]), design.mT)
    first = places[np.arange(len(places)), near.argmax(axis=1)]
    changes = np.where(near, levels[:, places] - levels[:, first, None], 0).transpose(1, 0, 2)
    drifts = (changes @ fits[:, 1:].mT).astype(np.float32, order="C")
    return np.where(np.isnan(drifts), 0, drifts)


def _lanczos(fractions: FloatArray) -> FloatArray:
    offsets = np.arange(1 - _LOBES, _LOBES + 1) - fractions[:, None]
    taps = np.sinc([offsets, offsets / _LOBES]).prod(axis=0)
    return (taps / taps.sum(axis=1, keepdims=True)).astype(np.float32)


@compiled
def _shift(
    block: FloatArray,
    firsts: IntArray,
    all_taps: FloatArray,
    zero: int,
    seconds: FloatArray,
    drifts: FloatArray,
    out: FloatArray,
) -> None:
    """Interpolate each beat's window, and take off its drift."""
    for lead in range(len(block)):
        for beat in range(len(out)):
            row, result, taps = block[lead, firsts[beat] :], out[beat, lead], all_taps[beat]
            slope, square, cube = drifts[beat, lead, 0], drifts[beat, lead, 1], drifts[beat, lead, 2]
            # Subtract the offset first, to keep the precision of float32.
            level = row[zero]
            for i in range(len(result)):
                t = seconds[i]
                total = -t * (slope + t * (square + t * cube))
                for k in range(2 * _LOBES):
                    total += taps[k] * (row[i + k] - level)
                result[i] = total
