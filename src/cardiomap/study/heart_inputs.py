"""What a user may bring for the heart's vertices: a transfer matrix, and labels of regions."""

from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from cardiomap import io
from cardiomap.core import FloatArray, GeometryError, IntArray, LeadKind, SettingError, Surface
from cardiomap.core.recording import listed
from cardiomap.geometry.conductor import place_electrodes
from cardiomap.geometry.mesh import used_vertices
from cardiomap.geometry.regions import regions_by_axes, regions_from_labels
from cardiomap.study.context import Context

RegionSource = Literal["labels", "axes"]

_ROW_SUM_SLACK = 0.1


def heart_regions(context: Context, heart: Surface) -> tuple[IntArray | None, RegionSource | None]:
    """The user's labels, else the rule on the axes where those are known, else none."""
    given, axes = context.inputs.get("regions"), context.anatomy.axes
    if isinstance(given, str | PathLike):
        table = io.read_table(given, expected=("vertex", "region"))
        labels = np.array(table.texts(0 if len(table.columns) == 1 else "region"))
        if table.find("vertex") is not None:
            labels = labels[_vertex_order(table.numbers("vertex"), table.name)]
        return regions_from_labels(heart, labels.tolist(), table.name), "labels"
    if given is not None:
        return regions_from_labels(heart, given, "`regions`"), "labels"
    if "region" in heart.point_data:
        return regions_from_labels(heart, heart.point_data["region"], heart.name), "labels"
    return (regions_by_axes(heart, axes), "axes") if axes is not None and axes.known else (None, None)


def _vertex_order(numbers: FloatArray, source: str) -> IntArray:
    order = np.argsort(numbers)
    if not any(np.array_equal(numbers[order], np.arange(len(numbers)) + base) for base in (0, 1)):
        raise GeometryError(
            f"{source} must list each vertex once, counted from 0 or 1. Mend its column `vertex`."
        )
    return order


def given_transfer(context: Context, heart: Surface) -> tuple[dict[str, FloatArray], tuple[str, ...]]:
    """Lead → its row of the user's matrix, and what was inferred.

    The rows are the leads in the recording's order (all, the unipolar ones, or those with a position), or else the
    torso's vertices. The matrix may be transposed, or have the opposite sign.
    """
    given, recording, anatomy = context.inputs["transfer"], context.recording, context.anatomy
    from_file = isinstance(given, str | PathLike)
    name = Path(given).name if from_file else "the transfer matrix"
    matrix = io.read_matrix(given) if from_file else _as_array(given)
    if matrix.ndim != 2 or matrix.dtype.kind not in "fiu":
        raise SettingError(f"`transfer` must be a matrix of numbers or a path, not {type(given).__name__}.")
    shape, notes = matrix.shape, []
    if shape[1] != len(heart.vertices) == shape[0]:
        matrix = matrix.T
        notes.append(f"{name} is read as heart vertices × leads, and transposed.")
    orders = []
    for each in (recording, context.whole):
        kinds = zip(each.lead_names, each.lead_kinds, strict=True)
        orders += [each.lead_names, tuple(lead for lead, kind in kinds if kind is LeadKind.UNIPOLAR)]
    orders += [anatomy.electrodes.names] if anatomy.electrodes else []
    if matrix.shape[1] == len(heart.vertices):
        matrix = _right_way_up(matrix.astype(float), heart, name, notes)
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


def _right_way_up(matrix: FloatArray, heart: Surface, name: str, notes: list[str]) -> FloatArray:
    """A heart of one potential gives the skin the same, so rows sum to 1, or to 0 with a reference taken off.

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
