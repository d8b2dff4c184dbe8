"""Give the beats their automatic classes."""

from contextlib import suppress

import numpy as np

from cardiomap.beats.boundaries import find_qrs
from cardiomap.beats.classes import FAST_S, WIDE_MS, classify
from cardiomap.beats.cleaning import Cleaned
from cardiomap.beats.group_average import GroupAverage, delineate, interval_ms
from cardiomap.beats.marking import leads_to_mark
from cardiomap.beats.p_wave import mark_p_wave
from cardiomap.beats.settings import Settings
from cardiomap.beats.tempo import stretched
from cardiomap.core import AnalysisError, BeatSeries, FloatArray, IntArray
from cardiomap.core.arrays import TextArray


def automatic_labels(cleaned: Cleaned, series: BeatSeries, commonest: GroupAverage | None) -> TextArray:
    slowed, series = cleaned.slowed, stretched(series, cleaned.tempo)
    return classify(
        slowed, series, unexplained_ms=_unexplained_ms(slowed, series, commonest) if commonest else 0.0
    )


def _unexplained_ms(cleaned: Cleaned, series: BeatSeries, average: GroupAverage) -> float:
    """A group's QRS duration if it is wide or fast, with no P wave to show that it is conducted; else 0."""
    beat = average.beat
    signals = beat.signals_mv[leads_to_mark(beat.lead_names, beat.lead_kinds, dict(beat.bad_leads))]
    if not len(signals := signals[np.isfinite(signals.sum(axis=1))]):
        return 0.0
    onset, end = find_qrs(signals, beat.times_ms, 0.0)
    qrs_ms = WIDE_MS if onset is None or end is None else end - onset
    if qrs_ms < WIDE_MS and (interval_ms(series, series.times_s) or np.inf) > 1000 * FAST_S:
        return 0.0
    with suppress(AnalysisError):
        times_s = series.times_s[average.members]
        beat = delineate(cleaned, series, average, Settings()).beat
        if mark_p_wave(beat, cleaned, times_s, series.times_s, Settings()).reason is None:
            return 0.0
    return qrs_ms


def nearest(times_s: FloatArray, wanted_s: FloatArray) -> IntArray:
    """For each wanted time, the place of the nearest of these rising times."""
    return np.searchsorted((times_s[1:] + times_s[:-1]) / 2, wanted_s)
