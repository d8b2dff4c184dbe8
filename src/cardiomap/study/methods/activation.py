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
from cardiomap.activation.fitting import VENTRICULAR
from cardiomap.activation.model import FEWEST_LEADS, choose_model
from cardiomap.activation.pipeline import fit_group, require_wide, with_ectopic
from cardiomap.anatomy import SEGMENT_NAMES, segment_name
from cardiomap.core import ActivationMap, AnalysisError, FloatArray, Measure
from cardiomap.study.context import Context
from cardiomap.study.doubts import flags_on
from cardiomap.study.groups import ectopic_groups
from cardiomap.study.methods import Table
from cardiomap.study.methods.beat_classes import class_doubt
from cardiomap.study.study import Study

__all__ = ["Result", "Settings"]

TITLE, SHORT_TITLE = "Activation through the wall", "Activation"
_CLASSES = {"N": "conducted ", "V": "ventricular ", "F": "fusion ", "/": "paced "}
_MOST_SHAPES = 12  # Bounds the time of a long recording, whose rarest shapes are mostly noise.
_WALLS = np.array(["epicardium", "left endocardium", "right endocardium", ""])


def run(context: Context, settings: Settings) -> Result:
    beat, species = context.unbridged_beat, context.settings["beats"].species
    label = context.beats.label
    if "activation" not in context.named:
        require_wide(beat, label)
    model = context.shared(
        ("activation model", beat.unipolar().lead_names, settings, species),
        lambda: choose_model(beat, context.anatomy, settings, species),
    )
    doubts = dict.fromkeys(flag.doubt for flag in flags_on(context.flags, "activation"))
    if label == "V" and (doubt := class_doubt(context.beats.classes)):
        doubts[doubt] = None
    return fit_group(beat, context.group, label, model, settings, tuple(doubts))


def ectopic_shapes(context: Context) -> list[int]:
    count = context.settings["activation"].ectopic_groups
    wanted = count and context.recording.n_leads >= FEWEST_LEADS
    return ectopic_groups(context)[: max(count, _MOST_SHAPES)] if wanted else []


def join(context: Context, others: Mapping[int, Result]) -> Result:
    # A group that has no averaged beat, as when the file cuts it, gets no other group's fit either.
    beats = context.beats
    try:
        own: Result | str = context.result("activation")
    except AnalysisError as reason:
        own = str(reason)
        for number in () if others else ectopic_groups(context)[:1]:
            # Why no ectopic beat was located matters more than that this beat is narrow.
            context.of_group(number).result("activation")
    result = with_ectopic(own, others, context.settings["activation"])
    tried = [0, context.group, *others, *(shapes := ectopic_shapes(context))]
    if shapes and (left := np.sum(np.isin(beats.labels, VENTRICULAR) & ~np.isin(beats.groups, tried))):
        text = f"{left} ventricular or paced beat(s) of the rarest shapes have no origin. Locate them with --span."
        result = replace(result, warnings=(*result.warnings, text))
    return result


def with_imaging(study: Study) -> Agreement | None:
    """The analysed beat's times beside imaging's, where both ran."""
    if study.imaging is None or study.activation is None or study.activation.analysed is None:
        return None
    return agreement(
        study.activation.analysed, ActivationMap(study.imaging.heart, study.imaging.activation_ms)
    )


def _origin_measures(fit: BeatFit, study: Study, name: str, title: str) -> dict[str, Measure]:
    """The site, the most probable segment, its probability, and the segments that may be the true one."""
    if fit.conducted:
        return {name: Measure(title, None, reason=fit.origin_reason)}
    segment, probability = segment_name(fit.origin_segment), 100 * fit.probabilities.max()
    likely, beats = ", ".join(map(str, fit.likely_segments)), f"{beats_of(study, fit)}; {_on(fit)}"
    spread = f"{probability:.0f} % probable; 90 % in segment{'s' * (len(fit.likely_segments) > 1)} {likely}"
    held = f"{100 * fit.site_probability:.0f} % probable; " if fit.site_probability else ""
    found = {
        "_site": Measure(title, fit.site, note=f"{held}likeliest segment: {segment}; {beats}", headline=True),
        "": Measure(f"{title}: segment", segment, note=f"{spread}; {beats}", headline=not fit.site),
        "_probability_percent": Measure(f"{title}: that segment's probability", probability, "%"),
        "_likely_segments": Measure(f"{title}: segments that hold 90 %", likely),
        "_reading": Measure(f"{title}: the ECG's pattern", fit.reading.text if fit.reading else None),
    }
    return {
        name + key: each.doubted(None if key == "_reading" else fit.origin_reason)
        for key, each in found.items()
        if each.value is not None
    }


def _times_s(study: Study, fit: BeatFit) -> FloatArray:
    assert study.beats is not None
    return study.beats.times_s[study.beats.groups == fit.group]


def beats_of(study: Study, fit: BeatFit) -> str:
    """Which beats a fit is of, such as "1 ventricular beat of group 2, at 7.8 s"."""
    times, kind = _times_s(study, fit), _CLASSES.get(fit.label or "", "")
    text = f"{len(times)} {kind}beat{'s' * (len(times) != 1)} of group {fit.group}"
    if study.recording.single_beat or not 0 < len(times) <= 3:
        return text
    return f"{text}, at {', '.join(f'{each:.1f}' for each in times)} s"


def origins(study: Study) -> list[dict[str, Any]]:
    """An entry for each located shape."""
    return [
        {
            "group": fit.group,
            "label": fit.label,
            "times_s": _times_s(study, fit),
            "segment": fit.origin_segment,
            "probabilities": fit.probabilities,
            "likely_segments": fit.likely_segments,
            "site": fit.site,
            "site_probability": fit.site_probability,
            "reading": fit.reading,
            "reason": fit.origin_reason,
        }
        for fit in (study.activation.located if study.activation else ())
    ]


def _on(fit: BeatFit) -> str:
    return "own anatomy" if fit.anatomy == "own" else "on the template"


def measures(result: Result, study: Study) -> dict[str, Measure]:
    fit = result.analysed
    found = {
        "activation_origin": Measure("Origin of these beats", None, reason=result.reason),
        "left_minus_right_ms": Measure("Left minus right ventricle", None, "ms", reason=result.reason),
        "epicardial_activation_ms": Measure("Epicardial activation time", None, "ms", reason=result.reason),
        "activation_fit": Measure(
            "Fit of the double layer", None, "", "correlation", 2, reason=result.reason
        ),
    }
    if fit is not None:
        known: dict[str, Any] = {"interval": "accuracy", "reason": " ".join(fit.doubts), "note": _on(fit)}
        title = "Origin of the paced beats" if fit.label == "/" else "Origin of these beats"
        found |= _origin_measures(fit, study, "activation_origin", title)
        found |= {
            "left_minus_right_ms": replace(
                found["left_minus_right_ms"],
                value=fit.left_minus_right_ms,
                bounds=None if fit.doubts else fit.left_minus_right_interval_ms,
                headline=True,
                **known,
            ),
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
        title = f"Origin of {'paced' if each.label == '/' else 'ectopic'} beats"
        suffix, shape = ("", "") if place == 1 else (f"_{place}", f", shape {place}")
        found |= _origin_measures(each, study, f"ectopic_origin{suffix}", title + shape)
    return found


def summary(result: Result) -> dict[str, Any]:
    return _summary(result.fits[0]) | {"ectopic": [_summary(each) for each in result.ectopic]}


def _summary(fit: BeatFit) -> dict[str, Any]:
    return {
        "group": fit.group,
        "n_beats": fit.n_beats,
        "label": fit.label,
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


def _probabilities(fit: BeatFit) -> FloatArray:
    return np.full(len(SEGMENT_NAMES), np.nan) if fit.conducted else fit.probabilities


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
            "origin_probability": np.concatenate([_probabilities(each) for each in fits]),
            "in_90_percent_set": [
                not each.conducted and n in each.likely_segments for each in fits for n in SEGMENT_NAMES
            ],
        },
    }


def export(study: Study, folder: Path) -> None:
    """The ventricles with their values, for ParaView."""
    result = study.activation
    assert result is not None
    ventricles = result.ventricles
    values = _maps(result) | {
        "origin_probability": np.r_[0, _probabilities(result.fits[0])][ventricles.segments],
        "segment": ventricles.segments.astype(float),
        "wall": ventricles.walls.astype(float),
    }
    io.write_surface(folder / "activation_ventricles.vtp", replace(ventricles.surface, point_data=values))
