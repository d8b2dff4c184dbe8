"""Give the beats their classes, automatic or the user's, and group them accordingly."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cardiomap.beats.boundaries import find_qrs
from cardiomap.beats.classes import classify
from cardiomap.beats.cleaning import Cleaned
from cardiomap.beats.group_average import GroupAverage, delineate
from cardiomap.beats.grouping import shape_leads
from cardiomap.beats.intervals import interval_before_ms
from cardiomap.beats.marking import leads_to_mark
from cardiomap.beats.p_wave import find_p_wave
from cardiomap.beats.regrouping import regroup
from cardiomap.beats.settings import SAME_BEAT_S, BeatEdit, Settings
from cardiomap.beats.tempo import stretched
from cardiomap.core import AnalysisError, BeatSeries, FloatArray, IntArray, SettingError
from cardiomap.core.arrays import TextArray

# Wider than a fascicular or incomplete block makes it, with a margin for the error of the boundaries.
_WIDE_MS = 130.0


def automatic_labels(cleaned: Cleaned, series: BeatSeries, commonest: GroupAverage | None) -> TextArray:
    slowed, series = cleaned.slowed, stretched(series, cleaned.tempo)
    return classify(
        slowed, series, unexplained=commonest is not None and _unexplained(slowed, series, commonest)
    )


def _unexplained(cleaned: Cleaned, series: BeatSeries, average: GroupAverage) -> bool:
    """Whether a group's QRS is wide, with no P wave to show that it is conducted."""
    beat = average.beat
    signals = beat.signals_mv[leads_to_mark(beat.lead_names, beat.lead_kinds, dict(beat.bad_leads))]
    if not len(signals := signals[np.isfinite(signals.sum(axis=1))]):
        return False
    onset, end = find_qrs(signals, beat.times_ms, 0.0)
    if onset is None or end is None or end - onset < _WIDE_MS:
        return False
    with suppress(AnalysisError):
        times_s = series.times_s[average.members]
        beat = delineate(cleaned, series, average, Settings()).beat
        find_p_wave(beat, cleaned, times_s, interval_before_ms(series.times_s, times_s))
        return False
    return True


def labelled(cleaned: Cleaned, series: BeatSeries, edits: Sequence[BeatEdit], start_s: float) -> BeatSeries:
    """The series after the user's edits, grouped by class too. The recording starts at `start_s` in its file."""
    times_s, groups, labels = series.times_s, series.groups, np.array(list(series.classes))
    edited = np.zeros(len(labels), bool)
    for edit in edits:
        time_s = edit.beat_s - start_s
        if not 0 <= time_s <= cleaned.recording.duration_s:
            raise SettingError(
                f"A beat at {edit.beat_s:g} s is edited, but {start_s:g} to "
                f"{start_s + cleaned.recording.duration_s:g} s are analysed. Give its time from the start of the file."
            )
        place = int(nearest(times_s, np.array([time_s]))[0])
        if abs(times_s[place] - time_s) <= SAME_BEAT_S / cleaned.tempo:
            labels[place], edited[place] = edit.label or "", True
        elif edit.label:
            place = int(times_s.searchsorted(time_s))
            times_s, groups = np.insert(times_s, place, time_s), np.insert(groups, place, -1)
            labels, edited = np.insert(labels, place, edit.label), np.insert(edited, place, True)
    if not (kept := labels != "").any():
        raise AnalysisError("The corrections remove every beat.")
    tempo, delay_s = cleaned.tempo, cleaned.slowed.coarse_delay_s
    moved = BeatSeries(times_s=tempo * times_s[kept] - delay_s, groups=groups[kept])
    found = regroup(shape_leads(cleaned.slowed), moved, labels[kept], edited[kept])
    if np.array_equal(found.times_s, moved.times_s):
        return replace(found, times_s=times_s[kept])
    return replace(found, times_s=(found.times_s + delay_s) / tempo)


def nearest(times_s: FloatArray, wanted_s: FloatArray) -> IntArray:
    """For each wanted time, the place of the nearest of these rising times."""
    return np.searchsorted((times_s[1:] + times_s[:-1]) / 2, wanted_s)
