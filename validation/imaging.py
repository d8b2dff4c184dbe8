"""Imaging against measured and simulated truth, through `cardiomap.analyze` with default settings."""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter1d
from scipy.stats import spearmanr

import cardiomap
from cardiomap.geometry.regions import regions_from_labels, total_activation_ms
from cardiomap.simulate import simulate
from validation.common import DATA, markdown, needs, publish

QRS_MS = {"cage": (75, 190), "sock": (130, 230), "paced": None}
VARIANTS = {
    "Default": {},
    "Heart never moved": {"max_shift_mm": 0},
    "Order 0": {"order": 0},
    "Order 2": {"order": 2},
    "λ by L-curve": {"regularisation": "l_curve"},
    "λ by CRESO": {"regularisation": "creso"},
    "Times by `downslope`": {"activation": "downslope"},
    "Times by `spatiotemporal`": {"activation": "spatiotemporal"},
    "Times by `delays`": {"activation": "delays"},
}


@dataclass(frozen=True)
class Score:
    electrograms: float
    activation: float
    origin_mm: float
    errors_ms: np.ndarray
    """For the vertices that are scored, minus their median."""


def beats_of(name: str) -> list[Path]:
    return sorted((DATA / "torso" / name).glob("*.mat"))


def steepest_downslopes(potentials_mv: np.ndarray, within: slice = slice(None)) -> np.ndarray:
    """In ms from the start of `within`, of electrograms at 1 kHz."""
    return gaussian_filter1d(potentials_mv.astype(float), 2, order=1)[:, within].argmin(axis=1).astype(float)


@cache
def truth_of(path: Path) -> dict[str, np.ndarray]:
    name = path.parent.name
    truth = dict(np.load(path.with_name(f"{path.stem}-truth.npz" if name == "paced" else "truth.npz")))
    if "activation_ms" not in truth:
        onset, end = QRS_MS[name]
        truth["activation_ms"] = steepest_downslopes(truth["potentials_mv"], slice(onset, end + 1))
    return truth


def image(path: Path, *, find_qrs: bool = False, **settings: object):
    geometry = {part: path.with_name(f"{part}.ply") for part in ("torso", "heart")}
    return cardiomap.analyze(
        path,
        electrodes=path.with_name("electrodes.csv"),
        **geometry,
        single_beat=True,
        qrs_ms=None if find_qrs else QRS_MS[path.parent.name],
        only=["imaging"],
        settings={"imaging": settings},
    ).imaging


def correlation(one: np.ndarray, other: np.ndarray) -> np.ndarray:
    """Pearson's, along the last axis."""
    one, other = (each - each.mean(axis=-1, keepdims=True) for each in (one, other))
    return (one * other).sum(axis=-1) / np.sqrt((one**2).sum(axis=-1) * (other**2).sum(axis=-1))


def score(path: Path, solution, vertices: np.ndarray) -> Score:
    truth = truth_of(path)
    good = truth["good"]
    # A vertex without a time counts as if it had the mean.
    times = np.nan_to_num(solution.activation_ms, nan=np.nanmean(solution.activation_ms))[good]
    errors = times - truth["activation_ms"][good]
    site = vertices[truth["pacing_vertex"]] if "pacing_vertex" in truth else np.nan
    return Score(
        float(np.median(correlation(solution.potentials_mv[good], truth["potentials_mv"][good]))),
        float(correlation(times, truth["activation_ms"][good])),
        float(np.linalg.norm(vertices[solution.origin_vertex] - site)),
        errors - np.median(errors),
    )


def _row(label: str, results: dict, paper: bool = False) -> list[str]:
    cells = [label]
    for name in QRS_MS:
        scores = [
            score(path, results[path].paper if paper else results[path], results[path].heart.vertices)
            for path in beats_of(name)
        ]
        medians = np.median([(each.electrograms, each.activation, each.origin_mm) for each in scores], axis=0)
        cells.append(
            f"{medians[0]:.3f}; {medians[1]:.3f}" + (f"; {medians[2]:.1f} mm" if name == "paced" else "")
        )
    return cells


@needs("torso/cage", "torso/sock", "torso/paced")
def measured() -> None:
    paths = [path for name in QRS_MS for path in beats_of(name)]
    results = {label: {path: image(path, **change) for path in paths} for label, change in VARIANTS.items()}
    default = results["Default"]
    rows = [
        _row("**Default**", default),
        _row("QRS found, not given", {path: image(path, find_qrs=True) for path in paths}),
        _row("The paper's result", default, paper=True),
        *(_row(label, each) for label, each in results.items() if label != "Default"),
    ]
    publish("imaging", markdown(["Setting", *(f"`{name}`" for name in QRS_MS)], rows))

    rows = []
    for name in QRS_MS:
        found = []
        for path in beats_of(name):
            result = default[path]
            errors = np.abs(score(path, result, result.heart.vertices).errors_ms)
            found.append(_calibration(errors, result.uncertainty_ms[truth_of(path)["good"]]))
        rank, sure, unsure, covered = np.median(found, axis=0)
        rows.append([f"`{name}`", f"{rank:.2f}", f"{sure:.1f} ms", f"{unsure:.1f} ms", f"{covered:.0%}"])
    header = [
        "Set",
        "Rank correlation",
        "Error, surest third",
        "Error, least sure third",
        "Within twice the uncertainty",
    ]
    publish("imaging-uncertainty", markdown(header, rows))


def _calibration(errors: np.ndarray, uncertainty: np.ndarray) -> tuple[float, ...]:
    sure, _, unsure = np.array_split(errors[np.argsort(uncertainty)], 3)
    return spearmanr(errors, uncertainty)[0], sure.mean(), unsure.mean(), np.mean(errors < 2 * uncertainty)


def _image_simulated(person, heart):
    """The result, and how much later its QRS onset is than the true one."""
    study = cardiomap.analyze(
        person.recording, electrodes=person.electrodes, torso=person.torso, heart=heart, only=["imaging"]
    )
    lags = 1000 * (study.beats.times_s[2] - person.truth.qrs_onset_s) + study.beat.qrs_onset_ms
    return study.imaging, lags[np.abs(lags).argmin()]


def simulated() -> None:
    rows, moves = [], []
    for case in ("normal", "lbbb", "rbbb", "infarct"):
        for seed in (20, 21):
            person = simulate(case, seconds=8, sampling_rate_hz=1000, seed=seed)
            result, lag_ms = _image_simulated(person, person.heart)
            truth, muscle = person.truth.beat, person.truth.on_muscle
            regions = regions_from_labels(person.heart, person.truth.regions, "the truth")
            true_ms = truth.activation_ms[muscle]
            rows.append(
                [
                    f"`{case}`, {seed}",
                    f"{correlation(result.activation_ms[muscle], true_ms):.2f}",
                    f"{np.abs(result.activation_ms[muscle] + lag_ms - true_ms).mean():.1f} ms",
                    f"{total_activation_ms(person.heart, truth.activation_ms, regions):+.0f}",
                    "{:+.0f} ({:+.0f} to {:+.0f})".format(
                        result.total_activation_ms, *result.total_activation_interval_ms
                    ),
                    f"{correlation(result.paper.activation_ms[muscle], true_ms):.2f}",
                    f"{total_activation_ms(person.heart, result.paper.activation_ms, result.regions):+.0f}",
                    f"{correlation(result.recovery_ms[muscle], truth.recovery_ms[muscle]):.2f}",
                ]
            )
            if seed == 20 and case != "infarct":
                moves += [_misplaced(case, person, offset) for offset in ([0, 0, 0], [-12, -12, 10])]
    header = [
        "Case, seed",
        "Activation r",
        "Mean error",
        "True total, ms",
        "Total (95 %)",
        "Paper's r",
        "Paper's total",
    ]
    publish("imaging-simulated", markdown([*header, "Recovery r"], rows))
    publish(
        "imaging-shift", markdown(["Case", "Misplaced by", "Gain", "Still off by", "Activation r"], moves)
    )


def _misplaced(case: str, person, offset_mm: list[float]) -> list[str]:
    result, _ = _image_simulated(person, replace(person.heart, vertices=person.heart.vertices + offset_mm))
    muscle = person.truth.on_muscle
    return [
        f"`{case}`",
        f"{np.linalg.norm(offset_mm):.0f} mm",
        f"{result.shift.gain:.2f}",
        f"{np.linalg.norm(result.moved_mm + offset_mm):.0f} mm",
        f"{correlation(result.activation_ms[muscle], person.truth.beat.activation_ms[muscle]):.2f}",
    ]


def main() -> None:
    measured()
    simulated()
