"""QRS onset, QRS end and T end of one beat, over all its leads together."""

import numpy as np
from scipy import ndimage

from cardiomap.core import BoolArray, FloatArray

_QRS_SIGMA_MS = 4.0
_ONSET_SHARE, _END_SHARE = 0.04, 0.05
_ONSET_QUIET_MS, _END_QUIET_MS = 8, 12
_ABOVE_REST, _ABOVE_NOISE = 1.4, 2.0
_STEEP = 4.0
# Set so that the mean errors against cardiologists' marks in LUDB are small. A vest gets no tail: in simulation
# its boundaries are outside the true ones without it.
_LONGEST_TAIL_MS, _MOST_LEADS_WITH_TAIL = 9.0, 20
_LONGEST_HALF_MS = 220
LONGEST_QRS_MS = 320
_SMALLEST_LEAD = 0.3
_T_SIGMA_MS = 24.0
_T_SHARE, _T_STILL = 0.27, 0.05
_SMALLEST_T = 0.012
_LATE_LEADS_SHARE, _LATE_LEADS_REACH_MS, _LATE_LEADS_WEIGHT = 0.25, 120, 0.2


def find_qrs(
    signals_mv: FloatArray, times_ms: FloatArray, near_ms: float | None = None
) -> tuple[float | None, float | None]:
    """Where the spatial velocity leaves its resting level and returns to it; None where it never rests.

    The QRS is the fastest activity within 80 ms of `near_ms`, or in the whole beat.
    """
    grid, even = _on_grid(signals_mv, times_ms)
    speed = _rms(ndimage.gaussian_filter1d(even, _QRS_SIGMA_MS, order=1, mode="nearest"))
    allowed = np.ones(len(grid), bool) if near_ms is None else np.abs(grid - near_ms) <= 80
    peak = int((ndimage.gaussian_filter1d(speed, 10) * allowed).argmax())
    around = slice(max(peak - 60, 0), peak + 61)
    if not (top := speed[around].max()) > 0:
        return None, None
    whole = len(grid) > LONGEST_QRS_MS
    noise = min(float(np.quantile(speed / top, 0.2)), 0.1) if whole else 0.0
    # The velocity is low on the crest of a wide QRS too.
    size = _rms(even - (np.median(even, axis=1, keepdims=True) if whole else even[:, :1]))
    size /= size[around].max()
    low = size < 0.7
    # So it is on a late, slow deflection, which unlike an ST segment soon falls away.
    late = (size > 0.1) & (ndimage.minimum_filter1d(size, 60, origin=-30, mode="nearest") < 0.3 * size)
    tail_ms = _LONGEST_TAIL_MS * (len(even) <= _MOST_LEADS_WITH_TAIL)
    before = _rest_begins(speed[peak::-1] / top, low[peak::-1], _ONSET_SHARE, noise, _ONSET_QUIET_MS, tail_ms)
    after = _rest_begins(speed[peak:] / top, (low & ~late)[peak:], _END_SHARE, noise, _END_QUIET_MS, tail_ms)
    return (
        None if before is None else float(max(grid[peak] - before, times_ms[0])),
        None if after is None else float(min(grid[peak] + after, times_ms[-1])),
    )


def _rest_begins(
    speed: FloatArray, low: BoolArray, share: float, noise: float, quiet_ms: int, tail_ms: float
) -> float | None:
    """The first time from which the speed stays near the lowest that it reaches soon after."""
    speed, low = speed[: _LONGEST_HALF_MS + 60], low[: _LONGEST_HALF_MS + 60]
    ahead = ndimage.maximum_filter1d(speed, quiet_ms, origin=-(quiet_ms // 2), mode="nearest")
    # A sloping ST segment or a P wave never lets the speed fall to zero.
    rest = ndimage.minimum_filter1d(ndimage.uniform_filter1d(speed, 10), 50, origin=-25, mode="nearest")
    limit = np.maximum(np.hypot(share, _ABOVE_REST * np.minimum(rest, 0.15)), _ABOVE_NOISE * noise)
    # Smoothing makes the very edge of the beat look quiet.
    quiet = np.flatnonzero((ahead < limit)[: min(_LONGEST_HALF_MS, max(len(speed) - 4, 0))])
    quiet = quiet[quiet > np.argmax(speed[:60] > 0.5 * speed[:60].max())]
    if not len(quiet):
        return None
    # An injured heart's ST segment may never be low.
    settled = quiet[low[quiet] & (quiet < quiet[0] + 130)]
    first = (settled if len(settled) else quiet)[0]
    over, under = ahead[first - 1] - limit[first - 1], limit[first] - ahead[first]
    crossing = first - under / (under + max(over, 1e-30))
    steep = np.flatnonzero(speed[:first] > _STEEP * limit[first])
    # A wave that fades slowly goes on below the limit; one that stops as fast as the smoothing allows does not.
    fading_ms = crossing - (steep[-1] if len(steep) else 0) - _QRS_SIGMA_MS
    return float(crossing + np.clip(3 * fading_ms, 0, tail_ms))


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
    grid, wave = grid[grid >= end + 5], (even - level)[:, grid >= end + 5]
    if len(grid) < 100:
        return None
    sigma_ms = _T_SIGMA_MS * float(np.clip((interval_ms or 750) / 750, 0.4, 1))
    fine_speed = _rms(ndimage.gaussian_filter1d(wave, sigma_ms / 3, order=1, mode="nearest"))
    slopes = ndimage.gaussian_filter1d(wave, sigma_ms, order=1, mode="nearest")
    wave = ndimage.gaussian_filter1d(wave, sigma_ms, mode="nearest")
    fall = -(wave * slopes).mean(axis=0) / (_rms(wave) + 1e-30)
    # The next P wave falls too, later than any T wave does at this rate.
    latest = onset + 140 + 480 * np.sqrt(min(interval_ms or 1200, 1600) / 1000) + max(end - onset - 120, 0)
    prior = np.clip((latest - grid) / 200, 0, 1) * np.clip((grid - end - 30) / 100, 0, 1)
    if interval_ms:
        prior *= np.clip((onset + interval_ms - 90 - grid) / 60, 0.05, 1)
    steepest = int((fall * prior).argmax())
    if not fall[steepest] > 0 or np.ptp(wave[:, : steepest + 60], axis=1).mean() < _SMALLEST_T:
        return None
    speed = _rms(slopes[:, steepest:])
    speed /= np.maximum.accumulate(speed)
    # A U or P wave that follows at once ends the T wave where the speed is least.
    stops = np.flatnonzero((speed[:-1] < _T_SHARE) | ((np.diff(speed) > 0) & (speed[:-1] < 0.6)))
    if not len(stops) or (stop := steepest + int(stops[0])) > len(grid) - sigma_ms / 2:
        return None
    room = (onset + interval_ms - 170 - grid[stop]) if interval_ms else np.inf
    lag = _lag_of_small_leads(slopes, stop, int(np.clip(room, 1, _LATE_LEADS_REACH_MS)))
    # The heavy smoothing draws out a T wave that stops short.
    still = np.flatnonzero(fine_speed[steepest:] < _T_STILL * fine_speed[steepest])
    limit = grid[steepest + still[0]] if len(still) else np.inf
    return float(min(grid[stop] + _LATE_LEADS_WEIGHT * lag, limit, times_ms[-1]))


def _lag_of_small_leads(slopes: FloatArray, stop: int, reach: int) -> int:
    """How much later the T wave ends when each lead counts by its own T wave, however small that is."""
    first = max(stop - 170, 0)
    part = slopes[:, first : stop + reach]
    largest = np.abs(part).max(axis=1, keepdims=True)
    speed = _rms(part / (np.hypot(largest, 0.1 * np.median(largest)) + 1e-30))
    return first + int(np.flatnonzero(speed >= _LATE_LEADS_SHARE * speed.max())[-1]) - stop


def _rms(signals: FloatArray) -> FloatArray:
    return np.sqrt((signals**2).mean(axis=0))


def _on_grid(signals_mv: FloatArray, times_ms: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The signals at each ms, every lead scaled by its own size, so that small ones count."""
    step_ms = times_ms[1] - times_ms[0]
    grid = np.arange(np.ceil(times_ms[0]), times_ms[-1] + 1e-6)
    size = np.ptp(signals_mv, axis=1, keepdims=True)
    scaled = signals_mv / (np.maximum(size, _SMALLEST_LEAD * np.median(size)) + 1e-30)
    if step_ms < 0.9:
        scaled = ndimage.gaussian_filter1d(scaled, 0.7 / step_ms, mode="nearest")
    places, order = [(grid - times_ms[0]) / step_ms], 3 if step_ms > 1 else 1
    return grid, np.array(
        [ndimage.map_coordinates(row, places, order=order, mode="nearest") for row in scaled]
    )
