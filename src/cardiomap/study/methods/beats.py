"""The beats of a study."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any

from cardiomap.beats import Settings, single_beat
from cardiomap.beats.beat_by_beat import beat_by_beat
from cardiomap.beats.ectopy import by_stretch, has_trends, trend_step_s
from cardiomap.beats.group_average import delineate
from cardiomap.beats.intervals import corrected_qt_ms, from_onset_ms, p_wave_doubt, standard_intervals_ms
from cardiomap.beats.pipeline import describe_group
from cardiomap.beats.result import Result, summary
from cardiomap.beats.result import tables as beat_tables
from cardiomap.beats.uncertainty import accuracy_ms, rate_range_bpm
from cardiomap.core import Measure, SettingError
from cardiomap.io.annotations import write_annotations
from cardiomap.study.context import Context
from cardiomap.study.methods import Correction
from cardiomap.study.methods.beat_classes import class_measures, narrow_ventricular_doubt
from cardiomap.study.study import Study
from cardiomap.vectorcardiogram.leads import xyz_weights

__all__ = ["Result", "Settings", "run", "summary", "tables"]

TITLE = SHORT_TITLE = "Beats"


def _verdicts(result: Result, leads: list[str]) -> dict[str, str]:
    return {lead: result.beat.bad_leads.get(lead, "good") for lead in leads}


def _boundary(title: str, key: str) -> Correction:
    return Correction(f"{title} (ms)", lambda result, _: getattr(result.beat, key), of_group=True)


CORRECTIONS = {
    "qrs_onset_ms": _boundary("QRS onset", "qrs_onset_ms"),
    "qrs_end_ms": _boundary("QRS end", "qrs_end_ms"),
    "t_end_ms": _boundary("T end", "t_end_ms"),
    "p_onset_ms": _boundary("P onset", "p_onset_ms"),
    "p_end_ms": _boundary("P end", "p_end_ms"),
    "edits": Correction("Edits of beats and groups", lambda *_: None),
    "left_out_s": Correction("Stretches left out (s)", lambda *_: None),
    "swap": Correction("Swapped cables", lambda *_: None),
    "invert": Correction("Inverted polarity", lambda *_: False),
    "group": Correction("Beat group", lambda result, _: result.group, of_group=True),
    "bad_leads": Correction("Lead {}", _verdicts, "bad"),
    "good_leads": Correction("Lead {}", _verdicts, "good"),
}


def run(context: Context, settings: Settings) -> Result:
    cleaned, series, alone = context.cleaned, context.series, context.single_beat
    if alone and settings.group:
        raise SettingError(f"A single beat has no beat group {settings.group}. Leave the group out.")
    found = single_beat(cleaned, settings) if alone else delineate(cleaned, series, context.average, settings)
    result = describe_group(cleaned, series, found, settings, context.start_s, alone=alone)
    if alone:
        return result
    each = beat_by_beat(
        cleaned, series, found.used_s, result.beat, result.shown_lead, xyz_weights(result.beat)
    )
    return replace(result, by_beat=each)


def tables(result: Result) -> dict[str, dict[str, Any]]:
    found = beat_tables(result)
    if has_trends(result):
        found |= {"trends": by_stretch(result, trend_step_s(result)), "hours": by_stretch(result, 3600.0)}
    return found


def export(study: Study, folder: Path) -> None:
    """The beats and their classes, for any program that reads WFDB annotations."""
    if (result := study.beats) is not None and result.label is not None:
        write_annotations(
            folder / "beats.atr", result.times_s, result.classes, study.recording.sampling_rate_hz
        )


def measures(result: Result, study: object = None) -> dict[str, Measure]:
    def from_onset(title: str, boundary: str) -> Measure:
        value = from_onset_ms(result.beat, boundary)
        bounds = accuracy_ms(result.beat, boundary, result.margins_ms)
        if value is None:
            return Measure(title, None, "ms", reason="There is no clear boundary.", headline=True)
        found = all(
            getattr(result.beat, name) == result.found_ms[name] for name in ("qrs_onset_ms", boundary)
        )
        note = "automatic, check by eye" if found else "from given boundaries"
        return Measure(title, value, "ms", bounds=bounds, interval="accuracy", note=note, headline=True)

    qt = from_onset("QT interval", "t_end_ms")
    if result.flutter and result.beat.t_end_ms == result.found_ms["t_end_ms"]:
        qt = qt.doubted("Flutter waves overlie the T wave, and one may have been taken for its end.")
    rate, rates = result.heart_rate_bpm, rate_range_bpm(result.rr_s)
    noise_uv = 1000 * result.beat.median_noise_mv
    note = "" if rates is None else f"{rates[0]:.0f} to {rates[1]:.0f} in 80 % of the beats"
    no_rate = None if rate else "There are too few beats."
    no_noise = None if noise_uv >= 0 else "No good lead has a known noise."
    return {
        "heart_rate_bpm": Measure(
            "Heart rate", rate, "/min", reason=no_rate, note=note, headline=result.strip is not None
        ),
        "median_heart_rate_bpm": Measure(
            "Median heart rate", result.median_heart_rate_bpm, "/min", reason=no_rate
        ),
        "qrs_duration_ms": from_onset("QRS duration", "qrs_end_ms").doubted(narrow_ventricular_doubt(result)),
        "qt_ms": qt,
        **_standard_intervals(result, qt),
        **class_measures(result),
        "noise_uv": Measure(
            "Residual noise", noise_uv, "µV", reason=no_noise, note="median of the good leads", digits=1
        ),
    }


def _standard_intervals(result: Result, qt: Measure) -> dict[str, Measure]:
    before_ms = result.interval_before_ms
    values = standard_intervals_ms(result.beat, before_ms)
    no_p = result.no_p_wave or "The version that made this study did not look for a P wave."
    automatic = result.beat.p_onset_ms == result.found_p_ms["p_onset_ms"]
    found = {
        name: Measure(
            title,
            values[name],
            "ms",
            reason=None if values[name] else no_p,
            headline=name == "pr_ms" and result.strip is not None,
        ).doubted(p_wave_doubt(before_ms and before_ms * result.tempo) if automatic else None)
        for name, title in (("pr_ms", "PR interval"), ("p_duration_ms", "P duration"))
    }
    if automatic and (span := result.pr_range_ms):
        found["pr_ms"] = replace(
            found["pr_ms"], bounds=span, interval="repeatability", note="median"
        ).doubted(
            f"PR varies from {span[0]:.0f} to {span[1]:.0f} ms, as in Wenckebach block, so no one value holds."
        )
    for name, title in (("qtc_fridericia_ms", "QTc, Fridericia"), ("qtc_bazett_ms", "QTc, Bazett")):
        if before_ms is None:
            found[name] = Measure(title, None, "ms", reason="The RR interval before the beat is not known.")
            continue
        low, high = (corrected_qt_ms(end, before_ms, name) for end in qt.bounds or (math.nan, math.nan))
        note = f"at an RR interval of {before_ms:.0f} ms"
        found[name] = replace(
            qt, title=title, value=values[name], bounds=(low, high), note=note, headline=False
        ).doubted(None if result.species in (None, "adult", "infant") else "The formula was made for humans.")
    return found
