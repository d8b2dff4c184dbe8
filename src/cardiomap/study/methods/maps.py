"""The maps of a study."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from cardiomap.core import AnalysisError, Beat, FloatArray, SettingError
from cardiomap.core.encoding import jsonable
from cardiomap.core.recording import listed
from cardiomap.geometry.interpolation import interpolation_matrix
from cardiomap.geometry.unrolling import UnrolledSurface
from cardiomap.maps import (
    Autocorrelation,
    Integrals,
    autocorrelate,
    count_extrema,
    integrate,
    standard_times_ms,
)
from cardiomap.maps.grid import COLUMNS, ROWS, grid_sheet, grid_sites
from cardiomap.maps.isopotential import ExtremumPath, path_of_extremum
from cardiomap.study.context import Context
from cardiomap.study.controls import ControlGroup, Person, Vulnerability, compare
from cardiomap.study.estimator import estimate_grid
from cardiomap.study.methods import Table

_LEAST_LEADS = 3
_LEAST_PLACED = 6
_FINE = (28, 60)
_MULTIPOLAR = 3
_MOST_OVERSHOOT = 1.5


@dataclass(frozen=True, kw_only=True)
class Settings:
    n_maps: int = 21
    """Time-standardised maps in an interval."""
    high_r: float = 0.9
    """The least correlation that counts as high."""
    intervals: tuple[Literal["stt", "qrst"], ...] = ()
    """Further intervals to make an autocorrelation map of, beside the QRS."""
    grid: tuple[int, int] = (ROWS, COLUMNS)
    """Rows and columns."""
    step_mv: float | None = None
    """Between isopotential lines. By default the paper's 0.2 mV, or a round step near it that suits the beat."""
    prominence: float = 0.1
    """The least for an extremum of the QRST map to count, as a share of the map's range."""

    def __post_init__(self) -> None:
        for name, fits, allowed in (
            ("n_maps", 3 <= self.n_maps <= 1001, "from 3 to 1001"),
            ("high_r", 0 < self.high_r <= 1, "above 0 and at most 1"),
            ("grid", all(2 <= side <= 100 for side in self.grid), "two numbers from 2 to 100"),
            ("step_mv", self.step_mv is None or self.step_mv > 0, "positive"),
            ("prominence", 0 <= self.prominence < 1, "from 0 to under 1"),
        ):
            if not fits:
                raise SettingError(
                    f"The setting maps.{name} is {getattr(self, name)}, but must be {allowed}."
                )


@dataclass(frozen=True, eq=False, kw_only=True)
class Result:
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

    def on_sheet(self, at_leads: FloatArray) -> tuple[tuple[str, ...], FloatArray]:
        """Rows of values at `leads`, as names on the sheet and their rows."""
        return (self.sites, self.to_sites @ at_leads) if self.estimated else (self.leads, at_leads)


def run(context: Context, settings: Settings) -> Result:
    warnings: list[str] = []
    estimated = "estimator" in context.inputs
    fine: tuple[FloatArray, FloatArray] | None = None
    sheet: UnrolledSurface | None
    matrix: FloatArray
    if estimated:
        beat, matrix, warnings = estimate_grid(context.inputs["estimator"], context.beat, settings.grid)
        sheet = grid_sheet(*settings.grid)
        points = sheet.lattice(*_FINE).reshape(-1, 2)
        fine = (points, interpolation_matrix(sheet, sheet.names, points) @ matrix)
    else:
        beat, sheet = _placed(context, warnings)
        matrix = np.eye(len(beat.lead_names))
        if sheet is not None:
            points = np.vstack([sheet.lattice(*shape).reshape(-1, 2) for shape in (settings.grid, _FINE)])
            matrix, to_fine = np.split(
                interpolation_matrix(sheet, beat.lead_names, points), [-np.prod(_FINE)]
            )
            fine = (points[len(matrix) :], to_fine)
    names = beat.lead_names
    sites = names if sheet is None else grid_sites(*settings.grid)
    noise_mv = float(np.sqrt(np.mean(matrix**2 @ beat.noise_mv**2)))

    def correlate(interval: Literal["qrs", "stt", "qrst"]) -> Autocorrelation:
        maps_mv = matrix @ beat.at(standard_times_ms(beat, interval, settings.n_maps))
        return autocorrelate(maps_mv, high_r=settings.high_r, noise_mv=noise_mv)

    if settings.intervals and beat.t_end_ms is None:
        warnings.append(
            "The autocorrelation maps beyond the QRS need the end of the T wave, which was not found."
        )
    times_ms = standard_times_ms(beat, "qrs", settings.n_maps)
    leads_mv, lead_integrals = beat.at(times_ms), integrate(beat)
    integrals = lead_integrals.through(matrix, sites)
    if not estimated and (excess := np.ptp(matrix @ leads_mv) / (np.ptp(leads_mv) + 1e-30)) > _MOST_OVERSHOOT:
        warnings.append(
            f"The maps span {excess:.1f} times the range of the leads. Check the electrodes' positions and axes."
        )
    n_extrema = None
    if sheet is not None and integrals.qrst_mv_ms is not None:
        qrst = integrals.qrst_mv_ms.reshape(settings.grid)
        n_extrema = count_extrema(qrst, wraps=sheet.wraps, prominence=settings.prominence)
    layout = _layout(beat, sheet, settings.grid)
    return Result(
        to_sites=matrix,
        estimated=estimated,
        layout=layout,
        vulnerability=_vulnerability(context, layout, integrals, warnings),
        leads=names,
        sheet=sheet,
        grid=None if sheet is None else settings.grid,
        sites=sites,
        times_ms=times_ms,
        potentials_mv=matrix @ leads_mv,
        maximum=path_of_extremum(leads_mv, names, 1, fine),
        minimum=path_of_extremum(leads_mv, names, -1, fine),
        autocorrelation=correlate("qrs"),
        other_autocorrelations={
            each: correlate(each) for each in settings.intervals if beat.t_end_ms is not None
        },
        integrals=integrals,
        lead_integrals=lead_integrals,
        n_extrema=n_extrema,
        warnings=tuple(warnings),
    )


def _layout(beat: Beat, sheet: UnrolledSurface | None, grid: tuple[int, int]) -> str:
    """Stored in control groups, so its words must not change."""
    sites = (
        "the leads"
        if sheet is None
        else f"a {grid[0]} x {grid[1]} grid" + " on part of the torso" * (not sheet.wraps)
    )
    return sites + " against their average" * beat.averaged_reference


def _vulnerability(
    context: Context, layout: str, integrals: Integrals, warnings: list[str]
) -> Vulnerability | None:
    if (given := context.inputs.get("controls")) is None:
        return None
    controls = given if isinstance(given, ControlGroup) else ControlGroup.load(given)
    person = Person(
        layout=layout,
        integrals=integrals,
        fingerprint=context.fingerprint,
        subject=context.inputs.get("subject"),
    )
    found = compare(person, controls)
    if found.reason:
        warnings.append(f"There is no vulnerability index. {found.reason}")
    if found.index_mv_ms is not None and found.index_mv_ms < 1e-6:
        warnings.append(
            "A control has these very maps. If that is this person, give the same --subject as there."
        )
    if found.left_out:
        warnings.append(
            f"The comparison with the controls leaves out the bad or absent leads {listed(found.left_out)}."
        )
    if controls.simulated and not context.recording.simulated:
        warnings.append("The control group holds simulated people.")
    return found


def _placed(context: Context, warnings: list[str]) -> tuple[Beat, UnrolledSurface | None]:
    """The leads to map, and their sheet if enough of them have a place on one."""
    beat, sheet = context.beat.unipolar(), context.anatomy.sheet
    if len(beat.lead_names) < _LEAST_LEADS:
        raise AnalysisError(
            f"Maps need at least {_LEAST_LEADS} good unipolar leads, such as a 12-lead ECG or a vest has, and there "
            f"are {len(beat.lead_names)}. If a lead's kind is wrong, set it with --kind."
        )
    placed = [name for name in beat.lead_names if sheet is not None and name in sheet.names]
    if sheet is None or len(placed) < _LEAST_PLACED:
        if context.anatomy.electrodes is not None:
            warnings.append(
                "The good electrodes are too few, or on one line, so the maps run over the leads."
            )
        return beat, None
    if estimated := [name for name in sheet.names if name in context.beat.bad_leads]:
        warnings.append(f"The maps are interpolated across the bad leads {listed(estimated)}.")
    if not sheet.wraps:
        warnings.append(
            "The electrodes do not go all round the torso. The grid covers their own extent, so its measures "
            "cannot be compared with those of whole-torso maps."
        )
    return beat.select(placed), sheet


def summary(result: Result) -> dict[str, Any]:
    others = {
        f"autocorrelation_{name}": _statistics(each) for name, each in result.other_autocorrelations.items()
    }
    return {
        "over": "leads" if result.grid is None else "grid",
        "estimated": result.estimated,
        "leads": result.leads,
        "vulnerability": result.vulnerability,
        "grid": result.grid,
        "times_ms": result.times_ms,
        "maximum": result.maximum,
        "minimum": result.minimum,
        "autocorrelation": _statistics(result.autocorrelation),
        **others,
        "integrals": result.integrals,
        "lead_integrals": result.lead_integrals,
        "n_extrema": result.n_extrema,
        "multipolar": None if result.n_extrema is None else result.n_extrema >= _MULTIPOLAR,
    }


def _statistics(found: Autocorrelation) -> dict[str, Any]:
    reason = (
        None
        if found.type
        else "No later map correlates negatively with the first, so none of the types fits."
    )
    return {key: value for key, value in jsonable(found).items() if key != "r"} | {"type_reason": reason}


def tables(result: Result) -> dict[str, Table]:
    numbers = range(1, len(result.times_ms) + 1)
    correlations = {"": result.autocorrelation} | {
        f"_{k}": each for k, each in result.other_autocorrelations.items()
    }
    paths: dict[str, Any] = {"map": numbers, "time_ms": result.times_ms}
    for name, path in (("maximum", result.maximum), ("minimum", result.minimum)):
        x_mm, y_mm = path.points_mm.T
        paths |= {
            f"{name}_mv": path.values_mv,
            f"{name}_lead": path.leads,
            f"{name}_x_mm": x_mm,
            f"{name}_y_mm": y_mm,
        }
    return {
        "isopotential_maps": {
            "site": result.sites,
            **{f"map_{n}_mv": column for n, column in zip(numbers, result.potentials_mv.T, strict=True)},
        },
        "extrema": paths,
        **_comparison_table(result.vulnerability),
        **{
            f"autocorrelation{suffix}": {"map": numbers, **{f"r_{n}": each.r[n - 1] for n in numbers}}
            for suffix, each in correlations.items()
        },
        "integrals": _integral_table(result.integrals),
        **({} if result.grid is None else {"lead_integrals": _integral_table(result.lead_integrals)}),
    }


def _comparison_table(found: Vulnerability | None) -> dict[str, Table]:
    if found is None or not found.sites:
        return {}
    maps = {f"{name}_mv_ms": values for name, values in found.maps_mv_ms.items()}
    departures = {f"{name}_departure_sd": values for name, values in found.departures.items()}
    return {"vulnerability": {"site": found.sites, **maps, **departures}}


def _integral_table(integrals: Integrals) -> Table:
    columns = {name: getattr(integrals, name) for name in ("qrs_mv_ms", "stt_mv_ms", "qrst_mv_ms")}
    missing = [None] * len(integrals.sites)
    return {
        "site": integrals.sites,
        **{name: missing if each is None else each for name, each in columns.items()},
    }
