"""Candidate QRS complexes, with the evidence for each from all leads."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from cardiomap.beats.quality import CELL_S
from cardiomap.beats.scan import BLOCK_VALUES
from cardiomap.core import BoolArray, FloatArray, IntArray, Recording
from cardiomap.core.arrays import zeroed
from cardiomap.core.compiled import compiled
from cardiomap.core.parallel import in_threads

# Tuned on 24 records of the MIT-BIH Arrhythmia Database (validation/beats.py), as were the numbers in the functions.

_BAND_SIGMAS_S = (0.008, 0.022)  # A difference of Gaussians that passes about 13 Hz.
_ENERGY_WINDOW_S = 0.09  # About one QRS.
_MARGIN_CELLS = 48  # Overlap of the blocks.
_APART_S = 0.11  # Between two candidates.
_LEAST_HEIGHT = 0.08  # Share of the usual QRS.
_SHAPE_S = 0.1  # Half the window in which shapes are compared.
_NEIGHBOURHOOD_S = 10.0
SHARP_HZ = 13.0
"""A narrow QRS is above this in `Candidates.frequency_hz`, and P and T waves are below."""


@dataclass(frozen=True)
class Candidates:
    times_s: FloatArray
    height: FloatArray
    """1 is the usual QRS of the surrounding ten seconds."""
    floor: FloatArray
    """The noise around it, on the scale of `height`."""
    level_mv: FloatArray
    """What a height of 1 stands for."""
    likeness: FloatArray
    """Its correlation with the second most similar of the tall or sharp candidates nearby."""
    frequency_hz: FloatArray
    """Of its band-passed shape: high for a narrow QRS, low for a P or T wave."""
    breadth: FloatArray
    """1 if every lead shows it at the same share of its usual QRS, and less the fewer leads show it."""


def find_candidates(coarse: Recording) -> Candidates:
    rate_hz = coarse.sampling_rate_hz
    cell = round(CELL_S * rate_hz)
    margin = _MARGIN_CELLS * cell
    # Blocks start on a cell, so that no result depends on where they fall.
    length = max(min(BLOCK_VALUES // coarse.n_leads, 200_000) // cell, 4 * _MARGIN_CELLS) * cell

    def search(start: int) -> FloatArray:
        first = max(start - margin, 0)
        block = coarse.read_samples(first, min(start + length + margin, coarse.n_samples), np.float32)
        found = _search(block, rate_hz, cell)
        found[0] += first
        return found[:, (found[0] >= start) & (found[0] < start + length)]

    found = np.hstack(list(in_threads(search, range(0, coarse.n_samples, length), "Finding beats")))
    return Candidates(found[0] / rate_hz, *found[1:])


def _search(block: FloatArray, rate_hz: float, cell: int) -> FloatArray:
    window = round(_ENERGY_WINDOW_S * rate_hz) | 1
    band, energy, highs, lows = _energy(block, _band_taps(rate_hz), window, cell)
    tallest = ndimage.maximum_filter1d(highs, 7, axis=1, mode="nearest")
    level = _running_quantile(tallest, 20, 0.5)
    noise = _running_quantile(lows, 3, 0.5)
    # Weight each lead by its current signal-to-noise ratio, capped so that no clean lead decides alone.
    with np.errstate(divide="ignore", invalid="ignore"):
        weights = zeroed(np.minimum(tallest / level, 1) / (noise / level + 0.003)) * (highs > 0)
        weights = zeroed(weights / weights.sum(axis=0))
        gains = zeroed(weights / level).astype(np.float32)
    peaks, height = _peaks(energy, gains, cell, round(_APART_S * rate_hz), _LEAST_HEIGHT**2)
    cells = peaks // cell
    floor = np.sqrt((gains * noise).sum(axis=0))[cells]
    level_mv = np.sqrt((weights * level).sum(axis=0))[cells]
    frequency_hz = _angular_frequency(band, gains, peaks, cells, window // 2) * rate_hz / (2 * np.pi)
    tall = (height > 0.5**2) | ((height > 0.15**2) & (frequency_hz > SHARP_HZ) & (height > (5 * floor) ** 2))
    half, reach = round(_SHAPE_S * rate_hz), _NEIGHBOURHOOD_S * rate_hz
    likeness = _best_correlations(band, np.sqrt(gains), peaks, cells, np.flatnonzero(tall), half, reach)
    # A lead in which the usual QRS is tiny must not outweigh the rest.
    power = np.minimum(gains[:, cells] * energy[:, peaks], 2 * weights[:, cells])
    breadth = np.sqrt(power * weights[:, cells]).sum(axis=0) / np.sqrt(power.sum(axis=0) + 1e-30)
    found = np.array([peaks, np.sqrt(height), floor, level_mv, likeness, frequency_hz, breadth], float)
    # Hum that starts or stops at a gap or an end of the recording leaks through any filter.
    beside = np.add.outer(peaks, [-window // 2, window // 2])
    cut = np.isnan(block[:, beside % block.shape[1]]).all(axis=0) | (beside < 0) | (beside >= block.shape[1])
    kept = ~cut.any(axis=1) | (likeness > 0.8)
    doubtful = np.flatnonzero(kept & (likeness < 0.95) & (height > 0.25**2))
    kept[doubtful] = ~_beside_dropout(block, peaks[doubtful], window, round(rate_hz))
    return found[:, kept]


def _beside_dropout(block: FloatArray, peaks: IntArray, skip: int, length: int) -> BoolArray:
    """Some recorders write a constant where they lost the signal, and the step to it looks like a beat."""
    around = block.take(np.arange(-skip, skip)[:, None] + peaks, axis=1, mode="clip")
    rounding, beside = 1e-4 * np.ptp(around, axis=(0, 1)), np.zeros(len(peaks), bool)
    for starts in (peaks - 2 * skip - length, peaks + 2 * skip):
        first, last = (block.take(at, axis=1, mode="clip") for at in (starts, starts + length - 1))
        inside = (starts >= 0) & (starts + length <= block.shape[1])
        for p in np.flatnonzero(inside & (np.abs(first - last) <= rounding).all(axis=0)):
            beside[p] |= (np.ptp(block[:, starts[p] : starts[p] + length], axis=1) <= rounding[p]).all()
    return beside


def _band_taps(rate_hz: float) -> FloatArray:
    half = round(3 * _BAND_SIGMAS_S[1] * rate_hz)
    narrow, wide = (np.exp(-0.5 * (np.arange(-half, half + 1) / (s * rate_hz)) ** 2) for s in _BAND_SIGMAS_S)
    return (narrow / narrow.sum() - wide / wide.sum()).astype(np.float32)


def _running_quantile(values: FloatArray, reach: int, share: float) -> FloatArray:
    """Over the positive values within `reach` cells; zero marks a gap."""
    out = np.zeros(values.shape)
    _slide_quantile(values, reach, share, np.empty(2 * reach + 2), out)
    return out


@compiled
def _slide_quantile(
    values: FloatArray, reach: int, share: float, ordered: FloatArray, out: FloatArray
) -> None:
    for lead in range(len(values)):
        row, count = values[lead], 0
        for i in range(-reach, len(row)):
            if i + reach < len(row) and row[i + reach] > 0:
                j = count
                while j and ordered[j - 1] > row[i + reach]:
                    ordered[j] = ordered[j - 1]
                    j -= 1
                ordered[j] = row[i + reach]
                count += 1
            if i > reach and row[i - reach - 1] > 0:
                count -= 1
                for j in range(count):
                    ordered[j] = ordered[j + 1] if ordered[j] >= row[i - reach - 1] else ordered[j]
            if i >= 0 and count:
                out[lead, i] = ordered[int(share * (count - 1) + 0.5)]


def _energy(
    block: FloatArray, taps: FloatArray, window: int, cell: int
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray]:
    """The band-passed signals, their running power, and its greatest and least value in each cell."""
    n, half = block.shape[1], len(taps) // 2
    band, energy = np.zeros(block.shape, np.float32), np.zeros(block.shape, np.float32)
    padded, squares = np.empty(n + 2 * half, np.float32), np.zeros(n + window - 1, np.float32)
    for row, filtered, power in zip(block, band, energy, strict=True):
        padded[:half], padded[half : half + n], padded[half + n :] = row[0], row, row[-1]
        _band_pass(padded, taps, filtered)
        np.square(filtered, out=squares[window // 2 : window // 2 + n])
        _add_window(squares, window, power)
    # Non-negative floats order as their bit patterns do, and integer extremes are faster.
    highs, lows = (
        extreme.reduceat(energy.view(np.int32), np.arange(0, n, cell), axis=1).view(np.float32).astype(float)
        for extreme in (np.maximum, np.minimum)
    )
    return band, energy, highs, np.maximum(lows, 1e-6 * highs)


@compiled
def _band_pass(padded: FloatArray, taps: FloatArray, out: FloatArray) -> None:
    for start in range(0, len(out), 2048):
        part, centre = out[start : start + 2048], padded[start + len(taps) // 2 :]
        for k in range(len(taps)):
            tap, shifted = taps[k], padded[start + k :]
            for i in range(len(part)):
                # The taps sum to zero, so filtering differences gives the same result, free of offsets and gaps.
                change = shifted[i] - centre[i]
                part[i] += tap * change if change == change else np.float32(0)


@compiled
def _add_window(values: FloatArray, window: int, out: FloatArray) -> None:
    for start in range(0, len(out), 2048):
        part = out[start : start + 2048]
        for k in range(window):
            shifted = values[start + k :]
            for i in range(len(part)):
                part[i] += shifted[i]


def _peaks(
    energy: FloatArray, gains: FloatArray, cell: int, apart: int, least: float
) -> tuple[IntArray, FloatArray]:
    total, ramp = np.zeros(energy.shape[1], np.float32), ((np.arange(cell) + 0.5) / cell).astype(np.float32)
    padded = gains.take(np.arange(-1, gains.shape[1] + 1), axis=1, mode="clip")
    _sum_weighted_leads(energy, (padded[:, 1:] + padded[:, :-1]) / 2, ramp, total)
    most = len(total) // apart + 2
    peaks, heights = np.empty(most, np.int64), np.empty(most, np.float32)
    count = _find_peaks(total, apart, least, peaks, heights)
    return peaks[:count], heights[:count]


@compiled
def _sum_weighted_leads(energy: FloatArray, edges: FloatArray, ramp: FloatArray, total: FloatArray) -> None:
    """Sum the leads' energies, with gains interpolated linearly between the edges of the cells."""
    cell = len(ramp)
    for lead in range(len(energy)):
        for c in range(edges.shape[1] - 1):
            before, change = edges[lead, c], edges[lead, c + 1] - edges[lead, c]
            part, power = total[c * cell : (c + 1) * cell], energy[lead, c * cell :]
            for i in range(len(part)):
                part[i] += (before + change * ramp[i]) * power[i]


@compiled
def _find_peaks(total: FloatArray, apart: int, least: float, peaks: IntArray, heights: FloatArray) -> int:
    n, count = len(total), 0
    for i in range(1, n - 1):
        if total[i] > least and total[i] > total[i - 1] and total[i] >= total[i + 1]:
            highest = True
            for j in range(max(i - apart, 0), min(i + apart + 1, n)):
                if not (total[j] < total[i] or (j >= i and total[j] == total[i])):
                    highest = False
                    break
            if highest:
                # The peak of the running power is flat, so time it by the centroid of its upper half.
                mass, moment = 0.0, 0.0
                for j in range(max(i - apart * 2 // 3, 0), min(i + apart * 2 // 3 + 1, n)):
                    excess = total[j] - 0.5 * total[i]
                    if excess > 0:
                        mass, moment = mass + excess, moment + excess * j
                peaks[count], heights[count] = round(moment / mass), total[i]
                count += 1
    return count


def _angular_frequency(
    band: FloatArray, gains: FloatArray, peaks: IntArray, cells: IntArray, half: int
) -> FloatArray:
    """Radians a sample, from the power of the slopes over that of the signals."""
    ratios = np.empty(len(peaks))
    _slope_ratios(band, gains, peaks, cells, half, ratios)
    return 2 * np.arctan(0.5 * np.sqrt(ratios))


@compiled
def _slope_ratios(
    band: FloatArray, gains: FloatArray, peaks: IntArray, cells: IntArray, half: int, ratios: FloatArray
) -> None:
    for p in range(len(peaks)):
        slopes, power = 0.0, 1e-30
        for lead in range(len(band)):
            row, gain = band[lead], gains[lead, cells[p]]
            for i in range(max(peaks[p] - half, 1), min(peaks[p] + half + 1, len(row))):
                step, middle = row[i] - row[i - 1], 0.5 * (row[i] + row[i - 1])
                slopes, power = slopes + gain * step * step, power + gain * middle * middle
        ratios[p] = slopes / power


def _best_correlations(
    band: FloatArray,
    gains: FloatArray,
    peaks: IntArray,
    cells: IntArray,
    others: IntArray,
    half: int,
    reach: float,
) -> FloatArray:
    n_leads, slack = len(band), max(half // 9, 1)
    # Samples are stored time-major, so that a shifted shape is a contiguous slice.
    shapes = np.zeros((len(peaks), (2 * (half + slack) + 1) * n_leads), np.float32)
    _cut_shapes(band, gains, peaks - half - slack, cells, shapes)
    shapes /= np.sqrt(np.einsum("ij,ij->i", shapes, shapes) + np.float32(1e-30))[:, None]
    places = np.searchsorted(others, np.arange(len(peaks)))[:, None] + np.arange(-8, 9)
    likeness = np.zeros(len(peaks))
    if len(others):
        rivals = others.take(places, mode="clip")
        compared = (places >= 0) & (places < len(others)) & (rivals != np.arange(len(peaks))[:, None])
        compared &= np.abs(peaks[rivals] - peaks[:, None]) <= reach
        _second_best(shapes, np.where(compared, rivals, -1), slack, n_leads, likeness)
    return likeness


@compiled
def _cut_shapes(
    band: FloatArray, gains: FloatArray, firsts: IntArray, cells: IntArray, shapes: FloatArray
) -> None:
    n_leads = len(band)
    for p in range(len(firsts)):
        first, shape = firsts[p], shapes[p]
        for lead in range(n_leads):
            row, gain = band[lead], gains[lead, cells[p]]
            for i in range(max(first, 0), min(first + len(shape) // n_leads, len(row))):
                shape[np.uint64((i - first) * n_leads + lead)] = row[np.uint64(i)] * gain


@compiled
def _second_best(
    shapes: FloatArray, rivals: IntArray, slack: int, n_leads: int, likeness: FloatArray
) -> None:
    size = shapes.shape[1] - 2 * slack * n_leads
    for p in range(len(shapes)):
        own = shapes[p, slack * n_leads :]
        best = second = np.float32(0)
        for k in range(rivals.shape[1]):
            q = rivals[p, k]
            if q < 0:
                continue
            match = np.float32(0)
            for shift in range(2 * slack + 1):
                other, product = shapes[q, shift * n_leads :], np.float32(0)
                for i in range(size):
                    product += own[i] * other[i]
                match = product if product > match else match
            if match > second:
                best, second = (match, best) if match > best else (best, match)
        likeness[p] = second
