"""Activation times over a surface."""

from dataclasses import dataclass

from cardiomap.core.arrays import FloatArray, read_only
from cardiomap.core.surface import Surface


@dataclass(frozen=True, eq=False)
class ActivationMap:
    """A time for each vertex, in ms from QRS onset; NaN where there is none."""

    surface: Surface
    times_ms: FloatArray

    def __post_init__(self) -> None:
        object.__setattr__(self, "times_ms", read_only(self.times_ms))
