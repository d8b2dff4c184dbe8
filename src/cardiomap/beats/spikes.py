"""Find pacing spikes and bridge them, before any filter can smear them into the QRS."""

from dataclasses import replace

import numpy as np

from cardiomap.core import BoolArray, FloatArray, IntArray, Recording
from cardiomap.core.compiled import compiled
from cardiomap.core.quantiles import median
from cardiomap.core.recording import FloatType

# Tuned on PTB records with added pacing spikes (validation/signals.py).

# Below this rate a narrow R wave is as sharp as a spike.
_LOWEST_RATE_HZ = 240.0
# From this rate a spike can be detected inside a QRS too.
_LOWEST_RATE_IN_QRS_HZ = 480.0
_MOST_TOGETHER = 4  # Spikes in one beat.
_HALF_WIDTH_S = 0.0015
_CORE_S = 0.008  # To either side of a spike's peak.
SURROUNDINGS_S = 0.040
_ABOVE_NOISE = 12.0  # Ratios of the second difference, here and below.
_ABOVE_SURROUNDINGS = 3.0
# Sharpness is the second difference over the first: near 1 for a pulse, and far less for any QRS.
_DOUBTFUL, _LEAST_SHARPNESS, _SURE = 0.4, 0.55, 0.7


def find_pulses(block: FloatArray, rate_hz: float, roughness: FloatArray) -> tuple[IntArray, FloatArray]:
    """What may be spikes: the first sample of each and the one after its last, and its sharpness.

    `roughness` is each lead's noise.
    """
    usable = roughness > 0
    if rate_hz < _LOWEST_RATE_HZ or not usable.any():
        return np.empty((0, 2), np.int64), np.empty(0)
    # A lead far quieter than the rest must not decide alone.
    scale = np.maximum(roughness, median(roughness[usable]))
    weights = np.where(usable, 1 / (scale**2 * usable.sum()), 0).astype(block.dtype)
    lag = max(1, round(_HALF_WIDTH_S * rate_hz))
    bend, step = np.zeros((2, block.shape[1]), block.dtype)
    _bend_and_step(block, weights, lag, bend[lag:], step[lag:])
    core, around = max(round(_CORE_S * rate_hz), lag + 2), round(SURROUNDINGS_S * rate_hz)
    peaks = _sharp_peaks(bend, step, 2 * lag, around)
    if not len(peaks):
        return np.empty((0, 2), np.int64), np.empty(0)
    return _isolated(bend, step, peaks, lag, core, around, rate_hz >= _LOWEST_RATE_IN_QRS_HZ)


def are_spikes(sharpness: FloatArray) -> BoolArray:
    """Classify borderline pulses all alike, or paced beats would split into groups with and without a spike."""
    if len(sharpness) and median(sharpness) >= _LEAST_SHARPNESS:
        return np.ones(len(sharpness), bool)
    return sharpness >= _SURE


@compiled
def _bend_and_step(
    block: FloatArray, weights: FloatArray, lag: int, bends: FloatArray, steps: FloatArray
) -> None:
    n, half, zero = block.shape[1], np.float32(0.5), np.float32(0)
    for lead in range(len(block)):
        before, at, after, weight = block[lead], block[lead, lag:], block[lead, 2 * lag :], weights[lead]
        for i in range(n - 2 * lag):
            rise = at[i] - before[i]
            curve = half * (rise - (after[i] - at[i]))
            bends[i] += weight * curve * curve if curve == curve else zero
            steps[i] += weight * rise * rise if curve == curve else zero


def _around(values: FloatArray, places: IntArray, first: int, stop: int) -> FloatArray:
    """Lags × places."""
    return values.take(np.arange(first, stop)[:, None] + places)


def _sharp_peaks(bend: FloatArray, step: FloatArray, reach: int, margin: int) -> IntArray:
    peaks = margin + np.flatnonzero(bend[margin : len(bend) - margin] >= _ABOVE_NOISE**2)
    peaks = peaks[bend[peaks] >= _DOUBTFUL**2 * step[peaks]]
    if not len(peaks):
        return peaks
    bends, steps = (_around(each, peaks, -reach, reach + 1).astype(float) for each in (bend, step))
    own = bends[reach]
    highest = (own > bends[:reach].max(axis=0)) & (own >= bends.max(axis=0))
    return peaks[highest & (own >= _DOUBTFUL**2 * steps.max(axis=0))]


def _isolated(
    bend: FloatArray, step: FloatArray, peaks: IntArray, lag: int, core: int, around: int, in_qrs: bool
) -> tuple[IntArray, FloatArray]:
    """The pulses that far exceed their surroundings, in which a few other clear spikes are ignored."""
    steepest = _around(step, peaks, -core, core + 1).max(axis=0)
    sharpness, contrast = np.sqrt(bend[peaks] / steepest).astype(float), _ABOVE_SURROUNDINGS**2
    tried = np.flatnonzero(
        (sharpness >= _DOUBTFUL) & (bend[peaks] >= _around(bend, peaks, -core, core + 1).max(axis=0))
    )
    if not len(tried):
        return np.empty((0, 2), np.int64), np.empty(0)
    own, lags = peaks[tried], np.arange(-around, around)[:, None]
    bends, steps = (_around(each, own, -around, around) for each in (bend, step))
    low, high = np.searchsorted(peaks, [own - around - core, own + around + core])
    others = low + np.arange(2 * _MOST_TOGETHER)[:, None]
    apart = peaks.take(others, mode="clip") - own
    hidden = (others < high) & (sharpness.take(others, mode="clip") >= _SURE) & (np.abs(apart) > core)
    hidden &= (high - low <= 2 * _MOST_TOGETHER) & (hidden.cumsum(axis=0) < _MOST_TOGETHER)
    for row in np.flatnonzero(hidden.any(axis=1)):
        covered = hidden[row] & (np.abs(lags - apart[row]) <= core)
        bends[covered] = steps[covered] = 0
    rests = bends[np.abs(lags[:, 0]) > core].max(axis=0).astype(float)
    # The paced QRS may follow at once, so only the slopes before the spike must be gentle.
    gentle = steepest[tried] >= contrast * steps[: around - core].max(axis=0)
    kept = (bend[own] >= contrast * rests) & (gentle | (in_qrs & (sharpness[tried] >= _SURE)))
    spans, found, count = np.empty((kept.sum(), 2), np.int64), np.empty(kept.sum()), 0
    for place, i, rest in zip(tried[kept].tolist(), own[kept].tolist(), rests[kept], strict=True):
        first, last, edge = i - core, i + core, max(2 * rest, 1e-6 * bend[i])
        while bend[first] <= edge:
            first += 1
        while bend[last] <= edge:
            last -= 1
        # Extend the span over a second pulse that overlaps it.
        while bend[last + 1] > edge and last < i + 2 * core:
            last += 1
        while bend[first - 1] > edge and first > i - 2 * core:
            first -= 1
        # The second difference is a lag wider than a clean pulse on each side, so trim that.
        if last - first >= 2 * lag and min(bend[first + lag], bend[last - lag]) > 2 * max(
            bend[first], bend[last]
        ):
            first, last = first + lag, last - lag
        if count and first <= spans[count - 1, 1] + 1:
            spans[count - 1, 1] = max(last + 1, spans[count - 1, 1])
        else:
            spans[count, 0], spans[count, 1], found[count] = first, last + 1, sharpness[place]
            count += 1
    return spans[:count], found[:count]


def bridge(block: FloatArray, spans: IntArray) -> None:
    """Replace each span of samples, in place, by the line between its neighbours."""
    for first, stop in spans:
        left, right = block[:, first - 1 : first], block[:, stop : stop + 1]
        block[:, first:stop] = left + (right - left) * (np.arange(1, stop - first + 1) / (stop - first + 1))


def without_spikes(recording: Recording, spans: IntArray) -> Recording:
    """The recording with these spans of samples bridged whenever it is read."""
    if not len(spans):
        return recording
    firsts, stops = np.ascontiguousarray(spans.T)

    def source(start: int, stop: int, dtype: FloatType) -> FloatArray:
        touched = spans[np.searchsorted(stops, start, side="right") : np.searchsorted(firsts, stop)]
        if not len(touched):
            return recording.source(start, stop, dtype)
        first, last = min(start, touched[0, 0] - 1), max(stop, touched[-1, 1] + 1)
        block = recording.read_samples(first, last, dtype)
        bridge(block, touched - first)
        return np.ascontiguousarray(block[:, start - first : stop - first])

    return replace(recording, source=source)
