"""The bull's-eye plot of the 20 segments."""

from functools import cache

import numpy as np
from matplotlib import colormaps
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PathCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Wedge
from matplotlib.path import Path

from cardiomap.core import FloatArray
from cardiomap.report.colours import GREY, INK, ORDERED
from cardiomap.report.parts import with_minus
from cardiomap.report.style import add_axes, add_colour_bar

WIDTH_IN, HEIGHT_IN = 3.5, 2.6
"""The room that `draw_bulls_eye` takes."""

# Inner and outer radius, and the first and last angle, of each segment: seen from the apex, anterior on top.
_WEDGES = (
    *((ring, ring + 1, 60 + 60 * n, 120 + 60 * n) for ring in (3, 2) for n in range(6)),
    *((1, 2, 45 + 90 * n, 135 + 90 * n) for n in range(4)),
    (0, 1, 0, 360),
    (5.1, 6.1, 120, 160),
    (5.1, 6.1, 160, 240),
    (4.1, 5.1, 135, 225),
)


@cache
def _outlines() -> list[Path]:
    return [
        Wedge((0, 0), outer, first, last, width=outer - inner if inner else None).get_path()
        for inner, outer, first, last in _WEDGES
    ]


def draw_bulls_eye(
    figure: Figure,
    values: FloatArray,
    label: str,
    *,
    left_in: float = 0.0,
    title: str = "",
    colours: str = ORDERED,
    limits: tuple[float, float] | None = None,
    marked: tuple[int, ...] = (),
) -> None:
    """Draw a value for each of the segments 1 to 20, with a colour bar. The right ventricle lies beside the septum.

    It takes `WIDTH_IN` × `HEIGHT_IN` of the figure. NaN is left white, the `limits` of the colours are by default the
    values' range, and the `marked` segments are outlined.
    """
    known = values[np.isfinite(values)]
    low, high = limits or ((known.min(), known.max()) if len(known) else (0.0, 1.0))
    shown = ScalarMappable(Normalize(low, high if high > low else low + 1), colormaps[colours])
    axes = add_axes(figure, left_in + 0.05, 0.22, 2.75, 2.35)
    axes.set(aspect="equal", xlim=(-6.9, 4.8), ylim=(-5.4, 5.4))
    axes.set_axis_off()
    fills = np.where(np.isfinite(values)[:, None], shown.to_rgba(values), 1.0)
    outlined = [_outlines()[number - 1] for number in marked]
    layers = (_outlines(), fills, GREY, 0.5), (outlined, "none", "white", 2.6), (outlined, "none", INK, 1.3)
    for paths, faces, edges, width in layers:
        wedges = PathCollection(paths, facecolors=faces, edgecolors=edges, linewidths=width)
        axes.add_collection(wedges, autolim=False)
    for number, (value, fill, wedge) in enumerate(zip(values, fills, _WEDGES, strict=True), 1):
        inner, outer, first, last = wedge
        angle, radius = np.radians((first + last) / 2), (inner + outer) / 2 if inner else 0
        x, y = radius * np.cos(angle), radius * np.sin(angle)
        ink = INK if np.dot(fill[:3], (0.3, 0.59, 0.11)) > 0.5 else "white"
        axes.text(x, y + 0.27, str(number), size=4.5, color=ink, ha="center", va="center", alpha=0.8)
        text = with_minus(f"{value:z.0f}") if np.isfinite(value) else ""
        axes.text(x, y - 0.17, text, size=6, color=ink, ha="center", va="center")
    for x, y, turn, text in ((0, 4.35, 0, "anterior"), (0, -4.4, 0, "inferior"), (4.4, 0, 90, "lateral"),
                             (-6.5, 0, 90, "right ventricle")):  # fmt: skip
        axes.text(x, y, text, size=6.5, color=GREY, rotation=turn, ha="center", va="center")
    axes.set_title(title, weight="bold", pad=2)
    add_colour_bar(figure, shown, label, left_in + 2.85, 0.4, 0.1, 1.95)
