"""How a study was made, in words: the recording's quality, what was left out or corrected, and the settings."""

from collections.abc import Mapping
from typing import Any

from cardiomap.beats.ectopy import NAMES
from cardiomap.core import LeadKind, Measure
from cardiomap.report.parts import Listing, Section
from cardiomap.study import Study
from cardiomap.study.methods import corrections_of, title


def in_words(value: Any) -> str:
    """A setting's value."""
    if isinstance(value, dict):
        return "; ".join(f"{key}: {in_words(item)}" for key, item in value.items()) or "none"
    if isinstance(value, list | tuple):
        items = (f"({in_words(each)})" if isinstance(each, list | dict) else in_words(each) for each in value)
        return ", ".join(items) or "none"
    if isinstance(value, bool):
        return "yes" if value else "no"
    return "none" if value is None else f"{value:g}" if isinstance(value, float) else str(value)


def group_title(study: Study) -> str:
    if (result := study.beats) is None:
        return ""
    count = int((result.groups == result.group).sum())
    kind = f" {NAMES[result.label]}" if result.label and result.label in "VF/" else ""
    return f"Group {result.group}: {count}{kind} beat{'s' if count > 1 else ''}"


def skipped(study: Study) -> dict[str, list[str]]:
    """Reason → the titles of the methods that did not run for it."""
    found: dict[str, list[str]] = {}
    for name, why in study.skipped.items():
        found.setdefault(why, []).append(title(name))
    return found


def quality(study: Study) -> list[Measure]:
    facts, result, count = study.recording, study.beats, study.recording.n_ecg_leads
    numbers = [Measure("Good leads", f"{count - len(facts.bad_leads)} of {count}")]
    if result is None:
        return numbers
    averaged = "a single beat" if facts.single_beat else f"{result.beat.n_beats} of {len(result.times_s)}"
    numbers += [
        Measure("Beats averaged", averaged),
        Measure("Residual noise, median", 1000 * result.beat.median_noise_mv, "µV", digits=1),
    ]
    if not facts.single_beat:
        hum = f"removed at {result.mains_hz[0]:.0f} Hz" if result.mains_hz else "none removed"
        numbers.append(Measure("Mains hum", hum))
    if len(result.spikes_s):
        numbers.append(Measure("Spikes removed", len(result.spikes_s)))
    return numbers


def leads_left_out(study: Study) -> Listing:
    facts = study.recording
    rows = [(name, "every method", why) for name, why in facts.bad_leads.items()]
    rows += [(name, "every method", "excluded by the user") for name in facts.excluded]
    kinds = zip(facts.lead_names, facts.lead_kinds, strict=True)
    rows += [(name, "every method", "not an ECG lead") for name, kind in kinds if kind is LeadKind.NOT_ECG]
    results = {"ECG imaging": study.imaging, "high-frequency activation": study.high_frequency}
    for method, result in results.items():
        reasons = {} if result is None else result.left_out
        rows += [(name, method, why) for name, why in reasons.items() if name not in facts.bad_leads]
    together: dict[tuple[str, str], list[str]] = {}
    for name, where, why in rows:
        together.setdefault((where, why), []).append(name)
    rows = [(", ".join(names), where, why) for (where, why), names in together.items()]
    return Listing("Leads left out", ("Leads", "Left out of", "Reason"), rows)


def corrections(study: Study) -> Listing:
    rows = []
    for key, change in study.corrected.items():
        before, after = change["automatic"], change["corrected"]
        method, _, setting = key.partition(".")
        correction = corrections_of(method)[setting]
        if correction.by_name:
            for name in after:
                verdict = correction.verdict or in_words(after[name])
                rows.append((correction.title.format(name), in_words(before[name]), verdict))
        else:
            verdict = "as found" if after is None else in_words(after)
            rows.append((correction.title, in_words(before), verdict))
    return Listing("Corrected by the user", ("Value", "Automatic", "Corrected"), rows)


def parameters(study: Study) -> list[Listing]:
    given = {key: value for key, value in study.arguments.items() if value}
    tables = {"Inputs": given} | {name: study.settings[name] for name in study.results}
    return [
        Listing(name, ("Name", "Value"), [(key, in_words(value)) for key, value in table.items()])
        for name, table in tables.items()
    ]


def methods_paragraph(study: Study, sections: Mapping[str, Section]) -> str:
    facts = study.recording
    what = "A single beat" if facts.single_beat else f"A recording of {facts.duration_s:.5g} s"
    opening = (
        f"{what} in {facts.n_ecg_leads} {'simulated ' if facts.simulated else ''}leads, sampled at "
        f"{facts.sampling_rate_hz:g} Hz, was analysed with cardiomap {study.version}."
    )
    changed = [row[0].partition(" (")[0] for row in corrections(study).rows]
    closing = [f"These were corrected after inspection: {', '.join(changed)}."] if changed else []
    return " ".join([opening, *(each.methods for each in sections.values() if each.methods), *closing])
