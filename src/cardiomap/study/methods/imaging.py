"""ECG imaging in a study."""

from contextlib import suppress
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cardiomap import io
from cardiomap.beats.reference import rereference
from cardiomap.core import AnalysisError, Beat, Electrodes, FloatArray, GeometryError, IntArray, Surface
from cardiomap.geometry.forward import FactorisedGeometry, ForwardModel, factorise_geometry, forward_model
from cardiomap.geometry.regions import region_means, region_names, total_activation_ms
from cardiomap.imaging import Reconstruction, Settings, find_shift, reconstruct
from cardiomap.imaging.position import Shift
from cardiomap.imaging.reconstruction import qrs_signals
from cardiomap.study.context import Context
from cardiomap.study.heart_inputs import RegionSource, given_transfer, heart_regions
from cardiomap.study.methods import Table

if TYPE_CHECKING:
    from cardiomap.study.study import Study

__all__ = ["Result", "Settings", "export", "prepare", "run", "summary", "tables"]

_FEW_LEADS = 60
_DOUBT_MS = 50.0
_UNSIGNED = (
    "The total activation time has no sign, since the heart's left and right are not known. "
    "Give --front and --up, or --regions."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Reconstruction):
    heart: Surface
    """As it was given."""
    regions: IntArray | None
    """0 left, 1 middle, 2 right or −1 for each vertex; None without labels or known axes."""
    region_source: RegionSource | None
    shift: Shift | None
    """Where the signals put the heart; None if they were not asked."""
    moved_mm: FloatArray
    """How far the heart was moved for all but the paper's result; usually not at all."""
    left_out: dict[str, str]
    """Lead → reason."""

    @property
    def total_activation_ms(self) -> float | None:
        """Latest less earliest: negative when the right ventricle is late, and unsigned without `regions`."""
        return total_activation_ms(self.heart, self.activation_ms, self.regions)


def prepare(context: Context) -> None:
    """Solve the geometry, which needs no beat. A fault in it is left for `run` to raise."""
    anatomy = context.anatomy
    if anatomy.heart and anatomy.torso and anatomy.electrodes and "transfer" not in context.inputs:
        with suppress(GeometryError):
            context.prepared["imaging"] = _factorised(context, anatomy.heart, anatomy.torso)


def _factorised(context: Context, heart: Surface, torso: Surface) -> FactorisedGeometry:
    return context.prepared.pop("imaging", None) or factorise_geometry(
        heart, torso, inner=context.anatomy.inner, cap=context.settings["imaging"].cap
    )


def run(context: Context, settings: Settings) -> Result:
    anatomy, own = context.anatomy, "transfer" in context.inputs
    heart, electrodes = anatomy.heart, anatomy.electrodes
    needed = {"--heart": heart, "--torso": own or anatomy.torso, "--electrodes": own or electrodes}
    if heart is None or not all(needed.values()):
        raise AnalysisError(
            "It needs the person's geometry: give "
            f"{', '.join(option for option, given in needed.items() if not given)}."
        )
    regions, source = heart_regions(context, heart)
    moved_mm: FloatArray = np.zeros(3)
    if own:
        rows, notes = given_transfer(context, heart)
        beat = _leads_among(context.beat, tuple(rows), settings)
        solved_on, shift = heart, None
        matrix = unmoved = np.array([rows[name] for name in beat.lead_names])
    else:
        assert electrodes is not None and anatomy.torso is not None
        if electrodes.layout != "3d":
            raise AnalysisError(
                f"{electrodes.name} is a flat layout. Imaging needs x, y and z of each electrode."
            )
        beat = _leads_among(context.beat, electrodes.names, settings)
        electrodes = electrodes.select(beat.lead_names)
        model = _factorised(context, heart, anatomy.torso).model(electrodes)
        shift = _likeliest_shift(beat, model, electrodes, settings)
        matrix, moved_mm, told = _moved(model, electrodes, shift)
        solved_on, unmoved, notes = model.heart, model.matrix, (*model.warnings, *told)
    found = reconstruct(
        beat, solved_on, matrix, settings, search_ms=_search_ms(context), paper_transfer=unmoved
    )
    # The vertices of a cap are not the user's.
    found = _with_spikes(found.with_rows(lambda values: values[: len(heart.vertices)]), context)
    warnings = [*notes, *found.warnings]
    if len(beat.lead_names) < _FEW_LEADS:
        warnings.append(f"Imaging has only {len(beat.lead_names)} leads, so its maps are coarse.")
    if regions is None:
        warnings.append(_UNSIGNED)
    unused = [name for name in context.beat.lead_names if name not in beat.lead_names]
    return Result(
        **{part.name: getattr(found, part.name) for part in fields(found) if part.name != "warnings"},
        warnings=tuple(warnings),
        heart=heart,
        regions=regions,
        region_source=source,
        shift=shift,
        moved_mm=moved_mm,
        left_out={
            name: context.beat.bad_leads.get(name, "not a unipolar lead with a position") for name in unused
        },
    )


def _leads_among(beat: Beat, placed: tuple[str, ...], settings: Settings) -> Beat:
    unipolar = beat.unipolar()
    chosen = unipolar.select(name for name in unipolar.lead_names if name in placed)
    qrs_signals(chosen, settings)  # Raises the reason to skip before the costly steps.
    return chosen


def _search_ms(context: Context) -> tuple[float, float]:
    """The QRS, widened where a boundary was found and not given: its slow parts are the easiest to miss."""
    beat, given = context.beat, context.settings["beats"]
    (onset, end), (first, last) = beat.qrs_ms, beat.times_ms[[0, -1]]
    if given.qrs_end_ms is None:
        end = min(end + _DOUBT_MS, last)
    # Only in a file that is cut close to the QRS, since a P wave lies before it in any other.
    if given.qrs_onset_ms is None and context.beats.baseline == "none" and onset - first < _DOUBT_MS:
        onset = first
    return onset, end


def _with_spikes(found: Reconstruction, context: Context) -> Reconstruction:
    """The electrograms of a single beat show its pacing spikes, which were bridged so that they are never timed."""
    cleaned = context.cleaned
    if not (
        context.single_beat and len(cleaned.spikes_s) and set(found.lead_names) <= set(cleaned.good_leads)
    ):
        return found
    raw = rereference(context.recording, cleaned.reference_leads)
    with_them, without = (each.select(found.lead_names).read() for each in (raw, cleaned.recording))
    spikes = np.nan_to_num(with_them - without).astype(np.float32)
    paper = replace(found.paper, signals_mv=found.paper.signals_mv + spikes)
    return replace(found, signals_mv=found.signals_mv + spikes, paper=paper)


def _likeliest_shift(
    beat: Beat, model: ForwardModel, electrodes: Electrodes, settings: Settings
) -> Shift | None:
    if not settings.max_shift_mm:
        return None
    signals = qrs_signals(beat, settings)
    return find_shift(
        signals, model.heart, model.torso, electrodes, inner=model.inner, max_shift_mm=settings.max_shift_mm
    )


def _moved(
    model: ForwardModel, electrodes: Electrodes, shift: Shift | None
) -> tuple[FloatArray, FloatArray, tuple[str, ...]]:
    """The matrix to use, how far its heart was moved, and what to tell the user."""
    if shift is None or not shift.decisive:
        return model.matrix, np.zeros(3), ()
    finding = (
        f"The signals fit much better with {model.heart.name} {np.linalg.norm(shift.vector_mm):.0f} mm from where "
        "it is given: check its registration."
    )
    for vector in (shift.vector_mm, shift.vector_mm / 2):
        heart = replace(model.heart, vertices=model.heart.vertices + vector)
        try:
            matrix = forward_model(heart, model.torso, electrodes=electrodes, inner=model.inner).matrix
        except GeometryError:
            continue
        by = ", ".join(f"{value:z.0f}" for value in vector)
        return (
            matrix,
            vector,
            (f"{finding} Imaging moved it by ({by}) mm; --set imaging.max_shift_mm=0 leaves it.",),
        )
    return model.matrix, np.zeros(3), (f"{finding} It was not moved, since it would cross another surface.",)


def summary(result: Result) -> dict[str, Any]:
    heart, regions, paper = result.heart, result.regions, result.paper
    origin, intervals = result.origin_vertex, result.activation_recovery_ms
    means = None if regions is None else region_means(heart, result.activation_ms, regions)
    maps = (result.activation_ms, *result.trials_ms.T)
    totals = np.array([total_activation_ms(heart, each, regions) for each in maps], float)
    origins = heart.vertices[[np.nanargmin(each) for each in maps]]
    return {
        "total_activation_ms": result.total_activation_ms,
        "total_activation_range_ms": [totals.min(), totals.max()],
        "signed": regions is not None,
        "region_source": result.region_source,
        "region_activation_ms": means,
        "earliest_ms": np.nanmin(result.activation_ms),
        "latest_ms": np.nanmax(result.activation_ms),
        "origin_vertex": origin,
        "origin_mm": heart.vertices[origin],
        "origin_region": region_names(regions, len(heart.vertices))[origin],
        "origin_scatter_mm": np.linalg.norm(origins - origins[0], axis=1).max(),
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
    return {
        "imaging_vertices": {
            "vertex": np.arange(count),
            **dict(zip(("x_mm", "y_mm", "z_mm"), result.heart.vertices.T, strict=True)),
            "region": region_names(result.regions, count),
            **_vertex_values(result),
        },
        "imaging_leads": {"lead": result.lead_names, "held_out_error_mv": result.lead_errors_mv},
        "imaging_l_curve": {
            "regularisation": curve.regularisation,
            "residual": curve.residual,
            "penalty": curve.penalty,
        },
    }


def export(study: "Study", folder: Path) -> None:
    """The heart with its values, for ParaView."""
    result = study.imaging
    assert result is not None
    values = {name: each for name, each in _vertex_values(result).items() if np.isfinite(each).any()}
    if result.regions is not None:
        values["region"] = result.regions.astype(float)
    io.write_surface(folder / "imaging_heart.vtp", replace(result.heart, point_data=values))
