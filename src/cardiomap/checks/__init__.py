"""Checks for mistakes in recording: swapped cables, inverted amplifiers, bridges, scaled leads and earlier filters.

Each gives flags, and changes no signal.
"""

from cardiomap.checks.filters import filter_flags
from cardiomap.checks.pipeline import check_beat

__all__ = ["check_beat", "filter_flags"]
