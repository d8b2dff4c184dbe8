"""The 20 segments of the ventricles: the American Heart Association's 17, and three of the right ventricle."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cardiomap.core import BoolArray, FloatArray, GeometryError, IntArray, Surface
from cardiomap.core.value import Value
from cardiomap.geometry.mesh import vertex_areas

NO_SEGMENT = 0
_WALLS = ("anterior", "anteroseptal", "inferoseptal", "inferior", "inferolateral", "anterolateral")

_NAMES = (
    *(f"{level} {wall}" for level in ("basal", "mid") for wall in _WALLS),
    *(f"apical {wall}" for wall in ("anterior", "septal", "inferior", "lateral")),
    "apex",
    *(f"right ventricular {part}" for part in ("outflow tract", "free wall", "apex")),
)
SEGMENT_NAMES: dict[int, str] = dict(enumerate(_NAMES, 1))
"""Number → name. Both sides of the septum have the septal numbers."""

_BORDERS = [
    *((first + n, first + (n + 1) % size) for first, size in ((1, 6), (7, 6), (13, 4)) for n in range(size)),
    *((n, n + 6) for n in range(1, 7)),
    *((7, 13), (8, 13), (8, 14), (9, 14), (9, 15), (10, 15), (11, 15), (11, 16), (12, 16), (12, 13)),
    *((n, 17) for n in range(13, 17)),
    *((n, 18) for n in (1, 2, 7, 8, 19)),
    *((n, 19) for n in (3, 4, 8, 9, 10, 14, 15, 20)),
    *((n, 20) for n in (14, 15, 17)),
]
NEIGHBOURS: dict[int, tuple[int, ...]] = {
    number: tuple(sorted(sum(pair) - number for pair in _BORDERS if number in pair))
    for number in SEGMENT_NAMES
}
"""Number → the segments that share a border with it."""

# Our own definition: the outflow tract is the basal half of the anterior third of the right ventricle's free wall.
_OUTFLOW_HEIGHT, _OUTFLOW_ARC = 1 / 2, 1 / 3


@dataclass(frozen=True, eq=False, kw_only=True)
class LongAxis(Value):
    """The left ventricle's own coordinates.

    Parameters
    ----------
    base_mm, apex_mm
        The middle of the cavity at its base, and its end.
    to_septum
        The unit vector from the axis to the middle of the septum.
    """

    base_mm: FloatArray
    apex_mm: FloatArray
    to_septum: FloatArray

    @property
    def length_mm(self) -> float:
        return float(np.linalg.norm(self.apex_mm - self.base_mm))

    @property
    def to_apex(self) -> FloatArray:
        return (self.apex_mm - self.base_mm) / self.length_mm

    @property
    def to_anterior(self) -> FloatArray:
        return np.cross(self.to_septum, self.to_apex)

    def coordinates(self, points_mm: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The height, 0 at the base and 1 at the cavity's end; and degrees from the septum, +90 being inferior."""
        offsets = points_mm - self.base_mm
        turn = np.arctan2(-offsets @ self.to_anterior, offsets @ self.to_septum)
        return offsets @ self.to_apex / self.length_mm, np.degrees(turn)


def segment_name(number: int) -> str:
    """Name a segment of the ventricles.

    Parameters
    ----------
    number
        From 1 to 17 as by the American Heart Association, or 18 to 20 in the right ventricle.

    Returns
    -------
    str
        Such as "basal inferolateral (5)".
    """
    return f"{SEGMENT_NAMES[int(number)]} ({int(number)})"


def number_segments(surface: Surface, axis: LongAxis, right_wall: BoolArray) -> IntArray:
    """The segment of each vertex. `right_wall` marks the free wall of the right ventricle.

    By Cerqueira and others (2002): thirds of the cavity's length, sectors of 60° and 90°, and the apex beyond it.
    """
    height, degrees = axis.coordinates(surface.vertices)
    sixth, quarter = (degrees + 120) // 60 % 6, (degrees + 135) // 90 % 4
    levels = [height < 1 / 3, height < 2 / 3, height < 1]
    numbers = np.select(levels, [1 + sixth, 7 + sixth, 13 + quarter], 17)
    if right_wall.any():
        areas = vertex_areas(surface)[right_wall]
        along, around = (_normalised(each[right_wall], areas) for each in (height, degrees))
        outflow = (along < _OUTFLOW_HEIGHT) & (around < _OUTFLOW_ARC)
        numbers[right_wall] = np.select([outflow, along < 2 / 3], [18, 19], 20)
    return numbers.astype(np.int8)


def segment_means(surface: Surface, values: FloatArray, segments: IntArray) -> FloatArray:
    """Average values over the area of each segment.

    Parameters
    ----------
    surface, values, segments
        One value and one segment for each vertex. Values of NaN are left out.

    Returns
    -------
    FloatArray
        20 means, for segments 1 to 20. A segment without a value has NaN.
    """
    known = np.isfinite(values) & (segments > NO_SEGMENT)
    areas = vertex_areas(surface)[known]
    sums, totals = (np.bincount(segments[known], each, 21)[1:] for each in (areas * values[known], areas))
    return np.divide(sums, totals, out=np.full(20, np.nan), where=totals > 0)


def segment_table(**means: FloatArray) -> dict[str, Any]:
    """The columns of a table with a row for each segment."""
    return {"segment": list(SEGMENT_NAMES), "name": list(SEGMENT_NAMES.values()), **means}


def given_labels(surface: Surface, key: str, lowest: int, highest: int) -> IntArray | None:
    """The whole numbers that a surface's `point_data` has under `key`, if it has any."""
    if key not in surface.point_data:
        return None
    labels = np.asarray(surface.point_data[key], float)
    if labels.shape != (len(surface.vertices),):
        raise GeometryError(
            f"{surface.name} has {len(surface.vertices)} vertices, but {labels.size} values of `{key}` are given. "
            "Give one for each vertex, in their order."
        )
    if (wrong := ~np.isin(labels, range(lowest, highest + 1))).any():
        raise GeometryError(
            f"Vertex {wrong.argmax()} of {surface.name} has the {key} {labels[wrong.argmax()]:g}. Use whole numbers "
            f"from {lowest + 1} to {highest}, and {lowest} for none; or remove the values `{key}` to have them found."
        )
    return labels.astype(np.int8)


def _normalised(values: FloatArray, areas: FloatArray) -> FloatArray:
    """Scale values from 0 to 1 between their area-weighted 0.5 % and 99.5 % quantiles."""
    low, high = np.quantile(values, [0.005, 0.995], weights=areas + 1e-30, method="inverted_cdf")
    return (values - low) / (high - low + 1e-30)
