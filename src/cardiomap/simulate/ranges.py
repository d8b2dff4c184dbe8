"""The check that every number given to the simulator goes through."""

import math
from numbers import Integral, Real

from cardiomap.core import SettingError


def check_range(name: str, value: object, low: float, high: float, *, whole: bool = False) -> None:
    if not (isinstance(value, Integral if whole else Real) and low <= float(value) <= high):
        limits = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:g}"
        raise SettingError(f"{name} cannot be {value!r}. Give a {'whole ' * whole}number {limits}.")
