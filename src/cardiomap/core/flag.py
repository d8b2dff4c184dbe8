"""A suspected fault in the input that cannot be corrected for certain."""

from dataclasses import dataclass
from typing import Literal

from cardiomap.core.dependencies import POSITIONS, Aspect, check_aspects, depending_on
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
    "scaled_leads",
    "frame",
]

# Kind → the doubt that it casts, and what it spoils unless the flag says so itself.
_KINDS: dict[FlagKind, tuple[str, tuple[Aspect, ...]]] = {
    "lead_reversal": ("Cables may be swapped.", POSITIONS),
    "misplaced_leads": ("Leads may not be where the electrode table puts them.", POSITIONS),
    "polarity": ("All leads may be inverted.", ("polarity",)),
    "bridged": ("Electrodes are bridged.", ("neighbours",)),
    "filtered": ("An earlier filter distorts it.", ()),
    "lost_samples": ("Samples were lost.", ()),
    "not_simultaneous": ("The leads were not recorded at the same time.", ("simultaneity",)),
    "sampling_rate": ("The sampling rate may be wrong.", ("clock",)),
    "fast_heart": ("The heart may be too fast for the chosen species.", ("clock",)),
    "unit": ("The unit may be wrong.", ("gain",)),
    "scaled_leads": ("The leads may be scaled apart.", ("gain", "equal_gains")),
    "frame": ("The heart may not be in the torso's coordinates.", ("frame",)),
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
        What is wrong if the suspicion is right, in the words of `Measure.depends_on`. By default what its kind does.
    """

    kind: FlagKind
    message: str
    leads: tuple[str, ...] = ()
    affects: tuple[str, ...] = ()
    swap: tuple[str, ...] = ()
    spoils: tuple[Aspect, ...] = ()

    def __post_init__(self) -> None:
        check_aspects(self.spoils)
        if not self.affects:
            object.__setattr__(self, "spoils", self.spoils or _KINDS[self.kind][1])
            object.__setattr__(self, "affects", depending_on(self.spoils))

    @property
    def doubt(self) -> str:
        """The short reason that stands beside each affected measure."""
        return _KINDS[self.kind][0]
