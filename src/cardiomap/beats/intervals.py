"""The standard intervals: QRS, QT, PR, P duration, and the QT interval corrected for the heart rate."""

import numpy as np

from cardiomap.core import Beat, FloatArray

QTC_POWERS = {"qtc_fridericia_ms": 1 / 3, "qtc_bazett_ms": 1 / 2}
_LONGEST = 1.8  # Times the median RR interval. By physiology, a longer one holds a gap or a missed beat.
# From 140 a minute, flutter with 2:1 conduction can hide every second wave in the QRS.
_FLUTTER_LIKE_MS = 430.0


def from_onset_ms(beat: Beat, boundary: str) -> float | None:
    """The time from QRS onset to `qrs_end_ms` or `t_end_ms`; None if either was not found."""
    return _between(beat.qrs_onset_ms, getattr(beat, boundary))


def _between(start: float | None, end: float | None) -> float | None:
    return None if start is None or end is None else end - start


def interval_before_ms(all_s: FloatArray, averaged_s: FloatArray) -> float | None:
    """The mean time to each averaged beat from the beat of any shape before it."""
    places = all_s.searchsorted(averaged_s - 1e-6)
    before_s = (all_s[places] - all_s[places - 1])[places > 0]
    return float(1000 * before_s[before_s < _LONGEST * np.median(before_s)].mean()) if len(before_s) else None


def qt_doubt(bounds_ms: tuple[float, float] | None, interval_ms: float | None) -> str | None:
    """A reason to doubt a QT whose 95 % interval reaches beyond the RR interval."""
    if bounds_ms and interval_ms and bounds_ms[1] > interval_ms:
        return "At this rate the T wave may run into the next beat or its atrial waves."
    return None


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
