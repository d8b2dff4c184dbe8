"""QRS onset, QRS end and T end of one beat, over all its leads together."""

import numpy as np
from scipy import ndimage

from cardiomap.core import FloatArray

_QRS_SIGMA_MS = 2.5
_ONSET_SHARE, _END_SHARE = 0.03, 0.05
_ONSET_QUIET_MS, _END_QUIET_MS = 10, 12
_ABOVE_NOISE = 2.0
_LONGEST_HALF_MS = 220
_LONGEST_QRS_MS = 320
_SMALLEST_LEAD = 0.3
_T_SIGMA_MS = 12.0
_T_SHARE = 0.3
_T_ABOVE_NOISE = 2.0
_SMALLEST_T = 0.012


def find_qrs(
    signals_mv: FloatArray, times_ms: FloatArray, near_ms: float | None = None
) -> tuple[float | None, float | None]:
    """Where the spatial velocity leaves its resting level and returns to it; None where it never rests.

    The QRS is the fastest activity within 80 ms of `near_ms`, or in the whole beat.
    """
    grid, slopes = _on_grid(signals_mv, times_ms, _QRS_SIGMA_MS, order=1)
    speed = np.sqrt((slopes**2).mean(axis=0))
    allowed = np.ones(len(grid), bool) if near_ms is None else np.abs(grid - near_ms) <= 80
    peak = int((ndimage.gaussian_filter1d(speed, 10) * allowed).argmax())
    top = speed[max(peak - 60, 0) : peak + 61].max()
    if not top > 0:
        return None, None
    noise = min(np.quantile(speed, 0.2), 0.1 * top) if len(grid) > _LONGEST_QRS_MS else 0.0
    before = _rest_begins(speed[peak::-1], top * _ONSET_SHARE, noise, _ONSET_QUIET_MS, top)
    after = _rest_begins(speed[peak:], top * _END_SHARE, noise, _END_QUIET_MS, top)
    return (
        None if before is None else float(grid[peak] - before),
        None if after is None else float(grid[peak] + after),
    )


def _rest_begins(speed: FloatArray, margin: float, noise: float, quiet_ms: int, top: float) -> float | None:
    """The first time from which the speed stays near the lowest that it reaches soon after."""
    speed = speed[: _LONGEST_HALF_MS + 60]
    ahead = ndimage.maximum_filter1d(speed, quiet_ms, origin=-(quiet_ms // 2), mode="nearest")
    # A sloping ST segment or a P wave never lets the speed fall to zero.
    rest = ndimage.minimum_filter1d(ndimage.uniform_filter1d(speed, 10), 50, origin=-25, mode="nearest")
    limit = np.maximum(np.hypot(margin, _REST * np.minimum(rest, 0.15 * top)), _ABOVE_NOISE * noise)
    quiet = np.flatnonzero((ahead < limit)[: min(_LONGEST_HALF_MS, len(speed) - 2)])
    quiet = quiet[quiet > np.argmax(speed[:60] > 0.5 * speed[:60].max())]
    if not len(quiet):
        return None
    first = quiet[0]
    over, under = ahead[first - 1] - limit[first - 1], limit[first] - ahead[first]
    return float(first - under / (under + max(over, 1e-30)))


_REST = 1.5


def find_t_end(
    signals_mv: FloatArray, times_ms: FloatArray, qrs_ms: tuple[float, float], interval_ms: float | None
) -> float | None:
    """Where the T wave's last fall towards the baseline has slowed; None if no T wave stands out or ends.

    `interval_ms` is the usual time to the next beat, if there is one.
    """
    onset, end = qrs_ms
    grid, smooth = _on_grid(signals_mv, times_ms, _QRS_SIGMA_MS, order=0)
    level = smooth[:, (grid >= onset - 12) & (grid <= onset + 1)].mean(axis=1, keepdims=True)
    latest = onset + (
        _QT_A + _QT_B * np.sqrt(min(interval_ms or 1200, 1600) / 1000) + max(end - onset - 110, 0)
    )
    # The QRS is cut off before smoothing, or it would leak into the ST segment.
    after = grid >= end + 10
    grid, wave = grid[after], (smooth - level)[:, after]
    if len(grid) < 100:
        return None
    slopes = ndimage.gaussian_filter1d(wave, _T_SIGMA_MS, order=1, mode="nearest")
    wave = ndimage.gaussian_filter1d(wave, _T_SIGMA_MS, mode="nearest")
    size = np.sqrt((wave**2).mean(axis=0))
    fall = -(wave * slopes).mean(axis=0) / (size + 1e-30)
    # The next P wave falls too, later than any T wave does at this rate.
    prior = np.clip((latest - grid) / 100, 0, 1) * np.clip((grid - end - 40) / _EARLY, 0, 1)
    if interval_ms:
        prior *= np.clip((onset + interval_ms - 90 - grid) / 60, 0.05, 1)
    steepest = int((fall * prior).argmax())
    if not fall[steepest] > 0 or np.ptp(wave[:, grid < latest], axis=1).mean() < _SMALLEST_T:
        return None
    # Along the direction of that fall, a U or P wave that follows counts as a stop.
    direction = slopes[:, steepest] / np.linalg.norm(slopes[:, steepest])
    speed = (direction @ slopes)[steepest:]
    speed = _MIX * np.linalg.norm(slopes, axis=0)[steepest:] + (1 - _MIX) * speed
    speed /= np.maximum.accumulate(speed)
    stops = np.flatnonzero((speed[:-1] < _T_SHARE) | ((np.diff(speed) > 0) & (speed[:-1] < 0.6)))
    if not len(stops) or steepest + stops[0] > len(grid) - _T_SIGMA_MS:
        return None
    return float(grid[steepest + stops[0]])


_QT_A, _QT_B, _EARLY, _MIX = 60, 480, 100, 0.5


def _on_grid(
    signals_mv: FloatArray, times_ms: FloatArray, sigma_ms: float, order: int
) -> tuple[FloatArray, FloatArray]:
    """Smoothed signals or their slopes at each ms, every lead scaled by its own size, so that small ones count."""
    step_ms = times_ms[1] - times_ms[0]
    grid = np.arange(np.ceil(times_ms[0]), times_ms[-1] + 1e-6)
    size = np.ptp(signals_mv, axis=1, keepdims=True)
    scaled = signals_mv / (np.maximum(size, _SMALLEST_LEAD * np.median(size)) + 1e-30)
    if step_ms < 1:
        # Half the smoothing comes first, against aliasing.
        scaled = ndimage.gaussian_filter1d(scaled, 1 / step_ms, mode="nearest")
        sigma_ms = float(np.sqrt(sigma_ms**2 - 1))
    places = (grid - times_ms[0]) / step_ms
    even = np.array(
        [
            ndimage.map_coordinates(row, [places], order=3 if step_ms > 1 else 1, mode="nearest")
            for row in scaled
        ]
    )
    return grid, ndimage.gaussian_filter1d(even, sigma_ms, order=order, mode="nearest")
