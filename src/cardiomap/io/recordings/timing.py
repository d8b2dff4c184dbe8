"""Put channels of several rates, and stretches with gaps between them, on one time axis."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise

import numpy as np

from cardiomap.core import FloatArray
from cardiomap.core.recording import listed
from cardiomap.io.recordings.contents import FileContents, Reader

Piece = tuple[int, int, Reader]
"""The first sample of a stretch in the recording, its length, and its reader, which counts from 0."""

_LOBES = 6  # Of the Lanczos window, on each side. More would be slower and ring for longer.
# Longer than the gaps that the analysis interpolates, so that a join stays a gap.
_BREAK_S = 0.06


def joined(pieces: Sequence[Piece]) -> Reader:
    """Read across stretches that are in order and do not overlap. NaN lies between them."""
    ends = [first + length for first, length, _ in pieces]

    def read(start: int, out: FloatArray, factors: FloatArray) -> None:
        done, stop = start, start + out.shape[1]
        for place in range(bisect_right(ends, start), len(pieces)):
            first, _, reader = pieces[place]
            low, high = max(first, start), min(ends[place], stop)
            if first >= stop:
                break
            if low < high:
                out[:, done - start : low - start] = np.nan
                reader(low - first, out[:, low - start : high - start], factors)
                done = high
        out[:, done - start :] = np.nan

    return read


def read_from(read: Reader, first: int, start: int, out: FloatArray, factors: FloatArray) -> None:
    read(first + start, out, factors)


def mark_joins(contents: FileContents, joins: Sequence[int]) -> None:
    """Put a gap around each join, a sample at which a pause of unknown length was cut out."""
    edges = [0, *sorted({join for join in joins if 0 < join < contents.n_samples}), contents.n_samples]
    if len(edges) == 2 or not contents.rate_hz:
        return
    margin = math.ceil(_BREAK_S * contents.rate_hz / 2)
    spans = [(a + margin * (a > 0), b - margin * (b < edges[-1])) for a, b in pairwise(edges)]
    contents.read = joined([(a, b - a, partial(read_from, contents.read, a)) for a, b in spans if a < b])
    contents.warnings.append(
        f"The recording was joined from {len(spans)} stretches, the first of {edges[1] / contents.rate_hz:g} s. "
        f"The {1000 * _BREAK_S:g} ms around each join are a gap, so that no beat or filter crosses it."
    )


def gap_note(pieces: Sequence[Piece], rate_hz: float) -> list[str]:
    ends = ((first + length, after[0]) for (first, length, _), after in pairwise(pieces))
    gaps = [(end, start - end) for end, start in ends if start > end]
    if not gaps:
        return []
    return [
        f"The recording has {len(gaps)} gap{'s' * (len(gaps) > 1)} of {sum(n for _, n in gaps) / rate_hz:g} s in all, "
        f"the first at {gaps[0][0] / rate_hz:g} s. Gaps are not analysed."
    ]


def resampled(
    rows: Callable[[int, int], FloatArray],
    length: int,
    ratio: tuple[int, int],
    start: int,
    stop: int,
    smooth: Sequence[bool],
    advance: int = 0,
) -> FloatArray:
    """Resample channels of `length` samples by `ratio[1] / ratio[0]`, and return samples `start` to `stop`.

    ECG leads (`smooth`) use Lanczos interpolation, which keeps the peak of a QRS and each recorded sample.
    The others hold their last value, so that trigger codes stay whole. `advance` shifts the sampling times later,
    by `advance / ratio[1]` input samples.
    """
    before, remainder = np.divmod(np.arange(start, stop) * ratio[0] + advance, ratio[1])
    low, high = max(0, int(before[0]) - _LOBES), min(length, int(before[-1]) + _LOBES + 1)
    native = rows(low, high)
    out = native[:, np.clip(before, 0, high - 1) - low]
    between = np.flatnonzero(remainder)
    if len(leads := np.flatnonzero(smooth)) and len(between):
        phases, phase = np.unique(remainder[between], return_inverse=True)
        taps = np.arange(1 - _LOBES, _LOBES + 1)
        distance = taps[:, None] - phases / ratio[1]
        weights = np.sinc(distance) * np.sinc(distance / _LOBES)
        weights /= weights.sum(axis=0)
        signals = native[leads]
        out[np.ix_(leads, between)] = sum(
            signals[:, np.clip(before[between] + tap, low, high - 1) - low] * weight[phase]
            for tap, weight in zip(taps, weights, strict=True)
        )
    return out


def rate_note(names: Sequence[str], rates_hz: Sequence[float], rate_hz: float) -> list[str]:
    others = [f"{name} ({rate:g} Hz)" for name, rate in zip(names, rates_hz, strict=True) if rate != rate_hz]
    note = f"Resampled to {rate_hz:g} Hz, the highest rate of the ECG leads: {listed(others, 6)}."
    return [note] if others else []
