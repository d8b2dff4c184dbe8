"""Values on the heart, seen from the front, from below and from the left."""

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from cardiomap.core import Axes, BoolArray, FloatArray, IntArray, Surface
from cardiomap.core.compiled import compiled
from cardiomap.geometry.cutting import USUAL_SHARE, cut_away, share_before
from cardiomap.geometry.mesh import centroid, used_vertices, vertex_normals
from cardiomap.report.colours import GREY, INK
from cardiomap.report.style import PAGE_IN, add_axes, add_colour_bar, new_figure

ISOCHRONES, ISOCHRONE_LIMITS_MS = "jet_r", (0.0, 150.0)
"""The scale of Jurak and others: dark red at 0 ms, dark blue at 150 ms."""
ROW_IN = 2.3
"""The height that `draw_heart` takes."""

# Title → the picture's x and y axes in body coordinates (front, left, up), and the labels of its right and top edges.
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
    cut: bool = False,
) -> None:
    """Three views and a colour bar, with a line at each multiple of `line_step` and a star on one vertex.

    NaN is grey. Unless the `axes` are known, the views are titled as assumed. With `cut`, each view lacks the
    part that is nearest to it, as far as the star if there is one. A star that no whole view would show is drawn
    hollow in each.
    """
    axes = axes or Axes(front=np.array([1.0, 0, 0]), up=np.array([0, 0, 1.0]), known=False)
    body = Surface(axes.body_coordinates(heart.vertices - centroid(heart)), heart.faces)
    used = body.vertices[used_vertices(heart)]
    size = 1.16 * np.ptp(used, axis=0).max()
    points = (body.vertices - (used.min(axis=0) + used.max(axis=0)) / 2) * (_PIXELS / size)
    shown = ScalarMappable(Normalize(*limits), colormaps[colours].with_extremes(bad=GREY))
    panel = add_axes(figure, 0.05, row * ROW_IN + 0.2, 3 * _SIDE_IN, _SIDE_IN, frameon=False)
    panel.set_axis_off()
    images, visible, stars = [], [], list[tuple[FloatArray, bool]]()
    whole = Surface(points, heart.faces)
    normals, segments = vertex_normals(whole), _level_lines(points, heart.faces, values, line_step)
    for place, (title, (right, up, at_right, at_top)) in enumerate(_VIEWS.items()):
        turn = np.column_stack([right, up, np.cross(right, up)])
        middle, offset = np.array([_PIXELS / 2, _PIXELS / 2, 0]), np.array([place * _PIXELS, 0])
        part, shades = Surface(points @ turn + middle, heart.faces), values
        marked = part.vertices[[] if star is None else [star]]
        if cut:
            near = np.eye(3)[2]
            part, way = cut_away(part, near, USUAL_SHARE if star is None else share_before(part, near, star))
            shades = way.carry(values)
            facing = vertex_normals(part)[:, 2]
            lines = _level_lines(part.vertices, part.faces, shades, line_step)
        else:
            facing, lines = normals @ turn[:, 2], segments @ turn + middle
        depth, value, light = layers = np.full((3, _PIXELS, _PIXELS), -np.inf)
        boxes = np.sort(part.vertices[part.faces, :2], axis=1).astype(int)
        _paint(np.array(part.vertices), np.array([shades, np.abs(facing)], float), part.faces, boxes, layers)
        if cut:
            # The cut face is the nearest of all, and what lies deeper is darker.
            light[:] = 1 + np.clip(depth - depth.max(), -60, 0) / 100 - 0.5 * (depth < depth.max() - 0.5)
        image, hit = np.full((_PIXELS, _PIXELS, 4), 255, np.uint8), np.isfinite(depth)
        lit = shown.to_rgba(value[hit], bytes=True) * (0.72 + 0.28 * light[hit, None])
        lit[:, 3] = 255
        image[hit] = lit
        images.append(image)
        visible.append(lines[_in_front(lines.mean(axis=1), depth), :, :2] + offset)
        stars += zip(marked[:, :2] + offset, _in_front(marked, depth) | cut, strict=True)
        centre = (place + 0.5) * _PIXELS
        heading = title if axes.known else f"{title} (assumed)"
        panel.text(centre, _PIXELS + 8, heading, ha="center", size=8, weight="bold")
        small = {"color": GREY, "size": 6.5, "ha": "center", "va": "center"}
        panel.text(centre, _PIXELS - 8, at_top, **small)  # type: ignore[arg-type]
        panel.text((place + 1) * _PIXELS - 10, _PIXELS / 2, at_right, rotation=90, **small)  # type: ignore[arg-type]
    hidden = not cut and not any(seen for _, seen in stars)
    for point, seen in stars:
        if seen or hidden:
            fill, edge = ("white", INK) if seen else ("none", "white")
            panel.plot(*point, "*", ms=9, mfc=fill, mec=edge, mew=0.6)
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


@compiled
def _paint(
    points: FloatArray, shades: FloatArray, faces: IntArray, boxes: IntArray, images: FloatArray
) -> None:
    """Fill images of the nearest surface's depth and two shades.

    `points` are x, y and depth in pixels, and `boxes` the sorted columns and rows of each face's corners.
    """
    for f in range(len(faces)):
        a, b, c = faces[f, 0], faces[f, 1], faces[f, 2]
        ax, ay = points[a, 0], points[a, 1]
        bx, by = points[b, 0], points[b, 1]
        cx, cy = points[c, 0], points[c, 1]
        area = (bx - ax) * (cy - ay) - (cx - ax) * (by - ay)
        for row in range(boxes[f, 0, 1], boxes[f, 2, 1] + 1):
            for column in range(boxes[f, 0, 0], boxes[f, 2, 0] + 1):
                x, y = column + 0.5 - ax, row + 0.5 - ay
                v, w = (x * (cy - ay) - y * (cx - ax)) / area, (y * (bx - ax) - x * (by - ay)) / area
                u = 1 - v - w
                depth = u * points[a, 2] + v * points[b, 2] + w * points[c, 2]
                if u > -1e-9 and v > -1e-9 and w > -1e-9 and depth > images[0, row, column]:
                    images[0, row, column] = depth
                    for k in range(2):
                        images[1 + k, row, column] = u * shades[k, a] + v * shades[k, b] + w * shades[k, c]
