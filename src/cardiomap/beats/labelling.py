"""Give the beats their automatic classes."""

from contextlib import suppress
from functools import cache

import numpy as np

from cardiomap.beats.classes import FAST_S, WIDE_MS, classify
from cardiomap.beats.cleaning import Cleaned
from cardiomap.beats.group_average import GroupAverage, delineate, interval_ms
from cardiomap.beats.p_wave import mark_p_wave
from cardiomap.beats.settings import Settings
from cardiomap.beats.tempo import stretched
from cardiomap.core import AnalysisError, BeatSeries, FloatArray, IntArray
from cardiomap.core.arrays import TextArray


def automatic_labels(cleaned: Cleaned, series: BeatSeries, commonest: GroupAverage | None) -> TextArray:
    slowed, series = cleaned.slowed, stretched(series, cleaned.tempo)
    if commonest is None or commonest.qrs.even is None:
        return classify(slowed, series, 0.0, lambda: False)
    onset, end = commonest.qrs.span_ms
    qrs_ms = WIDE_MS if onset is None or end is None else end - onset
    slow = (interval_ms(series, series.times_s) or np.inf) > 1000 * FAST_S

    @cache
    def has_p_wave() -> bool:
        with suppress(AnalysisError):
            beat, times_s = delineate(slowed, series, commonest, Settings()).beat, series.times_s
            return mark_p_wave(beat, slowed, times_s[commonest.members], times_s, Settings()).reason is None
        return False

    return classify(slowed, series, 0.0 if slow and qrs_ms < WIDE_MS else qrs_ms, has_p_wave)


def nearest(times_s: FloatArray, wanted_s: FloatArray) -> IntArray:
    """For each wanted time, the place of the nearest of these rising times."""
    return np.searchsorted((times_s[1:] + times_s[:-1]) / 2, wanted_s)
