"""What the user may decide about the beats."""

from dataclasses import dataclass
from typing import Literal, get_args

from cardiomap.core import SettingError
from cardiomap.core.value import Value

Reference = Literal["auto", "wilson", "average", "none"]
Species = Literal["adult", "infant", "dog", "pig", "rabbit", "rat", "mouse"]
BOUNDARIES = ("qrs_onset_ms", "qrs_end_ms", "t_end_ms")
P_BOUNDARIES = ("p_onset_ms", "p_end_ms")
AFTER_DETECTION = ("edits", "left_out_s")
Label = Literal["N", "S", "V", "F", "/", "Q"]
SAME_BEAT_S = 0.15
"""Two times this near name one beat (ANSI/AAMI EC57)."""


@dataclass(frozen=True)
class BeatEdit(Value):
    """A beat, by its time in the file, and its class. That adds a beat where there is none; None removes it."""

    beat_s: float
    label: Label | None


@dataclass(frozen=True)
class GroupLabel(Value):
    """A class for every beat of the group that has a beat at this time. None removes them all."""

    group_s: float
    label: Label | None


@dataclass(frozen=True)
class GroupMerge(Value):
    """One group joins another, and takes its class and time zero. Each goes by the time of one of its beats."""

    group_s: float
    into_s: float


@dataclass(frozen=True)
class GroupSplit(Value):
    """These beats, all of one group, become a group of their own."""

    split_s: tuple[float, ...]


GroupEdit = GroupLabel | GroupMerge | GroupSplit


@dataclass(frozen=True, kw_only=True)
class Settings(Value):
    """The settings for cleaning, averaging and delineating beats.

    Parameters
    ----------
    group
        The beat group that is averaged and analysed; 0 is the dominant shape.
    reference
        `auto` is Wilson's terminal if RA, LA and LL do not sum to zero, else the file's, else the average.
    remove_spikes
        Whether to replace pacing spikes by interpolation before any filter.
    mains_hz
        The frequency of the mains. It is found from the spectrum when not given; 0 leaves the hum in.
    swap
        Cables to exchange, such as `RA=LA`, `V1=V6` or `1..8=17..24`.
    invert
        Change the sign of every lead.
    baseline
        `auto` is a line through the T-P segments, or the P-Q level where there are none.
    qrs_onset_ms, qrs_end_ms, t_end_ms
        Each replaces the boundary that is found.
    p_onset_ms, p_end_ms
        Likewise. Where no P wave is found, give both.
    bad_leads
        Leads to treat as bad, whatever they look like.
    good_leads
        Leads to use although they look bad.
    species
        Whose heart it is, which sets the scale of time. By default a human's, of an adult or an infant.
    edits
        Beats to relabel, add or remove, and groups to relabel, merge or split, in turn.
    left_out_s
        Stretches of the file, each a start and an end. Once the beats are found, they count as gaps.
    """

    group: int = 0
    reference: Reference = "auto"
    remove_spikes: bool = True
    mains_hz: float | None = None
    swap: tuple[str, ...] = ()
    invert: bool = False
    baseline: Literal["auto", "pq", "none"] = "auto"
    qrs_onset_ms: float | None = None
    qrs_end_ms: float | None = None
    t_end_ms: float | None = None
    p_onset_ms: float | None = None
    p_end_ms: float | None = None
    bad_leads: tuple[str, ...] = ()
    good_leads: tuple[str, ...] = ()
    species: Species | None = None
    edits: tuple[BeatEdit | GroupEdit, ...] = ()
    left_out_s: tuple[tuple[float, float], ...] = ()

    def __post_init__(self) -> None:
        if self.species not in (None, *get_args(Species)):
            raise SettingError(
                f"The species {self.species!r} is not known. Choose among {', '.join(get_args(Species))}."
            )
        if self.group < 0:
            raise SettingError(f"There is no beat group {self.group}. Groups count from 0.")
        if any(start >= end for start, end in self.left_out_s):
            raise SettingError("A stretch that is left out must end after it starts. Give both in seconds.")
        if self.mains_hz and not 10 <= self.mains_hz <= 400:
            raise SettingError(f"Mains cannot be at {self.mains_hz:g} Hz. Give 50, 60, or 0 for none.")
