"""QRS onset, QRS end and T end of one beat, from the spatial velocity of all its leads together."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import ndimage

from cardiomap.core import BoolArray, FloatArray
from cardiomap.core.quantiles import median, quantile
from cardiomap.core.sampling import spline_at
from cardiomap.core.smoothing import gaussian

# Tuned on two thirds of the Chapman, LUDB and QT Database records (validation/boundaries.py), as were the numbers in
# the functions below.

LONGEST_QRS_MS = 320
_QRS_SIGMA_MS = 5.0
_ONSET_SHARE, _END_SHARE = 0.045, 0.06  # Of the peak spatial velocity.
# A boundary is the mean over three thresholds, so that a wave that just touches one does not make it jump.
_THRESHOLDS = np.array([0.7, 1.0, 1.4])
# How long the velocity must stay low, and how far ahead its resting level is sought.
_QUIET_MS, _REST_WITHIN_MS, _REST_IF_GROWING_MS = 14, 100, 40
_ABOVE_REST, _ABOVE_NOISE = 1.4, 3.0  # The threshold is at least these multiples.
_USUAL_DECAY, _FASTEST_DECAY = 0.15, 0.55  # Of the velocity's logarithm, per ms.
_LONGEST_HALF_MS = 220
_STEEP = 0.13  # Of the peak velocity. The end of a plateau exceeds it, and a depressed ST segment does not.
_T_SIGMA_MS = 22.0
_T_SHARE = 0.27  # Of the peak velocity of the T wave's descent.
_SECOND_CREST = 0.65  # A T wave's second phase, or late second peak, as a share of its first.
# The least height of a notch, and slope after it, and of the second peak, as shares of the first peak's.
_NOTCH, _SECOND_PEAK = 0.25, 0.48
# By physiology: a later, low peak is a U wave, or the next P wave.
_PEAKS_APART_MS, LONGEST_USUAL_PR_MS = 150, 215
_SMALLEST_T = 0.012  # Share of the beat's amplitude.


class OnGrid(NamedTuple):
    """A beat resampled at 1 kHz for delineation. `on_grid` makes one."""

    grid_ms: FloatArray
    signals: FloatArray
    span_ms: tuple[float, float]


def find_qrs(
    signals_mv: FloatArray, times_ms: FloatArray, near_ms: float | None = None
) -> tuple[float | None, float | None]:
    """Where the spatial velocity leaves its resting level and returns to it; None where it never rests.

    The QRS is the fastest activity within 80 ms of `near_ms`, or in the whole beat.
    """
    onsets, ends = qrs_readings(on_grid(signals_mv, times_ms), near_ms)
    return consensus_ms(onsets), consensus_ms(ends)


def t_end_readings(beat: OnGrid, qrs_ms: tuple[float, float], interval_ms: float | None) -> list[float]:
    """Other readings of the T end: with a low second peak counted as part of the T wave, and in thirds of the leads."""
    thirds = [beat._replace(signals=beat.signals[k::3]) for k in range(3)] if len(beat.signals) >= 6 else []
    found = [find_t_end(each, qrs_ms, interval_ms) for each in thirds]
    return [end for end in (*found, find_t_end(beat, qrs_ms, interval_ms, _NOTCH)) if end is not None]


def find_t_end(
    beat: OnGrid, qrs_ms: tuple[float, float], interval_ms: float | None, second_peak: float = _SECOND_PEAK
) -> float | None:
    """Where the T wave's final return to the baseline flattens; None if no T wave stands out or ends.

    `interval_ms` is the usual time to the next beat, if there is one.
    """
    (onset, end), (grid, even, _) = qrs_ms, beat
    level = even[:, (grid >= onset - 12) & (grid <= onset + 1)].mean(axis=1, keepdims=True)
    # The QRS is cut off before smoothing, or it would leak into the ST segment.
    first = grid.searchsorted(end + 10)
    grid, wave = grid[first:], even[:, first:] - level
    if len(grid) < 100:
        return None
    sigma_ms = _T_SIGMA_MS * min(max((interval_ms or 750) / 750, 0.4), 1)
    slopes = gaussian(wave, sigma_ms, order=1, mode="nearest")
    wave = gaussian(wave, sigma_ms, mode="nearest")
    speed, size = _rms(slopes), _rms(wave)
    descent = -_mean_product(wave, slopes) / (size + 1e-30)
    # Give less weight to slopes later than any T wave at this rate, which belong to the next P wave.
    latest = onset + 150 + 480 * np.sqrt(min(interval_ms or 1200, 1600) / 1000) + max(end - onset - 100, 0)
    prior = np.clip((latest - grid) / 200, 0, 1) * np.clip((grid - end - 40) / 100, 0, 1)
    if interval_ms:
        prior *= np.clip((onset + interval_ms - 90 - grid) / 60, 0.05, 1)
    fall = descent * prior
    steepest = int(fall.argmax())
    height = np.ptp(wave[:, : steepest + 60], axis=1).mean() / np.ptp(even, axis=1).mean()
    if not fall[steepest] > 0 or height < _SMALLEST_T:
        return None
    stop = _slope_ends(speed, steepest)
    # In a biphasic T wave the first descent crosses the baseline, so follow the second phase too.
    if stop is not None and wave[:, stop] @ wave[:, size[: steepest + 1].argmax()] < 0:
        second = stop + int(fall[stop : stop + 100].argmax())
        if size[stop] > _SECOND_CREST * size[: stop + 1].max() and fall[second] > _NOTCH * fall[steepest]:
            steepest, stop = second, _slope_ends(speed, second)
    # A T wave with two peaks stays high at its notch, and then descends the same way again. A U wave does neither.
    while stop is not None and size[stop] > _NOTCH * size[: stop + 1].max():
        second = stop + int(descent[stop : stop + _PEAKS_APART_MS].argmax())
        along = _mean_product(slopes[:, [second]], slopes[:, [steepest]])[0] / speed[steepest]
        again = along > max(_NOTCH * speed[steepest], 0.7 * speed[second])
        next_p = onset + (interval_ms or np.inf) - LONGEST_USUAL_PR_MS
        least = second_peak if second < steepest + _PEAKS_APART_MS else _SECOND_CREST
        later = _slope_ends(speed, second)
        returns = later is not None and later < second + _PEAKS_APART_MS and size[later] < size[stop] / 2
        tall = size[stop : second + 1].max() > least * size[:stop].max()
        if not (again and returns and tall and grid[second] < next_p):
            break
        steepest, stop = second, later
    return None if stop is None or stop > len(grid) - sigma_ms / 2 else float(grid[stop])


def _slope_ends(speed: FloatArray, start: int) -> int | None:
    share = speed[start:] / np.maximum.accumulate(speed[start:])
    # If a U or P wave follows at once, the T wave ends at the minimum of the velocity.
    stops = np.flatnonzero((share[:-1] < _T_SHARE) | ((np.diff(share) > 0) & (share[:-1] < 0.6)))
    return start + int(stops[0]) if len(stops) else None


def qrs_readings(beat: OnGrid, near_ms: float | None) -> tuple[list[float], list[float]]:
    """The onset and the end at each threshold, from the lowest, that the velocity falls below."""
    grid, even, (first_ms, last_ms) = beat
    speed = _speed(even, _QRS_SIGMA_MS)
    broad = gaussian(speed, 10)
    peak = int((broad if near_ms is None else broad * (np.abs(grid - near_ms) <= 80)).argmax())
    around = slice(max(peak - 60, 0), peak + 61)
    if not (top := speed[around].max()) > 0:
        return [], []
    speed /= top
    whole = len(grid) > LONGEST_QRS_MS
    noise = min(float(quantile(speed, 0.2)), 0.07) if whole else 0.0
    # The velocity is also low on the plateau of a wide QRS, so the amplitude must be low too.
    size = _rms(even - (median(even.astype(np.float32), axis=1)[:, None] if whole else even[:, :1]))
    size /= size[around].max()
    low = size < 0.7
    # Nor does the plateau of a late, slow deflection end the QRS. Unlike an ST segment it soon decays, and unlike a
    # flutter wave it is larger than the waves before the QRS.
    stands_out = size > np.clip(1.3 * size[max(peak - 300, 0) : max(peak - 100, 1)].max(), 0.1, 0.35)
    steep = -_minimum_ahead(-speed, _REST_WITHIN_MS) > _STEEP
    ahead = np.where(steep, _minimum_ahead(size, _REST_WITHIN_MS), _minimum_ahead(size, 60))
    late = stands_out & (ahead < 0.3 * size)
    back, on = slice(peak, None, -1), slice(peak, None)
    before = _rest_begins(speed[back], size[back], low[back], _ONSET_SHARE, noise)
    after = _rest_begins(speed[on], size[on], (low & ~late)[on], _END_SHARE, noise)
    # The lowest threshold may run on through flutter waves, which is no sign of a longer QRS.
    if len(after) > 1 and not stands_out[on][round(after[1]) : round(after[0])].any():
        after[0] = min(after[0], after[1] + _REST_IF_GROWING_MS)
    onsets, ends = (
        [float(min(max(grid[peak] + sign * lag, first_ms), last_ms)) for lag in lags]
        for sign, lags in ((-1, before), (1, after))
    )
    return onsets, ends


def _rest_begins(
    speed: FloatArray, size: FloatArray, low: BoolArray, share: float, noise: float
) -> list[float]:
    """For each threshold, the first lag from the peak after which the velocity stays near its resting level."""
    # Smoothing makes the very edge of the beat look quiet.
    start, stop = (speed[:60] > 0.5 * speed[:60].max()).argmax() + 1, min(_LONGEST_HALF_MS, len(speed) - 4)
    if start >= stop:
        return []
    speed = speed[: stop + _REST_WITHIN_MS + 10]
    ahead = -_minimum_ahead(-speed, _QUIET_MS)
    # A sloping ST segment or a P wave never lets the speed fall to zero.
    steady = ndimage.uniform_filter1d(speed, 10, output=np.empty(len(speed)))
    # A later minimum counts as rest only if the amplitude is falling. Otherwise it is the T wave's peak.
    growing = size.take(np.arange(60, stop + 60), mode="clip") > size[:stop]
    soon, later = (_minimum_ahead(steady, count)[:stop] for count in (_REST_IF_GROWING_MS, _REST_WITHIN_MS))
    rest = np.where(growing, soon, later)
    levels = np.sqrt((_THRESHOLDS[:, None] * share) ** 2 + (_ABOVE_REST * np.minimum(rest, 0.15)) ** 2)
    excesses = ahead[:stop] - np.maximum(levels, _ABOVE_NOISE * noise)
    found = []
    for excess, below in zip(excesses, excesses[:, start:] < 0, strict=True):
        if len(quiet := below.nonzero()[0]):
            # With ST elevation the amplitude may never be low, so wait for that 130 ms at most.
            earliest, first_low = int(quiet[0]), int(quiet[low[start:][quiet].argmax()])
            first = start + (first_low if first_low < earliest + 130 else earliest)
            before, at = excess[first - 1 : first + 1].tolist()
            # Smoothing widens an abrupt edge, which shows as a faster decay of the velocity. Correct for that.
            decay = math.log(speed[max(first - 3, 0)] / (speed[first] + 1e-9) + 1e-9) / 3
            drawn_out = (
                0.75 * _QRS_SIGMA_MS**2 * (min(max(decay, _USUAL_DECAY), _FASTEST_DECAY) - _USUAL_DECAY)
            )
            found.append(first - at / (at - max(before, 1e-30)) - drawn_out)
    return found


def speed_beside(beat: OnGrid, qrs_ms: tuple[float, float]) -> float:
    """The greater spatial velocity just outside the QRS, as a share of its peak."""
    speed = _speed(beat.signals, _QRS_SIGMA_MS)
    beside = np.add(qrs_ms, [-_QUIET_MS / 2, _QUIET_MS / 2])
    return float(np.interp(beside, beat.grid_ms, speed).max() / (speed.max() + 1e-30))


def consensus_ms(readings_ms: Sequence[float]) -> float | None:
    if not readings_ms:
        return None
    # Clip to 12 ms around the median, so that a reading on another wave does not drag the mean.
    middle = sorted(readings_ms)[len(readings_ms) // 2]
    return sum(min(max(each, middle - 12), middle + 12) for each in readings_ms) / len(readings_ms)


def _minimum_ahead(values: FloatArray, count: int) -> FloatArray:
    least = np.empty(len(values))
    ndimage.minimum_filter1d(values, count, output=least, origin=-(count // 2), mode="nearest")
    return least


def _speed(signals: FloatArray, sigma_ms: float) -> FloatArray:
    return _rms(gaussian(signals, sigma_ms, order=1, mode="nearest"))


def _rms(signals: FloatArray) -> FloatArray:
    return np.sqrt(_mean_product(signals, signals))


def _mean_product(one: FloatArray, other: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("ij,ij->j", one, other) / len(one))


def on_grid(signals_mv: FloatArray, times_ms: FloatArray) -> OnGrid:
    """The signals at each ms, each divided by the cube root of its size so that the largest do not decide alone."""
    step_ms = times_ms[1] - times_ms[0]
    grid = np.arange(np.ceil(times_ms[0]), times_ms[-1] + 1e-6)
    size = np.ptp(signals_mv, axis=1, keepdims=True)
    scaled = signals_mv / (np.cbrt(np.maximum(size, 0.3 * median(size))) + 1e-30)
    if step_ms < 0.9:
        scaled = gaussian(scaled, 0.7 / step_ms, mode="nearest")
    return OnGrid(grid, spline_at(scaled, (grid - times_ms[0]) / step_ms), (times_ms[0], times_ms[-1]))
