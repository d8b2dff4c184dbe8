"""The standard intervals: QRS, QT, PR, P duration, and the QT interval corrected for the heart rate."""

from collections.abc import Sequence

import numpy as np

from cardiomap.core import Beat, FloatArray, Recording
from cardiomap.core.arrays import zeroed
from cardiomap.core.quantiles import median

Stretches = Sequence[tuple[float, float]]

QTC_POWERS = {"qtc_fridericia_ms": 1 / 3, "qtc_bazett_ms": 1 / 2}
_LONGEST = 1.8  # Times the median RR interval. By physiology, a longer one is a pause or holds a gap.
LONGEST_CYCLE_S = 3.0  # By physiology: one beat at 20 a minute.
_LONGEST_PAUSE_S = 30.0  # Our choice; it also bounds what is read.
# From 140 a minute, flutter with 2:1 conduction can hide every second wave in the QRS.
_FLUTTER_LIKE_MS = 430.0


def from_onset_ms(beat: Beat, boundary: str) -> float | None:
    """The time from QRS onset to `qrs_end_ms` or `t_end_ms`; None if either was not found."""
    return _between(beat.qrs_onset_ms, getattr(beat, boundary))


def _between(start: float | None, end: float | None) -> float | None:
    return None if start is None or end is None else end - start


def rr_intervals_s(times_s: FloatArray, left_out_s: Stretches) -> FloatArray:
    """The time to each beat from the one before. NaN for the first, and across a stretch that was left out."""
    intervals_s = times_s - np.concatenate([[np.nan], times_s[:-1]])
    for start_s, end_s in left_out_s:
        intervals_s[1:][(times_s[1:] >= start_s) & (times_s[:-1] <= end_s)] = np.nan
    return intervals_s


def interval_before_ms(all_s: FloatArray, averaged_s: FloatArray, left_out_s: Stretches = ()) -> float | None:
    """The mean time to each averaged beat from the beat of any shape before it."""
    before_s = rr_intervals_s(all_s, left_out_s)[all_s.searchsorted(averaged_s - 1e-6)]
    before_s = before_s[np.isfinite(before_s)]
    return float(1000 * before_s[before_s < _LONGEST * median(before_s)].mean()) if len(before_s) else None


def mean_interval_ms(coarse: Recording, times_s: FloatArray, left_out_s: Stretches) -> float | None:
    """The mean RR interval. A pause of the heart counts, but not a stretch in which beats could not be seen."""
    intervals_s = rr_intervals_s(times_s, left_out_s)[1:]
    if not (known := np.isfinite(intervals_s)).any():
        return None
    seen = intervals_s < _LONGEST * median(intervals_s[known])
    for place in np.flatnonzero(known & ~seen):
        seen[place] = _is_pause(coarse, *times_s[place : place + 2])
    return float(1000 * intervals_s[seen].mean())


def _is_pause(coarse: Recording, before_s: float, after_s: float) -> bool:
    """Whether the signal between two beats is there, is not constant, and is less steep than a QRS."""
    start, stop = (round(time_s * coarse.sampling_rate_hz) for time_s in (before_s, after_s))
    if after_s - before_s > _LONGEST_PAUSE_S:
        return False
    slopes, quarter = np.abs(np.diff(coarse.read_samples(start, stop, np.float32))), (stop - start) // 4
    qrs = np.maximum(*(zeroed(part).max(axis=1) for part in (slopes[:, :quarter], slopes[:, -quarter:])))
    between = zeroed(slopes[qrs > 0, quarter:-quarter]) / qrs[qrs > 0, None]
    lost = (between < 1e-5).all(axis=0).mean() > 0.2
    return bool(not lost and median(between.max(axis=1)) < 0.5)


def corrected_qt_ms(qt_ms: float, interval_ms: float, name: str) -> float:
    return float(qt_ms / (interval_ms / 1000) ** QTC_POWERS[name])


def standard_intervals_ms(beat: Beat, interval_ms: float | None) -> dict[str, float | None]:
    qt_ms = from_onset_ms(beat, "t_end_ms")
    return {
        "pr_ms": _between(beat.p_onset_ms, beat.qrs_onset_ms),
        "p_duration_ms": _between(beat.p_onset_ms, beat.p_end_ms),
        **{name: qt_ms and interval_ms and corrected_qt_ms(qt_ms, interval_ms, name) for name in QTC_POWERS},
    }


def p_wave_doubt(interval_ms: float | None) -> str | None:
    fast = interval_ms is not None and interval_ms < _FLUTTER_LIKE_MS
    return "At this rate a flutter wave or a T wave can pass for a P wave." if fast else None
