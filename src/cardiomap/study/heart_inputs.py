"""What a user may bring for the heart's vertices: a transfer matrix, and labels of regions."""

from os import PathLike
from pathlib import Path
from typing import Literal

import numpy as np

from cardiomap import io
from cardiomap.core import FloatArray, GeometryError, IntArray, LeadKind, SettingError, Surface
from cardiomap.core.recording import listed
from cardiomap.geometry.conductor import place_electrodes
from cardiomap.geometry.mesh import used_vertices
from cardiomap.geometry.regions import regions_by_axes, regions_from_labels
from cardiomap.study.context import Context

RegionSource = Literal["labels", "axes"]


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
    torso's vertices. The matrix may be transposed.
    """
    given, recording, anatomy = context.inputs["transfer"], context.recording, context.anatomy
    from_file = isinstance(given, str | PathLike)
    name = Path(given).name if from_file else "the transfer matrix"
    matrix = io.read_matrix(given) if from_file else np.asarray(given)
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
        for leads in orders:
            if len(leads) == len(matrix):
                return dict(zip(leads, matrix.astype(float), strict=True)), tuple(notes)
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
