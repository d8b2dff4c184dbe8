"""A headline result, with all that is needed to read it."""

import math
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, Literal, Self

import numpy as np

from cardiomap.core.dependencies import Aspect, check_aspects
from cardiomap.core.value import Value

IntervalKind = Literal["accuracy", "repeatability"]


@dataclass(frozen=True)
class Measure(Value):
    """A value with its title, unit, 95 % interval, and the reason if it is missing or in doubt.

    Parameters
    ----------
    title
        What it is called in the report and on the terminal.
    value
        A number, a text, or yes or no. None if it could not be measured; NaN becomes None.
    unit
        Of the value and its interval.
    note
        What else helps to read it, such as a normal range.
    digits
        Decimals to show.
    bounds
        The ends of the 95 % interval, or None.
    interval
        `accuracy` if the interval is for the distance from the truth, `repeatability` if it covers noise alone.
    reason
        Why the value is missing or, if there is one, why it is in doubt.
    headline
        Whether it is one of the few with which the report opens, and which the terminal prints.
    circular
        Whether it is a direction in degrees, so that 179 lies beside −179. A cohort then uses circular statistics.
    depends_on
        What must be right in the input, such as `clock` or `gain`; a flag that spoils one of these puts it in doubt.
        None is what `core.dependencies` lists for a built-in measure, and everything for any other.
    limited
        Whether the input is of a kind that limits it, as `note` says. Neither it nor its doubt is in the summary.
    """

    title: str
    value: bool | int | float | str | None
    unit: str = ""
    note: str = ""
    digits: int = 0
    _: KW_ONLY
    bounds: tuple[float, float] | None = None
    interval: IntervalKind | None = None
    reason: str | None = None
    headline: bool = False
    circular: bool = False
    depends_on: tuple[Aspect, ...] | None = None
    limited: bool = False

    def __post_init__(self) -> None:
        check_aspects(self.depends_on or ())
        value = self.value.item() if isinstance(self.value, np.generic) else self.value
        if isinstance(value, float) and not math.isfinite(value):
            value = None
        bounds = None
        if value is not None and self.bounds is not None and all(map(math.isfinite, self.bounds)):
            bounds = (float(min(self.bounds)), float(max(self.bounds)))
        if bounds is not None and self.interval is None:
            raise ValueError(f"{self.title} has an interval, but does not say of which kind.")
        object.__setattr__(self, "value", value)
        object.__setattr__(self, "bounds", bounds)
        object.__setattr__(self, "interval", bounds and self.interval)
        object.__setattr__(self, "reason", self.reason or None)

    @property
    def low(self) -> float | None:
        """The lower end of the interval."""
        return None if self.bounds is None else self.bounds[0]

    @property
    def high(self) -> float | None:
        """The upper end of the interval."""
        return None if self.bounds is None else self.bounds[1]

    @property
    def in_doubt(self) -> bool:
        """Whether there is a value, and a reason not to trust it."""
        return self.value is not None and self.reason is not None

    @property
    def is_number(self) -> bool:
        """Whether the value is a number."""
        return isinstance(self.value, int | float) and not isinstance(self.value, bool)

    @property
    def text(self) -> str:
        """The value with its unit."""
        if self.value is None:
            return "not measured"
        if isinstance(self.value, bool):
            return "yes" if self.value else "no"
        shown = self.value if isinstance(self.value, str) else f"{self.value:z.{self.digits}f}"
        return f"{shown}{'' if self.unit == '°' else ' '}{self.unit}".strip()

    @property
    def remark(self) -> str:
        """The interval and the note."""
        if self.value is None and self.reason:
            return ""
        parts = [self.note]
        if self.bounds is not None:
            # An interval narrower than the last digit would read as none at all.
            digits = self.digits + (self.bounds[1] - self.bounds[0] < 3 * 10.0**-self.digits)
            kind = "95 %" if self.interval == "accuracy" else "95 % repeatability"
            parts.insert(0, f"{kind}: {self.low:z.{digits}f} to {self.high:z.{digits}f}")
        return "; ".join(filter(None, parts))

    @property
    def caution(self) -> str:
        """The reason, as it is shown beside the value."""
        return f"In doubt: {self.reason}" if self.in_doubt else self.reason or ""

    @property
    def comment(self) -> str:
        """The caution and the remark in one line."""
        return " ".join(filter(None, (self.caution, self.remark)))

    @property
    def label(self) -> str:
        """The title with the unit, as on an axis."""
        return f"{self.title} ({self.unit})" if self.unit else self.title

    def doubted(self, reason: str | None) -> Self:
        """The same with one more reason for doubt. A missing value keeps the reason why it is missing."""
        if not reason or self.value is None or reason in (self.reason or ""):
            return self
        return replace(self, reason=f"{self.reason or ''} {reason}".strip())

    def with_limit(self, limit: str | None) -> Self:
        """The same out of the summary, with a limit that holds for every input of this kind in its note."""
        if not limit:
            return self
        return replace(self, note="; ".join(filter(None, (self.note, limit))), headline=False, limited=True)

    def with_sign_checked(self) -> Self:
        """The same, put in doubt if its interval holds both signs: for a measure whose sign is all that counts."""
        spans_zero = self.bounds is not None and self.bounds[0] < 0 < self.bounds[1]
        return self.doubted("The sign may be wrong, since the interval spans zero." if spans_zero else None)

    def summary(self) -> dict[str, Any]:
        """Its entry under `measures` in `results.json`."""
        keys = ("title", "value", "unit", "low", "high", "interval", "reason")
        return {key: getattr(self, key) for key in keys}
