"""The summary and the tables of the moments of activation."""

from typing import Any

import numpy as np

from cardiomap.laplacian.moments import Moments
from cardiomap.laplacian.result import Result, repeatability_ms, slope_times_ms, spread_ms
from cardiomap.laplacian.windows import LaplacianWave

_POLARITIES = {1: "up", -1: "down", 0: None}
_NO_ROOM_FOR_ATRIA = "The start of the beat, or the T wave before it, leaves no room for a P wave."
_NO_REPEATS = "No site has a moment in two epochs. Record for longer, or shorten laplacian.epoch_s."


def summary(result: Result) -> dict[str, Any]:
    sites, repeatability, joined = result.sites, repeatability_ms(result), result.joined

    def by_site(values: Any) -> dict[str, Any]:
        return dict(zip(sites, values, strict=True))

    def described(moments: Moments) -> dict[str, Any]:
        bounds = np.column_stack([moments.low_ms, moments.high_ms])
        return {
            "activation_ms": by_site(moments.time_ms),
            "interval_ms": by_site(None if np.isnan(each[0]) else each for each in bounds),
            "polarity": by_site(_POLARITIES[each] for each in moments.polarity.tolist()),
            "reasons": {site: why for site, why in by_site(moments.reasons).items() if why},
        }

    automatic, atrial = by_site(result.ventricular.moments.time_ms), result.atrial
    return described(result.ventricular.moments) | {
        "activation_ms": by_site(result.activation_ms),
        "automatic_ms": {site: automatic[site] for site in result.overridden},
        "published_ms": by_site(result.published_ms),
        "slope_activation_ms": by_site(slope_times_ms(result)),
        "edge_sites": [site for site, on_edge in by_site(result.edge).items() if on_edge],
        "reference": result.reference,
        "reference_ms": result.reference_ms,
        "window_ms": result.ventricular.searched_ms,
        "spread_ms": spread_ms(result),
        "atrial": atrial and described(atrial.moments) | {"window_ms": atrial.searched_ms},
        "atrial_reason": None if atrial else _NO_ROOM_FOR_ATRIA,
        "groups": {
            number: described(each.moments)
            | {key: getattr(each, key) for key in ("n_beats", "shift_ms", "median_shift_ms")}
            | {"shift_interval_ms": each.interval_ms}
            for number, each in result.groups.items()
        },
        "sides": result.sides,
        "slope_sides": result.slope_sides,
        "sides_reason": result.sides_reason,
        "n_epochs": len(result.epochs.n_beats),
        "repeatability_ms": repeatability,
        "repeatability_reason": _NO_REPEATS if repeatability is None else None,
        "placements": joined
        and {
            "recordings": result.placements,
            "offsets_ms": joined.offsets_ms,
            "mismatch_ms": joined.mismatch_ms,
        },
    }


def tables(result: Result) -> dict[str, dict[str, Any]]:
    sites, epochs, moments = result.sites, result.epochs, result.ventricular.moments
    columns: dict[str, Any] = {
        "site": sites,
        "x_mm": result.positions_mm[:, 0],
        "y_mm": result.positions_mm[:, 1],
        "activation_ms": result.activation_ms,
        "automatic_ms": moments.time_ms,
        **_details("", moments),
        "published_ms": result.published_ms,
        "repeatability_ms": epochs.repeatability_ms,
        "edge": result.edge.astype(int),
        "estimate": result.estimates,
        "amplitude": moments.amplitude,
        "noise": result.ventricular.noise,
        "unit": result.units,
        "slope_activation_ms": slope_times_ms(result),
    }
    found = {"laplacian_sites": columns, "laplacian_signals": _signals(result, result.ventricular)}
    if result.atrial is not None:
        columns |= {"atrial_ms": result.atrial.moments.time_ms, **_details("atrial_", result.atrial.moments)}
        found["laplacian_atrial_signals"] = _signals(result, result.atrial)
    for number, group in result.groups.items():
        columns[f"group_{number}_ms"] = group.moments.time_ms
        columns[f"group_{number}_shift_ms"] = group.site_shifts_ms
    if len(epochs.n_beats) > 1:
        found["laplacian_epochs"] = {
            "recording": [result.placements[each] for each in epochs.placement.tolist()],
            "start_s": epochs.start_s,
            "end_s": epochs.end_s,
            "n_beats": epochs.n_beats,
            **{f"{site} (ms)": each for site, each in zip(sites, epochs.activation_ms.T, strict=True)},
        }
    if joined := result.joined:
        rows, shared = np.nonzero(np.isfinite(joined.residuals_ms))
        found["laplacian_placements"] = {
            "recording": [result.placements[each] for each in rows.tolist()],
            "offset_ms": joined.offsets_ms[rows],
            "shared_site": [sites[each] for each in shared.tolist()],
            "residual_ms": joined.residuals_ms[rows, shared],
        }
    return found


def _details(prefix: str, moments: Moments) -> dict[str, Any]:
    return {
        f"{prefix}low_ms": moments.low_ms,
        f"{prefix}high_ms": moments.high_ms,
        f"{prefix}polarity": [_POLARITIES[each] for each in moments.polarity.tolist()],
        f"{prefix}reason": moments.reasons,
    }


def _signals(result: Result, window: LaplacianWave) -> dict[str, Any]:
    named = zip(result.sites, result.units, window.signals, strict=True)
    return {"time_ms": window.times_ms, **{f"{site} ({unit})": signal for site, unit, signal in named}}
