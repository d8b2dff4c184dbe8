"""How far the heart rate varies, and how far an automatic interval may be from the truth."""

from collections.abc import Mapping

import numpy as np

from cardiomap.core import Beat, FloatArray

# The SD, over the records of LUDB, of the error of the interval from QRS onset to each boundary.
_ERROR_SD_MS = {"qrs_end_ms": 10, "t_end_ms": 25}


def from_onset_ms(beat: Beat, boundary: str) -> float | None:
    """The time from QRS onset to `qrs_end_ms` or `t_end_ms`; None if either was not found."""
    onset, end = beat.qrs_onset_ms, getattr(beat, boundary)
    return None if onset is None or end is None else end - onset


def accuracy_ms(
    beat: Beat, boundary: str, found_ms: Mapping[str, float | None]
) -> tuple[float, float] | None:
    """The 95 % interval of `from_onset_ms`; None unless both boundaries are the automatic ones, `found_ms`."""
    value, half = from_onset_ms(beat, boundary), 1.96 * _ERROR_SD_MS[boundary]
    given = any(getattr(beat, name) != found_ms[name] for name in ("qrs_onset_ms", boundary))
    return None if value is None or given else (value - half, value + half)


def rate_range_bpm(times_s: FloatArray) -> FloatArray | None:
    """The 10th and 90th percentile of the beat-to-beat rate; None with fewer than three beats."""
    return np.quantile(60 / np.diff(times_s), [0.1, 0.9]) if len(times_s) > 2 else None
