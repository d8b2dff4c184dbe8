"""What the user may decide about the Laplacian ECG."""

from dataclasses import dataclass, field
from typing import Literal

from cardiomap.core import SettingError
from cardiomap.core.value import Value
from cardiomap.laplacian.rings import Estimate


@dataclass(frozen=True, kw_only=True)
class Settings(Value):
    source: Literal["auto", "rings", "electrodes"] = "auto"
    """`auto` takes ring sensors where there are any, else the electrodes."""
    estimate: Estimate = "quasi_bipolar"
    """For a disc and rings that were recorded apart, and for virtual rings. The default is the paper's sensor."""
    virtual_radius_mm: float | None = None
    """Put a virtual ring sensor with this outer radius on each electrode; the paper's has 18."""
    window_ms: tuple[float, float] | None = None
    """Around the R peak. By default the paper's −100 to 99, widened where it would cut the QRS."""
    atrial_window_ms: tuple[float, float] = (-280.0, 19.0)
    """Around the R peak. Only its part between the T wave before and the QRS is searched."""
    epoch_s: float = 30.0
    """Length of an epoch."""
    epoch_beats: int | None = None
    """Beats in an epoch, in place of its length; the paper's first study took 25."""
    most_epochs: int = 120
    """A recording with more has this many measured, evenly spread. 0 measures none."""
    smoothing_ms: float = 1.0
    """SD of the Gaussian that smooths each signal; 0 for none."""
    least_balance: float = 0.1
    """A signal is one-sided if its smaller extreme is under this share of the larger."""
    least_snr: float = 4.0
    """Both extremes must be this many times the RMS noise."""
    right_sites: tuple[str, ...] = ()
    """The sites over the right ventricle, as names or patterns. By default they are chosen by position."""
    left_sites: tuple[str, ...] = ()
    """Those over the left ventricle."""
    overrides_ms: dict[str, float] = field(default_factory=dict)
    """Site → a moment that replaces the one found."""

    def __post_init__(self) -> None:
        window, atrial, radius = self.window_ms, self.atrial_window_ms, self.virtual_radius_mm
        ordered = "a start and an end at least 10 ms later"
        for name, fits, allowed in (
            ("virtual_radius_mm", radius is None or 1 <= radius <= 100, "from 1 to 100"),
            ("window_ms", window is None or window[1] - window[0] >= 10, ordered),
            ("atrial_window_ms", atrial[1] - atrial[0] >= 10, ordered),
            ("epoch_s", 2 <= self.epoch_s <= 3600, "from 2 to 3600"),
            ("epoch_beats", self.epoch_beats is None or 1 <= self.epoch_beats <= 2000, "from 1 to 2000"),
            ("most_epochs", self.most_epochs >= 0, "0 or more"),
            ("smoothing_ms", 0 <= self.smoothing_ms <= 20, "from 0 to 20"),
            ("least_balance", 0 <= self.least_balance < 1, "from 0 to under 1"),
            ("least_snr", self.least_snr >= 0, "0 or more"),
            (
                "left_sites",
                bool(self.left_sites) == bool(self.right_sites),
                "given together with right_sites",
            ),
        ):
            if not fits:
                raise SettingError(
                    f"The setting laplacian.{name} is {getattr(self, name)}, but must be {allowed}."
                )
