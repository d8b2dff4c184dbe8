"""Activation through the wall in a study."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap import io
from cardiomap.activation import Activation as Result
from cardiomap.activation import BeatFit, Settings
from cardiomap.activation.agreement import Agreement, agreement
from cardiomap.activation.model import choose_model
from cardiomap.activation.pipeline import fit_group, require_wide, with_ectopic
from cardiomap.anatomy import SEGMENT_NAMES, segment_name
from cardiomap.core import ActivationMap, AnalysisError, Measure
from cardiomap.study.context import Context
from cardiomap.study.doubts import flags_on
from cardiomap.study.methods import Table
from cardiomap.study.study import Study

__all__ = ["Result", "Settings"]

TITLE, SHORT_TITLE = "Activation through the wall", "Activation"
_WALLS = np.array(["epicardium", "left endocardium", "right endocardium", ""])


def run(context: Context, settings: Settings) -> Result:
    beat, species = context.unbridged_beat, context.settings["beats"].species
    if "activation" not in context.named:
        require_wide(beat)
    model = context.shared(
        ("activation model", beat.unipolar().lead_names, settings, species),
        lambda: choose_model(beat, context.anatomy, settings, species),
    )
    doubts = dict.fromkeys(flag.doubt for flag in flags_on(context.flags, "activation"))
    return fit_group(beat, context.group, model, settings, tuple(doubts))


def ectopic_shapes(settings: Settings) -> int:
    return settings.ectopic_groups


def join(context: Context, others: Mapping[int, Result]) -> Result:
    try:
        own: Result | str = context.result("activation")
    except AnalysisError as reason:
        own = str(reason)
    return with_ectopic(own, others, context.settings["activation"])


def with_imaging(study: Study) -> Agreement | None:
    """The analysed beat's times beside imaging's, where both ran."""
    if study.imaging is None or study.activation is None or study.activation.analysed is None:
        return None
    return agreement(
        study.activation.analysed, ActivationMap(study.imaging.heart, study.imaging.activation_ms)
    )


def origin_of(fit: BeatFit, title: str) -> Measure:
    """The most probable segment, with the others that may be the true one."""
    note = f"{fit.probabilities.max():.0%} probable; 90 % in ".replace("%", " %", 1)
    note += f"segment{'s' * (len(fit.likely_segments) > 1)} {', '.join(map(str, fit.likely_segments))}"
    reason = " ".join((*fit.doubts, *fit.origin_doubts))
    return Measure(
        title, segment_name(fit.origin_segment), note=f"{note}; {_on(fit)}", reason=reason, headline=True
    )


def _on(fit: BeatFit) -> str:
    return "own anatomy" if fit.anatomy == "own" else "on the template"


def measures(result: Result, study: Study) -> dict[str, Measure]:
    fit = result.analysed
    found = {
        "activation_origin": Measure("Earliest activation in the wall", None, reason=result.reason),
        "left_minus_right_ms": Measure("Left minus right ventricle", None, "ms", reason=result.reason),
        "epicardial_activation_ms": Measure("Epicardial activation time", None, "ms", reason=result.reason),
        "activation_fit": Measure(
            "Fit of the double layer", None, "", "correlation", 2, reason=result.reason
        ),
    }
    if fit is not None:
        known: dict[str, Any] = {"interval": "accuracy", "reason": " ".join(fit.doubts), "note": _on(fit)}
        found |= {
            "activation_origin": origin_of(fit, found["activation_origin"].title),
            "left_minus_right_ms": replace(
                found["left_minus_right_ms"],
                value=fit.left_minus_right_ms,
                bounds=None if fit.doubts else fit.left_minus_right_interval_ms,
                headline=True,
                **known,
            ).with_sign_checked(),
            "epicardial_activation_ms": replace(
                found["epicardial_activation_ms"],
                value=fit.total_activation_ms,
                bounds=None if fit.doubts else fit.total_activation_interval_ms,
                **known,
            ),
            "activation_fit": replace(found["activation_fit"], value=fit.correlation),
        }
    else:
        del found["epicardial_activation_ms"], found["activation_fit"]
    if both := with_imaging(study):
        note = f"correlation; the times differ by a median of {both.difference_ms:.0f} ms"
        found["activation_agreement"] = Measure("Agreement with imaging", both.correlation, "", note, 2)
    for place, each in enumerate(result.ectopic, 1):
        origin = origin_of(each, "Origin of ectopic beats" + f", shape {place}" * (place > 1))
        note = f"{each.n_beats} beats of group {each.group}; {origin.note}"
        found["ectopic_origin" + f"_{place}" * (place > 1)] = replace(origin, note=note)
    return found


def summary(result: Result) -> dict[str, Any]:
    return _summary(result.fits[0]) | {"ectopic": [_summary(each) for each in result.ectopic]}


def _summary(fit: BeatFit) -> dict[str, Any]:
    return {
        "group": fit.group,
        "n_beats": fit.n_beats,
        "anatomy": fit.anatomy,
        "basis": fit.basis,
        "origin_vertex": fit.origin_vertex,
        "origin_mm": fit.origin_mm,
        "origin_segment": fit.origin_segment,
        "segment_probabilities": dict(zip(SEGMENT_NAMES, fit.probabilities, strict=True)),
        "likely_segments": fit.likely_segments,
        "n_foci": fit.n_foci,
        "qrs_duration_ms": fit.duration_ms,
        "total_activation_ms": fit.total_activation_ms,
        "left_minus_right_ms": fit.left_minus_right_ms,
        "correlation": fit.correlation,
        "misfit": fit.misfit,
        "shift_mm": fit.shift_mm,
        "turn_deg": fit.turn_deg,
        "n_leads": len(fit.lead_names),
        "doubts": (*fit.doubts, *fit.origin_doubts),
    }


def _maps(result: Result) -> dict[str, Any]:
    """Every group's times at the vertices that they share."""
    first, *others = result.fits
    return {"activation_ms": first.activation_ms} | {
        f"group_{each.group}_activation_ms": each.activation_ms for each in others
    }


def tables(result: Result) -> dict[str, Table]:
    ventricles, fits = result.ventricles, result.fits
    return {
        "activation_vertices": {
            "vertex": np.arange(len(ventricles.walls)),
            **dict(zip(("x_mm", "y_mm", "z_mm"), ventricles.surface.vertices.T, strict=True)),
            "wall": _WALLS[ventricles.walls].tolist(),
            "segment": ventricles.segments,
            **_maps(result),
        },
        "activation_segments": {
            "group": [each.group for each in fits for _ in SEGMENT_NAMES],
            "segment": [*SEGMENT_NAMES] * len(fits),
            "name": [*SEGMENT_NAMES.values()] * len(fits),
            "activation_ms": np.concatenate([each.segment_ms for each in fits]),
            "origin_probability": np.concatenate([each.probabilities for each in fits]),
            "in_90_percent_set": [n in each.likely_segments for each in fits for n in SEGMENT_NAMES],
        },
    }


def export(study: Study, folder: Path) -> None:
    """The ventricles with their values, for ParaView."""
    result = study.activation
    assert result is not None
    ventricles = result.ventricles
    values = _maps(result) | {
        "origin_probability": np.r_[0, result.fits[0].probabilities][ventricles.segments],
        "segment": ventricles.segments.astype(float),
        "wall": ventricles.walls.astype(float),
    }
    io.write_surface(folder / "activation_ventricles.vtp", replace(ventricles.surface, point_data=values))
