"""What the user may decide about the beats."""

from dataclasses import dataclass
from typing import Literal, get_args

from cardiomap.core import SettingError
from cardiomap.core.value import Value

Reference = Literal["auto", "wilson", "average", "none"]
Species = Literal["adult", "infant", "dog", "pig", "rabbit", "rat", "mouse"]
BOUNDARIES = ("qrs_onset_ms", "qrs_end_ms", "t_end_ms")
P_BOUNDARIES = ("p_onset_ms", "p_end_ms")


@dataclass(frozen=True, kw_only=True)
class Settings(Value):
    group: int = 0
    """The beat group that is averaged and analysed; 0 is the dominant shape."""
    reference: Reference = "auto"
    """`auto` is Wilson's terminal if RA, LA and LL do not sum to zero, else the file's, else the average."""
    remove_spikes: bool = True
    """Bridge pacing spikes before any filter."""
    mains_hz: float | None = None
    """Found from the spectrum when not given; 0 leaves the hum in."""
    swap: tuple[str, ...] = ()
    """Cables to exchange, such as `RA=LA`, `V1=V6` or `1..8=17..24`."""
    invert: bool = False
    """Change the sign of every lead."""
    baseline: Literal["auto", "pq", "none"] = "auto"
    """`auto` is a line through the T-P segments, or the P-Q level where there are none."""
    qrs_onset_ms: float | None = None
    """Replaces the boundary that is found."""
    qrs_end_ms: float | None = None
    """Replaces the boundary that is found."""
    t_end_ms: float | None = None
    """Replaces the boundary that is found."""
    p_onset_ms: float | None = None
    """Replaces the boundary that is found. Where no P wave is found, give its end too."""
    p_end_ms: float | None = None
    """Replaces the boundary that is found."""
    bad_leads: tuple[str, ...] = ()
    """Leads to treat as bad, whatever they look like."""
    good_leads: tuple[str, ...] = ()
    """Leads to use although they look bad."""
    species: Species | None = None
    """Whose heart it is, which sets the scale of time. By default a human's, of an adult or an infant."""

    def __post_init__(self) -> None:
        if self.species not in (None, *get_args(Species)):
            raise SettingError(
                f"The species {self.species!r} is not known. Choose among {', '.join(get_args(Species))}."
            )
        if self.group < 0:
            raise SettingError(f"There is no beat group {self.group}. Groups count from 0.")
        if self.mains_hz and not 10 <= self.mains_hz <= 400:
            raise SettingError(f"Mains cannot be at {self.mains_hz:g} Hz. Give 50, 60, or 0 for none.")
