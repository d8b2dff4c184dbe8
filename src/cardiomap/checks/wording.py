"""The flags that several checks raise."""

from collections.abc import Sequence

from cardiomap.core import Flag


def undo(swap: Sequence[str]) -> str:
    return f"If you confirm the swap, undo it with --swap {','.join(swap)}, or under Correct in the report."


def inverted(evidence: str) -> Flag:
    message = (
        f"All leads may be inverted, since {evidence}. Check the amplifier's polarity. If it is reversed, undo that "
        "with --invert, or under Correct in the report."
    )
    return Flag(kind="polarity", message=message)
