"""Compare QRS shapes.

The distance between two is |a − b|² / (|a|² + |b|²): one minus their correlation when they are equally large.
"""

from collections.abc import Iterator
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiomap.core import FloatArray, IntArray, Recording
from cardiomap.core.arrays import zeroed
from cardiomap.core.parallel import in_threads
from cardiomap.core.quantiles import median

INDEPENDENT_LEADS = 8  # Of a 12-lead ECG.
_BLOCK_VALUES = 100_000  # Few enough that their windows stay in the processor's cache.


def cut_beats(coarse: Recording, centres: IntArray, reach: int) -> Iterator[FloatArray]:
    """Beats × leads × samples around each centre, a block at a time. Gaps hold the level beside them."""
    length = max(_BLOCK_VALUES // coarse.n_leads, 1)

    def cut(part: IntArray) -> FloatArray:
        block = coarse.read_samples(part[0] - reach, part[-1] + reach + 1, np.float32)
        cuts = sliding_window_view(block, 2 * reach + 1, axis=1).transpose(1, 0, 2)[part - part[0]]
        cuts -= cuts[:, :, reach, None].copy()
        gapped = np.isnan(cuts.sum(axis=2))
        if gapped.any():
            cuts[gapped] = zeroed(np.cumsum(zeroed(np.diff(cuts[gapped], prepend=0)), axis=1))
        return cuts

    return in_threads(
        cut, np.split(centres, np.flatnonzero(np.diff(centres // length)) + 1), "Grouping beats"
    )


def detrended(windows: FloatArray) -> FloatArray:
    """Each less a straight line, and tapered at its ends."""
    return (windows.reshape(-1, windows.shape[-1]) @ _detrending(windows.shape[-1])).reshape(windows.shape)


@lru_cache
def _detrending(width: int) -> FloatArray:
    x = np.linspace(-1, 1, width)
    taper = np.sqrt(np.clip(2 * np.cos(np.pi * x / 2), 0, 1))
    line = np.linalg.qr(np.c_[taper, taper * x])[0]
    return (np.diag(taper) @ (np.eye(width) - line @ line.T)).astype(np.float32)


def lead_mixing(cuts: FloatArray) -> FloatArray:
    """Components × leads: evens out the leads' amplitudes, and reduces a vest to its principal components."""
    flat = detrended(cuts[:: max(1, len(cuts) // 200) | 1])
    energy = np.vecdot(flat, flat)
    usual = median(energy, axis=0)
    weights = 1 / np.sqrt(usual + 0.3 * usual.mean() + 1e-30)
    if len(weights) <= INDEPENDENT_LEADS:
        return np.diag(weights).astype(np.float32)
    # Cap each lead's energy in each beat, so that one electrode's artefacts do not become a component.
    limit = np.sqrt(np.minimum(1, 2 * usual / (energy + 1e-30)))
    flat *= (weights * limit).astype(np.float32)[:, :, None]
    rows = flat.transpose(1, 0, 2).reshape(len(weights), -1)
    patterns = np.linalg.eigh((rows @ rows.T).astype(float))[1][:, -INDEPENDENT_LEADS:]
    return (patterns.T * weights).astype(np.float32)


def windows_of(cuts: FloatArray, slack: int) -> FloatArray:
    """Beats × lags × values: every window of each beat, flattened."""
    windows = sliding_window_view(cuts, cuts.shape[2] - 2 * slack, axis=2).swapaxes(1, 2)
    return detrended(windows).reshape(len(cuts), 2 * slack + 1, -1)


def distances(shifted: FloatArray, templates: FloatArray) -> FloatArray:
    """Beats × lags × templates."""
    found = (shifted.reshape(-1, shifted.shape[2]) @ (2 * templates.T)).reshape(*shifted.shape[:2], -1)
    found /= np.vecdot(shifted, shifted)[:, :, None] + (np.vecdot(templates, templates) + 1e-30)
    return np.subtract(1, found, out=found)


def match(shifted: FloatArray, templates: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Beats × templates: the least distance of the `windows_of` the beats, and its lag in samples."""
    slack = shifted.shape[1] // 2
    centred = windows_of(templates[:, :, slack:-slack], 0)[:, 0]
    distance = distances(shifted, centred)
    best = np.clip(distance.argmin(axis=1), 1, 2 * slack - 1)
    beats, each = np.arange(len(best))[:, None], np.arange(best.shape[1])
    before, at, after = 1 - distance[beats, best + np.array([-1, 0, 1])[:, None, None], each]
    # Interpolate the peak with a cosine, since a parabola biases the lags towards whole samples.
    turn = np.arccos(np.clip((before + after) / (2 * np.maximum(at, 1e-6)), -0.999, 0.999999).astype(float))
    offset = np.clip(np.arctan((after - before) / (2 * np.maximum(at, 1e-6) * np.sin(turn))) / turn, -1, 1)
    return 1 - at / np.cos(turn * np.clip(offset, -0.5, 0.5)), best - slack + offset
