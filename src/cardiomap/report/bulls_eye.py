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
from cardiomap.report.style import GREY, INK, ORDERED, add_axes, add_colour_bar, with_minus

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
    top_in: float = 0.0,
    title: str = "",
    colours: str = ORDERED,
    limits: tuple[float, float] | None = None,
    digits: int = 0,
    marked: tuple[int, ...] = (),
) -> None:
    """Draw one value for each segment, with a colour bar. The right ventricle lies beside the septum.

    Parameters
    ----------
    figure
        From `style.new_figure`, with `WIDTH_IN` × `HEIGHT_IN` free at `left_in` and `top_in`.
    values
        For segments 1 to 20, as `anatomy.segment_means` gives them. NaN is left white.
    label, title
        Of the colour bar, and above the plot.
    colours, limits
        The colour map and its range, which is by default that of the values.
    digits
        Of the value that is written in each segment, under its number.
    marked
        Segments to outline, such as the origin's.
    """
    known = values[np.isfinite(values)]
    low, high = limits or ((known.min(), known.max()) if len(known) else (0.0, 1.0))
    shown = ScalarMappable(Normalize(low, high if high > low else low + 1), colormaps[colours])
    axes = add_axes(figure, left_in + 0.05, top_in + 0.22, 2.75, 2.35)
    axes.set(aspect="equal", xlim=(-6.9, 4.8), ylim=(-5.4, 5.4))
    axes.set_axis_off()
    fills = np.where(np.isfinite(values)[:, None], shown.to_rgba(values), 1.0)
    axes.add_collection(
        PathCollection(_outlines(), facecolors=fills, edgecolors=GREY, linewidths=0.5), autolim=False
    )
    outlined = [_outlines()[number - 1] for number in marked]
    for colour, width in (("white", 2.6), (INK, 1.3)):
        axes.add_collection(
            PathCollection(outlined, facecolors="none", edgecolors=colour, linewidths=width), autolim=False
        )
    for number, (value, fill, wedge) in enumerate(zip(values, fills, _WEDGES, strict=True), 1):
        inner, outer, first, last = wedge
        angle, radius = np.radians((first + last) / 2), (inner + outer) / 2 if inner else 0
        x, y = radius * np.cos(angle), radius * np.sin(angle)
        ink = INK if np.dot(fill[:3], (0.3, 0.59, 0.11)) > 0.5 else "white"
        axes.text(x, y + 0.27, str(number), size=4.5, color=ink, ha="center", va="center", alpha=0.8)
        text = with_minus(f"{value:z.{digits}f}") if np.isfinite(value) else ""
        axes.text(x, y - 0.17, text, size=6, color=ink, ha="center", va="center")
    for x, y, turn, text in ((0, 4.35, 0, "anterior"), (0, -4.4, 0, "inferior"), (4.4, 0, 90, "lateral"),
                             (-6.5, 0, 90, "right ventricle")):  # fmt: skip
        axes.text(x, y, text, size=6.5, color=GREY, rotation=turn, ha="center", va="center")
    axes.set_title(title, weight="bold", pad=2)
    add_colour_bar(figure, shown, label, left_in + 2.85, top_in + 0.4, 0.1, 1.95)
