"""All that is found about the beats of a recording, with its summary and tables."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from cardiomap.beats.baseline import Baseline
from cardiomap.beats.beat_by_beat import BeatByBeat
from cardiomap.beats.intervals import from_onset_ms, rr_intervals_s, standard_intervals_ms
from cardiomap.beats.regrouping import group_label
from cardiomap.beats.settings import BOUNDARIES, P_BOUNDARIES, Species
from cardiomap.core import Beat, Flag, FloatArray, IntArray
from cardiomap.core.arrays import TextArray
from cardiomap.core.value import Value


@dataclass(frozen=True, eq=False, kw_only=True)
class RhythmStrip(Value):
    """The first minute of one lead, low-passed, to show the rhythm by."""

    lead: str
    start_s: float
    sampling_rate_hz: float
    signal_mv: FloatArray
    later_s: tuple[float, ...] = ()
    later_mv: FloatArray | None = None
    """Stretches × samples around the later beats that were left out, which start at `later_s`."""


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
    """Of the rate and the unit, which are judged on group 0 alone."""
    species: Species | None = None
    tempo: float = 1.0
    """How many times faster than an adult's the heart was taken to be."""
    classes: str = ""
    """A letter for each beat, as `labels` has them. Empty in a study from before beats were classified."""
    by_beat: BeatByBeat | None = None
    stretches_s: tuple[tuple[float, float], ...] = ()
    """The stretches that the user left out."""
    mean_interval_ms: float | None = None
    """Over all beats, without gaps. Studies from before 0.3 have none, and keep the median as their rate."""
    pr_range_ms: tuple[float, float] | None = None
    """The shortest and longest PR, if it varies from beat to beat."""
    flutter: bool = False
    """Whether flutter waves run between the beats."""

    @property
    def labels(self) -> TextArray:
        """Each beat's class: N normal, S supraventricular, V ventricular, F fusion, / paced or Q unknown."""
        return np.array(list(self.classes), "U1")

    @property
    def label(self) -> str | None:
        """The class of this group. None for a file of one beat, and in an older study."""
        known = self.classes and self.strip is not None
        return group_label(self.labels[self.groups == self.group]) if known else None

    @property
    def rr_s(self) -> FloatArray:
        """The interval before each beat; NaN for the first, and after a stretch that was left out."""
        return rr_intervals_s(self.times_s, self.stretches_s)

    @property
    def heart_rate_bpm(self) -> float | None:
        return 60_000 / self.mean_interval_ms if self.mean_interval_ms else self.median_heart_rate_bpm

    @property
    def median_heart_rate_bpm(self) -> float | None:
        return 60_000 / self.interval_ms if self.interval_ms else None

    @property
    def middle_beat_s(self) -> float:
        """The time of a beat in the average, by which corrections name this group."""
        return float(self.used_s[len(self.used_s) // 2])


def summary(result: Result) -> dict[str, Any]:
    beat = result.beat
    onset, end, t_end = (getattr(beat, name) for name in BOUNDARIES)
    return {
        "times_s": result.times_s,
        "groups": result.groups,
        "labels": list(result.classes) or None,
        "qt_by_beat_ms": [None] * len(result.times_s) if result.by_beat is None else result.by_beat.qt_ms,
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
        "pr_range_ms": result.pr_range_ms,
        "interval_before_ms": result.interval_before_ms,
        "automatic": result.found_ms | result.found_p_ms,
        "heart_rate_bpm": result.heart_rate_bpm,
        "median_heart_rate_bpm": result.median_heart_rate_bpm,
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
        "beats": {"time_s": result.times_s, "group": result.groups, "left_out": reasons}
        | ({"label": list(result.classes)} if result.classes else {})
        | ({} if result.by_beat is None else result.by_beat.columns),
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
