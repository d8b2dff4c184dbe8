"""Autocorrelation beside the paper's figures, how firm its type is, and how often its intervals hold."""

from collections import Counter

import numpy as np

import cardiomap
from cardiomap import beats
from cardiomap.maps import autocorrelate, standard_times_ms
from cardiomap.maps.sensitivity import SHIFTS_MS
from cardiomap.study.papers import YOUNG_ADULTS
from validation.common import DATA, labels, markdown, needs, publish, records
from validation.marks import boundary_errors_ms, ludb_marks

_STATISTICS = {"mean_r": 3, "high_r_percent": 1, "mean_high_r": 3, "mean_negative_r": 3}


def healthy_paths(folder):
    """The first record of each healthy person."""
    rows = [row for row in labels(folder) if row.get("group", row.get("pattern")) == "healthy"]
    return sorted({row["patient"]: DATA / "ecg" / folder / row["record"] for row in reversed(rows)}.values())


def nijmegen():
    folder = DATA / "torso" / "nijmegen"
    geometry = {"electrodes": folder / "electrodes.csv", "torso": folder / "torso.ply"}
    return cardiomap.analyze(folder / "signals.mat", single_beat=True, only=["maps"], **geometry)


def main():
    sets = {
        name: {path: _maps_of(path) for path in healthy_paths(folder)}
        for name, folder in (("PTB, whole records", "ptb"), ("PTB, 10 s excerpts", "ptb-10s"))
    }
    publish("autocorrelation", beside_the_paper(sets))
    publish("autocorrelation-type", firmness(sets))
    publish("autocorrelation-coverage", coverage())


def _maps_of(path, **boundaries):
    return cardiomap.analyze(cardiomap.read_recording(path), only=["maps"], settings={"beats": boundaries})


@needs("torso/nijmegen")
def beside_the_paper(sets):
    def cells(studies):
        found = [study.maps.autocorrelation for study in studies]
        columns = [([np.diff(study.beat.qrs_ms)[0] for study in studies], 0)]
        columns += [([getattr(each, name) for each in found], digits) for name, digits in _STATISTICS.items()]
        texts = [
            f"{np.mean(v):.{d}f}" + (f" ± {np.std(v, ddof=1):.{d}f}" if len(v) > 1 else "")
            for v, d in columns
        ]
        types = Counter(each.type for each in found)
        return [*texts, " / ".join(str(types[kind]) for kind in ("I", "II", "III", None))]

    paper = (*(YOUNG_ADULTS[name] for name in ("qrs_duration_ms", *_STATISTICS)), "27 / 55 / 8 / 0")
    rows = [
        ("The paper: 90 young adults, grid", *paper),
        *((f"{name}: {len(each)} people, nine leads", *cells(each.values())) for name, each in sets.items()),
        ("Nijmegen: one young man, grid from 64 leads", *cells([nijmegen()])),
    ]
    header = ("People", "QRS, ms", "Mean r", "High r, %", "Mean high r", "Mean negative r")
    return markdown((*header, "Types I / II / III / none"), rows)


def _odd_like_even(path, study):
    cleaned = beats.clean(cardiomap.read_recording(path))
    series = beats.find_beats(cleaned)
    halves = (
        beats.average_like(cleaned, series, study.beats.used_s[first::2], study.beat).unipolar()
        for first in (0, 1)
    )
    odd, even = (autocorrelate(each.at(standard_times_ms(each))).type for each in halves)
    return odd == even


def firmness(sets):
    rows = []
    for name, studies in sets.items():
        found = [study.maps.sensitivity for study in studies.values()]
        held = np.array([each.type_held for each in found]) / len(SHIFTS_MS)
        alike = np.array([_odd_like_even(path, study) for path, study in studies.items()])
        borderline = np.array([each.type_doubt is not None for each in found])
        for kind, which in (("not borderline", ~borderline), ("borderline", borderline)):
            shares = (f"{100 * held[which].mean():.0f} %", f"{alike[which].sum()} of {which.sum()}")
            rows.append((f"{name}, {kind}", which.sum(), *shares))
    return markdown(("Type", "People", "Survives shifts of 4 ms", "The same in odd and even beats"), rows)


def _with_marked_boundaries(path, study):
    times_s, qrs_ms = study.beats.times_s[study.beats.groups == 0], np.array(study.beat.qrs_ms)
    found_s = times_s[:, None] + np.append(qrs_ms, np.nan) / 1000
    onset, end = qrs_ms - boundary_errors_ms(ludb_marks(path), times_s, found_s)[:2]
    return _maps_of(path, qrs_onset_ms=onset, qrs_end_ms=end) if np.isfinite(onset + end) else None


def coverage():
    """Against the same maps between the cardiologists' boundaries. No constant was fitted to these records."""
    studies = {path: _maps_of(path) for path in records("ludb")}
    pairs = [(study, _with_marked_boundaries(path, study)) for path, study in studies.items() if study.maps]
    rows = []
    for name, digits in _STATISTICS.items():
        cells = []
        for part in ([pair for place, pair in enumerate(pairs) if place % 3 != 2], pairs[2::3]):
            table = [
                (*study.measures[name].bounds, marked.measures[name].value)
                for study, marked in part
                if marked and study.measures[name].bounds and marked.measures[name].value is not None
            ]
            low, high, true = np.array(table).T
            cells.append(f"{100 * np.mean((low <= true) & (true <= high)):.0f} % of {len(true)}")
        rows.append((f"`{name}`", *cells, f"± {np.median(high - low) / 2:.{digits}f}"))
    return markdown(("Measure", "Covers the reference", "On records set aside", "Median width there"), rows)
