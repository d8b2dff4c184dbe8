"""QRS onset, QRS end and T end of one beat, from the spatial velocity of all its leads together."""

import numpy as np
from scipy import ndimage

from cardiomap.core import BoolArray, FloatArray
from cardiomap.core.quantiles import median, quantile
from cardiomap.core.smoothing import gaussian

LONGEST_QRS_MS = 320
_QRS_SIGMA_MS = 5.0
_ONSET_SHARE, _END_SHARE = 0.045, 0.06
# A boundary is the mean over three thresholds, so that a wave that just touches one does not make it jump.
_THRESHOLDS = (0.7, 1.0, 1.4)
_QUIET_MS, _REST_WITHIN_MS, _REST_IF_GROWING_MS = 14, 100, 40
_ABOVE_REST, _ABOVE_NOISE = 1.4, 3.0
_USUAL_DECAY, _FASTEST_DECAY = 0.15, 0.55
_LONGEST_HALF_MS = 220
_T_SIGMA_MS = 22.0
_T_SHARE, _T_STILL = 0.27, 0.05
_SECOND_CREST, _SECOND_FALL = 0.65, 0.25
_SMALLEST_T = 0.012
_SPLINE_MARGIN = 12


def find_qrs(
    signals_mv: FloatArray, times_ms: FloatArray, near_ms: float | None = None
) -> tuple[float | None, float | None]:
    """Where the spatial velocity leaves its resting level and returns to it; None where it never rests.

    The QRS is the fastest activity within 80 ms of `near_ms`, or in the whole beat.
    """
    onsets, ends = qrs_readings(signals_mv, times_ms, near_ms)
    return _agreed(onsets), _agreed(ends)


def find_t_end(
    signals_mv: FloatArray, times_ms: FloatArray, qrs_ms: tuple[float, float], interval_ms: float | None
) -> float | None:
    """Where the T wave's last fall towards the baseline has slowed; None if no T wave stands out or ends.

    `interval_ms` is the usual time to the next beat, if there is one.
    """
    onset, end = qrs_ms
    grid, even = _on_grid(signals_mv, times_ms)
    level = even[:, (grid >= onset - 12) & (grid <= onset + 1)].mean(axis=1, keepdims=True)
    # The QRS is cut off before smoothing, or it would leak into the ST segment.
    grid, wave = grid[grid >= end + 10], (even - level)[:, grid >= end + 10]
    if len(grid) < 100:
        return None
    sigma_ms = _T_SIGMA_MS * float(np.clip((interval_ms or 750) / 750, 0.4, 1))
    sharp_speed = _speed(wave, sigma_ms / 3)
    slopes = gaussian(wave, sigma_ms, order=1, mode="nearest")
    wave = gaussian(wave, sigma_ms, mode="nearest")
    fall = -(wave * slopes).mean(axis=0) / (_rms(wave) + 1e-30)
    # The next P wave falls too, later than any T wave does at this rate.
    latest = onset + 150 + 480 * np.sqrt(min(interval_ms or 1200, 1600) / 1000) + max(end - onset - 100, 0)
    prior = np.clip((latest - grid) / 200, 0, 1) * np.clip((grid - end - 40) / 100, 0, 1)
    if interval_ms:
        prior *= np.clip((onset + interval_ms - 90 - grid) / 60, 0.05, 1)
    fall *= prior
    steepest = int(fall.argmax())
    height = np.ptp(wave[:, : steepest + 60], axis=1).mean() / np.ptp(even, axis=1).mean()
    if not fall[steepest] > 0 or height < _SMALLEST_T:
        return None
    speed, size = _rms(slopes), _rms(wave)
    stop = _slowed(speed, steepest)
    # The first fall of a biphasic T wave runs through the baseline, to the crest of its second phase.
    if stop is not None and wave[:, stop] @ wave[:, size[: steepest + 1].argmax()] < 0:
        second = stop + int(fall[stop : stop + 100].argmax())
        if (
            size[stop] > _SECOND_CREST * size[: stop + 1].max()
            and fall[second] > _SECOND_FALL * fall[steepest]
        ):
            steepest, stop = second, _slowed(speed, second)
    if stop is None or stop > len(grid) - sigma_ms / 2:
        return None
    # The heavy smoothing draws out a T wave that stops short.
    still = np.flatnonzero(sharp_speed[steepest:stop] < _T_STILL * sharp_speed[steepest])
    return float(grid[steepest + still[0] if len(still) else stop])


def _slowed(speed: FloatArray, start: int) -> int | None:
    share = speed[start:] / np.maximum.accumulate(speed[start:])
    # A U or P wave that follows at once ends the T wave where the speed is least.
    stops = np.flatnonzero((share[:-1] < _T_SHARE) | ((np.diff(share) > 0) & (share[:-1] < 0.6)))
    return start + int(stops[0]) if len(stops) else None


def qrs_readings(signals_mv: FloatArray, times_ms: FloatArray, near_ms: float | None) -> FloatArray:
    """Onset and end × the thresholds, from the lowest; NaN where the velocity never falls below one."""
    grid, even = _on_grid(signals_mv, times_ms)
    speed = _speed(even, _QRS_SIGMA_MS)
    allowed = np.ones(len(grid), bool) if near_ms is None else np.abs(grid - near_ms) <= 80
    peak = int((gaussian(speed, 10) * allowed).argmax())
    around = slice(max(peak - 60, 0), peak + 61)
    if not (top := speed[around].max()) > 0:
        return np.full((2, len(_THRESHOLDS)), np.nan)
    speed /= top
    whole = len(grid) > LONGEST_QRS_MS
    noise = min(float(quantile(speed, 0.2)), 0.07) if whole else 0.0
    # The velocity is low on the crest of a wide QRS too.
    size = _rms(even - (median(even, axis=1, keepdims=True) if whole else even[:, :1]))
    size /= size[around].max()
    low = size < 0.7
    # So it is on a late, slow deflection, which unlike an ST segment soon falls away.
    late = (size > 0.1) & (_least_ahead(size, 60) < 0.3 * size)
    before = _rest_begins(speed[peak::-1], size[peak::-1], low[peak::-1], _ONSET_SHARE, noise)
    after = _rest_begins(speed[peak:], size[peak:], (low & ~late)[peak:], _END_SHARE, noise)
    return np.clip([grid[peak] - before, grid[peak] + after], times_ms[0], times_ms[-1])


def _rest_begins(
    speed: FloatArray, size: FloatArray, low: BoolArray, share: float, noise: float
) -> FloatArray:
    """For each threshold, the first time from which the speed stays near the lowest that it reaches soon after."""
    ahead = -_least_ahead(-speed, _QUIET_MS)
    # A sloping ST segment or a P wave never lets the speed fall to zero.
    times, steady = np.arange(len(speed)), ndimage.uniform_filter1d(speed, 10)
    # A lull further on is the true rest only if the wave falls towards it. Else it is the crest of the T wave.
    growing = size[np.minimum(times + 60, times[-1])] > size
    rest = np.where(growing, _least_ahead(steady, _REST_IF_GROWING_MS), _least_ahead(steady, _REST_WITHIN_MS))
    rest = np.minimum(rest, 0.15)
    # Smoothing makes the very edge of the beat look quiet.
    searched = (times > np.argmax(speed[:60] > 0.5 * speed[:60].max())) & (
        times < min(_LONGEST_HALF_MS, len(speed) - 4)
    )
    found = np.full(len(_THRESHOLDS), np.nan)
    for place, factor in enumerate(_THRESHOLDS):
        excess = ahead - np.maximum(np.hypot(factor * share, _ABOVE_REST * rest), _ABOVE_NOISE * noise)
        if len(quiet := np.flatnonzero(searched & (excess < 0))):
            # An injured heart's ST segment may never be low.
            settled = quiet[low[quiet] & (quiet < quiet[0] + 130)]
            first = (settled if len(settled) else quiet)[0]
            crossing = first - excess[first] / (excess[first] - max(excess[first - 1], 1e-30))
            # Smoothing draws out a QRS that starts or stops short, where the speed decays faster than usual.
            decay = np.log(speed[max(first - 3, 0)] / (speed[first] + 1e-9) + 1e-9) / 3
            drawn_out = (
                0.75 * _QRS_SIGMA_MS**2 * (np.clip(decay, _USUAL_DECAY, _FASTEST_DECAY) - _USUAL_DECAY)
            )
            found[place] = crossing - drawn_out
    return found


def _agreed(readings_ms: FloatArray) -> float | None:
    known = readings_ms[np.isfinite(readings_ms)]
    if not len(known):
        return None
    # A reading that jumps to another wave must not put the mean between the two.
    middle = np.sort(known)[len(known) // 2]
    return float(np.clip(known, middle - 12, middle + 12).mean())


def _least_ahead(values: FloatArray, count: int) -> FloatArray:
    return ndimage.minimum_filter1d(values, count, origin=-(count // 2), mode="nearest")


def _speed(signals: FloatArray, sigma_ms: float) -> FloatArray:
    return _rms(gaussian(signals, sigma_ms, order=1, mode="nearest"))


def _rms(signals: FloatArray) -> FloatArray:
    return np.sqrt((signals**2).mean(axis=0))


def _on_grid(signals_mv: FloatArray, times_ms: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The signals at each ms, each divided by the cube root of its size so that the largest do not decide alone."""
    step_ms = times_ms[1] - times_ms[0]
    grid = np.arange(np.ceil(times_ms[0]), times_ms[-1] + 1e-6)
    size = np.ptp(signals_mv, axis=1, keepdims=True)
    scaled = signals_mv / (np.cbrt(np.maximum(size, 0.3 * median(size))) + 1e-30)
    if step_ms < 0.9:
        scaled = gaussian(scaled, 0.7 / step_ms, mode="nearest")
    return grid, _at_places(scaled, (grid - times_ms[0]) / step_ms, cubic=step_ms > 1)


def _at_places(signals: FloatArray, places: FloatArray, *, cubic: bool) -> FloatArray:
    """SciPy's `map_coordinates` for all leads at once, with the ends held."""
    padded = signals.take(np.arange(-_SPLINE_MARGIN, signals.shape[1] + _SPLINE_MARGIN), axis=1, mode="clip")
    left = np.floor(places).astype(int)
    t, left = places - left, left + _SPLINE_MARGIN
    u = 1 - t
    shares = {0: u, 1: t}
    if cubic:
        padded = ndimage.spline_filter1d(padded, mode="nearest")
        shares = {
            -1: u**2 * u / 6,
            0: 2 / 3 + t**2 * (t / 2 - 1),
            1: 2 / 3 + u**2 * (u / 2 - 1),
            2: t**2 * t / 6,
        }
    total = sum(padded.take(left + k, axis=1) * share for k, share in shares.items())
    return np.asarray(total, signals.dtype)
