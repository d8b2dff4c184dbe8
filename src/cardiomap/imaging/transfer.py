"""The transfer matrix to image with: the user's own, or that of the geometry with the heart where it fits."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import ArrayLike

from cardiomap.anatomy import Anatomy
from cardiomap.core import (
    AnalysisError,
    Beat,
    Electrodes,
    FloatArray,
    GeometryError,
    LeadKind,
    Recording,
    SettingError,
    Surface,
)
from cardiomap.core.recording import listed
from cardiomap.geometry.conductor import Inner, place_electrodes
from cardiomap.geometry.forward import ForwardModel, bounded_medium, forward_model
from cardiomap.geometry.mesh import used_vertices
from cardiomap.imaging.position import Shift, likeliest_shift
from cardiomap.imaging.reconstruction import qrs_signals
from cardiomap.imaging.settings import Settings

_ROW_SUM_SLACK = 0.1  # Our choice, far above the error of any forward model.


@dataclass(frozen=True, eq=False)
class Transfer:
    beat: Beat
    """Of the leads that are the matrix's rows."""
    heart: Surface
    """Whose vertices are its columns. A cap adds some after the user's."""
    matrix: FloatArray
    unmoved: FloatArray
    """The matrix with the heart where it was given."""
    shift: Shift | None = None
    moved_mm: FloatArray = field(default_factory=lambda: np.zeros(3))
    notes: tuple[str, ...] = ()


def leads_among(beat: Beat, placed: Sequence[str], settings: Settings) -> Beat:
    """The good unipolar leads among these. Raises the reason to skip imaging, ahead of its costly steps."""
    unipolar = beat.unipolar()
    chosen = unipolar.select(name for name in unipolar.lead_names if name in placed)
    qrs_signals(chosen, settings)
    return chosen


def leads_on_torso(beat: Beat, electrodes: Electrodes, settings: Settings) -> Beat:
    """Those of `leads_among` that have a position in space."""
    if electrodes.layout != "3d":
        raise AnalysisError(
            f"{electrodes.name} is a flat layout. Imaging needs x, y and z of each electrode."
        )
    return leads_among(beat, electrodes.names, settings)


@dataclass(frozen=True, eq=False)
class SolvedBody:
    """The costly part of a modelled transfer, which needs no beat."""

    electrodes: Electrodes
    model: ForwardModel
    medium: tuple[FloatArray, FloatArray] | None
    """The `bounded_medium`, if the heart's position is to be sought."""


def solve_body(
    heart: Surface, torso: Surface, electrodes: Electrodes, inner: Inner, settings: Settings
) -> SolvedBody:
    model = forward_model(heart, torso, electrodes=electrodes, inner=inner, cap=settings.cap)
    medium = None
    if settings.max_shift_mm:
        medium = bounded_medium(model.torso, electrodes=electrodes, inner=model.inner)
    return SolvedBody(electrodes, model, medium)


def modelled_transfer(beat: Beat, body: SolvedBody, settings: Settings) -> Transfer:
    """By boundary elements. The heart is moved if another position fits the signals much better."""
    rows = [body.electrodes.names.index(name) for name in beat.lead_names]
    electrodes = body.electrodes.select(beat.lead_names)
    model, shift = replace(body.model, matrix=body.model.matrix[rows]), None
    if body.medium is not None:
        (sites, medium), signals = body.medium, qrs_signals(beat, settings)
        shift = likeliest_shift(signals, model.heart, sites, medium[rows], settings.max_shift_mm)
    matrix, moved_mm, told = move_heart(model, electrodes, shift)
    return Transfer(beat, model.heart, matrix, model.matrix, shift, moved_mm, (*model.warnings, *told))


def move_heart(
    model: ForwardModel, electrodes: Electrodes, shift: Shift | None
) -> tuple[FloatArray, FloatArray, tuple[str, ...]]:
    """The matrix to use, how far its heart was moved, and what to tell the user."""
    if shift is None or not shift.decisive:
        return model.matrix, np.zeros(3), ()
    finding = (
        f"The signals fit much better with {model.heart.name} {np.linalg.norm(shift.vector_mm):.0f} mm from where "
        "it is given: check its registration."
    )
    for vector in (shift.vector_mm, shift.vector_mm / 2):
        heart = replace(model.heart, vertices=model.heart.vertices + vector)
        try:
            matrix = forward_model(heart, model.torso, electrodes=electrodes, inner=model.inner).matrix
        except GeometryError:
            continue
        by = ", ".join(f"{value:z.0f}" for value in vector)
        note = f"{finding} Imaging moved it by ({by}) mm; --set imaging.max_shift_mm=0 leaves it."
        return matrix, vector, (note,)
    return model.matrix, np.zeros(3), (f"{finding} It was not moved, since it would cross another surface.",)


def given_transfer(
    beat: Beat,
    given: ArrayLike,
    name: str,
    recordings: Sequence[Recording],
    anatomy: Anatomy,
    settings: Settings,
) -> Transfer:
    """From the user's matrix, which messages call `name`. Its rows may follow the leads of any of `recordings`."""
    assert anatomy.heart is not None
    rows, notes = _rows_by_lead(given, name, recordings, anatomy, anatomy.heart)
    beat = leads_among(beat, tuple(rows), settings)
    matrix = np.array([rows[lead] for lead in beat.lead_names])
    return Transfer(beat=beat, heart=anatomy.heart, matrix=matrix, unmoved=matrix, notes=notes)


def _rows_by_lead(
    given: ArrayLike, name: str, recordings: Sequence[Recording], anatomy: Anatomy, heart: Surface
) -> tuple[dict[str, FloatArray], tuple[str, ...]]:
    """Lead → its row of the user's matrix, and what was inferred.

    The rows are the leads in the recording's order (all, the unipolar ones, or those with a position), or else the
    torso's vertices. The matrix may be transposed, or have the opposite sign.
    """
    matrix = _as_array(given)
    if matrix.ndim != 2 or matrix.dtype.kind not in "fiu":
        raise SettingError(f"`transfer` must be a matrix of numbers or a path, not {type(given).__name__}.")
    shape, notes = matrix.shape, []
    if shape[1] != len(heart.vertices) == shape[0]:
        matrix = matrix.T
        notes.append(f"{name} is read as heart vertices × leads, and transposed.")
    orders = []
    for each in recordings:
        kinds = zip(each.lead_names, each.lead_kinds, strict=True)
        orders += [each.lead_names, tuple(lead for lead, kind in kinds if kind is LeadKind.UNIPOLAR)]
    orders += [anatomy.electrodes.names] if anatomy.electrodes else []
    if matrix.shape[1] == len(heart.vertices):
        matrix = _with_checked_sign(matrix.astype(float), heart, name, notes)
        for leads in orders:
            if len(leads) == len(matrix):
                return dict(zip(leads, matrix, strict=True)), tuple(notes)
        if anatomy.torso and anatomy.electrodes and len(matrix) == len(anatomy.torso.vertices):
            reading, far = place_electrodes(anatomy.torso, anatomy.electrodes)
            rows = reading @ matrix[used_vertices(anatomy.torso)]
            return dict(zip(anatomy.electrodes.names, rows, strict=True)), (*notes, *far)
    counts = [str(count) for count in dict.fromkeys(map(len, orders))]
    raise GeometryError(
        f"{name} is {shape[0]} × {shape[1]}. It needs a column for each of the {len(heart.vertices)} vertices of "
        f"{heart.name}, and a row for each lead that is not excluded ({listed(counts)}) or, with --torso and "
        "--electrodes, for each vertex of the torso."
    )


def _as_array(given: ArrayLike) -> FloatArray:
    try:
        return np.asarray(given)
    except ValueError:
        raise SettingError("The rows of `transfer` differ in length. Give a matrix of numbers.") from None


def _with_checked_sign(matrix: FloatArray, heart: Surface, name: str, notes: list[str]) -> FloatArray:
    """Rows must sum to 1, since a uniform heart gives a uniform skin, or to 0 with a reference subtracted.

    The opposite sign fits the leads just as well, and would turn every downslope into an upslope.
    """
    used = matrix[:, used_vertices(heart)]
    whole = used[np.isfinite(used).all(axis=1)]
    if not len(whole):
        return matrix
    total = float(np.median(whole.sum(axis=1)))
    if abs(total + 1) < _ROW_SUM_SLACK:
        notes.append(f"The rows of {name} sum to -1 and not to 1, so its sign is reversed for imaging.")
        return -matrix
    if abs(total - 1) > _ROW_SUM_SLACK and abs(total) > _ROW_SUM_SLACK * np.abs(whole).sum(axis=1).mean():
        notes.append(
            f"The rows of {name} sum to {total:.3g}, not to 1 or 0, so the electrograms may have the wrong size or "
            "sign. Give the matrix from potentials on the heart to potentials on the skin, both in one unit."
        )
    return matrix
