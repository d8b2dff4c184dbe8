"""The look that all figures share. It changes no global setting of matplotlib."""

import warnings
from collections.abc import Callable
from functools import wraps
from io import BytesIO
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure

from cardiomap.core import AnalysisError
from cardiomap.io.files import PROCESS_SETTINGS
from cardiomap.study import Study

P = ParamSpec("P")
R = TypeVar("R")

COLUMN_IN, PAGE_IN = 3.5, 7.2
"""A journal's widths for one column and for two."""
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#8c6d31")
"""Okabe and Ito's, which colour-blind readers tell apart."""
WAVE_COLOURS = {"P": COLOURS[2], "QRS": COLOURS[0], "T": COLOURS[1]}
INK, GREY = "#1a1a1a", "#8a8a8a"
SIGNED, ORDERED = "RdBu_r", "viridis"
"""Colour maps for values around zero, and for times and sizes."""

_RC: Any = {
    "font.size": 7.5,
    "axes.titlesize": 8,
    # Without it, each drawing lays out every axis once more, to see whether the title must move.
    "axes.titley": 1.0,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.prop_cycle": cycler(color=COLOURS),
    "lines.linewidth": 0.9,
    "legend.frameon": False,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "xtick.major.size": 2.5,
    "ytick.major.size": 2.5,
    # A lead may be called "$x_1$", and must stay so.
    "text.parse_math": False,
    "text.usetex": False,
    # Hinting takes a tenth of a figure's time, and hardly shows at this resolution.
    "text.hinting": "no_hinting",
    "pdf.fonttype": 42,
    "svg.fonttype": "none",
    "svg.hashsalt": "cardiomap",
}


def styled(draw: Callable[P, R]) -> Callable[P, R]:
    """Run a function that draws or saves figures under our style."""

    @wraps(draw)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        with PROCESS_SETTINGS, mpl.rc_context(_RC), warnings.catch_warnings():
            # A letter of a lead's name that the font lacks is drawn as a box.
            warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
            return draw(*args, **kwargs)

    return call


class _StyledFigure(Figure):
    """Ticks are made and fonts embedded only when a figure is drawn or saved, so the style must hold then too."""

    draw = styled(Figure.draw)
    savefig = styled(Figure.savefig)

    def _repr_png_(self) -> bytes:
        self.savefig(content := BytesIO(), format="png")
        return content.getvalue()


def with_minus(text: str) -> str:
    """True minus signs, as the ticks have, for a text whose only hyphens are signs."""
    return text.replace("-", "−")


def group_colour(group: int) -> str:
    return GREY if group < 0 else COLOURS[min(group, len(COLOURS) - 1)]


def new_figure(width_in: float, height_in: float) -> Figure:
    """A figure that pyplot does not know of. Place its axes with `add_axes`: automatic layout is slow."""
    figure = _StyledFigure(figsize=(width_in, height_in), dpi=150, facecolor="white")
    FigureCanvasAgg(figure)
    return figure


def add_axes(
    figure: Figure, left_in: float, top_in: float, width_in: float, height_in: float, **options: Any
) -> Axes:
    """Axes placed in inches from the figure's upper left corner."""
    width, height = figure.get_size_inches()
    box = (left_in / width, 1 - (top_in + height_in) / height, width_in / width, height_in / height)
    return figure.add_axes(box, **options)


def add_colour_bar(
    figure: Figure,
    shown: ScalarMappable,
    label: str,
    left_in: float,
    top_in: float,
    width_in: float,
    height_in: float,
) -> Colorbar:
    """Lying or standing, as its box is."""
    axes = add_axes(figure, left_in, top_in, width_in, height_in)
    return figure.colorbar(
        shown, cax=axes, label=label, orientation="horizontal" if width_in > height_in else "vertical"
    )


def result_of(study: Study, method: str) -> Any:
    """A method's result, or an error that says why the study has none to draw."""
    if method not in study.results:
        raise AnalysisError(f"This study has no {method} to draw. {study.why_absent(method)}")
    return study.results[method]
