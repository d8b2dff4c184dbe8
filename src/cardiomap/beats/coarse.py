"""A decimated, low-passed copy of the signals, free of mains, on which beats are found and compared."""

from functools import lru_cache

import numpy as np

from cardiomap.core import BoolArray, FloatArray
from cardiomap.core.compiled import compiled
from cardiomap.core.sampling import bridge

_LEAST_RATE_HZ = 180.0  # Five times the cut-off.
CUTOFF_HZ = 36.0  # Keeps most of a QRS's energy and rejects 50 Hz mains.
_HALF_LENGTH_S = 0.085  # Of the filter: long enough to fall off before 50 Hz.
_SHORT_GAP_S = 0.012  # Shorter gaps are interpolated; our choice.


def step_of(rate_hz: float) -> int:
    """Samples of the recording to one coarse sample."""
    return max(1, int(rate_hz // _LEAST_RATE_HZ))


def margin_of(rate_hz: float) -> int:
    """Samples that `coarsen` needs beyond each end of what it returns."""
    return len(_taps(rate_hz / step_of(rate_hz))) // 2 * step_of(rate_hz)


def coarsen(block: FloatArray, rate_hz: float) -> FloatArray:
    """Decimate and low-pass a block that has a margin at each end. Long gaps stay NaN and do not spread."""
    step = step_of(rate_hz)
    taps = _taps(rate_hz / step).astype(np.float32)
    thin, half = np.zeros((len(block), block.shape[1] // step), np.float32), len(taps) // 2
    _sums(block, step, thin)
    # Leads mostly share their gaps, as at the ends of a recording, and are then filled together.
    alike: dict[bytes, list[int]] = {}
    absent = np.isnan(thin)
    for row in np.flatnonzero(absent.any(axis=1)).tolist():
        alike.setdefault(absent[row].tobytes(), []).append(row)
    gaps = []
    for rows in alike.values():
        part = thin[rows]
        gaps.append(_fill_gaps(part, half, max(1, round(_SHORT_GAP_S * rate_hz / step))))
        thin[rows] = part
    smooth = np.zeros((len(thin), thin.shape[1] - len(taps) + 1), np.float32)
    _low_pass(thin, taps / np.float32(step), smooth)
    for rows, gap in zip(alike.values(), gaps, strict=True):
        if (shown := gap[half : len(gap) - half]).any():
            smooth[np.array(rows)[:, None], shown] = np.nan
    return smooth


def delay_s(rate_hz: float) -> float:
    """Time of the first coarse sample, which is the mean of the recording's first few."""
    return (step_of(rate_hz) - 1) / 2 / rate_hz


@lru_cache
def _taps(rate_hz: float) -> FloatArray:
    half = round(_HALF_LENGTH_S * rate_hz)
    cutoff = min(CUTOFF_HZ / rate_hz, 0.45)
    taps = np.sinc(2 * cutoff * np.arange(-half, half + 1)) * np.kaiser(2 * half + 1, 5.5)
    return taps / taps.sum()


def _fill_gaps(rows: FloatArray, half: int, longest_short: int) -> BoolArray:
    """Fill the gaps that these rows share, in place, so that no filter spreads them. Returns the long gaps."""
    absent, n = np.isnan(rows[0]), rows.shape[1]
    if absent.all():
        return absent
    edges = np.zeros(n + 1, bool)
    edges[:-1] = absent
    edges[1:] ^= absent
    firsts, stops = np.flatnonzero(edges).reshape(-1, 2).T
    long, taken = np.zeros(n, bool), (stops - firsts > longest_short) | (firsts == 0) | (stops == n)
    # A lone long gap, as at an end of the recording, is filled below.
    if taken.tolist() != [True]:
        rows[:] = bridge(rows, ~absent)
    for first, stop in zip(firsts[taken].tolist(), stops[taken].tolist(), strict=True):
        long[first:stop] = True
        # Extend a short mean into the gap, since a single sample may be a peak of the hum.
        sides = [
            side.mean(axis=1, keepdims=True)
            for side in (rows[:, max(first - half // 2, 0) : first], rows[:, stop : stop + half // 2])
            if side.size
        ]
        share = np.arange(1, stop - first + 1) / (stop - first + 1)
        rows[:, first:stop] = sides[0] + (sides[-1] - sides[0]) * (
            share if stop - first <= 2 * half else share > 0.5
        )
    return long


@compiled
def _sums(block: FloatArray, step: int, thin: FloatArray) -> None:
    for lead in range(len(block)):
        row, sums = block[lead], thin[lead]
        for k in range(step):
            for i in range(len(sums)):
                sums[i] += row[np.uint64(i * step + k)]


@compiled
def _low_pass(thin: FloatArray, taps: FloatArray, out: FloatArray) -> None:
    gain = np.float32(0)
    for k in range(len(taps)):
        gain += taps[k]
    for lead in range(len(thin)):
        # Subtracting a level first keeps a flat lead exactly flat, whatever its offset.
        level = thin[lead, len(taps) // 2]
        for start in range(0, out.shape[1], 2048):
            part = out[lead, start : start + 2048]
            for k in range(len(taps)):
                tap, shifted = taps[k], thin[lead, start + k :]
                for i in range(len(part)):
                    part[i] += tap * (shifted[i] - level)
            for i in range(len(part)):
                part[i] += gain * level
