"""The settings of the maps."""

from dataclasses import dataclass
from typing import Literal

from cardiomap.core import SettingError
from cardiomap.core.value import Value
from cardiomap.maps.grid import COLUMNS, ROWS


@dataclass(frozen=True, kw_only=True)
class Settings(Value):
    n_maps: int = 21
    """Time-standardised maps in an interval."""
    high_r: float = 0.9
    """The least correlation that counts as high."""
    intervals: tuple[Literal["stt", "qrst", "p"], ...] = ()
    """Further intervals to make an autocorrelation map of, beside the QRS. `p` adds all maps of the P wave."""
    grid: tuple[int, int] = (ROWS, COLUMNS)
    """Rows and columns."""
    step_mv: float | None = None
    """Between isopotential lines. By default the paper's 0.2 mV, or a round step near it that suits the beat."""
    prominence: float = 0.1
    """The least for an extremum of the QRST map to count, as a share of the map's range."""

    def __post_init__(self) -> None:
        for name, fits, allowed in (
            ("n_maps", 3 <= self.n_maps <= 1001, "from 3 to 1001"),
            ("high_r", 0 < self.high_r <= 1, "above 0 and at most 1"),
            ("grid", all(2 <= side <= 100 for side in self.grid), "two numbers from 2 to 100"),
            ("step_mv", self.step_mv is None or self.step_mv > 0, "positive"),
            ("prominence", 0 <= self.prominence < 1, "from 0 to under 1"),
        ):
            if not fits:
                raise SettingError(
                    f"The setting maps.{name} is {getattr(self, name)}, but must be {allowed}."
                )
