"""The high-frequency activation of a recording, with its summary and tables."""

from dataclasses import dataclass, fields
from typing import Any

import numpy as np

from cardiomap.anatomy.segments import segment_table
from cardiomap.core import FloatArray
from cardiomap.core.encoding import jsonable
from cardiomap.geometry.regions import region_names
from cardiomap.high_frequency.activation import Activation
from cardiomap.high_frequency.bands import band_name
from cardiomap.high_frequency.projection import Comparison, Epicardial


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
    limit: str | None = None
    """What the sampling rate denies to every such recording."""
    notes: tuple[str, ...] = ()
    """With a `limit`, what would otherwise be warnings."""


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
        "limit": result.limit,
        "notes": result.notes,
    }


def _described(found: Activation) -> dict[str, Any]:
    values = {part.name: getattr(found, part.name) for part in fields(Activation)}
    by_lead = {key: dict(zip(found.activation_ms, values[key], strict=True)) for key in ("snr_db", "used")}
    return jsonable({k: v for k, v in values.items() if k not in ("times_ms", "hfqrs", "peak_mv")} | by_lead)


def tables(result: Result) -> dict[str, dict[str, Any]]:
    found = _lead_tables("high_frequency", result)
    leads = found["high_frequency_leads"]
    leads["n_beats"] = list(result.n_beats.values())
    leads["left_out"] = [result.left_out.get(name, "") for name in result.n_beats]
    if result.ultra_high is not None:
        found |= _lead_tables("ultra_high_frequency", result.ultra_high)
    if (heart := result.epicardial) is not None:
        names, count = np.array(list(result.activation_ms)), len(heart.activation_ms)
        found["high_frequency_vertices"] = {
            "vertex": np.arange(count),
            "region": region_names(heart.regions, count),
            **vertex_values(heart),
            **{f"electrode_{n}": names[rows].tolist() for n, rows in enumerate(heart.rows.T, 1)},
            **{f"weight_{n}": weights for n, weights in enumerate(heart.weights.T, 1)},
        }
        if heart.segment_ms is not None:
            found["high_frequency_segments"] = segment_table(activation_ms=heart.segment_ms)
    return found


def _lead_tables(prefix: str, found: Activation) -> dict[str, dict[str, Any]]:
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


def vertex_values(heart: Epicardial) -> dict[str, FloatArray]:
    low, high = heart.activation_interval_ms.T
    return {
        "activation_ms": heart.activation_ms,
        "activation_low_ms": low,
        "activation_high_ms": high,
        "angle_deg": heart.angle_deg,
    }
