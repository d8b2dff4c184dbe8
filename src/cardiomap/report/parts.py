"""What a method gives to the report. All texts are plain: the page and the figures escape them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Number:
    label: str
    value: float | str | None
    unit: str = ""
    note: str = ""
    """Its uncertainty, such as "95 %: 41 to 47", or why there is no value."""
    digits: int = 0
    headline: bool = False
    """One of the few with which the report opens, and which the command line prints."""

    @property
    def text(self) -> str:
        if self.value is None or self.value != self.value:
            return "not measured"
        shown = self.value if isinstance(self.value, str) else f"{self.value:z.{self.digits}f}"
        return f"{shown} {self.unit}".strip()


@dataclass(frozen=True)
class Plot:
    name: str
    """Of its file in `figures/`, without the suffix."""
    caption: str
    draw: Callable[[], "Figure"]


@dataclass(frozen=True)
class Listing:
    """A small table."""

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]


@dataclass(frozen=True, kw_only=True)
class Section:
    reading: str
    """A sentence or two on how to read it."""
    paper: str
    limits: str
    methods: str
    """Sentences for the methods paragraph of a paper, with the settings that were used."""
    numbers: Sequence[Number] = ()
    plots: Sequence[Plot] = ()
    listings: Sequence[Listing] = ()
