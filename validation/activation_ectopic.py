"""Origins of real ventricular beats, by the default analysis, against the patterns of `ectopic`."""

import csv
import json
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.stats import binomtest

import cardiomap
from cardiomap.activation import BeatFit, Settings
from cardiomap.activation.fitting import fit_beat
from cardiomap.activation.model import choose_model
from cardiomap.anatomy import Anatomy
from cardiomap.core import AnalysisError, Beat
from validation.common import DATA, markdown, needs, publish, records

FOLDER = DATA / "ecg" / "ectopic"
_SAME_BEAT_S = 0.15


@dataclass(frozen=True)
class Marked:
    """A beat of `beats.csv`, and the entry of `summary()["origins"]` that holds it."""

    record: str
    time_s: float
    pattern: str
    allowed: list[int]
    origin: dict | None

    @property
    def fits(self) -> bool:
        return self.origin is not None and self.origin["segment"] in self.allowed

    @property
    def in_doubt(self) -> bool:
        return self.origin is not None and bool(self.origin["reason"])


def is_aside(record: str) -> bool:
    """Every third record by name."""
    return [path.stem for path in records("ectopic")].index(record) % 3 == 2


@cache
def study_of(record: str) -> cardiomap.Study:
    return cardiomap.analyze(FOLDER / f"{record}.hea")


def marked_beats() -> list[Marked]:
    patterns, found = json.loads((FOLDER / "patterns.json").read_text(encoding="utf-8")), []
    with (FOLDER / "beats.csv").open(encoding="utf-8", newline="") as file:
        for row in csv.DictReader(file):
            time_s, origins = float(row["time_s"]), study_of(row["record"]).summary()["origins"]
            own = [
                each for each in origins if np.abs(np.array(each["times_s"]) - time_s).min() < _SAME_BEAT_S
            ]
            found.append(
                Marked(row["record"], time_s, row["pattern"], patterns[row["pattern"]], next(iter(own), None))
            )
    return found


def ventricular_beats(study: cardiomap.Study) -> list[Beat]:
    """The beat of each analysed group that is ventricular or paced, and has a QRS."""
    beats = [each.beat for each in study.groups.values() if each.beats.label in ("V", "/")]
    return [each for each in beats if None not in (each.qrs_onset_ms, each.qrs_end_ms)]


def with_interval(hits: list[bool]) -> str:
    """With Wilson's 95 % interval."""
    low, high = binomtest(sum(hits), len(hits)).proportion_ci(method="wilson")
    return f"{100 * np.mean(hits):.0f} % of {len(hits)} ({100 * low:.0f} to {100 * high:.0f})"


def _scores(beats: list[Marked]) -> list[str]:
    located = [each for each in beats if each.origin]
    held = [np.take(each.origin["probabilities"], np.array(each.allowed) - 1).sum() for each in located]
    return [
        with_interval([each.origin is not None for each in beats]),
        with_interval([each.fits for each in beats]),
        with_interval([each.fits for each in beats if each.pattern == "outflow"]),
        with_interval([each.origin is not None and not (each.fits or each.in_doubt) for each in beats]),
        with_interval([each.in_doubt for each in beats]),
        f"{100 * np.mean(held):.0f} %",
    ]


def _refitted(beat: Beat) -> BeatFit | None:
    try:
        return fit_beat(beat, choose_model(beat, Anatomy(), Settings()), Settings(), label="V")
    except AnalysisError:
        return None


def _spoilt() -> str:
    """What becomes of the origins that are not in doubt, when their leads are spoilt."""
    rng = np.random.default_rng(0)
    beats = [
        beat.unipolar() for path in records("ectopic") for beat in ventricular_beats(study_of(path.stem))
    ]
    sound = [(beat, fit) for beat in beats if (fit := _refitted(beat)) and not fit.origin_reason]

    def without(beat: Beat, count: int) -> Beat:
        lost = rng.choice([name for name in beat.lead_names if name.startswith("V")], count, replace=False)
        return beat.select(name for name in beat.lead_names if name not in lost)

    def drift(beat: Beat) -> np.ndarray:
        walks = rng.normal(size=beat.signals_mv.shape).cumsum(axis=1)
        return walks - walks[:, [np.searchsorted(beat.times_ms, beat.qrs_onset_ms)]]

    changes = {
        "Two chest leads missing": lambda beat: without(beat, 2),
        "Three chest leads missing": lambda beat: without(beat, 3),
        "Leads shuffled": lambda beat: replace(beat, signals_mv=rng.permutation(beat.signals_mv)),
        "White noise alone": lambda beat: replace(beat, signals_mv=rng.normal(size=beat.signals_mv.shape)),
        "Random walks alone": lambda beat: replace(beat, signals_mv=drift(beat)),
    }
    rows = []
    for title, change in changes.items():
        pairs = [(before, _refitted(change(beat))) for beat, before in sound]
        confident = [after is not None and not after.origin_reason for _, after in pairs]
        moved = [
            sure and after.origin_segment not in before.likely_segments
            for sure, (before, after) in zip(confident, pairs, strict=True)
        ]
        rows.append([title, with_interval(confident), with_interval(moved)])
    return markdown(["Real ventricular beats", "Not in doubt", "And outside the former 90 % set"], rows)


@needs("ecg/ectopic/beats.csv")
def main() -> None:
    beats = marked_beats()
    parts = {
        "Tuned on": [each for each in beats if not is_aside(each.record)],
        "**Set aside**": [each for each in beats if is_aside(each.record)],
        "All": beats,
    }
    header = [
        "People",
        "Get an origin",
        "It fits the pattern",
        "Outflow beats: it fits",
        "Wrong with no doubt",
    ]
    header += ["In doubt", "Probability within the pattern"]
    publish("activation ectopic", markdown(header, [[name, *_scores(each)] for name, each in parts.items()]))
    publish("activation spoilt", _spoilt())
