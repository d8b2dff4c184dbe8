"""An estimator of the whole grid from a limited lead set: learnt from studies, or the user's own."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from cardiomap.core import AnalysisError, Beat, FloatArray, LeadKind, SettingError
from cardiomap.core.leads import find_leads
from cardiomap.core.recording import listed
from cardiomap.core.value import Value
from cardiomap.geometry.interpolation import interpolation_matrix
from cardiomap.geometry.unrolling import UnrolledSurface
from cardiomap.maps.grid import grid_sheet
from cardiomap.maps.isopotential import standard_times_ms
from cardiomap.maps.limited_leads import choose_sites, covariances, error_percent, estimation_matrix

_LEAST_PEOPLE = 3  # Two to train on, and one to leave out.
_FOLDS = 5  # The usual choice for cross-validation.


@dataclass(frozen=True, eq=False, kw_only=True)
class Example:
    """One recording's maps through QRS and ST-T, scaled so that each person counts alike."""

    subject: str
    sheet: UnrolledSurface
    candidates: dict[str, FloatArray]
    grid: tuple[int, int]
    grid_mv: FloatArray
    averaged_reference: bool
    simulated: bool


def training_example(
    beat: Beat,
    sheet: UnrolledSurface,
    grid: tuple[int, int],
    to_grid: FloatArray,
    *,
    among: Literal["grid", "electrodes"],
    subject: str,
    simulated: bool,
) -> Example:
    """`beat` has the mapped leads, which `to_grid` takes to the grid."""
    times_ms = standard_times_ms(beat, "qrs")
    if beat.t_end_ms is not None:
        times_ms = np.r_[times_ms, standard_times_ms(beat, "stt")[1::2]]
    leads_mv = beat.at(times_ms)
    leads_mv /= np.sqrt(np.mean((to_grid @ leads_mv) ** 2))
    measured = grid_mv = to_grid @ leads_mv
    if among == "grid":
        sheet = grid_sheet(*grid)
    else:
        # A bad electrode is interpolated, so that one person's does not rule it out for all.
        measured = interpolation_matrix(sheet, beat.lead_names, sheet.points_mm) @ leads_mv
    return Example(
        subject=subject,
        sheet=sheet,
        candidates=dict(zip(sheet.names, measured, strict=True)),
        grid=grid,
        grid_mv=grid_mv,
        averaged_reference=beat.averaged_reference,
        simulated=simulated,
    )


@dataclass(frozen=True, eq=False, kw_only=True)
class GridEstimator(Value):
    leads: tuple[str, ...]
    """The sites to measure, the most useful first. A recording's leads are matched to them by name."""
    places: FloatArray
    """Of each: the share of the way round from the right side over the front, and of the way up the grid."""
    grid: tuple[int, int]
    lead_covariance: FloatArray
    """K_mm."""
    grid_covariance: FloatArray
    """K_um: the grid's points, row by row, × leads."""
    averaged_reference: bool
    """Whether the training maps were referenced to the mean of their leads."""
    n_people: int
    simulated: bool
    error_percent: float
    """Mean-square error on people left out of training, as a share of the mean-square potential."""
    interpolation_error_percent: float
    """The same for interpolation from the same sites."""

    @property
    def matrix(self) -> FloatArray:
        """The grid's points × leads."""
        return estimation_matrix(self.lead_covariance, self.grid_covariance)

    @classmethod
    def fit(cls, examples: list[Example], count: int) -> Self:
        """Choose `count` of the candidates that all examples share. The errors are cross-validated over people."""
        kinds = {(each.grid, each.averaged_reference) for each in examples}
        people = list(dict.fromkeys(example.subject for example in examples))
        if len(people) < _LEAST_PEOPLE or len(kinds) != 1:
            raise SettingError(
                f"An estimator needs at least {_LEAST_PEOPLE} people with the same grid and reference, and there are "
                f"{len(people)} with {len(kinds)} kinds of them."
            )
        grid, averaged = kinds.pop()
        shared = [n for n in examples[0].candidates if all(n in e.candidates for e in examples)]
        errors = []
        for fold in range(min(_FOLDS, len(people))):
            left_out = set(people[fold::_FOLDS])
            kept = [each for each in examples if each.subject not in left_out]
            leads, own, cross = _train(kept, shared, count)
            for each in (each for each in examples if each.subject in left_out):
                measured = np.array([each.candidates[name] for name in leads])
                spread = interpolation_matrix(each.sheet, leads, each.sheet.lattice(*grid).reshape(-1, 2))
                ways = (estimation_matrix(own, cross), spread)
                errors.append([error_percent(way @ measured, each.grid_mv) for way in ways])
        leads, own, cross = _train(examples, shared, count)
        return cls(
            leads=leads,
            places=np.median([_places(each.sheet, leads) for each in examples], axis=0),
            grid=grid,
            lead_covariance=own,
            grid_covariance=cross,
            averaged_reference=averaged,
            n_people=len(people),
            simulated=any(each.simulated for each in examples),
            error_percent=float(np.mean(errors, axis=0)[0]),
            interpolation_error_percent=float(np.mean(errors, axis=0)[1]),
        )


def _train(
    examples: list[Example], names: list[str], count: int
) -> tuple[tuple[str, ...], FloatArray, FloatArray]:
    candidates = np.array([np.concatenate([each.candidates[name] for each in examples]) for name in names])
    targets = np.hstack([each.grid_mv for each in examples])
    rows = choose_sites(candidates, targets, count)
    return tuple(names[row] for row in rows), *covariances(candidates[rows], targets)


def _places(sheet: UnrolledSurface, names: Sequence[str]) -> FloatArray:
    low, high = np.array([sheet.x_range_mm, sheet.y_range_mm]).T
    return (sheet.points_mm[[sheet.names.index(name) for name in names]] - low) / (high - low)


def estimate_grid(
    given: GridEstimator | ArrayLike, beat: Beat, grid: tuple[int, int]
) -> tuple[Beat, FloatArray, list[str]]:
    """The leads that an estimator or a bare matrix takes, the matrix from them to the grid, and warnings."""
    if not isinstance(given, GridEstimator):
        return *_own_matrix(np.asarray(given, float), beat, grid), []
    if given.grid != grid:
        raise SettingError(
            f"The estimator is for a grid of {given.grid}, not {grid}. Set maps.grid to match it."
        )
    good = beat.unipolar()
    found = find_leads(good.lead_names, given.leads)
    lacking = [name for name in given.leads if name not in found]
    if len(lacking) > len(found) / 2:
        raise AnalysisError(
            f"The estimator needs the leads {listed(lacking)}, which are bad or absent. Name the leads as it does."
        )
    warnings = []
    if lacking:
        warnings.append(f"The grid is estimated without the bad or absent leads {listed(lacking)}.")
    if given.simulated:
        warnings.append(
            "The estimator was learnt from simulated people, so its error on real ones is not known."
        )
    if given.averaged_reference or beat.averaged_reference:
        warnings.append(
            "An average reference depends on the leads that it is taken over, so the estimated maps may be offset. "
            "Use Wilson's terminal in training and here."
        )
    matrix = estimation_matrix(given.lead_covariance, given.grid_covariance, [*map(given.leads.index, found)])
    return good.select(good.lead_names[row] for row in found.values()), matrix, warnings


def _own_matrix(matrix: FloatArray, beat: Beat, grid: tuple[int, int]) -> tuple[Beat, FloatArray]:
    kinds = zip(beat.lead_names, beat.lead_kinds, strict=True)
    names = [name for name, kind in kinds if kind is LeadKind.UNIPOLAR]
    shape = (grid[0] * grid[1], len(names))
    if shape not in (matrix.shape, matrix.shape[::-1]) or not np.isfinite(matrix).all():
        raise SettingError(
            f"The coefficients have the shape {matrix.shape}, but must be {shape[0]} grid points × {shape[1]} unipolar "
            "leads, in the recording's order and all finite. Leave out other leads with --exclude."
        )
    if bad := [name for name in names if name in beat.bad_leads]:
        raise AnalysisError(f"The coefficient matrix needs every lead, and {listed(bad)} is bad.")
    return beat.select(names), matrix if matrix.shape == shape else matrix.T
