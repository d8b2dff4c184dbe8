"""All that is found about the beats of a recording, with its summary and tables."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cardiomap.beats.baseline import Baseline
from cardiomap.beats.cleaning import Cleaned, clean_without
from cardiomap.beats.intervals import from_onset_ms, interval_before_ms, standard_intervals_ms
from cardiomap.beats.p_wave import mark_p_wave
from cardiomap.beats.pipeline import average_group, find_beats, interval_ms
from cardiomap.beats.plausibility import time_flags, unit_flags
from cardiomap.beats.settings import BOUNDARIES, P_BOUNDARIES, Settings, Species
from cardiomap.beats.single import single_beat
from cardiomap.beats.tempo import FASTEST_HUMAN, stretched, stretched_times
from cardiomap.core import Beat, BeatSeries, Flag, FloatArray, IntArray, Recording
from cardiomap.core.arrays import zeroed
from cardiomap.core.leads import find_lead
from cardiomap.core.value import Value

_STRIP_S = 60.0
_SMALL_HEART = (
    "The beats and their boundaries follow this heart's pace. The other methods keep the windows, bands and "
    "normal ranges of an adult human: set those that matter to you."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class RhythmStrip(Value):
    """The first minute of one lead, low-passed, to show the rhythm by."""

    lead: str
    start_s: float
    sampling_rate_hz: float
    signal_mv: FloatArray


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Value):
    times_s: FloatArray
    """Of every beat, from the start of the file."""
    groups: IntArray
    group: int
    """The group that `beat` is the average of."""
    beat: Beat
    used_s: FloatArray
    """Times of the beats in the average."""
    left_out: dict[int, str]
    """Place in `times_s` → reason, for the beats of that group that are not in the average."""
    baseline: Baseline
    found_ms: dict[str, float | None]
    """The automatic boundaries."""
    interval_ms: float | None
    spikes_s: FloatArray
    mains_hz: tuple[float, ...]
    shown_lead: str
    """Lead II, or else the largest lead."""
    strip: RhythmStrip | None
    warnings: tuple[str, ...]
    margins_ms: dict[str, float] = field(default_factory=dict)
    """Boundary → half the 95 % interval of the time from QRS onset to it, where both were found in the signal."""
    interval_before_ms: float | None = None
    """The mean interval before the averaged beats, by which QT is corrected."""
    found_p_ms: dict[str, float | None] = field(default_factory=lambda: dict.fromkeys(P_BOUNDARIES))
    """The automatic P boundaries."""
    no_p_wave: str | None = None
    """Why the beat has no P boundaries."""
    flags: tuple[Flag, ...] = ()
    species: Species | None = None
    tempo: float = 1.0
    """How many times faster than an adult's the heart was taken to be."""

    @property
    def heart_rate_bpm(self) -> float | None:
        return 60_000 / self.interval_ms if self.interval_ms else None


def analyze_beats(
    cleaned: Cleaned, settings: Settings, *, start_s: float = 0.0, alone: bool = False
) -> Result:
    """Find and average the beats of a recording that starts at `start_s` in its file, or take one beat `alone`."""
    if alone:
        series, found = (
            BeatSeries(times_s=np.zeros(1), groups=np.zeros(1, int)),
            single_beat(cleaned, settings),
        )
    else:
        series = find_beats(cleaned)
        found = average_group(cleaned, series, settings)
    before_ms = interval_before_ms(series.times_s, found.used_s)
    tempo = cleaned.tempo
    beat, found_p_ms, no_p_wave = mark_p_wave(
        stretched(found.beat, tempo),
        cleaned.slowed,
        tempo * found.used_s,
        before_ms and tempo * before_ms,
        stretched(settings, tempo),
    )
    beat, found_p_ms = stretched(beat, 1 / tempo), stretched_times(found_p_ms, 1 / tempo)
    shown, usual_ms = _lead_to_show(found.beat), interval_ms(series, series.times_s)
    flags = (*unit_flags(found.beat), *time_flags(cleaned, found.beat, usual_ms, settings.species))
    return Result(
        times_s=series.times_s + start_s,
        groups=series.groups,
        group=settings.group,
        beat=beat,
        used_s=found.used_s + start_s,
        left_out=found.left_out,
        baseline=found.baseline,
        found_ms=found.found_ms,
        margins_ms=found.margins_ms,
        found_p_ms=found_p_ms,
        interval_ms=usual_ms,
        spikes_s=cleaned.spikes_s + start_s,
        mains_hz=() if alone else cleaned.mains_hz,
        shown_lead=shown,
        strip=None if alone else _strip(cleaned, shown, start_s),
        warnings=(*found.warnings, *[_SMALL_HEART] * (tempo > FASTEST_HUMAN)),
        interval_before_ms=before_ms,
        no_p_wave=no_p_wave,
        flags=flags,
        species=settings.species,
        tempo=tempo,
    )


def settle(
    recording: Recording, cleaned: Cleaned, settings: Settings, *, start_s: float = 0.0, alone: bool = False
) -> tuple[Cleaned, Result]:
    """As `analyze_beats`, and once more from the start if the average shows further leads to be bad."""
    result = analyze_beats(cleaned, settings, start_s=start_s, alone=alone)
    if alone or not cleaned.bad_leads.keys() < result.beat.bad_leads.keys() < set(result.beat.lead_names):
        return cleaned, result
    late = {name: why for name, why in result.beat.bad_leads.items() if name not in cleaned.bad_leads}
    cleaned = clean_without(recording, settings, late)
    return cleaned, analyze_beats(cleaned, settings, start_s=start_s)


def _lead_to_show(beat: Beat) -> str:
    good = beat.good() if len(beat.bad_leads) < len(beat.lead_names) else beat
    row = find_lead(good.lead_names, "II")
    return good.lead_names[int(zeroed(np.ptp(good.signals_mv, axis=1)).argmax()) if row is None else row]


def _strip(cleaned: Cleaned, lead: str, start_s: float) -> RhythmStrip:
    coarse = cleaned.coarse.select([lead])
    count = min(coarse.n_samples, round(_STRIP_S * coarse.sampling_rate_hz))
    parts = [
        coarse.read_samples(start, min(start + 1024, count), np.float32)[0].copy()
        for start in range(0, count, 1024)
    ]
    return RhythmStrip(
        lead=lead,
        start_s=start_s + cleaned.coarse_delay_s,
        sampling_rate_hz=coarse.sampling_rate_hz,
        signal_mv=np.concatenate(parts),
    )


def summary(result: Result) -> dict[str, Any]:
    beat = result.beat
    onset, end, t_end = (getattr(beat, name) for name in BOUNDARIES)
    return {
        "times_s": result.times_s,
        "groups": result.groups,
        "group": result.group,
        "n_beats": len(result.times_s),
        "n_averaged": beat.n_beats,
        "left_out": result.left_out,
        "qrs_onset_ms": onset,
        "qrs_end_ms": end,
        "t_end_ms": t_end,
        "qrs_duration_ms": from_onset_ms(beat, "qrs_end_ms"),
        "qt_ms": from_onset_ms(beat, "t_end_ms"),
        "p_onset_ms": beat.p_onset_ms,
        "p_end_ms": beat.p_end_ms,
        **standard_intervals_ms(beat, result.interval_before_ms),
        "interval_before_ms": result.interval_before_ms,
        "automatic": result.found_ms | result.found_p_ms,
        "heart_rate_bpm": result.heart_rate_bpm,
        "baseline": result.baseline,
        "reference_leads": beat.reference_leads,
        "mains_hz": result.mains_hz,
        "n_spikes": len(result.spikes_s),
        "noise_mv": dict(zip(beat.lead_names, beat.noise_mv, strict=True)),
    }


def tables(result: Result) -> dict[str, dict[str, Any]]:
    beat = result.beat
    reasons = [
        result.left_out.get(place, "" if group == result.group else "its QRS has another shape")
        for place, group in enumerate(result.groups)
    ]
    return {
        "beats": {"time_s": result.times_s, "group": result.groups, "left_out": reasons},
        "leads": {
            "lead": beat.lead_names,
            "kind": beat.lead_kinds,
            "noise_mv": beat.noise_mv,
            "bad": [beat.bad_leads.get(name, "") for name in beat.lead_names],
        },
        "averaged_beat": {
            "time_ms": beat.times_ms,
            **{
                f"{name} (mV)": row
                for name, row in zip(beat.lead_names, beat.signals_mv.astype(np.float32), strict=True)
            },
        },
    }
