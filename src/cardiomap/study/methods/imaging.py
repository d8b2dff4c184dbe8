"""ECG imaging in a study."""

from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap import io
from cardiomap.anatomy.segments import segment_means, segment_name, segment_table
from cardiomap.beats.classes import WIDE_MS
from cardiomap.core import AnalysisError, FloatArray, GeometryError, Measure
from cardiomap.core.rewiring import rewire
from cardiomap.geometry.conductor import place_electrodes
from cardiomap.geometry.regions import region_means, region_names, total_activation_ms
from cardiomap.imaging import Settings
from cardiomap.imaging.accuracy import fit_doubt, sign_doubt
from cardiomap.imaging.pipeline import Imaging as Result
from cardiomap.imaging.pipeline import image_beat, on_own_vertices, search_span_ms, with_spikes
from cardiomap.imaging.transfer import (
    SolvedBody,
    given_transfer,
    leads_on_torso,
    modelled_transfer,
    solve_body,
)
from cardiomap.study.context import Context
from cardiomap.study.methods import Table
from cardiomap.study.reading import open_transfer
from cardiomap.study.study import Study

__all__ = ["Result", "Settings"]

TITLE, SHORT_TITLE = "ECG imaging", "Imaging"


def prepare(context: Context, pool: Executor) -> bool:
    """Start to solve the body, which needs no beat. A fault is left for `run`."""
    anatomy = context.anatomy
    if anatomy.solved_heart and anatomy.torso and anatomy.electrodes and "transfer" not in context.inputs:
        with suppress(GeometryError):
            if _all_on_torso(context):
                pool.submit(_solved_body, context, anatomy.electrodes.names, context.settings["imaging"])
                _ = anatomy.segments
    # Imaging is mostly long solves, which leave Python free for the other methods on another core.
    return anatomy.heart is not None


def _all_on_torso(context: Context) -> bool:
    torso, electrodes = context.anatomy.torso, context.anatomy.electrodes
    assert torso is not None and electrodes is not None
    try:
        return context.shared("all on torso", lambda: not place_electrodes(torso, electrodes)[1])
    except GeometryError:
        return False


def _solved_body(context: Context, leads: tuple[str, ...], settings: Settings) -> SolvedBody:
    anatomy = context.anatomy
    heart, torso, electrodes = anatomy.solved_heart, anatomy.torso, anatomy.electrodes
    assert heart is not None and torso is not None and electrodes is not None
    return context.shared(
        ("body", leads, settings),
        lambda: solve_body(heart, torso, electrodes.select(leads), anatomy.inner, settings),
    )


def run(context: Context, settings: Settings) -> Result:
    anatomy, own = context.anatomy, "transfer" in context.inputs
    heart, electrodes = anatomy.solved_heart, anatomy.electrodes
    needed = {"--heart": heart, "--torso": own or anatomy.torso, "--electrodes": own or electrodes}
    if heart is None or not all(needed.values()):
        raise AnalysisError(
            "It needs the person's geometry: give "
            f"{', '.join(option for option, given in needed.items() if not given)}."
        )
    regions, source = context.regions
    if own:
        matrix, name = context.shared("transfer", lambda: open_transfer(context.inputs["transfer"]))
        transfer = given_transfer(
            context.unbridged_beat, matrix, name, (context.recording, context.whole), anatomy, settings
        )
    else:
        assert electrodes is not None
        placed = leads_on_torso(context.unbridged_beat, electrodes, settings)
        # An electrode far from the torso matters only if its lead is good.
        leads = electrodes.names if _all_on_torso(context) else placed.lead_names
        transfer = modelled_transfer(placed, _solved_body(context, leads, settings), settings)
    given = context.settings["beats"]
    search_ms = search_span_ms(
        context.beat,
        onset_given=given.qrs_onset_ms is not None,
        end_given=given.qrs_end_ms is not None,
        cut_close=context.beats.baseline == "none",
    )
    found = image_beat(
        context.beat, heart, transfer, settings, search_ms, (anatomy.on_solved_heart(regions), source)
    )
    rewired = rewire(context.recording, given.swap, given.invert)
    found = with_spikes(found, rewired, context.cleaned) if context.single_beat else found
    if anatomy.heart is not None and anatomy.heart_mesh is not None:
        found = on_own_vertices(found, anatomy.heart, anatomy.heart_mesh, regions)
    return replace(found, segments=None if anatomy.segments is None else anatomy.segments.numbers)


def _site(title: str, vertex: int, note: str, result: Result, study: Study) -> Measure:
    segment = 0 if result.segments is None else int(result.segments[vertex])
    region, place = region_names(result.regions, len(result.heart.vertices))[vertex], f"vertex {vertex}"
    if labelled := study.anatomy.segments if segment else None:
        note += "; " * bool(note) + place + ", segments of the template" * (labelled.source == "template")
    name = segment_name(segment) if segment else place + f", {region}" * bool(region)
    return Measure(title, name, note=note, headline=True).doubted(labelled.doubt if labelled else None)


def measures(result: Result, study: Study) -> dict[str, Measure]:
    origin, times_ms = result.origin_vertex, result.activation_ms
    if result.segments is not None and result.segments.any():
        # Several areas may end within a few ms, so the latest vertex is sought in the latest segment.
        last = 1 + np.nanargmax(segment_means(result.heart, times_ms, result.segments))
        times_ms = np.where(result.segments == last, times_ms, np.nan)
    interval, radius = result.total_activation_interval_ms, result.origin_radius_mm
    within = "" if radius is None else f"95 %: within {radius:.0f} mm of the true origin"
    late = f"up to {np.nanmax(times_ms):.0f} ms after QRS onset, on the outer surface"
    # With a narrow QRS, ventricles that are equally late are the normal finding.
    sign = sign_doubt(result.drawn, result.drawn.heart, result.drawn.regions)
    even = sign and study.beat and np.ptp(study.beat.qrs_ms) < WIDE_MS
    found = {
        "total_activation_ms": Measure(
            "Total activation time",
            result.total_activation_ms,
            "ms",
            bounds=interval or result.total_activation_range_ms,
            interval="accuracy" if interval else "repeatability",
            note="neither ventricle is clearly later" if even else "unsigned" * (result.regions is None),
            headline=True,
        ).doubted(None if even else sign),
        "imaging_origin": _site("Earliest site", origin, within, result, study),
        "imaging_latest_site": _site("Latest site", int(np.nanargmax(times_ms)), late, result, study),
        "imaging_origin_radius_mm": Measure(
            "95 % radius of the earliest site",
            radius,
            "mm",
            reason="The study was stored without it." if radius is None else None,
        ),
    }
    return {name: each.doubted(fit_doubt(result.unexplained)) for name, each in found.items()}


def summary(result: Result) -> dict[str, Any]:
    heart, regions, paper = result.heart, result.regions, result.paper
    origin, intervals = result.origin_vertex, result.activation_recovery_ms
    means = None if regions is None else region_means(heart, result.activation_ms, regions)
    return {
        "total_activation_ms": result.total_activation_ms,
        "total_activation_interval_ms": result.total_activation_interval_ms,
        "total_activation_range_ms": result.total_activation_range_ms,
        "signed": regions is not None,
        "region_source": result.region_source,
        "region_activation_ms": means,
        "earliest_ms": np.nanmin(result.activation_ms),
        "latest_ms": np.nanmax(result.activation_ms),
        "origin_vertex": origin,
        "origin_mm": heart.vertices[origin],
        "origin_region": region_names(regions, len(heart.vertices))[origin],
        "origin_segment": result.origin_segment,
        "origin_radius_mm": result.origin_radius_mm,
        "origin_scatter_mm": result.origin_scatter_mm,
        "median_uncertainty_ms": _median(result.uncertainty_ms),
        "median_recovery_ms": _median(result.recovery_ms),
        "median_activation_recovery_ms": _median(intervals),
        "regularisation": result.regularisation,
        "regularisation_by_rule": result.curve.choices,
        "unexplained": result.unexplained,
        "likeliest_shift_mm": None if result.shift is None else result.shift.vector_mm,
        "shift_gain": None if result.shift is None else result.shift.gain,
        "moved_mm": result.moved_mm,
        "n_leads": len(result.lead_names),
        "left_out": result.left_out,
        "paper": {
            "total_activation_ms": total_activation_ms(heart, paper.activation_ms, regions),
            "origin_vertex": paper.origin_vertex,
            "regularisation": paper.regularisation,
        },
    }


def _median(values: FloatArray | None) -> float | None:
    return None if values is None or np.isnan(values).all() else float(np.nanmedian(values))


def _vertex_values(result: Result) -> dict[str, FloatArray]:
    parts = {
        f"uncertainty_{part.name}": getattr(result.uncertainty, part.name)
        for part in fields(result.uncertainty)
    }
    values = {
        "activation_ms": result.activation_ms,
        "uncertainty_ms": result.uncertainty_ms,
        "paper_activation_ms": result.paper.activation_ms,
        "recovery_ms": result.recovery_ms,
        "activation_recovery_ms": result.activation_recovery_ms,
    }
    blank = np.full(len(result.activation_ms), np.nan)
    return {name: blank if each is None else each for name, each in (values | parts).items()}


def tables(result: Result) -> dict[str, Table]:
    count, curve = len(result.heart.vertices), result.curve
    segments, by_segment = result.segments, {}
    if segments is not None:
        maps = {
            key: each
            for key, each in _vertex_values(result).items()
            if not key.startswith("uncertainty_") or key == "uncertainty_ms"
        }
        by_segment["imaging_segments"] = segment_table(
            **{key: segment_means(result.heart, each, segments) for key, each in maps.items()}
        )
    return {
        "imaging_vertices": {
            "vertex": np.arange(count),
            **dict(zip(("x_mm", "y_mm", "z_mm"), result.heart.vertices.T, strict=True)),
            "region": region_names(result.regions, count),
            **_vertex_values(result),
            "segment": [None] * count if segments is None else segments,
        },
        **by_segment,
        "imaging_leads": {"lead": result.lead_names, "held_out_error_mv": result.lead_errors_mv},
        "imaging_l_curve": {
            "regularisation": curve.regularisation,
            "residual": curve.residual,
            "penalty": curve.penalty,
        },
    }


def export(study: Study, folder: Path) -> None:
    """The heart with its values, for ParaView."""
    result = study.imaging
    assert result is not None
    values = {name: each for name, each in _vertex_values(result).items() if np.isfinite(each).any()}
    if result.regions is not None:
        values["region"] = result.regions.astype(float)
    if result.segments is not None:
        values["segment"] = result.segments.astype(float)
    io.write_surface(folder / "imaging_heart.vtp", replace(result.heart, point_data=values))
