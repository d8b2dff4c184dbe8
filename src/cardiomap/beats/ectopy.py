"""Count the ectopic beats and their patterns, over the whole recording and stretch by stretch."""

import re
from typing import Any

import numpy as np

from cardiomap.beats.intervals import LONGEST_CYCLE_S
from cardiomap.beats.result import Result
from cardiomap.core import BoolArray, FloatArray

NAMES = {
    "N": "normal",
    "S": "supraventricular",
    "V": "ventricular",
    "F": "fusion",
    "/": "paced",
    "Q": "unknown",
}
_TRENDS_FROM_S = 50.0


def _unbroken(result: Result) -> BoolArray:
    """For each RR interval, whether it is free of gaps, of long pauses and of stretches that were left out."""
    return result.rr_s[1:] <= LONGEST_CYCLE_S


def _matches(result: Result, pattern: str) -> list[tuple[int, int]]:
    """Each match among the classes as its first beat and the one after its last. None reaches across a gap."""
    gaps = (np.flatnonzero(~_unbroken(result)) + 1).tolist()
    search = re.compile(pattern)
    spans = zip([0, *gaps], [*gaps, len(result.classes)], strict=True)
    return [each.span() for span in spans for each in search.finditer(result.classes, *span)]


def ventricular_runs(result: Result) -> list[int]:
    """The number of beats in each sequence of ventricular ones: 1 for a single beat, 2 for a couplet."""
    return [stop - start for start, stop in _matches(result, "V+")]


def coupling_intervals_ms(result: Result) -> FloatArray:
    """From a conducted or paced beat to the premature ventricular one after it. An escape beat has none."""
    places = np.array([start for start, _ in _matches(result, "[NS/]V")], int)
    rr_s, times_s = np.diff(result.times_s), result.times_s
    # Of an escape beat, the interval before is longer than those on either side of it.
    around_s = np.maximum(rr_s[np.maximum(places - 1, 0)], rr_s[np.minimum(places + 1, len(rr_s) - 1)])
    coupling_s = times_s[places + 1] - times_s[places]
    return 1000 * coupling_s[coupling_s < around_s]


def bigeminy_s(result: Result) -> float:
    """The time in which every second beat is ventricular, for three cycles or more."""
    times_s = result.times_s
    spans = _matches(result, "(?:[NS/]V){3,}(?!V)")
    return float(sum(times_s[min(stop, len(times_s) - 1)] - times_s[start] for start, stop in spans))


def has_trends(result: Result) -> bool:
    return bool(result.classes and np.ptp(result.times_s) >= _TRENDS_FROM_S)


def trend_step_s(result: Result) -> float:
    """A round length that gives at most a few hundred stretches."""
    return next((step for step in (10.0, 60.0) if np.ptp(result.times_s) <= 360 * step), 300.0)


def by_stretch(result: Result, step_s: float) -> dict[str, Any]:
    """A row for each stretch from the start of the file: rate, counts, and medians of the beats' values."""
    times_s, labels = result.times_s, result.labels
    first = times_s[0] // step_s
    rows = (times_s // step_s - first).astype(int)
    count, rr_s = rows[-1] + 1, np.diff(times_s)
    whole = _unbroken(result)
    beats, seconds = (np.bincount(rows[1:], each, count) for each in (whole, whole * rr_s))
    table = {
        "start_s": (first + np.arange(count)) * step_s,
        "n_beats": np.bincount(rows),
        "heart_rate_bpm": 60 * beats / np.where(seconds > 0, seconds, np.nan),
        **{f"n_{name}": np.bincount(rows[labels == key], minlength=count) for key, name in NAMES.items()},
    }
    for name, values in ({} if result.by_beat is None else result.by_beat.columns).items():
        parts = np.split(values, rows.searchsorted(np.arange(1, count)))
        table[name] = np.array([np.nanmedian(each) if np.isfinite(each).any() else np.nan for each in parts])
    return table
