"""A suspected fault in the input that cannot be corrected for certain."""

from dataclasses import dataclass
from typing import Literal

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

EVERY_METHOD = (
    "beats",
    "maps",
    "laplacian",
    "imaging",
    "activation",
    "high_frequency",
    "organization",
    "vectorcardiogram",
)
"""What a wrong clock affects."""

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
    """A warning of a known kind, which puts the measures that it affects in doubt.

    Parameters
    ----------
    kind
        What is suspected.
    message
        The finding and the remedy.
    leads
        The leads concerned, if not all.
    affects
        Names of measures, or of methods for all of their measures.
    swap
        The exchanges that would undo it, as `analyze` takes them.
    """

    kind: FlagKind
    message: str
    leads: tuple[str, ...] = ()
    affects: tuple[str, ...] = ()
    swap: tuple[str, ...] = ()

    @property
    def doubt(self) -> str:
        """The short reason that stands beside each affected measure."""
        return _DOUBTS[self.kind]
