"""The organization score on public and simulated rhythms, and the paper's four experiments."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.optimize import minimize
from scipy.special import logit

import cardiomap
from cardiomap.core import BoolArray, FloatArray, Recording
from cardiomap.organization import Organization, find_peak, spectrum
from cardiomap.simulate import RHYTHMS, simulate
from validation.common import CART, DATA, labels, markdown, needs, publish, records

_EPISODE_S = 9
_SEEDS = range(5)
_PAPER = ("4/4, 4/4", "3/3, 3/3", "4/4, 4/4", "8/8, 8/8", "6/6, 1/6", "0/3, 0/3", "5/5, 5/5", "0/5, 0/5")


@dataclass(frozen=True)
class Case:
    person: str
    label: str
    recording: Recording
    result: Organization


def organization_of(recording: Recording, **settings: object) -> Organization:
    result = cardiomap.analyze(
        recording, only=["organization"], settings={"organization": settings}
    ).organization
    assert result is not None, recording.name
    return result


def auc(scores: Sequence[float], positive: Sequence[bool]) -> float:
    values, which = np.array(scores), np.array(positive)
    return float((np.sign(values[which, None] - values[~which]).mean() + 1) / 2)


def balanced_accuracy(said: Sequence[bool], positive: Sequence[bool]) -> float:
    verdicts, which = np.array(said), np.array(positive)
    return float((verdicts[which].mean() + 1 - verdicts[~which].mean()) / 2)


def _case(person: str, label: str, recording: Recording) -> Case:
    return Case(person, label, recording, organization_of(recording))


@cache
def chapman(rhythms: tuple[str, ...] = ("flutter", "fibrillation")) -> list[Case]:
    """In sorted order, so that every third from the third is set aside."""
    return [
        _case(
            row["record"], row["rhythm"], cardiomap.read_recording(DATA / "ecg/chapman-cart" / row["record"])
        )
        for row in sorted(labels("chapman-cart"), key=lambda row: row["record"])
        if row["rhythm"] in rhythms
    ]


def _split(name: str, cases: list[Case]) -> dict[str, list[Case]]:
    aside = cases[2::3]
    return {
        f"{name}, tuned on": [case for place, case in enumerate(cases) if place % 3 != 2],
        f"{name}, set aside": aside,
    }


@cache
def vfdb(stretches: int = 1) -> list[Case]:
    """The first 9 s of each episode, or up to several times that."""
    cases = []
    for row in labels("vfdb"):
        if row["rhythm"] in ("VT", "VF", "VFIB") and float(row["seconds"]) >= _EPISODE_S:
            whole = cardiomap.read_recording(DATA / "ecg/vfdb" / row["record"])
            for place in range(min(stretches, int(float(row["seconds"]) // _EPISODE_S))):
                start_s = int(row["start_sample"]) / whole.sampling_rate_hz + place * _EPISODE_S
                cases.append(
                    _case(row["record"], row["rhythm"][:2], whole.crop(start_s, start_s + _EPISODE_S))
                )
    return cases


def _best_limit(evidence: FloatArray, which: BoolArray) -> float:
    ordered = np.sort(evidence)
    return max(
        (ordered[1:] + ordered[:-1]) / 2, key=lambda limit: balanced_accuracy(evidence >= limit, which)
    )


def _logistic_limit(evidence: FloatArray, which: BoolArray) -> float:
    signs, weights = np.where(which, 1, -1), 1 / np.where(which, which.sum(), (~which).sum())
    return minimize(lambda p: weights @ np.logaddexp(0, -signs * p[1] * (evidence - p[0])), (0, 1)).x[0]


def _cross_validated(cases: list[Case], positive: list[bool]) -> str:
    """Balanced accuracy when each person is judged by a limit fitted to all the others, in each of two ways."""
    evidence, which = logit([case.result.score for case in cases]), np.array(positive)
    people = np.array([case.person for case in cases])
    limits = (
        [fit(evidence[people != person], which[people != person]) for person in people]
        for fit in (_best_limit, _logistic_limit)
    )
    return "; ".join(f"{balanced_accuracy(evidence >= each, which):.3f}" for each in limits)


def _interval(cases: list[Case], positive: list[bool]) -> str:
    """95 % of the AUC, by drawing people with replacement."""
    scores, which = np.array([case.result.score for case in cases]), np.array(positive)
    people = np.array([case.person for case in cases])
    rows, random = (
        [np.flatnonzero(people == person) for person in np.unique(people)],
        np.random.default_rng(0),
    )
    draws = (
        np.concatenate([rows[i] for i in random.integers(len(rows), size=len(rows))]) for _ in range(1000)
    )
    low, high = np.quantile(
        [auc(scores[d], which[d]) for d in draws if 0 < which[d].sum() < len(d)], [0.025, 0.975]
    )
    return f"{low:.2f} to {high:.2f}"


def _fewer(cases: list[Case], cut: Callable[[Recording], Recording]) -> list[Case]:
    return [_case(case.person, case.label, cut(case.recording)) for case in cases]


def separation() -> str:
    sets = {
        **_split("Flutter against fibrillation, Chapman", chapman()),
        "Both together": chapman(),
        "The same from II and V1 alone": _fewer(chapman(), lambda each: each.select(["II", "V1"])),
        "The same from the first 5 s": _fewer(chapman(), lambda each: each.crop(0, 5)),
        "Tachycardia against fibrillation, first 9 s of each VFDB episode": vfdb(),
        "The same with up to four stretches an episode": vfdb(4),
    }
    rows = []
    for name, cases in sets.items():
        positive, results = (
            [case.label in ("flutter", "VT") for case in cases],
            [case.result for case in cases],
        )
        rows.append(
            (
                name,
                f"{sum(positive)}, {len(cases) - sum(positive)}",
                f"{auc([each.score for each in results], positive):.3f} ({_interval(cases, positive)})",
                f"{balanced_accuracy([each.organized for each in results], positive):.3f}",
                _cross_validated(cases, positive),
                f"{auc([each.coherence.peak.height_db for each in results], positive):.3f}",
                f"{balanced_accuracy([each.coherence.temporal for each in results], positive):.3f}",
            )
        )
    header = (
        "Task",
        "Records",
        "AUC of `score` (95 %)",
        "Balanced accuracy of `organized`",
        "Cross-validated",
    )
    return markdown((*header, "AUC of `peak_db`", "Balanced accuracy of the 6 dB rule"), rows)


@cache
def simulated() -> list[tuple[Case, float, str]]:
    """Each with its true cycle length and chamber."""
    runs = [
        simulate(rhythm, seconds=10, sampling_rate_hz=500, vest=False, seed=seed)
        for rhythm in RHYTHMS
        for seed in _SEEDS
    ]
    return [
        (
            _case(str(run.truth.seed), run.truth.case, run.recording),
            run.truth.cycle_length_ms,
            run.truth.chamber,
        )
        for run in runs
    ]


def beside_the_paper() -> str:
    rows = []
    for rhythm, paper in zip(RHYTHMS, _PAPER, strict=True):
        runs = [
            (case.result, cycle_ms, chamber)
            for case, cycle_ms, chamber in simulated()
            if case.label == rhythm
        ]
        counts = np.sum(
            [
                (each.coherence.temporal, each.organized, each.coherence.spatial, each.activity == chamber)
                for each, _, chamber in runs
            ],
            axis=0,
        )
        scores = [each.score for each, _, _ in runs]
        error = max(abs(each.cycle_length_ms / cycle_ms - 1) for each, cycle_ms, _ in runs)
        shares = (f"{count}/{len(runs)}" for count in counts)
        rows.append(
            (f"`{rhythm}`", paper, *shares, f"{min(scores):.2f} to {max(scores):.2f}", f"{100 * error:.1f} %")
        )
    header = (
        "Rhythm",
        "Paper: temporal, spatial",
        "6 dB rule",
        "`organized`",
        "Spatial",
        "Correct chamber",
        "`score`",
    )
    return markdown((*header, "Largest error of the cycle"), rows)


def by_rhythm() -> str:
    """Whose waves are followed, and the scale of coherence."""
    tachycardias = [_case(path.stem, "VT", cardiomap.read_recording(path)) for path in records("vt12")]
    sets = {
        **_split("Chapman, sinus", chapman(("sinus",))),
        **{
            f"Chapman, {label}": [c for c in chapman() if c.label == label]
            for label in ("flutter", "fibrillation")
        },
        "Ningbo, ventricular tachycardia": tachycardias,
        "The same from the limb leads alone": _fewer(
            tachycardias, lambda each: each.select(each.lead_names[:6])
        ),
        **{f"VFDB, {label}": [c for c in vfdb() if c.label == label] for label in ("VT", "VF")},
    }
    scales, rows = ("time and space", "time only", "time", "neither"), []
    for name, cases in sets.items():
        said = [(case.result.activity, "activity" in case.result.doubts) for case in cases]
        activities = (
            f"{said.count((each, False)) + said.count((each, True))} ({said.count((each, True))})"
            for each in ("atrial", "ventricular")
        )
        rows.append(
            (name, len(cases), *activities, *(sum(c.result.scale == s for c in cases) for s in scales))
        )
    header = ("Records", "In all", "Atrial (in doubt)", "Ventricular (in doubt)")
    return markdown((*header, *(f"`{scale}`" for scale in scales)), rows)


@needs(CART)
def cycle_coverage() -> str:
    rates = {row["record"]: float(row["heart_rate_bpm"]) for row in labels("chapman-cart")}
    sets = {
        f"{name}: the cart's heart rate, which is rounded to 1 a minute": [
            (case, 6e4 / (rates[case.person] + 0.5), 6e4 / (rates[case.person] - 0.5)) for case in cases
        ]
        for name, cases in _split("Chapman, sinus", chapman(("sinus",))).items()
    }
    sets["Simulated arrhythmias: the true cycle"] = [(case, true, true) for case, true, _ in simulated()]
    rows = []
    for name, cases in sets.items():
        given = [
            (*case.result.cycle_bounds_ms, *true) for case, *true in cases if case.result.cycle_bounds_ms
        ]
        low, high, shortest, longest = np.array(given).T
        covered = np.mean((low <= longest) & (high >= shortest))
        rows.append(
            (
                name,
                f"{len(given)} of {len(cases)}",
                f"{100 * covered:.0f} %",
                f"± {np.median(high - low) / 2:.1f} ms",
            )
        )
    return markdown(
        ("Records and reference", "With an interval", "Covers the reference", "Median width"), rows
    )


def disturbances(signals: FloatArray, rate_hz: float, seed: int) -> dict[str, FloatArray]:
    random, times_s = np.random.default_rng(seed), np.arange(signals.shape[1]) / rate_hz
    centred = signals - np.nanmean(signals, axis=1, keepdims=True)
    rms = np.nanstd(signals, axis=1, keepdims=True)
    wander = np.sin(2 * np.pi * (0.3 * times_s + random.uniform(size=rms.shape)))
    return {
        "White noise, 10 % of each lead's RMS": signals + 0.1 * rms * random.standard_normal(signals.shape),
        "Wander at 0.3 Hz, of twice each lead's RMS": signals + 2 * rms * wander,
        "Gain rising from 0.5 to 1.5": centred * (0.5 + times_s / times_s[-1]),
        "Gain doubling at once": centred * np.where(times_s < times_s[-1] / 2, 1, 2),
    }


def _repeats(case: Case, seed: int) -> Iterator[tuple[str, Organization]]:
    recording, result = case.recording, case.result
    for name, signals in disturbances(recording.read(), recording.sampling_rate_hz, seed).items():
        changed = Recording.from_array(
            signals,
            sampling_rate_hz=recording.sampling_rate_hz,
            unit="mV",
            lead_names=recording.lead_names,
            referenced=recording.referenced,
        )
        yield name, organization_of(changed)
    for other in result.templates:
        if other.template_s != result.coherence.template_s:
            yield "Each other automatic template", replace(result, coherence=other)


def experiments() -> str:
    sets = {"Chapman": chapman(), "VFDB": vfdb(), "Simulated": [case for case, _, _ in simulated()]}
    held: dict[str, dict[str, list[tuple[bool, ...]]]] = {}
    for source, cases in sets.items():
        for seed, case in enumerate(cases):
            before = case.result
            for name, after in _repeats(case, seed):
                held.setdefault(name, {}).setdefault(source, []).append(
                    (
                        after.organized == before.organized,
                        after.scale == before.scale,
                        after.coherence.temporal == before.coherence.temporal,
                    )
                )
    rows = []
    for name, by_source in held.items():
        pooled = np.mean(np.concatenate(list(by_source.values())), axis=0)
        shares = (*(np.mean(each, axis=0)[0] for each in by_source.values()), *pooled)
        rows.append((name, *(f"{100 * share:.0f} %" for share in shares)))
    header = (f"`organized`, {source} ({len(cases)})" for source, cases in sets.items())
    return markdown(("Experiment", *header, "`organized`, all", "`scale`, all", "6 dB rule, all"), rows)


def _catheter_cycle_ms(recording: Recording, result: Organization) -> float:
    """From the rectified coronary sinus electrograms of the analysed window."""
    signals = recording.select(recording.matching("CS*")).read(result.strip.start_s, result.strip.times_s[-1])
    return (
        1000 / find_peak(spectrum(np.abs(np.diff(signals)), recording.sampling_rate_hz), (3, 10)).frequency_hz
    )


def other_records() -> str:
    rows = []
    for path in (*records("vt12"), *records("iafdb")):
        recording = cardiomap.read_recording(path)
        result = organization_of(recording)
        cycle = f"{result.cycle_length_ms:.0f}"
        if path.parent.name == "iafdb":
            cycle += f" (catheter: {_catheter_cycle_ms(recording, result):.0f})"
        leads, peak_db = ", ".join(result.strip.leads.values()), f"{result.coherence.peak.height_db:.1f}"
        rows.append((path.stem, leads, result.activity, cycle, peak_db, f"{result.score:.2f}", result.scale))
    return markdown(("Record", "Leads", "Analysis", "Cycle (ms)", "Peak (dB)", "`score`", "`scale`"), rows)


def main() -> None:
    publish("organization-separation", separation())
    publish("organization-rhythms", by_rhythm())
    publish("organization-cycle", cycle_coverage())
    publish("organization-simulated", beside_the_paper())
    publish("organization-experiments", experiments())
    publish("organization-records", other_records())
