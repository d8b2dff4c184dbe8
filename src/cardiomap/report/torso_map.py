"""Draw values on the unrolled torso."""

from collections.abc import Sequence

import numpy as np
from contourpy import LineType, contour_generator
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap
from matplotlib.image import AxesImage

from cardiomap.core import FloatArray
from cardiomap.geometry.interpolation import interpolation_matrix
from cardiomap.geometry.unrolling import UnrolledSurface
from cardiomap.report.colours import INK, SIGNED

SIDES = ("right", "front", "left", "back")
"""Of the body, a quarter of its girth apart."""
_ROWS, _COLUMNS = 28, 60
_MOST_LINES = 80
_MINUS = [(-1, -0.33), (1, -0.33), (1, 0.33), (-1, 0.33), (-1, -0.33)]


def raster(sheet: UnrolledSurface, names: Sequence[str], values: FloatArray) -> FloatArray:
    """Rows × columns, or rows × columns × maps, from one row of `values` a named electrode. NaN rows are left out."""
    known = np.isfinite(values).reshape(len(values), -1).all(axis=1)
    kept = [names[row] for row in np.flatnonzero(known).tolist()]
    return interpolation_matrix(sheet, kept, sheet.lattice(_ROWS, _COLUMNS)) @ values[known]


def size_mm(sheet: UnrolledSurface) -> tuple[float, float]:
    """Width and height."""
    return sheet.x_range_mm[1] - sheet.x_range_mm[0], sheet.y_range_mm[1] - sheet.y_range_mm[0]


def height_in(sheet: UnrolledSurface, width_in: float) -> float:
    """Of a map this wide: true to scale, within what a page allows."""
    width, height = size_mm(sheet)
    return width_in * float(np.clip(height / width, 0.33, 1.0))


def round_step(values: FloatArray, lines: int = 12) -> float:
    """1, 2 or 5 times a power of ten, so that about this many lines or fewer cover the values."""
    span = float(np.nanmax(values) - np.nanmin(values))
    decade = 10 ** np.floor(np.log10(max(span, 1e-12) / lines))
    return float(next(each * decade for each in (1, 2, 5, 10) if each * decade * lines >= span))


def draw_map(
    axes: Axes,
    sheet: UnrolledSurface,
    image: FloatArray,
    *,
    limits: tuple[float, float],
    colours: str | Colormap = SIGNED,
    step: float | None = None,
    extrema: bool = False,
    shift_mm: tuple[float, float] = (0.0, 0.0),
) -> AxesImage:
    """Draw a lattice of the sheet, with contour lines at multiples of `step` and + and − at its extrema.

    `shift_mm` moves it, so that many maps can share one `Axes`. `frame_map` then sets up the axes for one map.
    """
    left, right = np.add(sheet.x_range_mm, shift_mm[0])
    bottom, top = np.add(sheet.y_range_mm, shift_mm[1])
    if extrema:
        mark_extrema(axes, extrema_mm(sheet, image)[None] + shift_mm)
    image = np.c_[image, image[:, 0]] if sheet.wraps else image
    xs, ys = np.linspace(left, right, image.shape[1]), np.linspace(top, bottom, len(image))
    # The values lie on grid points, but `imshow` fills cells, so each cell takes the mean of its four corners.
    cells = (image[1:, 1:] + image[:-1, 1:] + image[1:, :-1] + image[:-1, :-1]) / 4
    shown = axes.imshow(
        cells, extent=(left, right, bottom, top), cmap=colours, vmin=limits[0], vmax=limits[1], aspect="auto"
    )
    shown.set_interpolation("bilinear")
    lines = [np.array([[left, bottom], [right, bottom], [right, top], [left, top], [left, bottom]])]
    widths = [0.5]
    if step:
        first, last = np.ceil(np.nanmin(image) / step), np.floor(np.nanmax(image) / step)
        tracer = contour_generator(xs, ys, image, line_type=LineType.Separate)
        for count in np.arange(max(first, -_MOST_LINES), min(last, _MOST_LINES) + 1):
            traced = [np.asarray(line) for line in tracer.lines(count * step)]
            lines, widths = lines + traced, widths + [0.3 if count else 0.7] * len(traced)
    axes.add_collection(LineCollection(lines, colors=INK, linewidths=widths), autolim=False)
    return shown


def extrema_mm(sheet: UnrolledSurface, image: FloatArray) -> FloatArray:
    """Where a lattice has its maximum and its minimum: 2 × (x, y)."""
    rows, columns = np.unravel_index([np.nanargmax(image), np.nanargmin(image)], image.shape)
    xs = np.linspace(*sheet.x_range_mm, image.shape[1], endpoint=not sheet.wraps)
    return np.column_stack([xs[columns], np.linspace(*sheet.y_range_mm, len(image))[::-1][rows]])


def mark_extrema(axes: Axes, places_mm: FloatArray) -> None:
    """Put + and − on maps × 2 × (x, y)."""
    for (xs, ys), marker in zip(places_mm.transpose(1, 2, 0), ("P", _MINUS), strict=True):
        axes.plot(
            xs, ys, ls="", marker=marker, ms=5, mfc="white", mec=INK, mew=0.5, clip_on=False, zorder=2.1
        )


def name_sides(axes: Axes, girth_mm: float, limits_mm: Sequence[float]) -> None:
    """Ticks at the sides of the body that lie within these limits."""
    places = np.arange(9) * girth_mm / 4
    turns = np.flatnonzero((limits_mm[0] - 1e-6 <= places) & (places <= limits_mm[1] + 1e-6))
    axes.set_xticks(places[turns], [SIDES[turn % 4] for turn in turns])


def frame_map(axes: Axes, sheet: UnrolledSurface, electrodes: Sequence[str] = ()) -> None:
    """Limit the axes to the sheet, name the sides of the body, and dot these electrodes."""
    axes.spines[:].set_visible(False)
    axes.set(xticks=[], yticks=[])
    if electrodes:
        points = sheet.points_mm[[sheet.names.index(name) for name in electrodes]]
        axes.plot(*points.T, ".", ms=1.2, c=INK, alpha=0.6)
    if girth := sheet.girth_mm:
        name_sides(axes, girth, sheet.x_range_mm)
    axes.set(xlim=sheet.x_range_mm, ylim=sheet.y_range_mm)
