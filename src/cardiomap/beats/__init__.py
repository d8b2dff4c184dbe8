"""The beat pipeline that every method stands on: `clean`, `find_beats`, then `average_group`."""

from cardiomap.beats.cleaning import Cleaned, clean
from cardiomap.beats.group_average import average_group, average_like
from cardiomap.beats.marking import DelineatedBeat
from cardiomap.beats.pipeline import find_beats
from cardiomap.beats.settings import Settings
from cardiomap.beats.single import single_beat

Marked = DelineatedBeat
"""Its name in version 0.1."""

__all__ = [
    "Cleaned",
    "DelineatedBeat",
    "Marked",
    "Settings",
    "average_group",
    "average_like",
    "clean",
    "find_beats",
    "single_beat",
]
