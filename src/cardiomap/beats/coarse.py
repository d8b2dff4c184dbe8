"""A slow copy of the signals, free of mains, on which beats are found and compared."""

import numpy as np

from cardiomap.core import FloatArray
from cardiomap.core.compiled import compiled

_LEAST_RATE_HZ = 180.0
_CUTOFF_HZ = 36.0
_HALF_LENGTH_S = 0.085
_SHORT_GAP_S = 0.012


def step_of(rate_hz: float) -> int:
    """Samples of the recording to one coarse sample."""
    return max(1, int(rate_hz // _LEAST_RATE_HZ))


def margin_of(rate_hz: float) -> int:
    """Samples that `coarsen` needs beyond each end of what it returns."""
    return len(_taps(rate_hz / step_of(rate_hz))) // 2 * step_of(rate_hz)


def coarsen(block: FloatArray, rate_hz: float) -> FloatArray:
    """Thin out and low-pass a block that has a margin at each end. Long gaps stay NaN and do not spread."""
    step = step_of(rate_hz)
    taps = _taps(rate_hz / step).astype(np.float32)
    return _coarsen(block, step, taps, max(1, round(_SHORT_GAP_S * rate_hz / step)))


def delay_s(rate_hz: float) -> float:
    """Time of the first coarse sample, which is the mean of the recording's first few."""
    return (step_of(rate_hz) - 1) / 2 / rate_hz


def _taps(rate_hz: float) -> FloatArray:
    half = round(_HALF_LENGTH_S * rate_hz)
    cutoff = min(_CUTOFF_HZ / rate_hz, 0.45)
    taps = np.sinc(2 * cutoff * np.arange(-half, half + 1)) * np.kaiser(2 * half + 1, 5.5)
    return taps / taps.sum()


@compiled
def _coarsen(block: FloatArray, step: int, taps: FloatArray, short_gap: int) -> FloatArray:
    n, half = block.shape[1] // step, len(taps) // 2
    out = np.zeros((len(block), n - 2 * half), np.float32)
    thin, gap = np.empty(n, np.float32), np.empty(n, np.bool_)
    for lead in range(len(block)):
        row, result = block[lead], out[lead]
        thin[:] = 0
        for k in range(step):
            for i in range(n):
                thin[i] += row[np.uint64(i * step + k)]
        gapped = np.isnan(thin.sum())
        if gapped:
            gap[:] = False
            i = 0
            while i < n:
                first = i
                while i < n and np.isnan(thin[i]):
                    i += 1
                if i > first:
                    # Beside a gap, hold a short mean and not one sample, which may be a crest of the mains.
                    left = np.nanmean(thin[max(first - half // 2, 0) : first]) if first else np.nan
                    right = np.nanmean(thin[i : i + half // 2]) if i < n else left
                    if i - first <= short_gap and first and i < n:
                        left, right = thin[first - 1], thin[i]
                    else:
                        gap[first:i] = True
                    left = right if np.isnan(left) else left
                    for j in range(first, i):
                        share = (j - first + 1) / (i - first + 1)
                        thin[j] = left + (right - left) * (share if i - first <= 2 * half else share > 0.5)
                i += 1
        # Filtering around a level keeps a flat lead exactly flat, whatever its offset.
        level = thin[half]
        thin -= level
        for start in range(0, len(result), 2048):
            part = result[start : start + 2048]
            for k in range(len(taps)):
                tap, shifted = taps[k] / np.float32(step), thin[start + k :]
                for i in range(len(part)):
                    part[i] += tap * shifted[i]
        result += level / np.float32(step)
        if gapped:
            result[gap[half : n - half]] = np.nan
    return out
