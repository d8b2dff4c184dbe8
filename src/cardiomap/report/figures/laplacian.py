"""Laplacian signals by site, the isochrone map, the delay as a surface, and the epochs."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm
from matplotlib.figure import Figure
from matplotlib.tri import TriAnalyzer, Triangulation

from cardiomap.core import AnalysisError, BoolArray, FloatArray
from cardiomap.laplacian.fiducial import REFERENCES
from cardiomap.laplacian.result import Result, slope_times_ms
from cardiomap.laplacian.windows import LaplacianWave
from cardiomap.report.colours import COLOURS, GREY, INK, ORDERED
from cardiomap.report.parts import with_minus
from cardiomap.report.style import (
    PAGE_IN,
    add_axes,
    add_colour_bar,
    add_label,
    add_lines,
    new_figure,
    public_figure,
    result_of,
)
from cardiomap.report.torso_map import name_sides, round_step
from cardiomap.study import Study

__all__ = [
    "laplacian_atrial_signals",
    "laplacian_delay_surface",
    "laplacian_epochs",
    "laplacian_isochrones",
    "laplacian_signals",
    "laplacian_slope_isochrones",
]

_MOST_NAMED = 40
_MOST_POINTS = 150
# In spacings of the sites. A map is not drawn across a wider gap.
_LONGEST_SIDE = 2.3


@public_figure
def laplacian_signals(study: Study) -> Figure:
    """The averaged Laplacian of each site at the site's place, with its moment of activation.

    References
    ----------
    Antonioli and others.
    """
    result: Result = result_of(study, "laplacian")
    return _signals_figure(study, result.ventricular, result.activation_ms)


@public_figure
def laplacian_atrial_signals(study: Study) -> Figure:
    """The averaged Laplacian of each site before the QRS, with its moment of atrial activation."""
    if (window := result_of(study, "laplacian").atrial) is None:
        raise AnalysisError("This beat has no room for a P wave before its QRS, so there is none to draw.")
    return _signals_figure(study, window, window.moments.time_ms)


@public_figure
def laplacian_isochrones(study: Study) -> Figure:
    """The moments of activation as a flat map."""
    return _isochrones_figure(study, _mapped(study).activation_ms)


@public_figure
def laplacian_slope_isochrones(study: Study) -> Figure:
    """The times of the Laplacian's steepest rise as a flat map."""
    result: Result = result_of(study, "laplacian")
    if not _timed(result.positions_mm, times := slope_times_ms(result)).any():
        raise AnalysisError("No site has both a position and a clear rise, so there is no map to draw.")
    return _isochrones_figure(study, times)


@public_figure
def laplacian_delay_surface(study: Study) -> Figure:
    """The isochrone map with the moment of activation as its height.

    References
    ----------
    Antonioli and others.
    """
    result = _mapped(study)
    points, times = result.positions_mm, result.activation_ms
    figure = new_figure(5.2, 3.9)
    axes = add_axes(figure, 0.1, -0.25, 4.7, 4.0, projection="3d", computed_zorder=False)
    levels = isochrone_levels(times)
    if (mesh := _triangles(points, times)) is not None:
        axes.plot_trisurf(  # type: ignore[attr-defined]
            mesh, times[_timed(points, times)], cmap=ORDERED, vmin=levels[0], vmax=levels[-1], ec=INK, lw=0.2
        )
    axes.plot(*points.T, times, ".", ms=2.5, c=INK)
    across, up = _axis_labels(study)
    axes.set(xlabel=across, ylabel=up, zlabel=time_label(result))
    axes.locator_params(nbins=4)
    axes.tick_params(pad=0)
    axes.set_box_aspect((1.5, 1, 0.75))  # type: ignore[arg-type]
    return figure


@public_figure
def laplacian_epochs(study: Study) -> Figure:
    """Each site's moment of activation in each epoch, minus its moment in the whole average."""
    result: Result = result_of(study, "laplacian")
    changes = result.epochs.activation_ms - result.ventricular.moments.time_ms
    if not np.isfinite(changes).any():
        raise AnalysisError("No epoch has a moment of activation to draw.")
    figure = new_figure(PAGE_IN, 1.9)
    axes = add_axes(figure, 0.7, 0.15, PAGE_IN - 0.9, 1.3)
    numbers = np.arange(1, len(changes) + 1)
    lines = np.stack(np.broadcast_arrays(numbers, changes.T), axis=-1)
    add_lines(axes, lines, GREY, 0.4, alpha=0.6)
    timed = np.isfinite(changes).any(axis=1)
    medians = np.nanmedian(changes[timed], axis=1)
    axes.plot(numbers[timed], medians, ".-", c=COLOURS[0], label="median of the sites")
    reach = max(0.5, 1.5 * float(np.nanquantile(np.abs(changes), 0.95)))
    axes.set(xlabel="Epoch", ylabel="Change (ms)", ylim=(-reach, reach), xlim=(0.8, len(changes) + 0.2))
    axes.locator_params(axis="x", integer=True)
    axes.legend(loc="upper right")
    return figure


def time_label(result: Result) -> str:
    return f"ms from {REFERENCES[result.reference]}"


def draw_isochrones(
    axes: Axes, study: Study, levels: FloatArray | None = None, *, times_ms: FloatArray | None = None
) -> ScalarMappable:
    """Bands of equal time, linear between the sites that have one. The times are by default the moments."""
    result: Result = result_of(study, "laplacian")
    points, times = result.positions_mm, result.activation_ms if times_ms is None else times_ms
    levels = isochrone_levels(times) if levels is None else levels
    colours = ScalarMappable(BoundaryNorm(levels, 256), ORDERED)
    timed = _timed(points, times)
    if (mesh := _triangles(points, times)) is not None:
        axes.tricontourf(mesh, times[timed], levels, cmap=ORDERED, norm=colours.norm)
        axes.tricontour(mesh, times[timed], levels, colors=INK, linewidths=0.3)
    few = len(points) <= _MOST_NAMED
    faces = np.where(result.edge[timed, None], 1.0, colours.to_rgba(times[timed]))
    axes.scatter(points[timed, 0], points[timed, 1], s=22 if few else 9, c=faces, ec=INK, lw=0.5, zorder=3)
    axes.plot(*points[~timed].T, "x", ms=4 if few else 2.5, c=GREY, mew=0.7)
    if few:
        box = {"fc": "white", "ec": "none", "alpha": 0.75, "pad": 0.6}
        for point, time in zip(points[timed], times[timed], strict=True):
            add_label(axes, with_minus(f"{time:z.0f}"), point, (4, 4), size=6.5, bbox=box)
    _frame(axes, study, points, 0.4 * _spacing(points))
    return colours


def draw_signals(axes: Axes, study: Study, window: LaplacianWave, moments_ms: FloatArray) -> None:
    """Each signal over the searched stretch, scaled to its own largest value."""
    result: Result = result_of(study, "laplacian")
    points, (start, end) = _places(result), window.searched_ms
    kept = np.flatnonzero((window.times_ms >= start) & (window.times_ms <= end))
    kept = kept[:: max(1, len(kept) // _MOST_POINTS)]
    signals, size = window.signals[:, kept], _spacing(points)
    scale = np.abs(np.nan_to_num(signals)).max(axis=1, keepdims=True) + 1e-30

    def across(times_ms: FloatArray) -> FloatArray:
        return 0.86 * size * ((times_ms - start) / (end - start) - 0.5)

    heights = points[:, 1:] + 0.38 * size * signals / scale
    traces = np.stack([points[:, :1] + across(window.times_ms[kept]), heights], -1)
    zeros = points[:, None] + [[-0.43 * size, 0], [0.43 * size, 0]]
    inks = [INK if np.isfinite(time) else GREY for time in moments_ms]
    few = len(points) <= _MOST_NAMED
    add_lines(axes, zeros, "#d0d0d0", 0.4)
    add_lines(axes, traces, inks, 0.7 if few else 0.45)
    dots = points[:, 0] + across(moments_ms), points[:, 1]
    axes.plot(*dots, "o", ms=3.2 if few else 2.4, c=COLOURS[1], mew=0, zorder=3)
    for name, (x, y) in zip(result.sites, points, strict=True) if few else ():
        axes.text(x - 0.45 * size, y + 0.45 * size, name, size=6, va="top", c=COLOURS[0])
    axes.set_title(with_minus(f"Each signal runs from {start:z.0f} to {end:z.0f} ") + time_label(result))
    _frame(axes, study, points, 0.55 * size)
    if np.isnan(result.positions_mm).any():
        axes.set_axis_off()


def _isochrones_figure(study: Study, times_ms: FloatArray) -> Figure:
    result: Result = result_of(study, "laplacian")
    width, height = _size_in(result.positions_mm, PAGE_IN - 1.6, 3.6)
    figure = new_figure(width + 1.6, height + 0.7)
    shown = draw_isochrones(add_axes(figure, 0.6, 0.2, width, height), study, times_ms=times_ms)
    add_colour_bar(figure, shown, time_label(result), width + 0.8, 0.2, 0.1, height)
    return figure


def _signals_figure(study: Study, window: LaplacianWave, moments_ms: FloatArray) -> Figure:
    points = _places(result_of(study, "laplacian"))
    width, height = _size_in(points, PAGE_IN - 0.8, 5.0)
    figure = new_figure(PAGE_IN, height + 0.8)
    draw_signals(add_axes(figure, (PAGE_IN + 0.4 - width) / 2, 0.3, width, height), study, window, moments_ms)
    return figure


def _mapped(study: Study) -> Result:
    result: Result = result_of(study, "laplacian")
    if not _timed(result.positions_mm, result.activation_ms).any():
        raise AnalysisError(
            "No site has both a position and a moment of activation, so there is no map to draw."
        )
    return result


def _timed(points: FloatArray, times: FloatArray) -> BoolArray:
    return np.isfinite(times) & np.isfinite(points[:, 0])


def _places(result: Result) -> FloatArray:
    """Rows and columns, if a site has no position."""
    if np.isfinite(result.positions_mm).all():
        return result.positions_mm
    rows, columns = np.divmod(np.arange(len(result.sites)), max(4, round(np.sqrt(2 * len(result.sites)))))
    return np.column_stack([columns, -rows]).astype(float)


def _spacing(points: FloatArray) -> float:
    """The usual distance from a site to its nearest neighbour."""
    known = np.unique(points[np.isfinite(points[:, 0])], axis=0)
    if len(known) < 2:
        return 40.0
    distances = np.sort(np.linalg.norm(known[:, None] - known, axis=2), axis=1)
    return float(np.median(distances[:, 1]))


def _size_in(points: FloatArray, widest: float, highest: float) -> tuple[float, float]:
    size = np.nanmax(points, axis=0) - np.nanmin(points, axis=0) + _spacing(points)
    scale = min(widest / size[0], highest / size[1])
    return max(scale * size[0], 2.5), max(scale * size[1], 1.7)


def isochrone_levels(times: FloatArray) -> FloatArray:
    step = max(round_step(times), 0.5)
    return step * np.arange(np.floor(np.nanmin(times) / step), np.floor(np.nanmax(times) / step) + 2)


def _triangles(points: FloatArray, times: FloatArray) -> Triangulation | None:
    """None if the sites with a moment span no area."""
    known = points[_timed(points, times)]
    if len(known) < 3 or np.linalg.matrix_rank(known - known[0], tol=1e-3 * np.ptp(known)) < 2:
        return None
    mesh = Triangulation(*known.T)
    corners = known[mesh.triangles]
    longest = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    # Sites are often sparser on the back, so each triangle is judged by the spacing at its own corners.
    distances = np.sort(np.linalg.norm(known[:, None] - points, axis=2), axis=1)
    spacings = distances[:, min(4, np.isfinite(points[:, 0]).sum() - 1)]
    gaps = longest > _LONGEST_SIDE * spacings[mesh.triangles].mean(axis=1)
    gaps |= TriAnalyzer(mesh).get_flat_tri_mask(0.1, rescale=False)
    mesh.set_mask(gaps)
    return None if gaps.all() else mesh


def _axis_labels(study: Study) -> tuple[str, str]:
    electrodes, sheet = study.anatomy.electrodes, study.anatomy.sheet
    if result_of(study, "laplacian").frame == "chest":
        return "Left of the mid-sternal line (mm)", "Above the nipple line (mm)"
    if electrodes is not None and electrodes.layout == "grid":
        return "Column", "− Row"
    return ("Around the torso (mm)", "Height (mm)") if sheet and sheet.girth_mm else ("x (mm)", "y (mm)")


def _frame(axes: Axes, study: Study, points: FloatArray, margin: float) -> None:
    sheet, (across, up) = study.anatomy.sheet, _axis_labels(study)
    low, high = np.nanmin(points, axis=0) - margin, np.nanmax(points, axis=0) + margin
    if result_of(study, "laplacian").frame == "sheet" and sheet and (girth := sheet.girth_mm):
        name_sides(axes, girth, (low[0], high[0]))
        across = ""
    axes.locator_params(axis="y", nbins=5)
    axes.set(xlabel=across, ylabel=up, xlim=(low[0], high[0]), ylim=(low[1], high[1]))
