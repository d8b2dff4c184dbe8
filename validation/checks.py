"""Learn the model of the standard leads, and measure how often each check finds a mistake or raises a false alarm.

`python -m validation checks` writes the tables. `python -m validation.checks` first learns the model anew.
"""

import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
from scipy import optimize, signal, special

import cardiomap
from cardiomap.checks import check_beat, filter_flags, model
from cardiomap.checks.lead_names import name_limb_leads
from cardiomap.core import AnalysisError, Beat, Electrodes, Recording
from cardiomap.core.leads import TWELVE_LEADS, standard_name
from cardiomap.core.recording import Filters
from cardiomap.core.rewiring import rewire
from validation.common import DATA, ROOT, labels, markdown, needs, publish, records

SETS = ("chapman-cart", "ptb", "ptb-10s", "ludb")
_RIDGE = 3.0
FILTERED_MEASURES = {
    **dict.fromkeys(("qrs_duration_ms", "qt_ms", "pr_ms", "p_duration_ms"), "beats"),
    **dict.fromkeys(
        ("p_axis_deg", "qrs_axis_deg", "t_axis_deg", "qrs_area_mv_ms", "t_area_mv_ms"), "vectorcardiogram"
    ),
    **dict.fromkeys(
        ("qrs_t_angle_deg", "peak_qrs_t_angle_deg", "ventricular_gradient_mv_ms"), "vectorcardiogram"
    ),
    **dict.fromkeys(
        ("gradient_azimuth_deg", "gradient_elevation_deg", "absolute_qrst_mv_ms"), "vectorcardiogram"
    ),
    **dict.fromkeys(("mean_r", "high_r_percent", "autocorrelation_type"), "maps"),
    "dyssynchrony_ms": "high_frequency",
}
"""Measure → its method."""


@cache
def averaged(folder: str) -> dict[str, Beat]:
    """Record → the averaged beat of its first ten seconds."""
    found = {}
    for path in records(folder):
        with suppress(AnalysisError):
            beats = cardiomap.analyze(path, only=["beats"], span_s=(0, 10)).beats
            found[path.stem] = beats.beat
    return found


def set_aside(folder: str) -> set[str]:
    """Every third record, or in PTB every third person."""
    people = {row["record"]: row.get("patient", row["record"]) for row in labels(folder)}
    aside = sorted(set(people.values()))[2::3]
    return {record for record, person in people.items() if person in aside}


def fit_matrix_t(beats: np.ndarray, *, centred: bool) -> dict[str, np.ndarray]:
    """By expectation maximisation, with each beat's precision between the leads as the hidden variable."""
    _, leads, levels = beats.shape
    mean, scatter, precision = beats.mean(axis=0) * centred, np.eye(leads), np.eye(levels)
    for _ in range(40):
        rest = beats - mean
        hidden = (model.FREEDOM + levels) * np.linalg.inv(scatter + rest @ precision @ rest.swapaxes(1, 2))
        mean = np.linalg.solve(hidden.sum(axis=0), (hidden @ beats).sum(axis=0)) * centred
        covariance = (rest.swapaxes(1, 2) @ hidden @ rest).mean(axis=0) / leads
        precision = np.linalg.inv(covariance + 1e-3 * np.trace(covariance) / levels * np.eye(levels))
        scatter = model.FREEDOM * np.linalg.inv(hidden.mean(axis=0))
    return {"mean": mean, "leads": scatter, "precision": precision}


def fit_upright(beats: np.ndarray) -> np.ndarray:
    """Ridge logistic regression of the beats against their negatives."""
    features = model.soft_sign(beats).reshape(len(beats), -1)

    def loss(weights: np.ndarray) -> tuple[float, np.ndarray]:
        odds = features @ weights
        value = np.logaddexp(0, -odds).sum() + _RIDGE * weights @ weights / 2
        return value, _RIDGE * weights - special.expit(-odds) @ features

    return optimize.minimize(loss, np.zeros(features.shape[1]), jac=True, method="L-BFGS-B").x.reshape(
        beats.shape[1:]
    )


def learn() -> None:
    """From the Chapman records that are not set aside."""
    aside = set_aside("chapman-cart")
    beats = [beat for name, beat in averaged("chapman-cart").items() if name not in aside]
    found = [
        model.levels_of(beat)
        for beat in beats
        if None not in (beat.qrs_onset_ms, beat.qrs_end_ms, beat.t_end_ms)
    ]
    levels = np.array([each for each, present in found if present.all()])
    numbers = {
        "conducted": fit_matrix_t(levels, centred=True),
        "any_qrs": fit_matrix_t(levels[..., model.QRS], centred=False),
        "upright": fit_upright(levels),
    }
    text = json.dumps(
        numbers, default=lambda array: [[float(f"{x:.5g}") + 0.0 for x in row] for row in array]
    )
    (ROOT / "src/cardiomap/checks/learnt.json").write_text(
        text.replace("], ", "],\n") + "\n", encoding="utf-8"
    )
    model.learnt.cache_clear()


def mistaken(beat: Beat, swap: tuple[str, ...] = (), invert: bool = False) -> Beat:
    recording = Recording.from_array(
        beat.signals_mv,
        sampling_rate_hz=beat.sampling_rate_hz,
        unit="mV",
        lead_names=beat.lead_names,
        marked_bad=beat.bad_leads,
    )
    rewired = rewire(recording, swap, invert)
    return replace(beat, signals_mv=rewired.read(), bad_leads=rewired.marked_bad)


def _share(hits: list[bool]) -> str:
    return f"{100 * np.mean(hits):.0f} %" if hits else ""


def twelve_leads() -> None:
    pairs = {(a, b): (f"V{a}=V{b}",) for a, b in combinations(range(1, 7), 2)}
    mistakes = {
        "Arms swapped": [("RA=LA",)],
        "Right arm with left leg": [("RA=LL",)],
        "Left arm with left leg": [("LA=LL",)],
        "V1 to V6 in reverse order": [("V1=V6", "V2=V5", "V3=V4")],
        "All leads inverted": [()],
        **{f"V{a} with V{b}": [swap] for (a, b), swap in pairs.items() if b == a + 1},
        "Other chest pairs, the worst of ten": [swap for (a, b), swap in pairs.items() if b > a + 1],
    }
    aside = set_aside("chapman-cart")
    columns = {
        "Chapman, learnt on": [each for name, each in averaged("chapman-cart").items() if name not in aside],
        "Chapman, set aside": [each for name, each in averaged("chapman-cart").items() if name in aside],
        "PTB": [*averaged("ptb").values(), *averaged("ptb-10s").values()],
        "LUDB": list(averaged("ludb").values()),
    }
    rows = defaultdict(list)
    for beats in columns.values():
        alarms = sum(bool(check_beat(beat)) for beat in beats)
        rows["Untouched, yet flagged"].append(f"{alarms} of {len(beats)}")
        named = []
        for title, swaps in mistakes.items():
            hits = []
            for swap in swaps:
                flags = [check_beat(mistaken(beat, swap, not swap)) for beat in beats]
                hits.append([bool(each) for each in flags])
                named += [any(flag.swap == swap for flag in each) for each in flags if each]
            rows[title].append(_share(min(hits, key=sum)))
        rows["Flags that name the right mistake"].append(_share(named))
    publish(
        "checks-twelve-leads", markdown(["Mistake", *columns], [(title, *row) for title, row in rows.items()])
    )


@cache
def vest_beats() -> dict[str, list[tuple[Beat, Electrodes]]]:
    torso = DATA / "torso"
    files = {
        "Measured": [torso / name / "signals.mat" for name in ("nijmegen", "cage", "sock", "bordeaux")],
        "Simulated from measured hearts": sorted(torso.glob("paced/*.mat")),
        "Simulated in real anatomy": [p for p in sorted(torso.glob("bodies/*/*.npz")) if p.stem != "truth"],
    }
    found = defaultdict(list)
    for title, paths in files.items():
        for path in paths:
            study = cardiomap.analyze(
                path, electrodes=path.with_name("electrodes.csv"), single_beat=True, only=["beats"]
            )
            found[title].append((study.beat, study.anatomy.electrodes))
    return found


def vest_mistakes(
    beat: Beat, electrodes: Electrodes, rng: np.random.Generator
) -> Iterator[tuple[str, str, Beat]]:
    """The title of each, the kind of its flag, and the beat with it at a random place."""
    names = [name for name in beat.lead_names if name in electrodes.names and not standard_name(name)]
    points = electrodes.select(names).positions_mm

    def runs(length: int) -> tuple[str, ...]:
        a, b = rng.choice(len(names) // length, 2, replace=False) * length
        return tuple(f"{names[a + k]}={names[b + k]}" for k in range(length))

    one, start = rng.integers(len(names)), 8 * rng.integers(len(names) // 8)
    near = [names[row] for row in np.linalg.norm(points - points[one], axis=1).argsort()[:2]]
    for title, swap in {
        "Two neighbours swapped": ("=".join(near),),
        "Any two leads swapped": runs(1),
        "Two strips of 8 swapped": runs(8),
        "A strip of 8 upside down": tuple(f"{names[start + k]}={names[start + 7 - k]}" for k in range(4)),
        "Two banks of 32 swapped": runs(min(32, len(names) // 2)),
    }.items():
        yield title, "misplaced_leads", mistaken(beat, swap)
    yield "All leads inverted", "polarity", mistaken(beat, invert=True)
    rows, signals = [beat.lead_names.index(name) for name in near], beat.signals_mv.copy()
    signals[rows] = signals[rows].mean(axis=0) + rng.normal(0, 0.002, signals[rows].shape)
    yield "Two neighbours bridged, with 2 µV of noise in each", "bridged", replace(beat, signals_mv=signals)


@needs("torso")
def vests() -> None:
    rng, rows = np.random.default_rng(0), defaultdict(list)
    for beats in vest_beats().values():
        untouched = [check_beat(*each) for each in beats]
        rows["Untouched, yet flagged"].append(f"{sum(map(bool, untouched))} of {len(beats)}")
        for title, (mm, mv) in {
            "with positions off by 7 mm": (7, 0),
            "with 30 µV of noise": (0, 0.03),
        }.items():
            alarms = sum(
                bool(
                    check_beat(
                        replace(beat, signals_mv=rng.normal(beat.signals_mv, mv)),
                        replace(table, positions_mm=rng.normal(table.positions_mm, mm)),
                    )
                )
                for beat, table in beats
            )
            rows[f"The same {title}"].append(f"{alarms} of {len(beats)}")
        hits = defaultdict(list)
        for (beat, electrodes), before in list(zip(beats, untouched, strict=True)) * max(1, 24 // len(beats)):
            for title, kind, changed in vest_mistakes(beat, electrodes, rng):
                hits[title].append(
                    any(f.kind == kind and f not in before for f in check_beat(changed, electrodes))
                )
        for title, found in hits.items():
            rows[title].append(_share(found))
    publish(
        "checks-vests", markdown(["Mistake", *vest_beats()], [(title, *row) for title, row in rows.items()])
    )


def lead_names() -> None:
    """Twelve leads shuffled and unnamed; and eight, among which no law holds."""
    rng, rows = np.random.default_rng(0), []
    for folder in SETS[:3]:
        right, wrong, changed = [], [], []
        for path in records(folder):
            recording = cardiomap.read_recording(path).crop(0, 4)
            changed.append(name_limb_leads(recording) is not recording)
            signals, order = recording.select(TWELVE_LEADS).read(), rng.permutation(12)
            twelve, eight = (
                Recording.from_array(each, sampling_rate_hz=recording.sampling_rate_hz, unit="mV")
                for each in (signals[order], signals[[0, 1, *range(6, 12)]])
            )
            found = name_limb_leads(twelve).lead_names
            right.append([found[k] for k in order.argsort()[:6]] == [*TWELVE_LEADS[:6]])
            wrong.append(name_limb_leads(eight) is not eight)
        rows.append((f"`{folder}`", len(right), sum(right), sum(changed), sum(wrong)))
    header = [
        "Set",
        "Records",
        "Shuffled: named rightly",
        "Untouched: renamed",
        "Eight leads: a false law",
    ]
    publish("checks-lead-names", markdown(header, rows))


def _change(name: str, before: object, after: object) -> float:
    if isinstance(before, str):
        return 100.0 * (before != after)
    return abs((after - before + 180) % 360 - 180 if name.endswith("_deg") else after - before)


def filters() -> None:
    """Analogue filters, as in an amplifier: a high-pass of first order, and a Butterworth low-pass of second."""
    bands = {"highpass": (0.05, 0.15, 0.3, 0.5, 1, 3), "lowpass": (150, 100, 70, 40, 25)}
    changes, titles = defaultdict(list), {}
    for path in records("ptb")[::3]:
        recording = cardiomap.read_recording(path).crop(0, 30)
        signals = recording.read()
        signals -= signals[:, :1000].mean(axis=1, keepdims=True)

        def measured(signals: np.ndarray, names: tuple[str, ...] = recording.lead_names) -> dict:
            # The first ten seconds let the filter settle.
            return cardiomap.analyze(
                signals[:, 10_000:], sampling_rate_hz=1000, unit="mV", lead_names=names
            ).measures

        plain = {name: each for name, each in measured(signals).items() if name in FILTERED_MEASURES}
        for kind, hz in ((kind, hz) for kind, cutoffs in bands.items() for hz in cutoffs):
            sections = signal.butter(1 if kind == "highpass" else 2, hz, kind, fs=1000, output="sos")
            found = measured(signal.sosfilt(sections, signals))
            for name, each in plain.items():
                titles[name] = each.label + " (% that change)" * isinstance(each.value, str)
                if each.value is not None and name in found and found[name].value is not None:
                    changes[name, kind, hz].append(_change(name, each.value, found[name].value))

    def cell(name: str, kind: str, hz: float) -> str:
        stated = replace(recording, filters={"ii": Filters(*((hz, 0) if kind == "highpass" else (0, hz)))})
        flagged = any({name, FILTERED_MEASURES[name]} & {*flag.affects} for flag in filter_flags(stated))
        values = changes[name, kind, hz]
        size = np.mean(values) if name == "autocorrelation_type" else np.quantile(values, 0.75)
        return f"{'**' * flagged}{size:.{2 if name == 'mean_r' else 0}f}{'**' * flagged}"

    columns = [(kind, hz) for kind, cutoffs in bands.items() for hz in cutoffs]
    header = ["Measure", *(f"{'HP' if kind == 'highpass' else 'LP'} {hz:g}" for kind, hz in columns)]
    rows = [(title, *(cell(name, *each) for each in columns)) for name, title in titles.items()]
    publish("checks-filters", markdown(header, rows))


def main() -> None:
    lead_names()
    filters()
    twelve_leads()
    vests()


if __name__ == "__main__":
    learn()
    main()
