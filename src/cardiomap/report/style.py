"""The look that all figures share. It changes no global setting of matplotlib."""

import inspect
import warnings
from collections.abc import Callable, Iterable
from functools import wraps
from io import BytesIO
from typing import Any, ParamSpec, TypeVar

import matplotlib as mpl
from cycler import cycler
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colorbar import Colorbar
from matplotlib.figure import Figure

from cardiomap.core import AnalysisError
from cardiomap.io.files import PROCESS_SETTINGS
from cardiomap.report.colours import COLOURS
from cardiomap.study import Study

P = ParamSpec("P")
R = TypeVar("R")

COLUMN_IN, PAGE_IN = 3.5, 7.2
"""A journal's widths for one column and for two."""

_USUAL_SECTIONS = {
    "Parameters": "Parameters\n----------\nstudy\n    A study in which this method ran.",
    "Returns": "Returns\n-------\nmatplotlib.figure.Figure\n    Save it with `savefig`.",
}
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


def public_figure(draw: Callable[P, R]) -> Callable[P, R]:
    """`styled`, with the usual sections where the docstring has none of its own."""
    text, heading, papers = inspect.cleandoc(draw.__doc__ or "").partition("\n\nReferences\n")
    usual = [section for title, section in _USUAL_SECTIONS.items() if f"\n{title}\n" not in text]
    draw.__doc__ = "\n\n".join([text, *usual]) + heading + papers
    return styled(draw)


class _StyledFigure(Figure):
    """Ticks are made and fonts embedded only when a figure is drawn or saved, so the style must hold then too."""

    draw = styled(Figure.draw)
    savefig = styled(Figure.savefig)

    def _repr_png_(self) -> bytes:
        self.savefig(content := BytesIO(), format="png")
        return content.getvalue()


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


def add_colour_bar(figure: Figure, shown: ScalarMappable, label: str, *box_in: float) -> Colorbar:
    """In a box as `add_axes` takes it, and lying or standing as that is."""
    orientation = "horizontal" if box_in[2] > box_in[3] else "vertical"
    return figure.colorbar(shown, cax=add_axes(figure, *box_in), label=label, orientation=orientation)


def add_lines(axes: Axes, lines: Iterable[Any], colours: Any, width: float, **options: Any) -> None:
    """Many lines of points × 2 as one artist, which draws far faster than one for each."""
    axes.add_collection(LineCollection(list(lines), colors=colours, linewidths=width, **options))


def add_label(axes: Axes, text: str, point: Any, offset_pt: tuple[float, float], **options: Any) -> None:
    """A text beside a point of the data."""
    axes.annotate(text, tuple(point), offset_pt, textcoords="offset points", **options)


def result_of(study: Study, method: str) -> Any:
    """A method's result, or an error that says why the study has none to draw."""
    if method not in study.results:
        raise AnalysisError(f"This study has no {method} to draw. {study.why_absent(method)}")
    return study.results[method]
