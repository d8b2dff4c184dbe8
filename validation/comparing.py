"""Repeatability: the stated limits that `compare` ships, and how often it calls a change."""

import json
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cache
from itertools import combinations, pairwise

import numpy as np

import cardiomap
from cardiomap import CardiomapError, Study, simulate
from cardiomap.beats.matching import qrs_correlation, same_shape
from cardiomap.comparing import repeatability
from validation.activation import NAMES, beat_of, study_of
from validation.common import DATA, ROOT, SIDES, labels, markdown, needs, publish, records
from validation.imaging_bias import rows_of

LONGER_MS = 15.0
FEW_S = 2.0  # One to three whole beats.
LENGTHS_S = (10, 30)
SHOWN = (
    "heart_rate_bpm",
    "pr_ms",
    "qrs_duration_ms",
    "qt_ms",
    "qtc_fridericia_ms",
    "qrs_axis_deg",
    "qrs_area_mv_ms",
    "qrs_t_angle_deg",
    "ventricular_gradient_mv_ms",
    "mean_r",
    "dyssynchrony_ms",
    "left_minus_right_ms",
    "total_activation_ms",
    "laplacian_delay_ms",
    "cycle_length_ms",
)
Pairs = list[tuple[Study, Study]]


def is_aside(record: str) -> bool:
    """Every third person of `ptb`."""
    person = {row["record"]: row["patient"] for row in labels("ptb")}
    return sorted({*person.values()}).index(person[record]) % 3 == 2


@cache
def recording_of(record: str) -> cardiomap.Recording:
    return cardiomap.read_recording(DATA / "ecg" / "ptb" / f"{record}.hea")


@cache
def stretch(record: str, start_s: float, length_s: float) -> Study:
    return cardiomap.analyze(recording_of(record), span_s=(start_s, start_s + length_s))


def stretch_pairs(record: str, length_s: float) -> Pairs:
    """The record's first stretch with the next and with its last."""
    last = int(recording_of(record).duration_s // length_s) - 1
    return [
        (stretch(record, 0, length_s), stretch(record, n * length_s, length_s))
        for n in sorted({1, last})
        if 0 < n <= last
    ]


def with_longer_qt(recording: cardiomap.Recording, study: Study, by_ms: float) -> Study:
    """The study's stretch with each ST-T stretched, and the start of the T-P segment shortened by as much."""
    beat, rate_hz = study.beat, recording.sampling_rate_hz
    knots_ms = np.array([beat.qrs_end_ms, beat.t_end_ms + by_ms, beat.t_end_ms + by_ms + 100])
    samples = np.arange(recording.n_samples)
    knots = ((study.beats.times_s[:, None] + knots_ms / 1000) * rate_hz).ravel()
    delays = np.interp(samples, knots, np.tile([0, by_ms * rate_hz / 1000, 0], len(knots) // 3))
    signals = np.array([np.interp(samples - delays, samples, row) for row in recording.read()])
    longer = cardiomap.Recording.from_array(
        signals, sampling_rate_hz=rate_hz, unit="mV", lead_names=recording.lead_names
    )
    return cardiomap.analyze(replace(longer, lead_kinds=recording.lead_kinds), span_s=study.recording.span_s)


def _differences(pairs: Pairs) -> dict[str, list[float]]:
    found = defaultdict(list)
    for one, other in pairs:
        for name, before in one.measures.items():
            if before.is_number and (after := other.measures.get(name)) and after.is_number:
                found[name].append(abs(repeatability.difference(before, after)))
    return found


def _consecutive(recording: object, count: int, length_s: float, **options: object) -> Pairs:
    studies = []
    for n in range(count):
        with suppress(CardiomapError):
            studies.append(cardiomap.analyze(recording, span_s=(n * length_s, (n + 1) * length_s), **options))
    return list(pairwise(studies))


def _of_set(folder: str, column: str, wanted: tuple[str, ...], length_s: float, only: str) -> Pairs:
    paths = [
        DATA / "ecg" / folder / f"{row['record']}.hea" for row in labels(folder) if row[column] in wanted
    ]
    return [pair for path in paths for pair in _consecutive(path, 2, length_s, only=only)]


def _vests(length_s: float) -> Pairs:
    pairs = []
    for seed, case in enumerate(("lbbb", "paced", "bigeminy")):
        made = simulate.simulate(case, seed=seed, seconds=3 * length_s, sampling_rate_hz=1000)
        geometry = {name: getattr(made, name) for name in ("electrodes", "torso", "heart")}
        pairs += _consecutive(made.recording, 3, length_s, **geometry)
    # In bigeminy either shape may be the commonest.
    return [pair for pair in pairs if same_shape(pair[0].beat, pair[1].beat)]


def _against_controls(tuning: list[str], count: int, length_s: float) -> Pairs:
    """With the other healthy people as each person's controls."""
    rows = {row["record"]: row for row in labels("ptb")}
    healthy = {name: row["patient"] for name, row in rows.items() if row["group"] == "healthy"}
    controls = cardiomap.ControlGroup.from_studies(
        [stretch(name, 0, 10) for name in healthy], [*healthy.values()]
    )
    options = {"only": "maps", "controls": controls}
    return [
        pair
        for name in tuning
        for pair in _consecutive(
            recording_of(name), count, length_s, subject=rows[name]["patient"], **options
        )
    ]


def _ectopic() -> Pairs:
    return [pair for path in records("ectopic") for pair in _consecutive(path, 2, 5, only="activation")]


def _sources(kind: str) -> Iterator[tuple[str, Pairs]]:
    """A measure takes its figure from the first of these that has it."""
    tuning = [row["record"] for row in labels("ptb") if not is_aside(row["record"])]
    if kind == "stretches":
        yield "`ptb`", [pair for record in tuning for pair in stretch_pairs(record, 10)]
        yield "Blocks of `ptb-10s`", _of_set("ptb-10s", "pattern", ("left", "right"), 5, "activation")
        yield "Flutter of `chapman`", _of_set("chapman", "rhythm", ("flutter",), 5, "organization")
        yield "Simulated vests", _vests(10)
        yield "`ptb`", _against_controls(tuning, 3, 10)
    else:
        yield "`ptb`", [pair for record in tuning for pair in _consecutive(recording_of(record), 4, FEW_S)]
        yield "Blocks of `ptb-10s`", _of_set("ptb-10s", "pattern", ("left", "right"), FEW_S, "activation")
        yield "Simulated vests", _vests(FEW_S)
        yield (
            "`mitdb`",
            [pair for path in records("mitdb") for pair in _consecutive(path, 3, 6, only="beats")],
        )
        yield "`ptb`", _against_controls(tuning, 4, FEW_S)
        yield "`ectopic`", _ectopic()


def _visits() -> Pairs:
    """Each person's first and last record, ten seconds and twelve leads of each."""
    paths = defaultdict(dict)
    for folder in ("ptb", "ptb-10s"):
        for row in labels(folder):
            paths[row["patient"]][row["record"]] = DATA / "ecg" / folder / f"{row['record']}.hea"
    pairs = []
    for own in (each for each in paths.values() if len(each) > 1):
        recordings = [cardiomap.read_recording(own[name]) for name in (min(own), max(own))]
        pairs.append(
            tuple(cardiomap.analyze(each.select(each.lead_names[:12]), span_s=(0, 10)) for each in recordings)
        )
    return pairs


@needs(SIDES)
def _state() -> str:
    limits, origins, measures, visits = defaultdict(dict), {}, {}, _visits()
    for kind in ("stretches", "few_beats"):
        for source, pairs in _sources(kind):
            measures |= {name: each for pair in pairs for name, each in pair[0].measures.items()}
            for name, found in _differences(pairs).items():
                # Ectopic beats are too rare in the other sets to vary.
                if len(found) >= 4 and (
                    name not in limits[kind] or (source == "`mitdb`" and not limits[kind][name])
                ):
                    limits[kind][name] = max(
                        float(np.quantile(found, 0.95)), limits["stretches"].get(name, 0)
                    )
                    origins.setdefault(name, source)
    for name, found in _differences(visits).items():
        # So few people have no 95th percentile. That of a normal spread is 2.9 times its median size.
        if len(found) >= 5 and np.median(found):
            limits["visits"][name] = 2.9 * float(np.median(found))
    figures = {
        kind: {name: float(f"{own[name]:.3g}") for name in sorted(own)} for kind, own in limits.items()
    }
    path = ROOT / "src/cardiomap/comparing/stated.json"
    path.write_text(json.dumps(figures, indent=2) + "\n", encoding="utf-8")
    repeatability.stated.cache_clear()
    rows = [
        (
            measures[name].label,
            origins[name],
            *(f"{float(f'{own[name]:.2g}'):g}" if name in own else "" for own in limits.values()),
        )
        for name in SHOWN
        if name in origins
    ]
    matches = [qrs_correlation(one.beat, other.beat) for one, other in visits]
    table = markdown(
        ("Measure", "From", "Stretches", "Few beats", f"Between visits ({len(visits)} people)"), rows
    )
    sizes = f"a median of {np.median(matches):.3f}, and is {min(matches):.3f} at the least"
    return f"{table}\n\nBetween visits the QRS correlation has {sizes}."


def _called() -> str:
    rows, people = [], {row["record"]: row["patient"] for row in labels("ptb")}
    for length_s in LENGTHS_S:
        for aside in (False, True):
            changed, found, limits, own = [], [], [], []
            for record in (each for each in people if is_aside(each) == aside):
                others = [
                    stretch(each, 0, length_s).beat for each in people if people[each] != people[record]
                ]
                for one, other in stretch_pairs(record, length_s):
                    same = cardiomap.compare(one, other)
                    # Counts of ectopic beats that are zero in both cannot fail, and would flatter.
                    changed += [
                        each.changed
                        for each in same.measures.values()
                        if each.before.value or each.after.value
                    ]
                    own.append(
                        same.qrs_correlation > max(qrs_correlation(other.beat, each) for each in others)
                    )
                    if "qt_ms" in same.measures:
                        longer = cardiomap.compare(
                            one, with_longer_qt(recording_of(record), other, LONGER_MS)
                        )
                        qt = longer.measures.get("qt_ms")
                        found.append(bool(qt and qt.changed and qt.difference > 0))
                        limits.append(same.measures["qt_ms"].limit)
            rows.append(
                (
                    f"{length_s} s, {'**set aside**' if aside else 'tuned on'}",
                    f"{100 * np.mean(changed):.1f} % of {len(changed)}",
                    f"{sum(found)} of {len(found)}",
                    f"{np.median(limits):.1f}",
                    f"{sum(own)} of {len(own)}",
                )
            )
    header = (
        "Stretches",
        "Measures called changed",
        f"QT {LONGER_MS:g} ms longer is found",
        "Median limit of QT (ms)",
        "Best match is their own",
    )
    return markdown(header, rows)


@needs("torso/bodies")
def _pace_maps() -> str:
    edges_mm, found = (0, 20, 30, 40, 60, 80, 200), []
    for body in NAMES:
        foci = {
            name: [float(row[f"origin_{axis}"]) for axis in "xyz"]
            for name, row in rows_of(body).items()
            if name.startswith("focus")
        }
        sets = [
            {name: study_of(body, name, exclude=["E*"]).beat for name in foci},
            {name: beat_of(body, name) for name in foci},
        ]
        for one, other in combinations(foci, 2):
            distance_mm = np.linalg.norm(np.subtract(foci[one], foci[other]))
            found.append([distance_mm, *(qrs_correlation(beats[one], beats[other]) for beats in sets)])
    distances_mm, *matches = np.transpose(found)
    rows = []
    for low, high in pairwise(edges_mm):
        within = (low <= distances_mm) & (distances_mm < high)
        cells = [
            "{:.2f} ({:.2f} to {:.2f})".format(*np.quantile(each[within], [0.5, 0.1, 0.9]))
            for each in matches
        ]
        rows.append((f"{low} to {high}" if high < edges_mm[-1] else f"{low} or more", within.sum(), *cells))
    return markdown(("Distance of the foci (mm)", "Pairs", "12 leads", "Vest"), rows)


def main() -> None:
    publish("comparing-stated", _state())
    publish("comparing-called", _called())
    publish("comparing-pace-maps", _pace_maps())
