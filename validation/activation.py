"""Activation through the wall on `bodies`: simulated beats in real anatomy."""

import json
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache

import numpy as np
from scipy.spatial.transform import Rotation

import cardiomap
from cardiomap.activation import BeatFit, Settings
from cardiomap.activation.fitting import fit_beat
from cardiomap.activation.lead_field import build_lead_field
from cardiomap.activation.model import Model, choose_model
from cardiomap.anatomy import Anatomy, fit_template, standard_template
from cardiomap.core import Beat
from cardiomap.geometry.forward import bounded_medium
from cardiomap.geometry.mesh import nearest_points
from validation.common import markdown, needs, publish
from validation.imaging import correlation
from validation.imaging_bias import BODIES, rows_of

BASES = {"own": "Own anatomy", "vest": "Vest positions only", "standard": "12 leads only"}
NAMES = ("hra-man", "kit")
MOVED, OFF, FOUND = "heart moved 10 mm and turned 10°", "chest electrodes 20 mm off", "QRS found, not given"


@dataclass(frozen=True)
class Case:
    fit: BeatFit
    body: str
    row: dict[str, str]
    origin_mm: np.ndarray
    """In the true heart's coordinates."""

    @property
    def segment(self) -> int:
        return int(self.row["origin_segment"] or 0)

    @property
    def origin_error_mm(self) -> float:
        return float(np.linalg.norm(self.origin_mm - [float(self.row[f"origin_{axis}"]) for axis in "xyz"]))

    @property
    def map_correlation(self) -> float:
        true_ms = np.load(BODIES / self.body / "truth.npz")[f"{self.row['beat']}/ventricles_ms"]
        return correlation(self.fit.activation_ms, true_ms.astype(float))

    @property
    def total_ms(self) -> float:
        return float(self.row["epicardial_total_ms"])

    @property
    def left_minus_right_ms(self) -> float:
        return float(self.row["left_minus_right_ms"])


def study_of(body: str, name: str, *, find_qrs: bool = False, only=("beats",), **options) -> cardiomap.Study:
    row = rows_of(body)[name]
    qrs_ms = None if find_qrs else (float(row["qrs_onset_ms"]), float(row["qrs_end_ms"]))
    return cardiomap.analyze(
        BODIES / body / f"{name}.npz", single_beat=True, qrs_ms=qrs_ms, only=only, **options
    )


@cache
def beat_of(body: str, name: str, find_qrs: bool = False) -> Beat:
    return study_of(body, name, find_qrs=find_qrs).beat


@cache
def anatomy_of(body: str, basis: str) -> Anatomy:
    if basis == "standard":
        return Anatomy()
    parts = {"electrodes": "electrodes.csv"} | {
        name: f"{name}.ply" for name in ("torso", "ventricles") if basis == "own"
    }
    return study_of(
        body, "lbbb", front="-y", up="+z", **{k: BODIES / body / v for k, v in parts.items()}
    ).anatomy


@cache
def model_of(body: str, basis: str) -> Model:
    return choose_model(beat_of(body, "lbbb"), anatomy_of(body, basis), Settings())


def _disturbed(body: str, basis: str, condition: str, draw: int) -> Model:
    """The model with its heart or its electrodes put wrongly. Half of the draws move the electrodes up."""
    model, anatomy = model_of(body, basis), anatomy_of(body, basis)
    standard = standard_template()
    electrodes = (anatomy.electrodes or standard.electrodes).select(model.leads)
    muscle, torso = model.field.muscle, anatomy.torso or standard.torso
    if condition == OFF:
        chest = [basis == "own" or name.startswith("V") for name in electrodes.names]
        electrodes = replace(
            electrodes, positions_mm=electrodes.positions_mm + np.outer(chest, [0, 0, 20 * (-1) ** draw])
        )
    if basis == "vest":
        if condition == OFF:
            return choose_model(beat_of(body, "lbbb"), replace(anatomy, electrodes=electrodes), Settings())
        torso = fit_template(electrodes, anatomy.axes).torso
    if condition == MOVED:
        shift, axis = (
            each / np.linalg.norm(each) for each in np.random.default_rng(draw).normal(size=(2, 3))
        )
        points, centre = muscle.surface.vertices, muscle.surface.vertices.mean(axis=0)
        turn = Rotation.from_rotvec(10 * axis, degrees=True).as_matrix()
        muscle = replace(
            muscle, surface=replace(muscle.surface, vertices=(points - centre) @ turn.T + centre + 10 * shift)
        )
        model = replace(model, ventricles=model.ventricles.moved(turn, centre + 10 * shift - turn @ centre))
    sites, medium = bounded_medium(torso)
    reading = nearest_points(torso, electrodes.positions_mm).matrix(len(sites))
    return replace(model, field=build_lead_field(muscle, sites, reading @ medium, model.field.prior))


def cases(basis: str, *, aside: bool | None, condition: str = "", normal: bool = False) -> Iterator[Case]:
    """The wide beats that were tuned on, those that were set aside, or with None all."""
    for number, body in enumerate(NAMES):
        rows, plain = rows_of(body), model_of(body, basis)
        disturbed = condition in (MOVED, OFF)
        for model in (
            [_disturbed(body, basis, condition, 2 * number + n) for n in range(2)] if disturbed else [plain]
        ):
            for name, row in rows.items():
                if (name == "normal") == normal and aside in (None, name in sorted(rows)[2::3]):
                    fit = fit_beat(beat_of(body, name, condition == FOUND), model, Settings())
                    yield Case(fit, body, row, plain.ventricles.surface.vertices[fit.origin_vertex])


def share(hits: list[bool]) -> str:
    return f"{100 * np.mean(hits):.0f} % of {len(hits)}" if hits else ""


def holds(interval: tuple[float, float], value: float) -> bool:
    return interval[0] <= value <= interval[1]


def _origins(found: list[Case]) -> list[str]:
    neighbours = json.loads((BODIES / "neighbours.json").read_text(encoding="utf-8"))
    foci = [each for each in found if each.segment]
    return [
        share([each.fit.origin_segment == each.segment for each in foci]),
        share([each.fit.origin_segment in (each.segment, *neighbours[str(each.segment)]) for each in foci]),
        share([each.segment in each.fit.likely_segments for each in foci]),
        f"{np.median([len(each.fit.likely_segments) for each in foci]):g}",
        f"{np.median([each.origin_error_mm for each in foci]):.1f}" * (found[0].fit.basis == "own"),
        share([bool(each.fit.doubts or each.fit.origin_doubts) for each in foci]),
    ]


def _times(found: list[Case]) -> list[str]:
    late = [each for each in found if abs(each.left_minus_right_ms) > 15]
    return [
        f"{np.median([each.map_correlation for each in found]):.3f}" if found[0].fit.basis == "own" else "",
        f"{np.median([each.fit.total_activation_ms / each.total_ms for each in found]):.2f}",
        share([each.fit.left_minus_right_ms * each.left_minus_right_ms > 0 for each in late]),
        share([holds(each.fit.total_activation_interval_ms, each.total_ms) for each in found]),
        share([holds(each.fit.left_minus_right_interval_ms, each.left_minus_right_ms) for each in found]),
    ]


@needs("torso/bodies")
def main() -> None:
    sets = {}
    for basis, title in BASES.items():
        sets[f"{title}, tuned on"] = list(cases(basis, aside=False))
        sets[f"{title}, **set aside**"] = list(cases(basis, aside=True))
        for condition in (MOVED, OFF, FOUND):
            sets[f"{title}, {condition}"] = list(cases(basis, aside=None, condition=condition))
    header = [
        "Input",
        "Segment correct",
        "It or a neighbour",
        "In the 90 % set",
        "Its median size",
        "Origin (mm)",
        "In doubt",
    ]
    publish("activation origins", markdown(header, [[name, *_origins(each)] for name, each in sets.items()]))
    sets["Own anatomy, normal beats"] = list(cases("own", aside=None, normal=True))
    header = ["Input", "r", "Total over the true total", "Late ventricle correct", "Total in its interval"]
    header += ["Left minus right in its interval"]
    publish("activation times", markdown(header, [[name, *_times(each)] for name, each in sets.items()]))
