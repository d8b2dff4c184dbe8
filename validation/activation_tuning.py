"""Fit the ectopic speeds, their weights, the mean pose and the segments' weights to real beats, by maximum likelihood.

It uses every ventricular shape that the default analysis finds in two thirds of `ectopic`, and no pattern. To adopt its
result, copy it into `activation/muscle.py` and `activation/template.py`, and run `python -m tools.template`.
"""

from itertools import combinations, product

import numpy as np

from cardiomap.activation.lead_field import POSE, build_lead_field
from cardiomap.activation.model import standard_rows
from cardiomap.activation.muscle import (
    CONDUCTED,
    ECTOPIC_WEIGHTS,
    SEGMENT_WEIGHTS,
    SPEEDS,
    Speeds,
    build_muscle,
)
from cardiomap.activation.search import Candidates, likelihoods, target_of
from cardiomap.activation.template import MEAN_POSE, PRIOR, solved_template
from cardiomap.activation.waveforms import levelled_qrs
from cardiomap.anatomy.torso import STANDARD_SITES
from cardiomap.geometry.forward import bounded_medium
from tools.template import posed
from validation.activation_ectopic import is_aside, study_of, ventricular_beats
from validation.common import markdown, publish, records

# The bounds are ours. Beyond them the endocardium would be far slower, or the wall far thinner, than in any heart.
GRID = [Speeds(*each) for each in product((0.7, 1.0, 1.4), (0.7, 1.0, 1.4), (0.6, 0.9, 1.2))]
_ROUNDS = 3
_POSE_STEP = 6.0  # mm and degrees


def complexes(aside: bool) -> list[np.ndarray]:
    """The QRS of each ventricular shape that has all nine electrodes."""
    found = []
    for path in records("ectopic"):
        if is_aside(path.stem) == aside:
            for beat in (each.unipolar() for each in ventricular_beats(study_of(path.stem))):
                if len(rows := standard_rows(beat.lead_names)) == len(STANDARD_SITES):
                    found.append(levelled_qrs(beat)[list(rows.values())])
    return [each for each in found if np.isfinite(each).all()]


class Template:
    """The template at any speeds and in any pose."""

    def __init__(self) -> None:
        solved = solved_template()
        muscle = solved.field.muscle
        self.speeds = list(dict.fromkeys([*SPEEDS, *GRID]))
        self.muscle = build_muscle(solved.mesh.surface, muscle.walls, muscle.segments, self.speeds)
        self.sites, medium = bounded_medium(solved.body.torso)
        self.medium = solved.reading @ medium
        # Likelihoods are comparable only if all poses whiten the leads alike.
        self.patterns = build_lead_field(self.muscle, self.sites, self.medium, PRIOR).patterns

    def evidence(self, beats: list[np.ndarray], speeds: list[Speeds], pose: np.ndarray) -> np.ndarray:
        """Speeds × beats: the likelihood, with all segments equally likely."""
        return self.by_segment(beats, speeds, pose).mean(axis=1)

    def by_segment(self, beats: list[np.ndarray], speeds: list[Speeds], pose: np.ndarray) -> np.ndarray:
        """Speeds × segments × beats: the likelihood, averaged over each segment's foci."""
        field = build_lead_field(posed(self.muscle, pose), self.sites, self.medium, PRIOR)
        vars(field)["patterns"] = self.patterns
        targets = [target_of(field, each) for each in beats]
        shares = (self.muscle.segments == np.arange(1, 21)[:, None]) * self.muscle.focus_prior * 20
        foci = (Candidates.of(field, self.muscle.sequences(self.speeds.index(each))) for each in speeds)
        return np.array(
            [shares @ likelihoods(np.array([each.misfits(t) for t in targets])).T for each in foci]
        )


def best_weights(evidence: np.ndarray, added: int = 1) -> np.ndarray:
    """Of the rows, by expectation-maximisation. Each is given `added` beats more, so that none is ruled out."""
    weights = np.ones(len(evidence))
    for _ in range(50):
        shares = weights[:, None] * evidence
        weights = (shares / shares.sum(axis=0)).sum(axis=1) + added
    return weights / weights.sum()


def mean_log(evidence: np.ndarray, weights: np.ndarray) -> float:
    return float(np.log(np.asarray(weights) @ evidence).mean())


def fit(template: Template, beats: list[np.ndarray]) -> tuple[list[Speeds], np.ndarray, np.ndarray]:
    """In turn: the best two speeds of the grid beside the conducted ones, and Newton steps in the pose."""
    pose = np.zeros(POSE)
    for _ in range(_ROUNDS):
        each = dict(zip(template.speeds, template.evidence(beats, template.speeds, pose), strict=True))
        mixtures = {
            pair: np.array([each[one] for one in (*CONDUCTED, *pair)]) for pair in combinations(GRID, 2)
        }
        pair = max(mixtures, key=lambda pair: mean_log(mixtures[pair], best_weights(mixtures[pair])))
        speeds, weights = [*CONDUCTED, *pair], best_weights(mixtures[pair])
        for step in _POSE_STEP * np.eye(POSE):
            # The mean pose has the prior of one person's.
            low, middle, high = (
                len(beats) * mean_log(template.evidence(beats, speeds, trial), weights)
                - trial @ trial / (2 * PRIOR.shift_mm**2)
                for trial in (pose - step, pose, pose + step)
            )
            pose = pose + step * np.clip((high - low) / (2 * max(2 * middle - low - high, 1e-9)), -2, 2)
    return speeds, weights, pose


def main() -> None:
    template, tuned, aside = Template(), complexes(aside=False), complexes(aside=True)
    speeds, weights, pose = fit(template, tuned)
    print(
        f"ECTOPIC = {speeds[len(CONDUCTED) :]}\nECTOPIC_WEIGHTS = {weights.round(2)}\nMEAN_POSE = {pose.round()}"
    )
    segments = best_weights(np.tensordot(weights, template.by_segment(tuned, speeds, pose), 1), added=2)
    print(f"SEGMENT_WEIGHTS = {(20 * segments).round(1)}")
    models = {
        "The conducted speeds alone": (
            CONDUCTED,
            np.full(len(CONDUCTED), 1 / len(CONDUCTED)),
            np.zeros(POSE),
        ),
        "With the ectopic speeds": (SPEEDS, ECTOPIC_WEIGHTS, np.zeros(POSE)),
        "And the mean pose": (SPEEDS, ECTOPIC_WEIGHTS, MEAN_POSE),
    }
    rows = [
        [title, *(f"{mean_log(template.evidence(part, each, at), shares):.2f}" for part in (tuned, aside))]
        for title, (each, shares, at) in models.items()
    ]
    shipped = (
        np.tensordot(ECTOPIC_WEIGHTS, template.by_segment(each, SPEEDS, MEAN_POSE), 1)
        for each in (tuned, aside)
    )
    shares = np.array(SEGMENT_WEIGHTS) / sum(SEGMENT_WEIGHTS)
    rows.append(
        ["And the segments' weights, as shipped", *(f"{mean_log(each, shares):.2f}" for each in shipped)]
    )
    header = ["Mean log likelihood", f"{len(tuned)} shapes, tuned on", f"{len(aside)} shapes, **set aside**"]
    publish("activation tuning", markdown(header, rows))
