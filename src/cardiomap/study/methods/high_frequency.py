"""The high-frequency activation of a study."""

from dataclasses import dataclass, fields, replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from cardiomap import io
from cardiomap.core import AnalysisError, FloatArray, GeometryError, LeadKind
from cardiomap.core.encoding import jsonable
from cardiomap.core.measure import Measure
from cardiomap.core.recording import listed
from cardiomap.geometry.regions import region_names
from cardiomap.high_frequency import (
    Activation,
    Comparison,
    Envelopes,
    Epicardial,
    Hfqrs,
    Settings,
    average_envelopes,
    combine_bands,
    compare,
    measure_activation,
    project,
)
from cardiomap.high_frequency.bands import ULTRA_HIGH_BANDS_HZ, ULTRA_HIGH_FROM_HZ, band_name, bands_within
from cardiomap.high_frequency.caveats import caveats, reasons_without_time
from cardiomap.high_frequency.spikes import spikes_to_blank
from cardiomap.study.context import Context
from cardiomap.study.methods import Table

if TYPE_CHECKING:
    from cardiomap.study.study import Study

__all__ = ["Result", "Settings", "export", "run", "summary", "tables"]

TITLE, SHORT_TITLE = "High-frequency activation", "High frequency"
_OTHER_SURFACE_KINDS = (LeadKind.BIPOLAR, LeadKind.AUGMENTED, LeadKind.FRANK, LeadKind.RING)


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Activation):
    n_beats: dict[str, int]
    """Lead → the beats in its average."""
    left_out: dict[str, str]
    """Lead → why it has no time."""
    hum_hz: tuple[float, ...]
    """The frequencies that were taken off."""
    ultra_high: Activation | None
    """The same from the bands between 150 and 1000 Hz."""
    epicardial: Epicardial | None
    comparison: Comparison | None
    """With the activation map of imaging."""
    paper_comparison: Comparison | None
    """With the map that imaging makes by the paper's method."""
    skipped: dict[str, str]
    """`ultra_high`, `epicardial` or `comparison` → why it is None."""
    warnings: tuple[str, ...]


def run(context: Context, settings: Settings) -> Result:
    if context.single_beat:
        raise AnalysisError(
            "It needs the recording beat by beat: averaging the signal cancels its high frequencies, and one beat "
            "cannot tell them from noise. Give a recording of ten seconds or more, without --single-beat."
        )
    beat, cleaned, times_s = context.beat, context.cleaned, context.beats.used_s - context.start_s
    recording, skipped = cleaned.recording.select(_leads(context)), {}
    bands_hz = bands_within(settings.bands_hz, recording)
    if not settings.ultra_high:
        skipped["ultra_high"] = "It is switched off in the settings."
    elif recording.sampling_rate_hz < ULTRA_HIGH_FROM_HZ:
        skipped["ultra_high"] = f"It needs a sampling rate of {ULTRA_HIGH_FROM_HZ:.0f} Hz or more."
    spikes_s = (
        spikes_to_blank(beat, times_s, cleaned.spikes_s) if context.settings["beats"].remove_spikes else ()
    )
    envelopes = average_envelopes(
        recording,
        times_s,
        beat.qrs_ms,
        bands_hz=sorted({*bands_hz, *(() if skipped else ULTRA_HIGH_BANDS_HZ)}),
        smoothing_hz=settings.smoothing_hz,
        mains_hz=None if context.settings["beats"].mains_hz == 0 else cleaned.mains_hz,
        spikes_s=spikes_s,
    )
    envelopes = replace(
        envelopes, counts=envelopes.counts * [n not in beat.bad_leads for n in recording.lead_names]
    )
    hfqrs = combine_bands(envelopes, settings, settings.bands_hz)
    if not hfqrs.used.any():
        raise AnalysisError(
            f"No high frequencies of the QRS stand out of the noise in {recording.name}. It may have been low-pass "
            "filtered, or be too noisy for its number of beats. Give an unfiltered or a longer recording."
        )
    found = measure_activation(hfqrs, settings)
    warnings = caveats(found, hfqrs, envelopes, settings, beat, times_s, np.asarray(spikes_s))
    ultra_high = None if skipped else _ultra_high(envelopes, settings, skipped)
    epicardial = _epicardial(context, hfqrs, settings, skipped, warnings)
    comparison, paper_comparison = _comparisons(context, epicardial, skipped)
    return Result(
        **{part.name: getattr(found, part.name) for part in fields(found)},
        n_beats=dict(zip(recording.lead_names, envelopes.counts.sum(axis=0).tolist(), strict=True)),
        left_out=reasons_without_time(hfqrs, envelopes, beat),
        hum_hz=envelopes.hum_hz,
        ultra_high=ultra_high,
        epicardial=epicardial,
        comparison=comparison,
        paper_comparison=paper_comparison,
        skipped=skipped,
        warnings=tuple(warnings),
    )


def _leads(context: Context) -> list[str]:
    """The unipolar leads, or for want of a good one the other leads on the skin."""
    beat = context.beat
    for kinds in ((LeadKind.UNIPOLAR,), _OTHER_SURFACE_KINDS):
        names = [name for name, kind in zip(beat.lead_names, beat.lead_kinds, strict=True) if kind in kinds]
        if set(names) - set(beat.bad_leads):
            return names
    raise AnalysisError(
        f"It needs a good lead on the body surface, and there is none among {listed(beat.lead_names)}. "
        "If a lead's kind is wrong, set it with --kind."
    )


def _ultra_high(envelopes: Envelopes, settings: Settings, skipped: dict[str, str]) -> Activation | None:
    hfqrs = combine_bands(envelopes, settings, ULTRA_HIGH_BANDS_HZ)
    if hfqrs.used[:, [low >= 400 for low, _ in hfqrs.bands_hz]].any():
        return measure_activation(hfqrs, settings)
    skipped["ultra_high"] = "No band above 400 Hz stands out of the noise."
    return None


def _epicardial(
    context: Context, hfqrs: Hfqrs, settings: Settings, skipped: dict[str, str], warnings: list[str]
) -> Epicardial | None:
    heart, electrodes = context.anatomy.heart, context.anatomy.electrodes
    if heart is None or electrodes is None:
        skipped["epicardial"] = "It needs a vest with the person's geometry: give --electrodes and --heart."
        return None
    try:
        found = project(hfqrs, electrodes, heart, context.regions[0], settings)
    except AnalysisError as reason:
        skipped["epicardial"] = str(reason)
        return None
    if found.regions is None:
        warnings.append(
            "The high-frequency total activation time has no sign, since the heart's left and right are not known. "
            "Give --front and --up, or --regions."
        )
    if (bare := np.mean(found.angle_deg > settings.max_angle_deg)) > 0:
        warnings.append(
            f"{bare:.1%} of the heart's vertices have no high-frequency time, since no electrode with a signal lies "
            f"within {settings.max_angle_deg:g}° of them. The total activation time covers only the rest."
        )
    if found.total_activation_ms is None:
        warnings.append(
            "There is no high-frequency total activation time, since the left or the right region has no time."
        )
    return found


def _comparisons(
    context: Context, epicardial: Epicardial | None, skipped: dict[str, str]
) -> tuple[Comparison | None, Comparison | None]:
    heart = context.anatomy.heart
    if epicardial is None or heart is None:
        skipped["comparison"] = skipped["epicardial"]
        return None, None
    try:
        imaging = context.result("imaging")
        ours, papers = (compare(epicardial, heart, each.activation_ms) for each in (imaging, imaging.paper))
    # The projection asks less of the meshes than imaging does.
    except (AnalysisError, GeometryError) as reason:
        skipped["comparison"] = f"There is no map from ECG imaging to compare with. {reason}"
        return None, None
    return ours, papers


def summary(result: Result) -> dict[str, Any]:
    heart = result.epicardial
    return {
        **_described(result),
        "n_beats": result.n_beats,
        "left_out": result.left_out,
        "hum_hz": result.hum_hz,
        "ultra_high": None if result.ultra_high is None else _described(result.ultra_high),
        "epicardial": None
        if heart is None
        else {
            "total_activation_ms": heart.total_activation_ms,
            "total_activation_interval_ms": heart.total_activation_interval_ms,
            "signed": heart.regions is not None,
            "earliest_ms": np.nanmin(heart.activation_ms),
            "latest_ms": np.nanmax(heart.activation_ms),
            "earliest_vertex": np.nanargmin(heart.activation_ms),
            "latest_vertex": np.nanargmax(heart.activation_ms),
        },
        "comparison": result.comparison,
        "paper_comparison": result.paper_comparison,
        "skipped": result.skipped,
    }


def _described(found: Activation) -> dict[str, Any]:
    values = {part.name: getattr(found, part.name) for part in fields(Activation)}
    by_lead = {key: dict(zip(found.activation_ms, values[key], strict=True)) for key in ("snr_db", "used")}
    return jsonable({k: v for k, v in values.items() if k not in ("times_ms", "hfqrs", "peak_mv")} | by_lead)


def tables(result: Result) -> dict[str, Table]:
    found = _lead_tables("high_frequency", result)
    found["high_frequency_leads"] = {
        **found["high_frequency_leads"],
        "n_beats": list(result.n_beats.values()),
        "left_out": [result.left_out.get(name, "") for name in result.n_beats],
    }
    if result.ultra_high is not None:
        found |= _lead_tables("ultra_high_frequency", result.ultra_high)
    if (heart := result.epicardial) is not None:
        names, count = np.array(list(result.activation_ms)), len(heart.activation_ms)
        found["high_frequency_vertices"] = {
            "vertex": np.arange(count),
            "region": region_names(heart.regions, count),
            **_vertex_values(heart),
            **{f"electrode_{n}": names[rows].tolist() for n, rows in enumerate(heart.rows.T, 1)},
            **{f"weight_{n}": weights for n, weights in enumerate(heart.weights.T, 1)},
        }
    return found


def _lead_tables(prefix: str, found: Activation) -> dict[str, Table]:
    names = list(found.activation_ms)
    leads: dict[str, Any] = {"lead": names}
    for key in ("activation", "duration"):
        ends = [each or (None, None) for each in getattr(found, f"{key}_interval_ms").values()]
        leads[f"{key}_ms"] = list(getattr(found, f"{key}_ms").values())
        leads[f"{key}_low_ms"], leads[f"{key}_high_ms"] = zip(*ends, strict=True)
    return {
        f"{prefix}_leads": leads,
        f"{prefix}_bands": {
            "lead": [name for name in names for _ in found.bands_hz],
            "band_hz": [band_name(band) for band in found.bands_hz] * len(names),
            **{key: getattr(found, key).ravel() for key in ("peak_mv", "snr_db", "used")},
        },
        f"{prefix}_qrs": {
            "time_ms": found.times_ms,
            **{f"{name} (of peak)": curve for name, curve in zip(names, found.hfqrs, strict=True)},
        },
    }


def _vertex_values(heart: Epicardial) -> dict[str, FloatArray]:
    low, high = heart.activation_interval_ms.T
    return {
        "activation_ms": heart.activation_ms,
        "activation_low_ms": low,
        "activation_high_ms": high,
        "angle_deg": heart.angle_deg,
    }


def measures(result: Result, study: object = None) -> dict[str, Measure]:
    heart, in_ms = result.epicardial, partial(Measure, unit="ms", interval="repeatability")
    total = heart.total_activation_ms if heart else None
    no_total = result.skipped.get("epicardial", "The electrodes do not cover both ventricles.")
    found = {
        "dyssynchrony_ms": in_ms(
            "High-frequency dyssynchrony",
            result.dyssynchrony_ms,
            bounds=result.dyssynchrony_interval_ms,
            reason=result.dyssynchrony_reason,
            headline=result.dyssynchrony_ms is not None,
        ),
        "high_frequency_total_activation_ms": in_ms(
            "High-frequency total activation time",
            total,
            bounds=heart.total_activation_interval_ms if heart else None,
            reason=no_total if total is None else None,
            note="unsigned" if heart and heart.regions is None else "",
            headline=heart is not None,
        ),
    }
    for which, lead in zip(("earliest", "latest"), result.earliest_and_latest, strict=True):
        found[f"high_frequency_{which}_ms"] = in_ms(
            f"{which.capitalize()} high-frequency activation",
            result.activation_ms[lead],
            bounds=result.activation_interval_ms[lead],
            note=f"lead {lead}",
            headline=heart is None and result.dyssynchrony_ms is None,
        )
    return found


def export(study: "Study", folder: Path) -> None:
    """The heart with its high-frequency times, for ParaView."""
    result, heart = study.high_frequency, study.anatomy.heart
    if result is not None and result.epicardial is not None and heart is not None:
        values = _vertex_values(result.epicardial)
        io.write_surface(folder / "high_frequency_heart.vtp", replace(heart, point_data=values))
