"""The beats of a study."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cardiomap import beats
from cardiomap.beats import Settings
from cardiomap.beats.baseline import Baseline
from cardiomap.beats.marking import BOUNDARIES
from cardiomap.beats.pipeline import interval_ms
from cardiomap.beats.uncertainty import accuracy_ms, from_onset_ms, rate_range_bpm
from cardiomap.core import Beat, BeatSeries, FloatArray, IntArray
from cardiomap.core.leads import find_lead
from cardiomap.core.measure import Measure
from cardiomap.study.context import Context
from cardiomap.study.methods import Correction, Table

__all__ = ["Result", "Settings", "run", "summary", "tables"]

TITLE = SHORT_TITLE = "Beats"
_STRIP_S = 60.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Strip:
    """The first minute of one lead, low-passed, to show the rhythm by."""

    lead: str
    start_s: float
    sampling_rate_hz: float
    signal_mv: FloatArray


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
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
    strip: Strip | None
    warnings: tuple[str, ...]

    @property
    def heart_rate_bpm(self) -> float | None:
        return 60_000 / self.interval_ms if self.interval_ms else None


def _verdicts(result: Result, leads: list[str]) -> dict[str, str]:
    return {lead: result.beat.bad_leads.get(lead, "good") for lead in leads}


CORRECTIONS = {
    "qrs_onset_ms": Correction("QRS onset (ms)", lambda result, _: result.beat.qrs_onset_ms),
    "qrs_end_ms": Correction("QRS end (ms)", lambda result, _: result.beat.qrs_end_ms),
    "t_end_ms": Correction("T end (ms)", lambda result, _: result.beat.t_end_ms),
    "group": Correction("Beat group", lambda result, _: result.group),
    "bad_leads": Correction("Lead {}", _verdicts, "bad"),
    "good_leads": Correction("Lead {}", _verdicts, "good"),
}


def run(context: Context, settings: Settings) -> Result:
    cleaned = context.cleaned
    if context.single_beat:
        series, marked = (
            BeatSeries(times_s=np.zeros(1), groups=np.zeros(1, int)),
            beats.single_beat(cleaned, settings),
        )
    else:
        series = beats.find_beats(cleaned)
        marked = beats.average_group(cleaned, series, settings)
    shown = _lead_to_show(marked.beat)
    return Result(
        times_s=series.times_s + context.start_s,
        groups=series.groups,
        group=settings.group,
        beat=marked.beat,
        used_s=marked.used_s + context.start_s,
        left_out=marked.left_out,
        baseline=marked.baseline,
        found_ms=marked.found_ms,
        interval_ms=interval_ms(series, series.times_s),
        spikes_s=cleaned.spikes_s + context.start_s,
        mains_hz=() if context.single_beat else cleaned.mains_hz,
        shown_lead=shown,
        strip=None if context.single_beat else _strip(cleaned, shown, context.start_s),
        warnings=marked.warnings,
    )


def _lead_to_show(beat: Beat) -> str:
    good = beat.good() if len(beat.bad_leads) < len(beat.lead_names) else beat
    row = find_lead(good.lead_names, "II")
    return good.lead_names[
        int(np.nan_to_num(np.ptp(good.signals_mv, axis=1)).argmax()) if row is None else row
    ]


def _strip(cleaned: beats.Cleaned, lead: str, start_s: float) -> Strip:
    coarse = cleaned.coarse.select([lead])
    count = min(coarse.n_samples, round(_STRIP_S * coarse.sampling_rate_hz))
    parts = [
        coarse.read_samples(start, min(start + 1024, count), np.float32)[0].copy()
        for start in range(0, count, 1024)
    ]
    return Strip(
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
        "automatic": result.found_ms,
        "heart_rate_bpm": result.heart_rate_bpm,
        "baseline": result.baseline,
        "reference_leads": beat.reference_leads,
        "mains_hz": result.mains_hz,
        "n_spikes": len(result.spikes_s),
        "noise_mv": dict(zip(beat.lead_names, beat.noise_mv, strict=True)),
    }


def tables(result: Result) -> dict[str, Table]:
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


def measures(result: Result, study: object = None) -> dict[str, Measure]:
    def from_onset(title: str, boundary: str) -> Measure:
        value, bounds = (
            from_onset_ms(result.beat, boundary),
            accuracy_ms(result.beat, boundary, result.found_ms),
        )
        if value is None:
            return Measure(title, None, "ms", reason="There is no clear boundary.", headline=True)
        note = "automatic, check by eye" if bounds else "from given boundaries"
        return Measure(title, value, "ms", bounds=bounds, interval="accuracy", note=note, headline=True)

    rate, rates, noise_uv = (
        result.heart_rate_bpm,
        rate_range_bpm(result.times_s),
        1000 * result.beat.median_noise_mv,
    )
    note = "" if rates is None else f"median; {rates[0]:.0f} to {rates[1]:.0f} in 80 % of the beats"
    no_rate = None if rate else "There are too few beats."
    no_noise = None if noise_uv >= 0 else "No good lead has a known noise."
    return {
        "heart_rate_bpm": Measure(
            "Heart rate", rate, "/min", reason=no_rate, note=note, headline=result.strip is not None
        ),
        "qrs_duration_ms": from_onset("QRS duration", "qrs_end_ms"),
        "qt_ms": from_onset("QT interval", "t_end_ms"),
        "noise_uv": Measure(
            "Noise left", noise_uv, "µV", reason=no_noise, note="median of the good leads", digits=1
        ),
    }
