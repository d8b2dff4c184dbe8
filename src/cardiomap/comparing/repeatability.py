"""The change of each measure, and the limit that repeatability sets to it."""

import json
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from importlib.resources import files
from typing import Any, NamedTuple

import numpy as np

from cardiomap.beats.beat_by_beat import STRETCHES
from cardiomap.comparing.stretches import by_stretch, drifts_of
from cardiomap.core import Measure
from cardiomap.core.value import Value
from cardiomap.study import Study

# A limit is the hypotenuse of so many SDs of the stretches and of this share of the stated limit, which stands for
# drift that is slower than the recording. Both were tuned on two thirds of the people in PTB.
_SDS, _STATED_SHARE = 2.5, 0.5
COUNTS = ("ventricular_couplets", "bigeminy_s")
"""They grow with the length of the recording."""


@dataclass(frozen=True)
class Change(Value):
    """One measure in two studies."""

    before: Measure
    after: Measure
    changed: bool | None
    """Whether the difference exceeds the limit, if there is one. Of a text: whether no two stretches agree."""
    reason: str | None
    """Why the difference is in doubt."""
    difference: float | None = None
    """After minus before; for a direction, the shorter way round."""
    limit: float | None = None
    """The difference that an unchanged heart stays within 19 times in 20, with the electrodes left in place."""
    basis: str = ""
    """Of the limit: `stretches` of the recording, the measure's own `interval`, a `stated` figure, or two of them."""
    limit_between_visits: float | None = None

    @property
    def texts(self) -> tuple[str, ...]:
        """Before, after, the difference, the limit and the verdict."""
        digits, verdict = self.before.digits + 1, {True: "changed", False: "no change", None: "no limit"}
        found = "" if self.difference is None else f"{self.difference:+z.{digits}f}"
        limit = "" if self.limit is None else f"± {self.limit:.{digits}f}"
        return self.before.text, self.after.text, found, limit, verdict[self.changed]

    def summary(self) -> dict[str, Any]:
        """Its entry in `comparison.json`."""
        values = {"before": self.before.value, "after": self.after.value}
        return {"title": self.before.title, "unit": self.before.unit} | vars(self) | values


class Repeatability(NamedTuple):
    limit: float | None
    """Of the difference from a second recording just like this one."""
    basis: str
    values: set[Any]
    """In the study and in each stretch."""


@cache
def stated() -> dict[str, dict[str, float]]:
    """`stretches`, `few_beats` or `visits` → measure → its 95 % limit. `validation/comparing.py` measures them."""
    return json.loads((files("cardiomap.comparing") / "stated.json").read_bytes())


def difference(before: Measure, after: Measure) -> float:
    plain = float(after.value) - float(before.value)  # type: ignore[arg-type]
    return (plain + 180) % 360 - 180 if before.circular else plain


def repeatabilities(study: Study) -> dict[str, Repeatability]:
    stretches, drifts = by_stretch(study), bool(drifts_of(study))
    return {
        name: _repeatability(name, measure, [each[name] for each in stretches if name in each], drifts)
        for name, measure in study.measures.items()
        if measure.value is not None
    }


def _repeatability(name: str, measure: Measure, again: Sequence[Measure], drifts: bool) -> Repeatability:
    again = [each for each in again if each.value is not None]
    values, usual = {each.value for each in (measure, *again)}, stated()["stretches"].get(name)
    offsets = [difference(measure, each) for each in again if measure.is_number]
    own = _SDS * float(np.std(offsets, ddof=1)) if len(offsets) > 2 and np.ptp(offsets) else 0.0
    own *= STRETCHES if name in COUNTS else 1
    interval = float(np.ptp(measure.bounds or 0)) / math.sqrt(2)
    # The cycle length's interval comes from the spread of the recording's own cycles.
    interval *= measure.interval == "repeatability" or name == "cycle_length_ms"
    if interval or (own and drifts):
        limit = math.hypot(max(own, interval), _STATED_SHARE * (usual or 0))
        return Repeatability(limit, "stretches" if own > interval else "interval", values)
    figure = usual if drifts and usual is not None else stated()["few_beats"].get(name, usual)
    if own > (figure or 0):
        return Repeatability(own, "stretches", values)
    return Repeatability(figure, "" if figure is None else "stated", values)


def change(
    name: str, pair: Sequence[Measure], spreads: Sequence[Repeatability], doubts: Iterable[str]
) -> Change:
    before, after = pair
    sentences = re.split(r"(?<=\.) ", " ".join(filter(None, (*doubts, before.reason, after.reason))))
    reason = " ".join(dict.fromkeys(sentences)) or None
    if not (before.is_number and after.is_number):
        # These spell out numbers, so the least difference would count.
        judged = not name.endswith(("_reading", "_likely_segments"))
        return Change(before, after, not spreads[0].values & spreads[1].values if judged else None, reason)
    found, limits = difference(before, after), [each.limit for each in spreads if each.limit is not None]
    if not limits:
        return Change(before, after, None, reason, found)
    # A difference under the value's last digit is no change, but a count may change by one.
    least = 0.5 if isinstance(before.value, int) else 10.0**-before.digits
    limit = max(math.sqrt(np.mean(np.square(limits))), least)
    basis, visits = ", ".join(sorted({each.basis for each in spreads} - {""})), stated()["visits"].get(name)
    between_visits = visits and max(visits, limit)
    return Change(before, after, abs(found) > limit, reason, found, limit, basis, between_visits)
