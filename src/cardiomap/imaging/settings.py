"""The choices in ECG imaging."""

from dataclasses import dataclass
from typing import Literal, get_args

from cardiomap.core import SettingError
from cardiomap.core.value import Value

Order = Literal[0, 1, 2]
Rule = Literal["robust_gcv", "l_curve", "creso"]
Estimator = Literal["combined", "downslope", "spatiotemporal", "delays"]

_RANGES = {
    "smoothing_ms": (0, 20),
    "slope_ms": (0.5, 20),
    "map_smoothing": (0, 2),
    "position_error_mm": (0, 50),
    "max_shift_mm": (0, 100),
    "min_leads": (4, 4096),
}


@dataclass(frozen=True, kw_only=True)
class Settings(Value):
    """The settings of ECG imaging.

    Parameters
    ----------
    order
        What is penalised: 0 the potential, 1 its surface gradient, 2 its surface Laplacian.
    regularisation
        The rule that chooses λ, or λ itself as a share of the largest generalised singular value.
    activation
        How times are read from the electrograms.
    smoothing_ms
        SD of the Gaussian that smooths the leads in time.
    slope_ms
        SD of the Gaussian with which slopes are taken.
    map_smoothing
        The length over which `combined` and `delays` smooth the map, as a share of the heart's radius.
    position_error_mm
        SD of the heart's position along each axis, for the uncertainty.
    max_shift_mm
        How far a study may move a heart that the signals clearly place elsewhere; 0 never moves it.
    min_leads
        With fewer good leads there is no imaging.
    cap
        Whether to close open surfaces instead of refusing them.
    """

    order: Order = 1
    regularisation: Rule | float = "robust_gcv"
    activation: Estimator = "combined"
    smoothing_ms: float = 0.8
    slope_ms: float = 2.0
    map_smoothing: float = 0.3
    position_error_mm: float = 3.0
    max_shift_mm: float = 30.0
    min_leads: int = 24
    cap: bool = False

    def __post_init__(self) -> None:
        choices = {"order": get_args(Order), "activation": get_args(Estimator)}
        for name, allowed in choices.items():
            if getattr(self, name) not in allowed:
                raise SettingError(
                    f"imaging.{name} is {getattr(self, name)!r}. Choose among {', '.join(map(str, allowed))}."
                )
        given = self.regularisation
        if not (given in get_args(Rule) if isinstance(given, str) else 1e-6 <= given <= 10):
            raise SettingError(
                f"imaging.regularisation is {given!r}. Choose among {', '.join(get_args(Rule))}, or give λ from "
                "1e-6 to 10, such as 0.01."
            )
        for name, (low, high) in _RANGES.items():
            if not low <= getattr(self, name) <= high:
                raise SettingError(
                    f"imaging.{name} is {getattr(self, name)}. Give a value from {low} to {high}."
                )
