"""What a user may set."""

from dataclasses import dataclass
from typing import Literal

from cardiomap.core import SettingError
from cardiomap.core.leads import standard_name
from cardiomap.core.value import Value

Activity = Literal["atrial", "ventricular"]

SHORTEST_S = 3.0
"""Less than this holds too few cycles to tell a rhythm from chance."""
_TEMPLATE_MS = (120.0, 200.0)  # Narayan and Bhargava.


@dataclass(frozen=True, kw_only=True)
class Settings(Value):
    """The settings of the analysis of organization.

    Parameters
    ----------
    leads
        One to three leads for the X, Y and Z axes. By default V5, aVF and V1, or what stands in for them.
    activity
        Whose waves to follow.
    template_s
        Start and end of the user's template, in the file's clock. It must last 120 to 200 ms.
    template_ms
        Length of the automatic templates.
    n_templates
        How many automatic templates are compared.
    low_pass
        Correlate signals low-passed at 36 Hz. Without it they are taken as recorded, as in the paper.
    spectrum_s
        Length of the stretch whose spectra are taken.
    band_hz
        Where the peak is sought. By default around the cycle that was found.
    least_peak_db
        How far the peak must stand above its neighbours for temporal coherence.
    neighbour_bins
        How far to either side those neighbours lie.
    least_reach
        How near to (1, 1) the loops of every plane must come for spatial coherence.
    least_similarity
        How alike successive loops of every plane must be for spatial coherence.
    step_s
        From one window of a long recording to the next.
    thin
        Let the default step grow in over an hour, to 60 s in four, and add windows where the heart rate jumps.
    """

    leads: tuple[str, ...] | None = None
    activity: Literal["auto", "atrial", "ventricular"] = "auto"
    template_s: tuple[float, float] | None = None
    template_ms: float = 160.0
    n_templates: int = 5
    low_pass: bool = True
    spectrum_s: float = 8.192
    band_hz: tuple[float, float] | None = None
    least_peak_db: float = 6.0
    neighbour_bins: int = 2
    least_reach: float = 0.8
    least_similarity: float = 0.9
    step_s: float = 5.0
    thin: bool = True

    def __post_init__(self) -> None:
        shortest, longest = _TEMPLATE_MS
        lasts_ms = round(1000 * (self.template_s[1] - self.template_s[0]), 3) if self.template_s else shortest
        different = {standard_name(name) or name.strip().casefold() for name in self.leads or ()}
        rules = {
            "leads": (
                self.leads is None or 1 <= len(different) == len(self.leads) <= 3,
                "one to three different leads",
            ),
            "activity": (self.activity in ("auto", "atrial", "ventricular"), "auto, atrial or ventricular"),
            "template_s": (shortest <= lasts_ms <= longest, "a start and an end 0.12 to 0.2 s later"),
            "template_ms": (shortest <= self.template_ms <= longest, "between 120 and 200"),
            "n_templates": (1 <= self.n_templates <= 15, "between 1 and 15"),
            "spectrum_s": (SHORTEST_S <= self.spectrum_s <= 60, f"between {SHORTEST_S:g} and 60"),
            "band_hz": (
                self.band_hz is None or 0.5 <= self.band_hz[0] < self.band_hz[1] <= 20,
                "a lower and a higher frequency between 0.5 and 20",
            ),
            "least_peak_db": (self.least_peak_db > 0, "positive"),
            "neighbour_bins": (1 <= self.neighbour_bins <= 10, "between 1 and 10"),
            "least_reach": (0 <= self.least_reach <= 1, "between 0 and 1"),
            "least_similarity": (0 <= self.least_similarity <= 1, "between 0 and 1"),
            "step_s": (self.step_s >= 0.5, "at least 0.5"),
        }
        for key, (holds, wanted) in rules.items():
            if not holds:
                raise SettingError(
                    f"The setting organization.{key} is {getattr(self, key)!r}, but must be {wanted}."
                )
