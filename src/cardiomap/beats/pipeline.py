"""The beat pipeline: clean a recording and find its beats, once; then describe each group's average."""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cardiomap.beats.annotated import MarkedBeats, check_annotations
from cardiomap.beats.cleaning import Cleaned, clean_without
from cardiomap.beats.detection import detect
from cardiomap.beats.group_average import GroupAverage, average_members, interval_ms
from cardiomap.beats.grouping import group_beats, shape_leads
from cardiomap.beats.intervals import interval_before_ms, mean_interval_ms
from cardiomap.beats.labelling import automatic_labels, nearest
from cardiomap.beats.marking import DelineatedBeat, leads_to_mark
from cardiomap.beats.p_wave import mark_p_wave
from cardiomap.beats.plausibility import time_flags, unit_flags
from cardiomap.beats.regrouping import label_of
from cardiomap.beats.result import Result, RhythmStrip
from cardiomap.beats.settings import Settings
from cardiomap.beats.stimulus import pacing_spikes_s
from cardiomap.beats.tempo import FASTEST_HUMAN, stretched, stretched_times
from cardiomap.core import AnalysisError, Beat, BeatSeries, FloatArray, Recording
from cardiomap.core.arrays import zeroed
from cardiomap.core.leads import find_lead
from cardiomap.core.sampling import spread

# Neighbours on a vest show nearly the same, so more leads find no more beats. Grouping uses them all.
_MOST_LEADS_SEARCHED = 48
_STRIP_S, _MOST_LATER = 60.0, 200
_PIECE, _AROUND = 1024, (-340, 340)  # Coarse samples: about 5 s, and 1.7 s to either side of a beat.
_SMALL_HEART = (
    "The beats and their boundaries follow this heart's pace. The other methods keep the windows, bands and "
    "normal ranges of an adult human: set those that matter to you."
)


@dataclass(frozen=True, eq=False)
class Detected:
    """What all groups of a recording share."""

    cleaned: Cleaned
    series: BeatSeries | None
    """With its classes, but grouped by shape alone and before any edits."""
    reason: str = ""
    """Why there is no series."""
    commonest: GroupAverage | None = None
    """Of group 0, which was averaged to judge the leads."""


def detect_beats(
    recording: Recording, settings: Settings, *, alone: bool = False, marked: MarkedBeats | None = None
) -> Detected:
    """Clean a recording, and find and classify its beats, or take those that the user `marked`."""
    cleaned = clean_without(recording, settings, {})
    if alone:
        return Detected(cleaned, BeatSeries(times_s=np.zeros(1), groups=np.zeros(1, int), classes="Q"))
    found = _detected(cleaned, settings, marked)
    bad = cleaned.bad_leads if found.commonest is None else found.commonest.beat.bad_leads
    # The average may show further leads to be bad, and then all is done again without them.
    if cleaned.bad_leads.keys() < bad.keys() < set(cleaned.recording.lead_names):
        further = {name: why for name, why in bad.items() if name not in cleaned.bad_leads}
        found = _detected(clean_without(recording, settings, further), settings, marked)
    if found.series is None:
        return found
    labels = automatic_labels(found.cleaned, found.series, found.commonest)
    if marked is not None:
        given = marked.labels[nearest(marked.times_s, found.series.times_s)]
        labels = np.where(given == "", labels, given)
    return replace(found, series=replace(found.series, classes="".join(labels)))


def _detected(cleaned: Cleaned, settings: Settings, marked: MarkedBeats | None) -> Detected:
    try:
        if marked is None:
            series = find_beats(cleaned)
        else:
            check_annotations(marked, _rough_times_s(cleaned), cleaned.recording)
            series = _grouped(cleaned, marked.times_s)
    except AnalysisError as reason:
        return Detected(cleaned, None, str(reason))
    with suppress(AnalysisError):
        return Detected(
            cleaned, series, commonest=average_members(cleaned, series, replace(settings, group=0))
        )
    return Detected(cleaned, series)


def find_beats(cleaned: Cleaned) -> BeatSeries:
    """Detect the beats on the good leads together, group them by shape and align them.

    Parameters
    ----------
    cleaned
        The result of `beats.clean`.

    Returns
    -------
    BeatSeries
        The time in s and the group of each beat.
    """
    if not len(rough_s := _rough_times_s(cleaned)):
        raise AnalysisError(
            f"No beat stands out of the noise in {cleaned.recording.name}. Check its rate and leads, name its "
            "--species, choose another --span, or pass --single-beat if the file is one beat already."
        )
    return _grouped(cleaned, rough_s)


def _rough_times_s(cleaned: Cleaned) -> FloatArray:
    slowed, names = cleaned.slowed, cleaned.recording.lead_names
    if slowed.recording.duration_s < 0.3:
        return np.empty(0)
    rows = leads_to_mark(names, cleaned.recording.lead_kinds, cleaned.bad_leads)
    searched = slowed.coarse.select(names[rows[place]] for place in spread(len(rows), _MOST_LEADS_SEARCHED))
    return (detect(searched, printout=bool(cleaned.columns)) + slowed.coarse_delay_s) / cleaned.tempo


def _grouped(cleaned: Cleaned, rough_s: FloatArray) -> BeatSeries:
    slowed, tempo = cleaned.slowed, cleaned.tempo
    series = group_beats(shape_leads(slowed), tempo * rough_s - slowed.coarse_delay_s)
    return replace(series, times_s=(series.times_s + slowed.coarse_delay_s) / tempo)


def describe_group(
    cleaned: Cleaned,
    series: BeatSeries,
    found: DelineatedBeat,
    settings: Settings,
    start_s: float,
    *,
    alone: bool,
) -> Result:
    """Add the P wave and the rhythm to a group's beat. The recording starts at `start_s` in its file."""
    gaps_s = [(first_s - start_s, last_s - start_s) for first_s, last_s in settings.left_out_s]
    before_ms, tempo = interval_before_ms(series.times_s, found.used_s, gaps_s), cleaned.tempo
    p_wave = mark_p_wave(
        stretched(found.beat, tempo),
        cleaned.slowed,
        tempo * found.used_s,
        tempo * series.times_s,
        stretched(settings, tempo),
        ventricular=label_of(series, settings.group) == "V",
    )
    shown, usual_ms = _lead_to_show(found.beat), interval_ms(series, series.times_s)
    # Only the P wave comes back from the slowed clock, whose rounding would make found boundaries look given.
    back = stretched(p_wave.beat, 1 / tempo)
    beat = replace(found.beat, p_onset_ms=back.p_onset_ms, p_end_ms=back.p_end_ms)
    flags = (
        ()
        if settings.group
        else (
            *unit_flags(found.beat),
            *time_flags(cleaned, beat, usual_ms, settings.species, flutter=p_wave.flutter),
        )
    )
    return Result(
        times_s=series.times_s + start_s,
        groups=series.groups,
        classes=series.classes,
        stretches_s=settings.left_out_s,
        group=settings.group,
        beat=beat,
        used_s=found.used_s + start_s,
        left_out=found.left_out,
        baseline=found.baseline,
        found_ms=found.found_ms,
        margins_ms=found.margins_ms,
        found_p_ms=stretched_times(p_wave.found_ms, 1 / tempo),
        interval_ms=usual_ms,
        mean_interval_ms=mean_interval_ms(
            cleaned.coarse.select(found.beat.good().lead_names or [shown]), series.times_s, gaps_s
        ),
        spikes_s=pacing_spikes_s(cleaned.slowed.spikes_s, stretched(series, tempo)) / tempo + start_s,
        mains_hz=() if alone else cleaned.mains_hz,
        shown_lead=shown,
        strip=None if alone else _strip(cleaned, shown, start_s, series, list(found.left_out)),
        warnings=(*found.warnings, _SMALL_HEART) if tempo > FASTEST_HUMAN else found.warnings,
        interval_before_ms=before_ms,
        no_p_wave=p_wave.reason,
        pr_range_ms=p_wave.pr_range_ms and (p_wave.pr_range_ms[0] / tempo, p_wave.pr_range_ms[1] / tempo),
        flutter=p_wave.flutter,
        flags=flags,
        species=settings.species,
        tempo=tempo,
    )


def _lead_to_show(beat: Beat) -> str:
    good = beat.good() if len(beat.bad_leads) < len(beat.lead_names) else beat
    row = find_lead(good.lead_names, "II")
    return good.lead_names[int(zeroed(np.ptp(good.signals_mv, axis=1)).argmax()) if row is None else row]


def _strip(cleaned: Cleaned, lead: str, start_s: float, series: BeatSeries, left: list[int]) -> RhythmStrip:
    coarse, first_s = cleaned.coarse.select([lead]), start_s + cleaned.coarse_delay_s
    count = min(coarse.n_samples, round(_STRIP_S * coarse.sampling_rate_hz))
    (kinds := series.groups.copy())[left] = -2
    # The rarest kinds of beat come first, since a long recording has more than a page can hold.
    order = np.argsort(np.bincount(kinds + 2)[kinds + 2], kind="stable")
    near = np.add.outer(series.times_s[order[kinds[order] != 0]] * coarse.sampling_rate_hz, _AROUND)
    starts = np.minimum(near.ravel().astype(int) // _PIECE * _PIECE, coarse.n_samples - _PIECE)
    later = sorted([*dict.fromkeys(starts[starts + _PIECE > count].tolist())][:_MOST_LATER])
    spans = [(at, min(at + _PIECE, count)) for at in range(0, count, _PIECE)]
    first = [coarse.read_samples(*span, np.float32)[0].copy() for span in spans]
    others = [coarse.read_samples(at, at + _PIECE, np.float32)[0].copy() for at in later]
    return RhythmStrip(
        lead=lead,
        start_s=first_s,
        sampling_rate_hz=coarse.sampling_rate_hz,
        signal_mv=np.concatenate(first),
        later_s=tuple(first_s + at / coarse.sampling_rate_hz for at in later),
        later_mv=np.array(others) if later else None,
    )
