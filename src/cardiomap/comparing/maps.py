"""The differences of two beats' maps: potentials, integrals and isochrones."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy

from cardiomap.beats.matching import on_shared_leads
from cardiomap.core import Beat, FloatArray, Surface
from cardiomap.core.leads import find_leads
from cardiomap.core.value import Value
from cardiomap.geometry.interpolation import interpolation_matrix
from cardiomap.geometry.unrolling import UnrolledSurface
from cardiomap.maps import integrate, standard_times_ms, vulnerability_map
from cardiomap.maps.grid import COLUMNS, ROWS
from cardiomap.study import Study

_LEAST_LEADS, _LEAST_PLACED = 3, 6  # As for the maps of one study.
_OVERLAP_MM = 10.0  # Our choice: about the thickness of the wall.


@dataclass(frozen=True, eq=False)
class MapChange(Value):
    """Two beats' maps, on the unipolar leads that they share."""

    leads: tuple[str, ...]
    r: FloatArray
    """Maps of the first QRS × maps of the second, each at 21 even steps; over the grid, if there are positions."""
    integrals_mv_ms: dict[str, FloatArray]
    """`QRS`, `ST-T` or `QRST` → before and after × leads."""
    vulnerability_index_mv_ms: float | None = None
    """Of the second QRST map, with the first beat as its only control. None without both T waves."""
    alpha: float | None = None
    vulnerability_mv_ms: FloatArray | None = None


@dataclass(frozen=True, eq=False)
class IsochroneChange(Value):
    """One method's activation times, at `sites` of the torso or at the vertices of the first study's `surface`."""

    method: str
    times_ms: FloatArray
    """Before and after × places, each from its own QRS onset. NaN where a study has none."""
    sites: tuple[str, ...] = ()
    surface: Surface | None = None

    @property
    def difference_ms(self) -> FloatArray:
        return self.times_ms[1] - self.times_ms[0]


def mapped_beats(a: Study, before: Beat, after: Beat) -> tuple[Beat, Beat, UnrolledSurface | None]:
    """On the unipolar leads that both have; if enough of those have a place on the sheet, on these alone."""
    (before, after), sheet = on_shared_leads(before.unipolar(), after.unipolar()), a.anatomy.sheet
    placed = [name for name in before.lead_names if sheet and name in sheet.names]
    if len(placed) < _LEAST_PLACED:
        return before, after, None
    return before.select(placed), after.select(placed), sheet


def map_change(before: Beat, after: Beat, sheet: UnrolledSurface | None) -> MapChange | None:
    if len(leads := before.lead_names) < _LEAST_LEADS:
        return None
    matrix: FloatArray = np.eye(len(leads))
    if sheet:
        matrix = interpolation_matrix(sheet, leads, sheet.lattice(ROWS, COLUMNS).reshape(-1, 2))
    maps = np.array([matrix @ each.at(standard_times_ms(each)) for each in (before, after)])
    maps -= maps.mean(axis=1, keepdims=True)
    maps /= np.linalg.norm(maps, axis=1, keepdims=True) + 1e-30
    one, other, r = integrate(before), integrate(after), maps[0].T @ maps[1]
    qrs = np.array([one.qrs_mv_ms, other.qrs_mv_ms])
    if one.stt_mv_ms is None or other.stt_mv_ms is None:
        return MapChange(leads, r, {"QRS": qrs})
    stt = np.array([one.stt_mv_ms, other.stt_mv_ms])
    # Among many controls a pair with |α| > 1 is dropped. An unchanged heart has α = 1, so here half would be.
    alpha = float(np.linalg.lstsq(matrix @ stt[0, :, None], matrix @ (qrs[1] + stt[1] - qrs[0]))[0][0])
    residue = vulnerability_map(qrs[1] + stt[1], qrs[0], stt[0], alpha)
    index = float(np.sqrt(np.mean((matrix @ residue) ** 2)))
    return MapChange(leads, r, {"QRS": qrs, "ST-T": stt, "QRST": qrs + stt}, index, alpha, residue)


def isochrone_changes(a: Study, b: Study) -> dict[str, IsochroneChange]:
    """Place and method, such as `heart_imaging` or `torso_laplacian` → their change, where the studies overlap."""

    found, theirs = {}, {(name, kind): rest for name, kind, *rest in _isochrones(b)}
    for name, kind, places, times_ms in _isochrones(a):
        if (name, kind) not in theirs:
            continue
        others, after_ms = theirs[name, kind]
        if kind == "torso":
            rows = find_leads(others, places)
            after_ms = [after_ms[rows[site]] if site in rows else None for site in places]
            found[f"torso_{name}"] = IsochroneChange(name, np.array([times_ms, after_ms], float), places)
            continue
        # The template keeps its vertices in whatever pose it is fitted.
        if kind != "template" or len(after_ms) != len(times_ms):
            distances_mm, nearest = scipy.spatial.KDTree(others.vertices).query(places.vertices)
            after_ms = np.where(distances_mm <= _OVERLAP_MM, after_ms[nearest], np.nan)
        found[f"heart_{name}"] = IsochroneChange(name, np.array([times_ms, after_ms], float), surface=places)
    return {key: each for key, each in found.items() if np.isfinite(each.difference_ms).any()}


def _isochrones(study: Study) -> Iterator[tuple[str, str, Any, Any]]:
    """The method, the kind of places, their names or surface, and their times."""
    if (rings := study.laplacian) and study.beat and (onset_ms := study.beat.qrs_onset_ms) is not None:
        yield "laplacian", "torso", rings.sites, rings.activation_ms + rings.reference_ms - onset_ms
    if study.imaging:
        yield "imaging", "own", study.imaging.drawn.heart, study.imaging.drawn.activation_ms
    if high := study.high_frequency:
        yield "high_frequency", "torso", (*high.activation_ms,), [*high.activation_ms.values()]
        if high.epicardial and (drawn := study.anatomy.drawn_heart):
            yield "high_frequency", "own", drawn[0], high.epicardial.activation_ms[drawn[1]]
    if study.activation and (fit := study.activation.analysed):
        yield "activation", fit.anatomy, fit.mesh.surface, fit.node_ms
