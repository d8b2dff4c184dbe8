"""What a method gives to the report. All texts are plain: the page and the figures escape them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

from cardiomap.core import Measure

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Plot:
    name: str
    """Of its file in `figures/`, without the suffix."""
    caption: str
    draw: Callable[[], "Figure"]
    subject: str = ""
    """Plots of one subject are the same picture whichever beat group is shown, and are drawn once."""


@dataclass(frozen=True)
class Listing:
    """A small table."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True, kw_only=True)
class Section:
    reading: str = ""
    """A sentence or two on how to read it."""
    paper: str = ""
    limits: str = ""
    methods: str = ""
    """Sentences for the methods paragraph of a paper, with the settings that were used."""
    numbers: Sequence[Measure] = ()
    """Details beside the method's own measures."""
    plots: Sequence[Plot] = ()
    listings: Sequence[Listing] = ()


def with_minus(text: str) -> str:
    """True minus signs, as the ticks have, for a text whose only hyphens are signs."""
    return text.replace("-", "−")
