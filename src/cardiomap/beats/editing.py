"""Apply the user's edits of beats and groups in turn, and leave out the stretches that the user chose."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from cardiomap.beats.cleaning import Cleaned
from cardiomap.beats.grouping import shape_leads
from cardiomap.beats.intervals import Stretches
from cardiomap.beats.labelling import nearest
from cardiomap.beats.regrouping import label_of, merged, regroup, renumbered
from cardiomap.beats.settings import SAME_BEAT_S, BeatEdit, GroupEdit, GroupLabel, GroupMerge, Settings
from cardiomap.core import AnalysisError, BeatSeries, BoolArray, FloatArray, IntArray, Recording, SettingError
from cardiomap.core.recording import FloatType


def edited(cleaned: Cleaned, series: BeatSeries, settings: Settings, start_s: float) -> BeatSeries:
    """The series after the user's edits, grouped by class too. The recording starts at `start_s` in its file."""
    batch: list[BeatEdit] = []
    first = True
    for edit in (*settings.edits, None):
        if isinstance(edit, BeatEdit):
            batch.append(edit)
            continue
        # An edit of a group means the group as the user saw it, after all earlier edits.
        if batch or first:
            series = _with_beats(cleaned, series, batch, start_s, first=first)
        if edit is not None:
            series = _with_group(cleaned, series, edit, start_s)
        batch, first = [], False
    labels = np.array(list(series.classes))
    labels[within(series.times_s + start_s, settings.left_out_s)] = ""
    return renumbered(series.times_s, series.groups, labels)


def within(times_s: FloatArray, stretches: Stretches) -> BoolArray:
    inside = np.zeros(len(times_s), bool)
    for start_s, end_s in stretches:
        inside |= (times_s >= start_s) & (times_s <= end_s)
    return inside


def with_gaps(cleaned: Cleaned, stretches: Stretches, start_s: float) -> Cleaned:
    """The same, with no samples in these stretches of the file."""
    end_s = start_s + cleaned.recording.duration_s
    if outside := [each for each in stretches if each[1] <= start_s or each[0] >= end_s]:
        raise SettingError(
            f"{outside[0][0]:g} to {outside[0][1]:g} s are left out, but {start_s:g} to {end_s:g} s are analysed. "
            "Give the times from the start of the file."
        )

    def gapped(whole: Recording, first_s: float) -> Recording:
        spans = np.rint((np.clip(stretches, start_s, end_s) - first_s) * whole.sampling_rate_hz).astype(
            np.int64
        )

        def source(start: int, stop: int, dtype: FloatType) -> FloatArray:
            block = whole.source(start, stop, dtype)
            for low, high in np.clip(spans - start, 0, None):
                block[:, low:high] = np.nan
            return block

        return replace(whole, source=source)

    return replace(
        cleaned,
        recording=gapped(cleaned.recording, start_s),
        coarse=gapped(cleaned.coarse, start_s + cleaned.coarse_delay_s),
    )


def _with_beats(
    cleaned: Cleaned, series: BeatSeries, edits: Sequence[BeatEdit], start_s: float, *, first: bool
) -> BeatSeries:
    times_s, groups, labels = series.times_s, series.groups, np.array(list(series.classes))
    touched = np.zeros(len(labels), bool)
    for edit in edits:
        time_s = edit.beat_s - start_s
        if not 0 <= time_s <= cleaned.recording.duration_s:
            raise SettingError(
                f"A beat at {edit.beat_s:g} s is edited, but {start_s:g} to "
                f"{start_s + cleaned.recording.duration_s:g} s are analysed. Give its time from the start of the file."
            )
        place = int(nearest(times_s, np.array([time_s]))[0])
        if abs(times_s[place] - time_s) <= SAME_BEAT_S / cleaned.tempo:
            labels[place], touched[place] = edit.label or "", True
        elif edit.label:
            place = int(times_s.searchsorted(time_s))
            times_s, groups = np.insert(times_s, place, time_s), np.insert(groups, place, -1)
            labels, touched = np.insert(labels, place, edit.label), np.insert(touched, place, True)
    if not (kept := labels != "").any():
        raise AnalysisError("The corrections remove every beat.")
    tempo, delay_s = cleaned.tempo, cleaned.slowed.coarse_delay_s
    moved = BeatSeries(times_s=tempo * times_s[kept] - delay_s, groups=groups[kept])
    found = regroup(shape_leads(cleaned.slowed), moved, labels[kept], touched[kept], only_edited=not first)
    if np.array_equal(found.times_s, moved.times_s):
        return replace(found, times_s=times_s[kept])
    return replace(found, times_s=(found.times_s + delay_s) / tempo)


def _with_group(cleaned: Cleaned, series: BeatSeries, edit: GroupEdit, start_s: float) -> BeatSeries:
    def grouped(*named_s: float) -> IntArray:
        places = nearest(series.times_s, wanted_s := np.array(named_s) - start_s)
        far = np.abs(series.times_s[places] - wanted_s) > SAME_BEAT_S / cleaned.tempo
        if (lost := far | (series.groups[places] < 0)).any():
            raise SettingError(
                f"An edit names the group of a beat at {named_s[lost.argmax()]:g} s, but no beat of a group is "
                "there. Take that edit back, or give the time of a beat as in beats.csv."
            )
        return places

    times_s, groups, labels = series.times_s, series.groups.copy(), np.array(list(series.classes))
    if isinstance(edit, GroupLabel):
        labels[groups == groups[grouped(edit.group_s)]] = edit.label or ""
    elif isinstance(edit, GroupMerge):
        source, target = groups[grouped(edit.group_s, edit.into_s)]
        if source != target:
            kind, members = label_of(series, target), groups == source
            labels[members & ((labels != "S") | (kind != "N"))] = kind
            tempo, delay_s = cleaned.tempo, cleaned.slowed.coarse_delay_s
            slow_s = tempo * times_s - delay_s
            times_s = (
                times_s
                + (merged(shape_leads(cleaned.slowed), slow_s, groups, source, target) - slow_s) / tempo
            )
    else:
        if len({*groups[places := grouped(*edit.split_s)]}) != 1:
            raise SettingError("The beats that are split off must be of one group. Choose them again.")
        groups[places] = groups.max() + 1
    return renumbered(times_s, groups, labels)
