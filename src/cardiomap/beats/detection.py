"""Choose the beats among the candidates."""

import numpy as np
from scipy import ndimage

from cardiomap.beats.candidates import SHARP_HZ, Candidates, find_candidates
from cardiomap.core import BoolArray, FloatArray, IntArray, Recording
from cardiomap.core.compiled import compiled
from cardiomap.core.quantiles import median

# Tuned on 24 records of the MIT-BIH Arrhythmia Database (validation/beats.py), as were the costs in the functions.

_THRESHOLD, _THRESHOLD_IF_REPEATED = 0.28, 0.17  # Heights, as shares of the usual QRS.
_T_WAVE_HZ, _NOISE_HZ = 8.0, 18.0  # A QRS's mean frequency lies between these.
_ABOVE_FLOOR = 2.5  # Times the noise floor.
_REFRACTORY_S, _LATEST_T_PEAK_S = 0.19, 0.37
NEIGHBOURS = 9  # Beats in a running median.
# Peaks of band-passed noise stand about 2.5 times above its troughs and correlate by about 0.8 at best.
_CLEAR_CONTRAST = 5.0
_CLEAR_LIKENESS, _SOME_LIKENESS = 0.9, 0.65  # Correlations with nearby candidates.
_REPEATED_LIKENESS, _SHORTEST_WITH_REPEATS_S = 0.86, 6.0
_LEAST_LEVEL, _LEAST_DOUBTFUL_LEVEL = 0.04, 0.25  # Shares of the whole recording's usual QRS.


def detect(coarse: Recording, *, printout: bool = False) -> FloatArray:
    """Rough times of the beats, in s. Stretches that hold only noise give none.

    In a `printout` the leads change too often for beats to look alike.
    """
    found = find_candidates(coarse)
    evidence = _evidence(found, coarse.n_leads)
    evidence -= _t_wave_cost(found, evidence > 0.5)
    usual_s = np.full(len(evidence), np.nan)
    chosen = _best_path(found, evidence, usual_s)
    if chosen.sum() > 3:
        times_s = found.times_s[chosen]
        usual_s = np.interp(found.times_s, times_s[1:], _running_median(np.diff(times_s)))
        chosen = _best_path(found, evidence, usual_s)
    if chosen.any():
        chosen[chosen] = _above_noise(found, chosen)
    # Bursts of muscle and electrode noise are tall too, but their shapes rarely repeat.
    repeated = (found.likeness[chosen] > _REPEATED_LIKENESS).sum()
    only_noise = coarse.duration_s > _SHORTEST_WITH_REPEATS_S and repeated < min(0.1 * chosen.sum(), 20)
    # Nor may the beats of a rhythm of several shapes, but nearly all of them stand far above a quiet baseline.
    if only_noise and chosen.sum() > 3:
        only_noise = (found.height > 2 * _CLEAR_CONTRAST * found.floor)[chosen].mean() < 0.9
    return np.empty(0) if only_noise and not printout else found.times_s[chosen]


def _evidence(found: Candidates, n_leads: int) -> FloatArray:
    """Positive where a candidate, taken alone, is more likely a beat than not."""
    # Among huge ectopic beats the normal ones are small, but sharp and like each other.
    repeated = (found.frequency_hz > SHARP_HZ) & (found.likeness > 0.95) & (found.breadth > 0.85)
    threshold = (
        np.hypot(np.where(repeated, _THRESHOLD_IF_REPEATED, _THRESHOLD), _ABOVE_FLOOR * found.floor) - 0.02
    )
    tall = np.minimum(np.log(found.height / threshold), 1.0)
    # In a clean stretch an odd shape is an ectopic beat; in a noisy one it is more likely noise.
    doubt = np.clip(found.floor / 0.06, 0.3, 1.5)
    # An odd shape that few leads show, or that is too fast for a QRS, is an artefact.
    odd = np.clip((0.95 - found.likeness) / 0.15, 0, 1)
    artefact = 10 * np.maximum(0.5 + 0.76 / max(n_leads, 2) - found.breadth, 0) + 0.5 * np.maximum(
        found.frequency_hz - _NOISE_HZ, 0
    )
    return 2 * tall + doubt * 3 * (np.maximum(found.likeness, 0.5) - 0.8) - odd * artefact


def _t_wave_cost(found: Candidates, likely: BoolArray) -> FloatArray:
    """The evidence that each candidate is a T wave: it is blunt, above all soon after a sharper, `likely` one."""
    times_s, hz = found.times_s, found.frequency_hz
    cost = 0.5 * np.maximum(_T_WAVE_HZ - hz, 0)
    if likely.sum() < 2:
        return cost
    before = np.flatnonzero(likely)[np.maximum(times_s[likely].searchsorted(times_s - _REFRACTORY_S) - 1, 0)]
    # The recording may start between a usual QRS and its T wave.
    seen = times_s - times_s[before] >= _REFRACTORY_S
    lag_s = times_s - seen * times_s[before]
    follows = (lag_s < 0.45) & (np.where(seen, hz[before], median(hz[likely])) > hz + 2)
    # A peaked T wave is as sharp as an ectopic beat, but follows most beats, and soon.
    peaked = follows & (lag_s < _LATEST_T_PEAK_S) & (hz < _T_WAVE_HZ + 2)
    share = ndimage.uniform_filter1d(peaked[likely].astype(float), 2 * NEIGHBOURS, mode="reflect")
    peaked &= np.interp(times_s, times_s[likely], share) > 0.35
    return cost + 4 * np.maximum(follows * np.clip((_T_WAVE_HZ + 0.5 - hz) / 1.2, 0, 1), peaked)


def _above_noise(found: Candidates, chosen: BoolArray) -> BoolArray:
    contrast = _running_median(found.height[chosen] / np.maximum(found.floor[chosen], 1e-9))
    likeness = _running_median(found.likeness[chosen])
    clear = (contrast > _CLEAR_CONTRAST) | (likeness > _CLEAR_LIKENESS)
    # Within a burst of noise, keep the beats that resemble their neighbours.
    if not clear.all():
        near_clear = ndimage.maximum_filter1d(clear, 2 * NEIGHBOURS + 1)
        clear |= near_clear & (found.likeness[chosen] > _SOME_LIKENESS)
    # Heights are relative to a local level, which in a long pause is the noise. So check the size in mV too.
    size_mv = (found.height * found.level_mv)[chosen]
    if not clear.any():
        return clear
    sure = ((found.height > _CLEAR_CONTRAST * found.floor) | (found.likeness > _CLEAR_LIKENESS))[chosen]
    usual_mv = median(size_mv[clear & sure if (clear & sure).any() else clear])
    clear &= size_mv > np.where(sure, _LEAST_LEVEL, _LEAST_DOUBTFUL_LEVEL) * usual_mv
    if clear.all():
        return clear
    # Drop the transient at the edge of a noisy stretch, unless it resembles other beats.
    beside_noise = ndimage.binary_dilation(ndimage.binary_opening(~clear, np.ones(3, bool)))
    return clear & ~(beside_noise & (found.likeness[chosen] < _SOME_LIKENESS))


def _running_median(values: FloatArray) -> FloatArray:
    if len(values) <= NEIGHBOURS:
        return np.full(len(values), median(values))
    return np.asarray(ndimage.median_filter(values, NEIGHBOURS, mode="mirror"))


def _best_path(found: Candidates, evidence: FloatArray, usual_s: FloatArray) -> BoolArray:
    """The sequence with the most evidence, less a cost for each interval that a heart would rarely make."""
    columns = np.array([found.times_s, found.height, found.frequency_hz, evidence, usual_s])
    n, chosen = len(evidence), np.zeros(len(evidence), bool)
    _choose(columns, _REFRACTORY_S, np.empty(n), np.empty(n, np.int64), chosen)
    return chosen


@compiled
def _choose(
    columns: FloatArray, refractory_s: float, score: FloatArray, previous: IntArray, chosen: BoolArray
) -> None:
    times_s, height, frequency_hz = columns[0], columns[1], columns[2]
    evidence, usual_s = columns[3], columns[4]
    n = len(times_s)
    far, far_score, far_index = 0, 0.0, -1
    for i in range(n):
        usual = usual_s[i]
        pause_cost = 1.0 if usual == usual else 0.0
        while times_s[i] - times_s[far] > (min(max(2 * usual, 0.6), 4.0) if usual == usual else 0.6):
            if score[far] > far_score:
                far_score, far_index = score[far], far
            far += 1
        best, previous[i] = far_score - (pause_cost if far else 0.0), far_index
        for j in range(far, i):
            interval = times_s[i] - times_s[j]
            if interval < refractory_s or score[j] <= best:
                continue
            # A much smaller candidate this near a beat is part of it.
            ratio = height[i] / height[j]
            sharpness = min(max((frequency_hz[i] - _T_WAVE_HZ) / (SHARP_HZ - _T_WAVE_HZ), 0.0), 1.0)
            cost = 0.0
            if ratio < 0.7 and interval < 0.45:
                cost += 8 * (1 - 0.6 * sharpness) * (0.7 - ratio) * min((0.45 - interval) / 0.1, 1.0)
            elif ratio > 1 / 0.7 and interval < 0.3:
                cost += 8 * (0.7 - 1 / ratio)
            if usual == usual:
                cost += 3 * max(min(0.6 * usual, 0.45) / interval - 1, 0.0)
                cost += pause_cost * min(max(interval / usual - 1.3, 0.0) / 0.6, 1.0)
            if score[j] - cost > best:
                best, previous[i] = score[j] - cost, j
        score[i] = best + evidence[i]
    for j in range(far, n):
        if score[j] > far_score:
            far_score, far_index = score[j], j
    while far_index >= 0:
        chosen[far_index], far_index = True, previous[far_index]
