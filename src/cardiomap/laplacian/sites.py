"""Which sites a recording has a Laplacian at, and where they lie."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from cardiomap.core import (
    AnalysisError,
    Beat,
    BoolArray,
    Electrodes,
    FloatArray,
    LeadKind,
    SettingError,
    Surface,
)
from cardiomap.core.leads import LIMBS, match_names, standard_name
from cardiomap.core.recording import listed
from cardiomap.geometry.unrolling import UnrolledSurface
from cardiomap.io.tables.sensors import PARTS, RingSensor
from cardiomap.laplacian.comparing import LEFT_MM, RIGHT_MM
from cardiomap.laplacian.montage import Montage
from cardiomap.laplacian.rings import ring_montage
from cardiomap.laplacian.settings import Settings
from cardiomap.laplacian.slopes import over_neighbours
from cardiomap.laplacian.surface import surface_laplacian, virtual_rings

Frame = Literal["chest", "sheet", "none"]

_PART = re.compile(rf"(.+?)[\s_.-]+({'|'.join(PARTS)})", re.IGNORECASE)
# A small signal is too far from the heart to be local. A site's weight rises between these shares of its side's third
# largest signal, since one faulty electrode inflates the largest. Our choice, tried on two measured and three
# simulated beats.
_OVER_THE_HEART = (0.2, 0.4)


@dataclass(frozen=True, eq=False)
class Sites:
    montage: Montage
    positions_mm: FloatArray
    frame: Frame
    described: bool = False
    """Whether a table of sensors gave them."""
    averaged: Montage | None = None
    """For ordinary electrodes, the montage averaged over neighbours, from which slopes are taken."""


def find_sites(
    beat: Beat,
    sensors: Sequence[RingSensor],
    settings: Settings,
    electrodes: Electrodes | None = None,
    sheet: UnrolledSurface | None = None,
) -> Sites:
    """The table's sensors, else the leads of the kind `ring`, else the electrodes."""
    kinds = zip(beat.lead_names, beat.lead_kinds, strict=True)
    rings = [name for name, kind in kinds if kind is LeadKind.RING]
    averaged, described = None, False
    if settings.source == "electrodes" or (settings.source == "auto" and not rings and not sensors):
        montage = _from_electrodes(beat, electrodes, settings)
        assert electrodes is not None
        averaged = over_neighbours(montage, electrodes.select(montage.sites).positions_mm)
    elif rings or sensors:
        described, sensors = bool(sensors), sensors or _named_like_sensors(rings)
        absent = [name for each in sensors for name in each.channels if name not in beat.lead_names]
        unusable = dict.fromkeys(absent, "excluded") | dict(beat.bad_leads)
        montage = ring_montage(sensors, unusable, settings.estimate)
    else:
        raise AnalysisError("No lead is a ring sensor's. Describe the sensors with --sensors.")
    places = {} if sheet is None else dict(zip(sheet.names, sheet.points_mm, strict=True))
    if described:
        positions = np.array([(each.x_mm, each.y_mm) for each in sensors], float)
    else:
        positions = np.array([places.get(name, (np.nan, np.nan)) for name in montage.sites])
    frame: Frame = "none" if np.isnan(positions).all() else "chest" if described else "sheet"
    return Sites(montage, positions, frame, described, averaged)


def _named_like_sensors(leads: Sequence[str]) -> list[RingSensor]:
    """Leads such as `ring 1 disc`, `ring 1 middle` and `ring 1 outer` are one sensor; any other is an output."""
    parts: dict[str, dict[str, str]] = {}
    for lead in leads:
        match = _PART.fullmatch(lead)
        parts.setdefault(match[1] if match else lead, {})[match[2].lower() if match else ""] = lead
    if partial := [name for name, found in parts.items() if set(found) not in ({""}, set(PARTS))]:
        raise AnalysisError(
            f"The leads of {partial[0]} are neither one output nor a disc and two rings. Describe them with --sensors."
        )
    return [
        RingSensor(name=name, channels=tuple(found[part] for part in ("", *PARTS) if part in found))
        for name, found in parts.items()
    ]


def _from_electrodes(beat: Beat, electrodes: Electrodes | None, settings: Settings) -> Montage:
    """A bad electrode stays a site, without a signal, and its neighbours reach across it."""
    if electrodes is None:
        raise AnalysisError(
            "The Laplacian needs ring sensors (--sensors) or the positions of a vest or grid (--electrodes)."
        )
    kinds = dict(zip(beat.lead_names, beat.lead_kinds, strict=True))
    unipolar = [name for name in electrodes.names if kinds.get(name) is LeadKind.UNIPOLAR]
    sites = tuple(name for name in unipolar if standard_name(name) not in LIMBS)
    rows = [row for row, name in enumerate(sites) if name not in beat.bad_leads]
    if not rows:
        raise AnalysisError(f"No electrode of {electrodes.name} has a good unipolar lead on the trunk.")
    good, radius = electrodes.select(sites[row] for row in rows), settings.virtual_radius_mm
    if radius is None:
        found = surface_laplacian(good)
    else:
        found = virtual_rings(good, radius_mm=radius, estimate=settings.estimate)
    matrix, edge = np.zeros((len(sites), len(rows))), np.zeros(len(sites), bool)
    matrix[rows], edge[rows] = found.matrix, found.edge
    return replace(
        found,
        sites=sites,
        matrix=matrix,
        estimates=found.estimates[:1] * len(sites),
        units=found.units[:1] * len(sites),
        edge=edge,
        missing=found.missing
        | {name: f"its lead is {why}" for name, why in beat.bad_leads.items() if name in sites},
    )


def find_sides(
    sites: Sites,
    amplitude: FloatArray,
    settings: Settings,
    sheet: UnrolledSurface | None,
    torso: Surface | None,
) -> tuple[FloatArray, FloatArray] | None:
    """The weights of the sites over the right and the left ventricle; None where the mid-sternal line is not known."""
    if settings.right_sites:
        right = _matching(sites.montage.sites, settings.right_sites)
        left = _matching(sites.montage.sites, settings.left_sites)
        if (right & left).any():
            raise SettingError("A site is among both laplacian.right_sites and left_sites. Keep it in one.")
        return 1.0 * right, 1.0 * left
    x_mm = sites.positions_mm[:, 0]
    if sites.frame != "chest":
        if sheet is None or not (sheet.axes and sheet.axes.known and sheet.girth_mm):
            return None
        # A circle fitted to a patch of electrodes does not say where the sternum is.
        if not sheet.wraps and torso is None:
            return None
        x_mm = (x_mm + sheet.girth_mm / 4) % sheet.girth_mm - sheet.girth_mm / 2
    right, left = ((x_mm >= low) & (x_mm <= high) & ~sites.montage.edge for low, high in (RIGHT_MM, LEFT_MM))
    if sites.frame == "chest":
        return 1.0 * right, 1.0 * left
    return _weights(np.nan_to_num(amplitude) * right), _weights(np.nan_to_num(amplitude) * left)


def _weights(sizes: FloatArray) -> FloatArray:
    return np.interp(sizes / np.sort(sizes[sizes > 0])[-3:].min(initial=np.inf), _OVER_THE_HEART, (0, 1))


def _matching(sites: Sequence[str], patterns: Sequence[str]) -> BoolArray:
    chosen = np.zeros(len(sites), bool)
    for pattern in patterns:
        if not (found := match_names(sites, pattern)):
            raise SettingError(f"There is no Laplacian site {pattern!r}. The sites are {listed(sites)}.")
        chosen |= np.isin(sites, found)
    return chosen
