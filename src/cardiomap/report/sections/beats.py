"""The beats that every method stands on."""

from collections import Counter
from dataclasses import replace

from cardiomap.beats.ectopy import NAMES, by_stretch, has_trends, trend_step_s
from cardiomap.beats.result import Result
from cardiomap.core import Measure
from cardiomap.core.recording import listed
from cardiomap.report.parts import Listing, Section
from cardiomap.report.sections import plot
from cardiomap.study import Study

_BASELINES = {
    "T-P": "A line through the T-P segments was taken as the baseline.",
    "P-Q": "The P-Q level was taken as the baseline.",
    "none": "The baseline was not corrected.",
}


def section(study: Study) -> Section:
    result, single = study.beats, study.recording.single_beat
    assert result is not None
    caption = (
        "The averaged beat. Left: all good leads superimposed, and their root mean square (RMS), with the wave "
        "boundaries. Right: single leads."
    )
    numbers, plots = [], [plot("beats", "averaged_beat", study, caption)]
    if not single:
        count = f"{result.beat.n_beats} of {len(result.times_s)}"
        numbers.append(Measure("Beats averaged", count, note=f"group {result.group}"))
        caption = (
            "A rhythm strip from the start, and the RR interval before every beat. A group is one QRS shape. "
            "Letters mark ventricular (V), supraventricular (S), fusion (F), paced (/) and unknown (Q) beats."
        )
        plots.append(replace(plot("beats", "rhythm", study, caption), subject="rhythm"))
    if has_trends(result):
        caption = (
            f"Trends, as medians over {trend_step_s(result):.0f} s. The dots are the single beats of group "
            f"{result.group}. ST is read 60 ms after the J point."
        )
        plots.append(plot("beats", "trends", study, caption))
    return Section(
        reading="All methods except organization work on this averaged beat, so check that you agree with its wave "
        "boundaries.",
        paper="The boundaries are found over all leads together; Kozlíková and Trnka (2014) marked them on the RMS.",
        limits="An average hides changes from beat to beat. A flat T wave, or one that runs into a U or P wave, has "
        "an uncertain end. The classes are automatic: an aberrant beat can pass for a ventricular one.",
        methods=_methods(result, single),
        numbers=numbers,
        plots=plots,
        listings=[*_hours(result), *_left_out(result)],
    )


def _methods(result: Result, single: bool) -> str:
    beat, sentences = result.beat, []
    if beat.bad_leads:
        sentences.append(f"{len(beat.bad_leads)} of {len(beat.lead_names)} leads were left out as bad.")
    if result.species not in (None, "adult"):
        sentences.append(
            f"Time was scaled for the species ({result.species}) while beats were found and marked."
        )
    if beat.reference_leads:
        leads = listed(beat.reference_leads) if len(beat.reference_leads) <= 3 else "the good leads"
        sentences.append(f"Unipolar leads were referenced to the mean of {leads}.")
    if len(result.spikes_s):
        sentences.append(f"{len(result.spikes_s)} pacing spikes were replaced by linear interpolation.")
    if result.mains_hz:
        sentences.append(
            f"Mains hum at {result.mains_hz[0]:.0f} Hz was fitted between the QRS complexes and subtracted."
        )
    if not single:
        sentences.append(
            f"Beats were detected on all good leads and grouped by QRS shape, and {beat.n_beats} of "
            f"{len(result.times_s)} were aligned and averaged."
        )
    return " ".join([*sentences, _BASELINES[result.baseline]])


def _hours(result: Result) -> list[Listing]:
    if not has_trends(result):
        return []
    table = by_stretch(result, 3600.0)
    table["hour"] = table["start_s"] // 3600 + 1
    titles = {"hour": "Hour", "n_beats": "Beats", "heart_rate_bpm": "Rate (/min)", "qt_ms": "QT (ms)"}
    titles |= {f"n_{name}": name.capitalize() for key, name in NAMES.items() if key != "N"}
    columns = {title: table[key] for key, title in titles.items() if key in table}
    hours = zip(*columns.values(), strict=True)
    rows = [[f"{each:.0f}" if each == each else "" for each in hour] for hour in hours]
    return [Listing("By hour from the start of the file", list(columns), rows)]


def _left_out(result: Result) -> list[Listing]:
    reasons = {
        int(place): "its QRS is like no other" if group < 0 else f"its QRS has the shape of group {group}"
        for place, group in enumerate(result.groups)
        if group != result.group
    } | result.left_out
    rows = []
    for why, count in Counter(reasons.values()).most_common():
        times = [f"{result.times_s[place]:.2f}" for place in sorted(reasons) if reasons[place] == why]
        rows.append((why, str(count), listed(times, 6)))
    return [Listing("Beats left out of the average", ("Reason", "Beats", "At (s)"), rows)] if rows else []
