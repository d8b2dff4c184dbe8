"""The moments of activation of a recording, over all placements of its sensors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cardiomap.core import BoolArray, FloatArray, SettingError, Surface
from cardiomap.core.recording import listed
from cardiomap.core.value import Value
from cardiomap.geometry.unrolling import UnrolledSurface
from cardiomap.laplacian.comparing import GroupShift, SideDelay, group_shift, one_site_doubt, side_delay
from cardiomap.laplacian.epochs import Epochs
from cardiomap.laplacian.fiducial import REFERENCES, Reference
from cardiomap.laplacian.joining import Joined
from cardiomap.laplacian.merging import merge_placements
from cardiomap.laplacian.moments import Moments
from cardiomap.laplacian.placements import Placement
from cardiomap.laplacian.settings import Settings
from cardiomap.laplacian.sites import Frame, find_sides
from cardiomap.laplacian.windows import LaplacianWave

# Fewer give an average that is too noisy to compare.
_LEAST_BEATS = 3
_STRAY_SHARE = 0.025  # Our choice: the spread is that of the middle 95 % of the sites.


@dataclass(frozen=True, eq=False, kw_only=True)
class Result(Value):
    sites: tuple[str, ...]
    activation_ms: FloatArray
    """Each site's moment of activation from the reference, or the user's in its place. NaN where there is none."""
    overridden: tuple[str, ...]
    """The sites at which `activation_ms` is the user's. The automatic moments are in `ventricular`."""
    published_ms: FloatArray
    """In the paper's own window and without smoothing."""
    reference: Reference
    """The R peak of lead II, its negative peak where it has no R wave, or time zero of the beat."""
    reference_ms: float
    """Where the reference lies in the averaged beat."""
    positions_mm: FloatArray
    """Sites × 2, NaN where not known."""
    frame: Frame
    """`chest` counts from the mid-sternal and nipple lines; `sheet` is that of `study.anatomy.sheet`."""
    estimates: tuple[str, ...]
    units: tuple[str, ...]
    edge: BoolArray
    ventricular: LaplacianWave
    atrial: LaplacianWave | None
    groups: dict[int, GroupShift]
    """The other beat groups."""
    sides: SideDelay | None
    sides_reason: str | None
    epochs: Epochs
    placements: tuple[str, ...]
    """The name of each recording."""
    joined: Joined | None
    warnings: tuple[str, ...]
    slope_activation_ms: FloatArray | None = None
    """Each site's steepest rise, from the reference. NaN where it is lost in noise; None in an older study."""
    slope_sides: SideDelay | None = None
    """Left minus right by those times."""
    n_beats: int | None = None
    """In the averages of all placements; None in an older study."""
    stray_share: float = 0.0
    """The share of the sites, rounded down, that the spread leaves out at each end."""


def combine_placements(
    placements: Sequence[Placement], settings: Settings, sheet: UnrolledSurface | None, torso: Surface | None
) -> Result:
    """Join the placements, apply the user's moments, and compare the sides."""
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

    sides = slope_sides = None
    reason = "The mid-sternal line is not known. Set laplacian.right_sites and left_sites."
    if chosen := find_sides(found.sites, moments.amplitude, settings, sheet, torso):
        sides = side_delay(montage.sites, activation_ms, *chosen)
        slope_sides = side_delay(montage.sites, found.slope_activation_ms, *chosen)
        reason = "The right or the left side has no site over the heart with a moment."
    return Result(
        sites=montage.sites,
        activation_ms=activation_ms,
        overridden=tuple(name for name in montage.sites if name in settings.overrides_ms),
        published_ms=found.published_ms,
        reference=found.main.fiducial.reference,
        reference_ms=found.main.fiducial.zero_ms,
        positions_mm=found.sites.positions_mm,
        frame=found.sites.frame,
        estimates=montage.estimates,
        units=montage.units,
        edge=montage.edge,
        ventricular=window,
        atrial=found.atrial,
        groups={},
        sides=sides,
        sides_reason=None if sides else reason,
        epochs=found.epochs,
        placements=tuple(each.name for each in placements),
        joined=joined,
        warnings=tuple(warnings),
        slope_activation_ms=found.slope_activation_ms,
        slope_sides=slope_sides,
        n_beats=found.main.n_beats,
        stray_share=_STRAY_SHARE,
    )


def with_shifts(own: Result, others: Mapping[int, Result]) -> Result:
    """One group's result, with the shift of each other group's moments from its own."""
    groups, warnings = {}, list(own.warnings)
    for number, other in others.items():
        if other.n_beats is None or other.n_beats < _LEAST_BEATS:
            continue
        moments = _at_sites(other.ventricular.moments, other.sites, own.sites)
        groups[number] = group_shift(moments, other.n_beats, own.ventricular.moments.time_ms, own.edge)
        if other.reference != own.reference:
            warnings.append(
                f"Beat group {number} is timed from {REFERENCES[other.reference]} and the analysed group from "
                f"{REFERENCES[own.reference]}, so its Laplacian shift includes the time between those two."
            )
    return replace(own, groups=groups, warnings=tuple(warnings))


def _at_sites(moments: Moments, known: tuple[str, ...], sites: tuple[str, ...]) -> Moments:
    # Row -1 stands for a site that this group does not have.
    rows = [known.index(site) if site in known else -1 for site in sites]
    keys = ("time_ms", "low_ms", "high_ms", "amplitude")
    numbers = {key: np.append(getattr(moments, key), np.nan)[rows] for key in keys}
    reasons = (*moments.reasons, "it has no signal in this beat group")
    polarity = np.append(moments.polarity, np.int8(0))[rows]
    return Moments(**numbers, polarity=polarity, reasons=tuple(reasons[row] for row in rows))


def _overridden(sites: tuple[str, ...], window: LaplacianWave, overrides_ms: dict[str, float]) -> FloatArray:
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


def slope_times_ms(result: Result) -> FloatArray:
    """`slope_activation_ms`, with NaN throughout for a study that was stored without it."""
    times_ms = result.slope_activation_ms
    return np.full(len(result.sites), np.nan) if times_ms is None else times_ms


def _spread_moments_ms(result: Result) -> FloatArray:
    inner = np.sort(result.activation_ms[~result.edge & np.isfinite(result.activation_ms)])
    strays = int(result.stray_share * len(inner))
    return inner[strays : len(inner) - strays]


def spread_doubt(result: Result) -> str | None:
    gaps = np.diff(_spread_moments_ms(result))
    return one_site_doubt(gaps.sum(), max(gaps[0], gaps[-1])) if len(gaps) else None


def spread_ms(result: Result) -> float | None:
    """From the earliest moment to the latest, without the sites on the edge and the strays."""
    inner = _spread_moments_ms(result)
    return float(np.ptp(inner)) if len(inner) > 1 else None


def repeatability_ms(result: Result) -> float | None:
    """The median over the sites of the SD from epoch to epoch."""
    each = result.epochs.repeatability_ms
    return float(np.nanmedian(each)) if np.isfinite(each).any() else None
