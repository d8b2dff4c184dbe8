"""The Laplacian ECG of a study."""

from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from cardiomap.core import BoolArray, FloatArray, SettingError
from cardiomap.core.measure import Measure
from cardiomap.core.recording import listed
from cardiomap.laplacian import Joined, Moments
from cardiomap.laplacian.clock import Reference
from cardiomap.laplacian.comparing import GroupShift, SideDelay, group_shift, side_delay
from cardiomap.laplacian.epochs import Epochs
from cardiomap.laplacian.settings import Settings
from cardiomap.laplacian.windows import Window
from cardiomap.study.context import Context
from cardiomap.study.laplacian.merging import merge_placements
from cardiomap.study.laplacian.placements import measure_placements
from cardiomap.study.laplacian.sites import Frame, find_sides
from cardiomap.study.methods import Correction, Table

__all__ = ["Result", "Settings", "run", "summary", "tables"]

TITLE, SHORT_TITLE = "Laplacian isochrones", "Laplacian"
_POLARITIES = {1: "up", -1: "down", 0: None}
_NO_ROOM_FOR_ATRIA = "The start of the beat, or the T wave before it, leaves no room for a P wave."
_NO_REPEATS = "No site has a moment in two epochs. Record for longer, or shorten laplacian.epoch_s."


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
    sites: tuple[str, ...]
    activation_ms: FloatArray
    """Each site's moment of activation from the reference, or the user's in its place. NaN where there is none."""
    overridden: tuple[str, ...]
    """The sites at which `activation_ms` is the user's. The automatic moments are in `ventricular`."""
    published_ms: FloatArray
    """In the paper's own window and without smoothing."""
    reference: Reference
    """The R peak of lead II, its negative peak where it has no R wave, or the beat's own time."""
    reference_ms: float
    """Where the reference lies in the averaged beat."""
    positions_mm: FloatArray
    """Sites × 2, NaN where not known."""
    frame: Frame
    """`chest` counts from the mid-sternal and nipple lines; `sheet` is that of `study.anatomy.sheet`."""
    estimates: tuple[str, ...]
    units: tuple[str, ...]
    edge: BoolArray
    ventricular: Window
    atrial: Window | None
    groups: dict[int, GroupShift]
    """The other beat groups."""
    sides: SideDelay | None
    sides_reason: str | None
    epochs: Epochs
    placements: tuple[str, ...]
    """The name of each recording."""
    joined: Joined | None
    warnings: tuple[str, ...]


def _automatic_ms(result: Result, sites: dict[str, float]) -> dict[str, float | None]:
    found = dict(zip(result.sites, result.activation_ms, strict=True))
    return {site: found.get(site) for site in sites}


CORRECTIONS = {"overrides_ms": Correction("Moment of {} (ms)", _automatic_ms)}


def run(context: Context, settings: Settings) -> Result:
    placements = measure_placements(context, settings)
    found, joined = merge_placements(placements) if len(placements) > 1 else (placements[0], None)
    montage, window = found.sites.montage, found.main.window
    moments, warnings = window.moments, list(found.warnings)
    activation_ms = _overridden(montage.sites, window, settings.overrides_ms)
    if np.isnan(activation_ms).all():
        commonest = max(sorted(set(moments.reasons)), key=moments.reasons.count)
        warnings.append(
            f"No Laplacian site has a moment of activation. The commonest reason is that {commonest}."
        )
    if found.sites.frame == "none":
        warnings.append(
            "The Laplacian sites have no positions, so there is no isochrone map. Pass --sensors."
        )

    sides = None
    reason = "The mid-sternal line is not known. Set laplacian.right_sites and left_sites."
    if chosen := find_sides(context, found.sites, moments.amplitude, settings):
        sides = side_delay(montage.sites, activation_ms, *chosen)
        reason = "The right or the left side has no site over the heart with a moment."
    return Result(
        sites=montage.sites,
        activation_ms=activation_ms,
        overridden=tuple(name for name in montage.sites if name in settings.overrides_ms),
        published_ms=found.published_ms,
        reference=found.main.clock.reference,
        reference_ms=found.main.clock.zero_ms,
        positions_mm=found.sites.positions_mm,
        frame=found.sites.frame,
        estimates=montage.estimates,
        units=montage.units,
        edge=montage.edge,
        ventricular=window,
        atrial=found.atrial,
        groups={
            number: group_shift(group.window.moments, group.n_beats, moments.time_ms, montage.edge)
            for number, group in found.others.items()
        },
        sides=sides,
        sides_reason=None if sides else reason,
        epochs=found.epochs,
        placements=tuple(each.name for each in placements),
        joined=joined,
        warnings=tuple(warnings),
    )


def _overridden(sites: tuple[str, ...], window: Window, overrides_ms: dict[str, float]) -> FloatArray:
    times_ms, (start, end) = window.moments.time_ms.copy(), window.searched_ms
    for site, time_ms in overrides_ms.items():
        if site not in sites:
            raise SettingError(f"laplacian.overrides_ms names {site!r}, but the sites are {listed(sites)}.")
        if not start - 1 <= time_ms <= end + 1:
            raise SettingError(
                f"laplacian.overrides_ms puts {site} at {time_ms:g} ms, outside the window from {start:.0f} to "
                f"{end:.0f} ms. Correct it, or widen laplacian.window_ms."
            )
        times_ms[sites.index(site)] = time_ms
    return times_ms


def spread_ms(result: Result) -> float | None:
    """From the earliest moment to the latest, without the sites on the edge."""
    inner = result.activation_ms[~result.edge & np.isfinite(result.activation_ms)]
    return float(np.ptp(inner)) if len(inner) > 1 else None


def repeatability_ms(result: Result) -> float | None:
    """The median over the sites of the SD from epoch to epoch."""
    each = result.epochs.repeatability_ms
    return float(np.nanmedian(each)) if np.isfinite(each).any() else None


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


def tables(result: Result) -> dict[str, Table]:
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
    }
    found: dict[str, Table] = {
        "laplacian_sites": columns,
        "laplacian_signals": _signals(result, result.ventricular),
    }
    if result.atrial is not None:
        columns |= {"atrial_ms": result.atrial.moments.time_ms, **_details("atrial_", result.atrial.moments)}
        found["laplacian_atrial_signals"] = _signals(result, result.atrial)
    for number, group in result.groups.items():
        columns |= {
            f"group_{number}_ms": group.moments.time_ms,
            f"group_{number}_shift_ms": group.site_shifts_ms,
        }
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


def _details(prefix: str, moments: Moments) -> Table:
    return {
        f"{prefix}low_ms": moments.low_ms,
        f"{prefix}high_ms": moments.high_ms,
        f"{prefix}polarity": [_POLARITIES[each] for each in moments.polarity.tolist()],
        f"{prefix}reason": moments.reasons,
    }


def _signals(result: Result, window: Window) -> Table:
    named = zip(result.sites, result.units, window.signals, strict=True)
    return {"time_ms": window.times_ms, **{f"{site} ({unit})": signal for site, unit, signal in named}}


def measures(result: Result, study: object = None) -> dict[str, Measure]:
    spread, error, sides = spread_ms(result), result.ventricular.moments.typical_error_ms, result.sides
    note = f"{np.isfinite(result.activation_ms).sum()} of {len(result.sites)} sites have a moment"
    in_ms = partial(Measure, unit="ms", interval="repeatability", digits=1)
    found = {
        "laplacian_spread_ms": in_ms(
            "Spread of Laplacian moments",
            spread,
            reason="Fewer than two inner sites have a moment." if spread is None else None,
            note=note if error is None else f"{note}, typically ± {error:.2g} ms",
            headline=True,
        ),
        "laplacian_delay_ms": in_ms(
            "Laplacian delay, left minus right",
            sides.delay_ms if sides else None,
            bounds=sides.interval_ms if sides else None,
            reason=result.sides_reason,
            note=f"{len(sides.left_sites)} left and {len(sides.right_sites)} right sites" if sides else "",
            headline=sides is not None,
        ),
    }
    for number, group in list(result.groups.items())[:1]:
        found["laplacian_shift_ms"] = in_ms(
            "Laplacian shift in the next beat group",
            group.shift_ms,
            bounds=group.interval_ms,
            reason="No inner site has a moment in both groups." if group.shift_ms is None else None,
            note=f"group {number}, {group.n_beats} beats; negative is earlier",
            headline=True,
        )
    return found
