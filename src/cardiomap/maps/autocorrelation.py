"""Autocorrelation maps (Kozlíková and Trnka 2014).

Ours: the boundaries are found and not marked by eye, and the rule that gives the type, which the paper judges
by eye.
"""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cardiomap.core import AnalysisError, BoolArray, FloatArray
from cardiomap.core.arrays import number_or_none

MapType = Literal["I", "II", "III"]

_LEAST_SITES = 3
_WEAK_R = 0.3
_ABOVE_NOISE = 3.0
_LEAST_SHARE = 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class Autocorrelation:
    r: FloatArray
    """Maps × maps. The statistics count its diagonal."""
    mean_r: float
    high_r_percent: float
    mean_high_r: float
    mean_negative_r: float | None
    """None where no two maps correlate negatively."""
    sign_changes: int
    type: MapType | None
    """None where the early map never turns into its opposite, as in many wide complexes."""


def autocorrelate(maps_mv: FloatArray, *, high_r: float = 0.9, noise_mv: float = 0.0) -> Autocorrelation:
    """Correlate every map of a beat with every other (eq. 1). `maps_mv` is sites × maps.

    A map with no spatial variation has no correlation: its row and column are NaN.
    """
    if len(maps_mv) < _LEAST_SITES:
        raise AnalysisError(
            f"Maps need at least {_LEAST_SITES} good unipolar leads, and there are {len(maps_mv)}."
        )
    centred = maps_mv - maps_mv.mean(axis=0)
    spread = np.sqrt((centred**2).mean(axis=0))
    varies = spread > 1e-12 * np.abs(maps_mv).max()
    if not varies.any():
        raise AnalysisError("The potential is the same at every site, so there is no map. Check the leads.")
    unit = centred / np.where(varies, spread, np.nan)
    r = np.clip(unit.T @ unit / len(unit), -1, 1)
    r[np.diag(varies)] = 1.0
    known = r[~np.isnan(r)]
    least = max(_ABOVE_NOISE * noise_mv, _LEAST_SHARE * spread.max())
    # Until the map departs from the one at the onset, it shows atrial recovery and not the QRS.
    begun = np.maximum.accumulate((centred - centred[:, :1]).std(axis=0) > least)
    changes = _sign_changes(r, begun & (spread > least))
    types: tuple[MapType | None, ...] = (None, "I", "II", "III")
    return Autocorrelation(
        r=r,
        mean_r=float(known.mean()),
        high_r_percent=float(100 * (known >= high_r).mean()),
        mean_high_r=float(known[known >= high_r].mean()),
        mean_negative_r=number_or_none(known[known < 0].mean() if (known < 0).any() else None),
        sign_changes=changes,
        type=types[min(changes, 3)],
    )


def _sign_changes(r: FloatArray, clear: BoolArray) -> int:
    """Along the correlation of the first clear map with the later clear ones, weak correlations aside."""
    row = r[clear.argmax(), clear]
    return int(np.count_nonzero(np.diff(np.sign(row[np.abs(row) >= _WEAK_R]))))
