"""The left, middle and right of the ventricles' surface, and times compared between them."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from cardiomap.core import Axes, FloatArray, GeometryError, IntArray, Surface
from cardiomap.core.arrays import number_or_none
from cardiomap.geometry.mesh import used_vertices, vertex_areas

RegionSource = Literal["labels", "axes"]
REGIONS = ("left", "middle", "right")
LEFT, MIDDLE, RIGHT, NO_REGION = 0, 1, 2, -1

_NAMES = {
    **dict.fromkeys(("left", "lv", "l"), LEFT),
    **dict.fromkeys(("middle", "septum", "septal", "m"), MIDDLE),
    **dict.fromkeys(("right", "rv", "r"), RIGHT),
    **dict.fromkeys(("", "none", "nan"), NO_REGION),
    **{form.format(code): code for code in range(-1, 3) for form in ("{}", "{}.0")},
}
# Shares of the area, from the left ventricle's side, at which the middle and the right begin: our own rule.
_SHARES = (0.5, 0.65)


def heart_regions(
    heart: Surface, axes: Axes | None, labels: Any = None, source: str = ""
) -> tuple[IntArray | None, RegionSource | None]:
    """The user's labels, else those in the heart's file, else the rule on the axes where those are known."""
    if labels is not None:
        return regions_from_labels(heart, labels, source), "labels"
    if "region" in heart.point_data:
        return regions_from_labels(heart, heart.point_data["region"], heart.name), "labels"
    return (regions_by_axes(heart, axes), "axes") if axes is not None and axes.known else (None, None)


def regions_by_axes(heart: Surface, axes: Axes) -> IntArray:
    """A code for each vertex, by a rule of ours.

    The septum is seen edge-on from 45° left anterior oblique. Along the direction across it (to the left and the
    back alike), the leftmost half of the area is `LEFT`, the next 15 % `MIDDLE` and the last 35 % `RIGHT`.
    """
    order, areas = np.argsort(heart.vertices @ (axes.front - axes.left)), vertex_areas(heart)
    codes = np.empty(len(order), np.int8)
    codes[order] = np.searchsorted(_SHARES, (np.cumsum(areas[order]) - areas[order] / 2) / areas.sum())
    return np.where(used_vertices(heart), codes, NO_REGION)


def regions_from_labels(
    heart: Surface, labels: Sequence[Any] | FloatArray | IntArray, source: str
) -> IntArray:
    """Codes from a label for each vertex: the name of a region or its code. `source` names them in errors."""
    if np.shape(labels) != (len(heart.vertices),):
        raise GeometryError(
            f"{source} has labels of shape {np.shape(labels)}, but {heart.name} has {len(heart.vertices)} vertices. "
            "Give one for each vertex, in their order."
        )
    texts = [str(label).strip().lower() for label in labels]
    remedy = "Use left, middle and right, or 0, 1 and 2, and -1 for a vertex in none."
    if unknown := [text for text in texts if text not in _NAMES]:
        raise GeometryError(
            f"{source} has the region {unknown[0]!r} at vertex {texts.index(unknown[0])}. {remedy}"
        )
    codes = np.where(used_vertices(heart), np.array([_NAMES[text] for text in texts], np.int8), NO_REGION)
    if missing := [REGIONS[code] for code in (LEFT, RIGHT) if code not in codes]:
        raise GeometryError(f"{source} puts no vertex in the {missing[0]} region. {remedy}")
    return codes


def region_names(regions: IntArray | None, count: int) -> list[str | None]:
    """The name of each of `count` vertices' region; None where it has none."""
    codes = np.full(count, NO_REGION) if regions is None else regions
    return [None if code == NO_REGION else REGIONS[code] for code in codes]


def region_means(heart: Surface, values: FloatArray, regions: IntArray) -> dict[str, float | None]:
    """The mean over each region's area, of the values that are not NaN."""
    areas = vertex_areas(heart)
    parts = {name: (regions == code) & np.isfinite(values) & (areas > 0) for code, name in enumerate(REGIONS)}
    return {
        name: float(np.average(values[part], weights=areas[part])) if part.any() else None
        for name, part in parts.items()
    }


def total_activation_ms(heart: Surface, times_ms: FloatArray, regions: IntArray | None) -> float | None:
    """Latest minus earliest, negative when the right region is on average later than the left (Jurak and others).

    It is unsigned without `regions`, and None if there is no time, or none in the left or the right region.
    """
    return number_or_none(total_activations_ms(heart, times_ms[None], regions)[0])


def total_activations_ms(heart: Surface, maps_ms: FloatArray, regions: IntArray | None) -> FloatArray:
    """`total_activation_ms` of each row of maps × vertices, with NaN for None."""
    totals = np.fmax.reduce(maps_ms, axis=1) - np.fmin.reduce(maps_ms, axis=1)
    if regions is None:
        return totals
    sides = vertex_areas(heart)[:, None] * (regions[:, None] == (LEFT, RIGHT))
    with np.errstate(invalid="ignore"):
        left, right = (np.nan_to_num(maps_ms) @ sides / (np.isfinite(maps_ms) @ sides)).T
    return np.where(np.isnan(left + right), np.nan, np.where(right > left, -totals, totals))
