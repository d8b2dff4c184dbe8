"""A suspected fault in the input that cannot be corrected for certain."""

from dataclasses import dataclass
from typing import Literal

from cardiomap.core.dependencies import Aspect, check_aspects, depending_on
from cardiomap.core.value import Value

FlagKind = Literal[
    "lead_reversal",
    "misplaced_leads",
    "polarity",
    "bridged",
    "filtered",
    "lost_samples",
    "not_simultaneous",
    "sampling_rate",
    "fast_heart",
    "unit",
    "frame",
]

_DOUBTS: dict[FlagKind, str] = {
    "lead_reversal": "Cables may be swapped.",
    "misplaced_leads": "Leads may not be where the electrode table puts them.",
    "polarity": "All leads may be inverted.",
    "bridged": "Electrodes are bridged.",
    "filtered": "An earlier filter distorts it.",
    "lost_samples": "Samples were lost.",
    "not_simultaneous": "The leads were not recorded at the same time.",
    "sampling_rate": "The sampling rate may be wrong.",
    "fast_heart": "The heart may be too fast for the chosen species.",
    "unit": "The unit may be wrong.",
    "frame": "The heart may not be in the torso's coordinates.",
}


@dataclass(frozen=True, kw_only=True)
class Flag(Value):
    """A suspected fault in the input, which puts the measures that depend on it in doubt.

    Parameters
    ----------
    kind
        What is suspected.
    message
        The finding and the remedy.
    leads
        The leads concerned, if not all.
    affects
        Names of measures, or of methods for all of their measures. By default those that depend on `spoils`.
    swap
        The exchanges that would undo it, as `analyze` takes them.
    spoils
        What is wrong if the suspicion is right, in the words of `Measure.depends_on`.
    """

    kind: FlagKind
    message: str
    leads: tuple[str, ...] = ()
    affects: tuple[str, ...] = ()
    swap: tuple[str, ...] = ()
    spoils: tuple[Aspect, ...] = ()

    def __post_init__(self) -> None:
        check_aspects(self.spoils)
        object.__setattr__(self, "affects", self.affects or depending_on(self.spoils))

    @property
    def doubt(self) -> str:
        """The short reason that stands beside each affected measure."""
        return _DOUBTS[self.kind]
