"""Compare recordings of one person, or beat groups of one recording, and rank pace maps."""

from cardiomap.comparing.comparison import Comparison, compare

__all__ = ["Comparison", "compare"]
