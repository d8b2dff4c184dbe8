"""Average the beats of one group, and delineate that average."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from cardiomap.beats.averaging import average_beats, average_columns, typical_beat
from cardiomap.beats.baseline import PQ_MS
from cardiomap.beats.boundaries import find_qrs
from cardiomap.beats.cleaning import Cleaned
from cardiomap.beats.intervals import interval_before_ms
from cardiomap.beats.marking import DelineatedBeat, QrsReadings, leads_to_mark, level, mark, read_qrs, sped_up
from cardiomap.beats.p_wave import FEW_BEATS, MOST_BEATS
from cardiomap.beats.quality import noisy_averages, without_qrs
from cardiomap.beats.settings import Settings
from cardiomap.beats.stimulus import stimulus_spans_ms, without_tail
from cardiomap.beats.tempo import stretched
from cardiomap.beats.windows import Cutter
from cardiomap.core import AnalysisError, Beat, BeatSeries, FloatArray, IntArray, SettingError
from cardiomap.core.arrays import zeroed
from cardiomap.core.quantiles import median
from cardiomap.core.recording import listed
from cardiomap.core.sampling import spread

# By physiology: the window holds a long PR and a long QT.
_WINDOW_MS = (-450.0, 800.0)
_QRS_WINDOW_MS = (-260.0, 260.0)
_USUAL_QRS_MS = (-70.0, 70.0)
_TAIL_UP_TO_MS = 15.0
_FADE_MS = 60.0


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupAverage:
    """A group's average before it has boundaries, on the clock of `Cleaned.slowed`."""

    beat: Beat
    members: IntArray
    """Places in the beat series."""
    left_out: dict[int, str]
    """Place among `members` → reason."""
    stimuli_ms: tuple[float, ...]

    @cached_property
    def qrs(self) -> QrsReadings:
        return read_qrs(self.beat, 0.0)


def average_group(cleaned: Cleaned, series: BeatSeries, settings: Settings | None = None) -> DelineatedBeat:
    """Average one group of beats robustly, find its boundaries, and remove its baseline.

    Parameters
    ----------
    cleaned
        The result of `beats.clean`.
    series
        The result of `find_beats`.
    settings
        Its `group` chooses the beats; by default the commonest shape.

    Returns
    -------
    DelineatedBeat
        The beat, leads × samples in mV, and which beats went into it.
    """
    settings = settings or Settings()
    return delineate(cleaned, series, average_members(cleaned, series, settings), settings)


def average_members(
    cleaned: Cleaned, series: BeatSeries, settings: Settings, usual: Beat | None = None
) -> GroupAverage:
    """The costly half of `average_group`. Of the settings it takes only the group and the good leads.

    `usual` is the delineated beat of group 0, if its T wave is to be taken off the premature beats that start on it.
    """
    usual = usual and stretched(usual, cleaned.tempo)
    cleaned, series = cleaned.slowed, stretched(series, cleaned.tempo)
    members = np.flatnonzero(series.groups == settings.group)
    if not len(members) and settings.group:
        raise SettingError(
            f"{cleaned.recording.name} has no beat group {settings.group}. "
            f"Choose one from 0 to {max(series.groups.max(), 0)}."
        )
    if not len(members):
        raise AnalysisError(f"No two beats of {cleaned.recording.name} are alike, so none can be averaged.")
    times_s = series.times_s[members]
    cutter = group_cutter(cleaned, series, times_s, _rough_qrs(cleaned, series, times_s))
    beat, left_out = _average(cleaned, cutter, times_s)
    if usual is not None:
        beat = _without_t_wave_before(beat, usual, series, np.delete(members, list(left_out)))
    trusted = cleaned.recording.matching_any(settings.good_leads)
    faulty = without_qrs(beat) | noisy_averages(beat)
    if faulty := {name: why for name, why in faulty.items() if name not in trusted}:
        beat = replace(beat, bad_leads={**beat.bad_leads, **faulty})
    spans_ms = stimulus_spans_ms(cleaned.spike_spans_s, times_s)
    for span_ms in spans_ms:
        # Inside the QRS a stimulus's decay cannot be told from the heart's own waves.
        if span_ms[0] < cutter.qrs_ms[0] + _TAIL_UP_TO_MS:
            beat = without_tail(beat, span_ms)
    stimuli_ms = tuple(sum(span_ms) / 2 for span_ms in spans_ms)
    return GroupAverage(beat=beat, members=members, left_out=left_out, stimuli_ms=stimuli_ms)


def _without_t_wave_before(beat: Beat, usual: Beat, series: BeatSeries, members: IntArray) -> Beat:
    """Take off the QRST of group 0 at each coupling interval, or it would count as the start of this beat's QRS."""
    if usual.qrs_onset_ms is None or usual.t_end_ms is None or not len(members):
        return beat
    places = members[spread(len(members), MOST_BEATS)]
    total = np.zeros_like(beat.signals_mv)
    for place in places[(places > 0) & (series.groups[places - 1] == 0)]:
        times_ms = beat.times_ms + 1000 * (series.times_s[place] - series.times_s[place - 1])
        # What lies beyond the T wave of the usual beat is the next P wave, which a premature beat need not have.
        fading = np.clip((min(usual.t_end_ms + _FADE_MS, usual.times_ms[-1]) - times_ms) / _FADE_MS, 0, 1)
        total += zeroed(usual.at(times_ms)) * fading * (times_ms > usual.qrs_onset_ms)
    return replace(beat, signals_mv=beat.signals_mv - total / len(places))


def delineate(
    cleaned: Cleaned, series: BeatSeries, average: GroupAverage, settings: Settings
) -> DelineatedBeat:
    """The other half: boundaries and baseline, in true time."""
    tempo, beat, members = cleaned.tempo, average.beat, average.members
    series = stretched(series, tempo)
    times_s = series.times_s[members]
    marked = mark(
        beat,
        stretched(settings, tempo),
        interval_ms(series, times_s),
        read=average.qrs,
        stimuli_ms=average.stimuli_ms,
        tempo=tempo,
        before_ms=interval_before_ms(series.times_s, times_s),
    )
    warnings = list(marked.warnings)
    lost = [
        f"{name} ({share:.0%})" for name, share in cleaned.lost_shares.items() if name not in beat.bad_leads
    ]
    if lost and not cleaned.columns:
        warnings.append(
            f"Missing or flat for part of the time, and averaged over the rest: {listed(lost, 8)}."
        )
    if beat.n_beats <= FEW_BEATS:
        warnings.append(
            f"The average holds only {beat.n_beats} beat(s), so it is little cleaner than one beat."
        )
    if len(members) < len(series.groups) / 3 and not settings.group:
        warnings.append(
            f"The commonest shape has only {len(members)} of the {len(series.groups)} beats. "
            "The rhythm may be polymorphic or the recording noisy, and the average may not represent it."
        )
    marked = replace(
        marked,
        used_s=np.delete(times_s, list(average.left_out)),
        left_out={int(members[place]): why for place, why in average.left_out.items()},
        warnings=tuple(warnings),
    )
    return sped_up(marked, tempo)


def average_like(
    cleaned: Cleaned, series: BeatSeries, times_s: FloatArray, model: Beat, settings: Settings | None = None
) -> Beat:
    """Average some beats of a group, such as those of an epoch, and give them an existing beat's boundaries.

    Parameters
    ----------
    cleaned
        The result of `beats.clean`.
    series
        The result of `find_beats`.
    times_s
        The beats to average, among `series.times_s`.
    model
        The average of their whole group.
    settings
        The method's settings; by default those of `Settings()`.

    Returns
    -------
    Beat
        Leads × samples in mV.
    """
    tempo = cleaned.tempo
    cleaned, series, model = cleaned.slowed, stretched(series, tempo), stretched(model, tempo)
    times_s = tempo * times_s
    group = series.groups[np.abs(series.times_s - times_s[0]).argmin()]
    onset, end = model.qrs_onset_ms, model.qrs_end_ms
    qrs_ms = _USUAL_QRS_MS if onset is None or end is None else (onset, end)
    cutter = group_cutter(cleaned, series, series.times_s[series.groups == group], qrs_ms)
    beat = replace(
        _average(cleaned, cutter, times_s)[0], qrs_onset_ms=onset, qrs_end_ms=end, t_end_ms=model.t_end_ms
    )
    return stretched(level(beat, settings or Settings(), interval_ms(series, times_s))[0], 1 / tempo)


def interval_ms(series: BeatSeries, times_s: FloatArray) -> float | None:
    """The usual time from one of these beats to the next beat of any shape."""
    following = np.searchsorted(series.times_s, times_s + 1e-6)
    has_next = following < len(series.times_s)
    if not has_next.any():
        return None
    return float(1000 * median(series.times_s[following[has_next]] - times_s[has_next]))


def group_cutter(
    cleaned: Cleaned, series: BeatSeries, group_s: FloatArray, qrs_ms: tuple[float, float]
) -> Cutter:
    knots_s = group_s + (qrs_ms[0] + PQ_MS[0]) / 1000
    ends_s, places = (
        np.concatenate([[-np.inf], series.times_s, [np.inf]]),
        series.times_s.searchsorted(group_s - 1e-6),
    )
    before_s, after_s = ends_s[places + 1] - ends_s[places], ends_s[places + 2] - ends_s[places + 1]
    # Each beat is cut off before the next one, so the window need only be as long as most RR intervals.
    longest_ms = 1000 * float(np.sort(after_s)[int(0.8 * len(after_s))])
    # Use a P-Q level as a baseline knot only if the previous T wave has ended, or overlaps every beat equally.
    usual = before_s >= min(0.55, 0.9 * float(np.sort(before_s)[(len(before_s) - 1) // 2]))
    return Cutter(
        recording=cleaned.recording,
        coarse=cleaned.coarse,
        all_times_s=series.times_s,
        knots_s=knots_s[usual],
        mains_hz=cleaned.mains_hz,
        window_ms=(_WINDOW_MS[0], min(_WINDOW_MS[1], max(longest_ms - 80, _QRS_WINDOW_MS[1]))),
        qrs_ms=qrs_ms,
    )


def _rough_qrs(cleaned: Cleaned, series: BeatSeries, times_s: FloatArray) -> tuple[float, float]:
    """The QRS of a few beats, which the fits of mains and drift must stay clear of."""
    recording = cleaned.recording
    rows = leads_to_mark(recording.lead_names, recording.lead_kinds, cleaned.bad_leads)
    cutter = replace(
        group_cutter(cleaned, series, times_s, _USUAL_QRS_MS), knots_s=np.empty(0), window_ms=_QRS_WINDOW_MS
    )
    onset, end = find_qrs(typical_beat(cutter, times_s)[rows], cutter.times_ms, 0.0)
    return _USUAL_QRS_MS[0] if onset is None else onset, _USUAL_QRS_MS[1] if end is None else end


def _average(cleaned: Cleaned, cutter: Cutter, times_s: FloatArray) -> tuple[Beat, dict[int, str]]:
    average = (
        average_columns(cutter, times_s, cleaned.columns)
        if cleaned.columns
        else average_beats(cutter, times_s)
    )
    names = cleaned.recording.lead_names
    gapped = np.isnan(average.signals_mv.sum(axis=1))
    lost = dict.fromkeys(compress(names, gapped), "missing: no beat is whole in this lead")
    beat = Beat(
        signals_mv=average.signals_mv,
        noise_mv=average.noise_mv,
        start_ms=float(average.times_ms[0]),
        lead_names=names,
        lead_kinds=cleaned.recording.lead_kinds,
        sampling_rate_hz=cleaned.recording.sampling_rate_hz,
        n_beats=len(times_s) - len(average.left_out),
        bad_leads=lost | cleaned.bad_leads,
        reference_leads=cleaned.reference_leads,
    )
    return beat, average.left_out
