"""Values on the heart, seen from the front, from below and from the left."""

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from cardiomap.core import Axes, BoolArray, FloatArray, IntArray, Surface
from cardiomap.geometry.mesh import area_vectors, centroid, used_vertices, vertex_normals
from cardiomap.report.style import GREY, INK, PAGE_IN, add_axes, add_colour_bar, new_figure

ISOCHRONES, ISOCHRONE_LIMITS_MS = "jet_r", (0.0, 150.0)
"""The scale of Jurak and others: dark red at 0 ms, dark blue at 150 ms."""
ROW_IN = 2.3
"""The height that `draw_heart` takes."""

# The viewer's right and up, in the body's front, left and up; and what lies at the right and the top.
_VIEWS = {
    "Front": ((0, 1, 0), (0, 0, 1), "left", "head"),
    "Below": ((0, 1, 0), (1, 0, 0), "left", "front"),
    "Left": ((-1, 0, 0), (0, 0, 1), "back", "head"),
}
_SIDE_IN, _PIXELS = 2.05, 308


def heart_figure(rows: int = 1) -> Figure:
    """An empty figure with room for so many calls of `draw_heart`."""
    return new_figure(PAGE_IN, rows * ROW_IN)


def draw_heart(
    figure: Figure,
    heart: Surface,
    values: FloatArray,
    axes: Axes | None,
    label: str,
    *,
    row: int = 0,
    colours: str = ISOCHRONES,
    limits: tuple[float, float] = ISOCHRONE_LIMITS_MS,
    line_step: float | None = 10.0,
    star: int | None = None,
) -> None:
    """Three views and a colour bar, with a line at each multiple of `line_step` and a star on one vertex.

    NaN is grey. Unless the `axes` are known, the views are titled as assumed.
    """
    axes = axes or Axes(front=np.array([1.0, 0, 0]), up=np.array([0, 0, 1.0]), known=False)
    body = Surface(axes.body_coordinates(heart.vertices - centroid(heart)), heart.faces)
    used = body.vertices[used_vertices(heart)]
    size = 1.16 * np.ptp(used, axis=0).max()
    points = (body.vertices - (used.min(axis=0) + used.max(axis=0)) / 2) * (_PIXELS / size)
    outward = np.sign((area_vectors(body) * body.vertices[body.faces[:, 0]]).sum()) or 1.0
    normals = outward * vertex_normals(body)
    shown = ScalarMappable(Normalize(*limits), colormaps[colours].with_extremes(bad=GREY))
    lines = _level_lines(points, heart.faces, values, line_step)
    panel = add_axes(figure, 0.05, row * ROW_IN + 0.2, 3 * _SIDE_IN, _SIDE_IN, frameon=False)
    panel.set_axis_off()
    images, visible = [], []
    for place, (title, (right, up, at_right, at_top)) in enumerate(_VIEWS.items()):
        turn = np.column_stack([right, up, np.cross(right, up)])
        middle, offset = np.array([_PIXELS / 2, _PIXELS / 2, 0]), np.array([place * _PIXELS, 0])
        seen = points @ turn + middle
        depth, value, light = _paint(
            np.column_stack([seen, values, np.abs(normals @ turn[:, 2])]), heart.faces, _PIXELS
        )
        image = shown.to_rgba(value, bytes=True)
        image[..., :3] = image[..., :3] * (0.72 + 0.28 * light[..., None])
        image[np.isinf(depth)] = 255
        images.append(image)
        segments = lines @ turn + middle
        visible.append(segments[_in_front(segments.mean(axis=1), depth), :, :2] + offset)
        if star is not None and _in_front(seen[[star]], depth)[0]:
            panel.plot(*(seen[star, :2] + offset), "*", ms=9, mfc="white", mec=INK, mew=0.6)
        centre = (place + 0.5) * _PIXELS
        panel.text(
            centre, _PIXELS + 8, title + " (assumed)" * (not axes.known), ha="center", size=8, weight="bold"
        )
        small = {"color": GREY, "size": 6.5, "ha": "center", "va": "center"}
        panel.text(centre, _PIXELS - 8, at_top, **small)  # type: ignore[arg-type]
        panel.text((place + 1) * _PIXELS - 10, _PIXELS / 2, at_right, rotation=90, **small)  # type: ignore[arg-type]
    panel.imshow(np.hstack(images), origin="lower", extent=(0, 3 * _PIXELS, 0, _PIXELS), interpolation="none")
    # One path with gaps draws much faster than thousands of segments.
    strokes = np.pad(np.vstack(visible), ((0, 0), (0, 1), (0, 0)), constant_values=np.nan).reshape(-1, 2)
    panel.add_collection(LineCollection([strokes], colors=INK, linewidths=0.35), autolim=False)
    panel.set(xlim=(0, 3 * _PIXELS), ylim=(0, _PIXELS))
    add_colour_bar(figure, shown, label, 3 * _SIDE_IN + 0.25, row * ROW_IN + 0.3, 0.12, _SIDE_IN - 0.2)


def _level_lines(points: FloatArray, faces: IntArray, values: FloatArray, step: float | None) -> FloatArray:
    """Segments × 2 × 3, where the values cross a multiple of `step`."""
    faces = faces[np.isfinite(values[faces]).all(axis=1)]
    if step is None or not len(faces):
        return np.empty((0, 2, 3))
    faces = np.take_along_axis(faces, np.argsort(values[faces], axis=1), axis=1)
    corners = values[faces]
    levels = step * np.arange(np.ceil(corners.min() / step), corners.max() / step)
    face, level = np.nonzero((corners[:, :1] < levels) & (levels <= corners[:, 2:]))
    low, between, high = faces[face].T
    above = levels[level] > values[between]
    ends = []
    for one, other in ((low, high), (np.where(above, between, low), np.where(above, high, between))):
        share = (levels[level] - values[one]) / (values[other] - values[one])
        ends.append(points[one] + share[:, None] * (points[other] - points[one]))
    return np.stack(ends, axis=1)


def _in_front(points: FloatArray, depth: FloatArray) -> BoolArray:
    columns, rows = np.clip(points[:, :2].astype(int), 0, _PIXELS - 1).T
    return np.abs(points[:, 2] - depth[rows, columns]) < 0.02 * _PIXELS


def _paint(corners: FloatArray, faces: IntArray, pixels: int) -> FloatArray:
    """Images of the nearest surface's depth and further columns, from vertices × (x, y, depth, …) in pixels."""
    triangles = corners[faces]
    low = np.ceil(triangles[:, :, :2].min(axis=1) - 0.5).astype(int)
    sizes = np.floor(triangles[:, :, :2].max(axis=1) - 0.5).astype(int) - low + 1
    counts = sizes.prod(axis=1)
    face = np.repeat(np.arange(len(faces)), counts)
    down, across = np.divmod(np.arange(len(face)) - (np.cumsum(counts) - counts)[face], sizes[face, 0])
    x, y = low[face, 0] + across, low[face, 1] + down
    dx, dy = triangles[:, :, 0].T[:, face] - x - 0.5, triangles[:, :, 1].T[:, face] - y - 0.5
    weights = dx[[1, 2, 0]] * dy[[2, 0, 1]] - dx[[2, 0, 1]] * dy[[1, 2, 0]]
    total = weights.sum(axis=0)
    hit = (weights * total >= 0).all(axis=0) & (total != 0)
    samples = np.einsum("cp,pck->kp", weights[:, hit] / total[hit], triangles[face[hit], :, 2:])
    pixel, images = y[hit] * pixels + x[hit], np.zeros((len(samples), pixels**2))
    images[0] = -np.inf
    np.maximum.at(images[0], pixel, samples[0])
    nearest = samples[0] == images[0, pixel]
    images[:, pixel[nearest]] = samples[:, nearest]
    return images.reshape(-1, pixels, pixels)
