"""All maps of one beat, over the papers' grid or, without electrode positions, over the leads."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cardiomap.anatomy import Anatomy
from cardiomap.core import AnalysisError, Beat, FloatArray
from cardiomap.core.recording import listed
from cardiomap.core.value import Value
from cardiomap.geometry.interpolation import interpolation_matrix
from cardiomap.geometry.unrolling import UnrolledSurface
from cardiomap.maps.autocorrelation import Autocorrelation, autocorrelate
from cardiomap.maps.controls import Vulnerability
from cardiomap.maps.estimator import GridEstimator, estimate_grid
from cardiomap.maps.grid import grid_sheet, grid_sites
from cardiomap.maps.isointegral import Integrals, count_extrema, integrate
from cardiomap.maps.isopotential import (
    ExtremumPath,
    Interval,
    path_of_extremum,
    potentials_at,
    standard_times_ms,
)
from cardiomap.maps.sensitivity import Sensitivity, sensitivity
from cardiomap.maps.settings import Settings

_LEAST_LEADS = 3
_LEAST_PLACED = 6  # Our choice of the fewest electrodes for a grid.
_FINE = (28, 60)  # Rows and columns on which extrema are located.
_MULTIPOLAR = 3  # Extrema (Gardner and others 1986).
_MOST_OVERSHOOT = 1.5  # Our choice: the maps' range over the leads' that gets a warning.


@dataclass(frozen=True, eq=False, kw_only=True)
class Maps(Value):
    leads: tuple[str, ...]
    """The good unipolar leads that the maps are made from."""
    sheet: UnrolledSurface | None
    """None where the maps run over the leads, for want of positions."""
    grid: tuple[int, int] | None
    sites: tuple[str, ...]
    """The grid's points row by row, or the leads."""
    to_sites: FloatArray
    """Sites × leads: takes the leads' potentials to the sites."""
    estimated: bool
    """Whether that matrix is a limited-lead estimator's. The sheet's electrodes are then the grid's points."""
    layout: str
    """The kind of sites and their reference, in words."""
    times_ms: FloatArray
    potentials_mv: FloatArray
    """Sites × time-standardised maps of the QRS."""
    maximum: ExtremumPath
    minimum: ExtremumPath
    autocorrelation: Autocorrelation
    other_autocorrelations: dict[str, Autocorrelation]
    integrals: Integrals
    lead_integrals: Integrals
    n_extrema: int | None
    """Of the QRST map; None without positions or a T wave."""
    vulnerability: Vulnerability | None
    """None without a control group."""
    warnings: tuple[str, ...]
    sensitivity: Sensitivity | None = None
    """Of `autocorrelation`. None in a study that an earlier version stored."""
    p_potentials_mv: FloatArray | None = None
    """Sites × time-standardised maps of the P wave, on request."""

    @property
    def multipolar(self) -> bool | None:
        return None if self.n_extrema is None else self.n_extrema >= _MULTIPOLAR

    def on_sheet(self, at_leads: FloatArray) -> tuple[tuple[str, ...], FloatArray]:
        """Rows of values at `leads`, as names on the sheet and their rows."""
        return (self.sites, self.to_sites @ at_leads) if self.estimated else (self.leads, at_leads)


def map_beat(
    whole: Beat,
    anatomy: Anatomy,
    settings: Settings,
    estimator: GridEstimator | ArrayLike | None = None,
    qrs_margin_ms: float | None = None,
) -> Maps:
    """The isopotential, autocorrelation and isointegral maps. An `estimator` takes the place of the electrodes.

    `qrs_margin_ms` is half the 95 % interval of the QRS duration, if its boundaries were found in the signal.
    """
    warnings: list[str] = []
    estimated = estimator is not None
    fine: tuple[FloatArray, FloatArray] | None = None
    sheet: UnrolledSurface | None
    matrix: FloatArray
    if estimator is not None:
        beat, matrix, warnings = estimate_grid(estimator, whole, settings.grid)
        sheet = grid_sheet(*settings.grid)
        points = sheet.lattice(*_FINE).reshape(-1, 2)
        fine = (points, interpolation_matrix(sheet, sheet.names, points) @ matrix)
    else:
        beat, sheet = _placed(whole, anatomy, warnings)
        matrix = np.eye(len(beat.lead_names))
        if sheet is not None:
            points = np.vstack([sheet.lattice(*shape).reshape(-1, 2) for shape in (settings.grid, _FINE)])
            to_points = interpolation_matrix(sheet, beat.lead_names, points)
            matrix, to_fine = np.split(to_points, [-np.prod(_FINE)])
            fine = (points[len(matrix) :], to_fine)
    names = beat.lead_names
    sites = names if sheet is None else grid_sites(*settings.grid)
    noise_mv = float(np.sqrt(np.mean(matrix**2 @ beat.noise_mv**2)))

    def maps_mv(interval: Interval) -> FloatArray:
        return matrix @ potentials_at(beat, interval, standard_times_ms(beat, interval, settings.n_maps))

    def correlate(interval: Interval) -> Autocorrelation:
        return autocorrelate(maps_mv(interval), high_r=settings.high_r, noise_mv=noise_mv)

    further = [n for n in settings.intervals if (beat.p_end_ms if n == "p" else beat.t_end_ms) is not None]
    for each in sorted({*settings.intervals} - {*further}):
        warnings.append(
            "The maps of the P wave are missing, since none was found."
            if each == "p"
            else "The autocorrelation maps beyond the QRS need the end of the T wave, which was not found."
        )
    times_ms = standard_times_ms(beat, "qrs", settings.n_maps)
    leads_mv, lead_integrals = beat.at(times_ms), integrate(beat, p_wave="p" in further)
    integrals = lead_integrals.through(matrix, sites)
    if not estimated and (excess := np.ptp(matrix @ leads_mv) / (np.ptp(leads_mv) + 1e-30)) > _MOST_OVERSHOOT:
        warnings.append(
            f"The maps span {excess:.1f} times the range of the leads. Check the electrodes' positions and axes."
        )
    n_extrema = None
    if sheet is not None and integrals.qrst_mv_ms is not None:
        qrst = integrals.qrst_mv_ms.reshape(settings.grid)
        n_extrema = count_extrema(qrst, wraps=sheet.wraps, prominence=settings.prominence)
    found = correlate("qrs")
    return Maps(
        sensitivity=sensitivity(
            found, beat, matrix, high_r=settings.high_r, noise_mv=noise_mv, margin_ms=qrs_margin_ms
        ),
        to_sites=matrix,
        estimated=estimated,
        layout=_layout(beat, sheet, settings.grid),
        vulnerability=None,
        leads=names,
        sheet=sheet,
        grid=None if sheet is None else settings.grid,
        sites=sites,
        times_ms=times_ms,
        potentials_mv=matrix @ leads_mv,
        maximum=path_of_extremum(leads_mv, names, 1, fine),
        minimum=path_of_extremum(leads_mv, names, -1, fine),
        autocorrelation=found,
        other_autocorrelations={each: correlate(each) for each in further},
        p_potentials_mv=maps_mv("p") if "p" in further else None,
        integrals=integrals,
        lead_integrals=lead_integrals,
        n_extrema=n_extrema,
        warnings=tuple(warnings),
    )


def _layout(beat: Beat, sheet: UnrolledSurface | None, grid: tuple[int, int]) -> str:
    """Stored in control groups, so its words must not change."""
    sites = "the leads" if sheet is None else f"a {grid[0]} x {grid[1]} grid"
    if sheet is not None and not sheet.wraps:
        sites += " on part of the torso"
    return f"{sites} against their average" if beat.averaged_reference else sites


def _placed(whole: Beat, anatomy: Anatomy, warnings: list[str]) -> tuple[Beat, UnrolledSurface | None]:
    """The leads to map, and their sheet if enough of them have a place on one."""
    beat, sheet = whole.unipolar(), anatomy.sheet
    if len(beat.lead_names) < _LEAST_LEADS:
        raise AnalysisError(
            f"Maps need at least {_LEAST_LEADS} good unipolar leads, such as a 12-lead ECG or a vest has, and there "
            f"are {len(beat.lead_names)}. If a lead's kind is wrong, set it with --kind."
        )
    placed = [name for name in beat.lead_names if sheet is not None and name in sheet.names]
    if sheet is None or len(placed) < _LEAST_PLACED:
        if anatomy.electrodes is not None:
            warnings.append("The good electrodes are too few, or on one line, so the maps are not on a grid.")
        return beat, None
    if estimated := [name for name in sheet.names if name in whole.bad_leads]:
        warnings.append(f"The maps are interpolated across the bad leads {listed(estimated)}.")
    if not sheet.wraps:
        warnings.append(
            "The electrodes do not go all round the torso. The grid covers their own extent, so its measures "
            "cannot be compared with those of whole-torso maps."
        )
    return beat.select(placed), sheet
