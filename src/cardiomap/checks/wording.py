"""The flags that several checks raise, with the measures that each mistake affects."""

from collections.abc import Sequence

from cardiomap.core import Flag

BY_PLACE = ("maps", "laplacian", "imaging", "activation", "vectorcardiogram")
"""The methods that rest on each lead's place and sign."""
BY_CHEST_LEAD = (*BY_PLACE, "high_frequency", "coherent_in")


def undo(swap: Sequence[str]) -> str:
    return f"If you confirm the swap, undo it with --swap {','.join(swap)}, or under Correct in the report."


def inverted(evidence: str) -> Flag:
    message = (
        f"All leads may be inverted, since {evidence}. Check the amplifier's polarity. If it is reversed, undo that "
        "with --invert, or under Correct in the report."
    )
    return Flag(kind="polarity", message=message, affects=BY_PLACE)
