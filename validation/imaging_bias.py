"""The bias of imaging's times, and how often its intervals hold the truth."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np

import cardiomap
from cardiomap.imaging.accuracy import sign_doubt
from cardiomap.imaging.pipeline import Imaging
from validation.common import DATA, markdown, needs, publish
from validation.imaging import beats_of, correlation, image, steepest_downslopes, truth_of

BODIES = DATA / "torso" / "bodies"
CONDITIONS = {"QRS found, not given": {"find_qrs": True}, "Noise at 30 % of the QRS": {"noise": 0.3}}
CONDITIONS |= {"Every sixth electrode": {"every": 6}, "Heart misplaced by 10 mm": {"offset_mm": (6, -6, 5)}}


@dataclass(frozen=True)
class Case:
    found: Imaging
    true_ms: np.ndarray
    """From QRS onset; NaN for a vertex that is not scored."""
    origin_mm: np.ndarray | None = None
    left_minus_right_ms: float | None = None

    @property
    def total_ms(self) -> float:
        return float(np.nanmax(self.true_ms) - np.nanmin(self.true_ms))

    @property
    def ratio(self) -> float:
        return abs(self.found.total_activation_ms) / self.total_ms

    @property
    def origin_error_mm(self) -> float:
        return float(np.linalg.norm(self.found.heart.vertices[self.found.origin_vertex] - self.origin_mm))

    @property
    def maps_ms(self) -> tuple[np.ndarray, np.ndarray]:
        scored = np.isfinite(self.true_ms + self.found.activation_ms)
        return self.found.activation_ms[scored], self.true_ms[scored]


@cache
def rows_of(body: str) -> dict[str, dict[str, str]]:
    with (BODIES / body / "beats.csv").open(encoding="utf-8", newline="") as file:
        return {row["beat"]: row for row in csv.DictReader(file)}


def body_case(body: str, name: str, *, find_qrs=False, noise=0.0, every=1, offset_mm=(0, 0, 0)) -> Case:
    folder, row = BODIES / body, rows_of(body)[name]
    recording, heart = (
        cardiomap.read_recording(folder / f"{name}.npz"),
        cardiomap.read_surface(folder / "heart.ply"),
    )
    signals = recording.read()[::every]
    signals = signals + np.random.default_rng(0).normal(0, noise * signals.std(), signals.shape)
    found = cardiomap.analyze(
        cardiomap.Recording.from_array(
            signals,
            sampling_rate_hz=recording.sampling_rate_hz,
            unit="mV",
            lead_names=recording.lead_names[::every],
        ),
        electrodes=folder / "electrodes.csv",
        torso=folder / "torso.ply",
        heart=replace(heart, vertices=heart.vertices + offset_mm),
        front="-y",
        up="+z",
        single_beat=True,
        qrs_ms=None if find_qrs else (float(row["qrs_onset_ms"]), float(row["qrs_end_ms"])),
        only=["imaging"],
    ).imaging
    true_ms = np.load(folder / "truth.npz")[f"{name}/heart_ms"].astype(float)
    origin = (
        np.array([float(row[f"origin_{axis}"]) for axis in "xyz"]) + offset_mm if row["origin_x"] else None
    )
    return Case(found, true_ms, origin, float(row["left_minus_right_ms"]))


@cache
def _imaged(path: Path) -> Imaging:
    return image(path)


def _measured_case(path: Path, *, labelled: bool = True) -> Case:
    """The labels of `paced` are smoothed, so its electrograms' own steepest downslopes are a second reference."""
    found, truth = _imaged(path), truth_of(path)
    times_ms = truth["activation_ms"] if labelled else steepest_downslopes(truth["potentials_mv"])
    true_ms = np.full(len(found.activation_ms), np.nan)
    true_ms[truth["good"]] = times_ms[truth["good"]]
    return Case(
        found, true_ms, found.heart.vertices[truth["pacing_vertex"]] if "pacing_vertex" in truth else None
    )


def _split(names: list) -> tuple[list, list]:
    """Those that the rules were tuned on, and every third, which was set aside."""
    aside = sorted(names)[2::3]
    return [name for name in names if name not in aside], aside


def _sets() -> Iterator[tuple[str, list[Case]]]:
    bodies = sorted(path.name for path in BODIES.iterdir() if path.is_dir())
    tuned, aside = (
        [(body, name) for body in bodies for name in _split(list(rows_of(body)))[part] if name != "normal"]
        for part in (0, 1)
    )
    yield "`bodies`, wide beats, tuned on", [body_case(*each) for each in tuned]
    yield "`bodies`, wide beats, **set aside**", [body_case(*each) for each in aside]
    for label, options in CONDITIONS.items():
        yield f"The same. {label}", [body_case(*each, **options) for each in aside]
    yield "`bodies`, normal beats", [body_case(body, "normal") for body in bodies]
    for label, paths in zip(("tuned on", "**set aside**"), _split(beats_of("paced")), strict=True):
        yield f"`paced`, {label}, against its labels", list(map(_measured_case, paths))
        yield "The same, against its electrograms", [_measured_case(path, labelled=False) for path in paths]
    for name in ("cage", "sock"):
        yield (
            f"`{name}`" + ", with the heart moved" * (name == "sock"),
            list(map(_measured_case, beats_of(name))),
        )


def _count(hits: list[bool]) -> str:
    return f"{sum(hits)} of {len(hits)}" if hits else ""


def _bias(cases: list[Case]) -> list[str]:
    ratios = [each.ratio for each in cases]
    spreads = [found.std() / true.std() for found, true in (each.maps_ms for each in cases)]
    return [
        f"{np.median([correlation(*each.maps_ms) for each in cases]):.2f}",
        f"{np.median(spreads):.2f}",
        f"{np.median(ratios):.2f}" + f" ({min(ratios):.2f} to {max(ratios):.2f})" * (len(cases) > 1),
        _count([any("cannot fit" in text for text in each.found.warnings) for each in cases]),
    ]


def _coverage(cases: list[Case]) -> list[str]:
    sizes = [each.found.total_size_interval_ms for each in cases]
    widths = [
        np.ptp(ends) / abs(each.found.total_activation_ms) for each, ends in zip(cases, sizes, strict=True)
    ]
    focal = [each for each in cases if each.origin_mm is not None]
    errors, radii = [each.origin_error_mm for each in focal], [each.found.origin_radius_mm for each in focal]
    sure = [
        each
        for each in cases
        if each.left_minus_right_ms is not None
        and not sign_doubt(each.found, each.found.heart, each.found.regions)
    ]
    return [
        _count([low <= each.total_ms <= high for each, (low, high) in zip(cases, sizes, strict=True)]),
        f"{np.median(widths):.2f}",
        _count([error <= radius for error, radius in zip(errors, radii, strict=True)]),
        f"{np.median(errors):.0f}; {np.median(radii):.0f}" if focal else "",
        _count([each.found.total_activation_ms * each.left_minus_right_ms > 0 for each in sure]),
    ]


@needs("torso")
def main() -> None:
    bias, coverage = [], []
    for label, cases in _sets():
        bias.append([label, *_bias(cases)])
        coverage.append([label, *_coverage(cases)])
    header = ["Beats", "Activation r", "SD of the map / truth", "Total / truth", "Good leads called faulty"]
    publish("imaging-bias", markdown(header, bias))
    header = ["Beats", "Total in its interval", "Width / total", "Origin in its radius", "Error; radius (mm)"]
    publish("imaging-coverage", markdown([*header, "Sign correct, if not in doubt"], coverage))
