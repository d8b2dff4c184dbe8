"""Autocorrelation maps (Kozlíková and Trnka 2014).

Ours: the boundaries are found and not marked by eye, and the rule that gives the type, which the paper judges
by eye.
"""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from cardiomap.core import AnalysisError, FloatArray
from cardiomap.core.arrays import number_or_none
from cardiomap.core.value import Value

MapType = Literal["I", "II", "III"]

_LEAST_SITES = 3
_ABOVE_NOISE = 2.0  # Our choice: a map that varies less does not count for the type.
_EARLY = 0.05  # Share of the QRS that the type ignores; not tuned towards the paper's shares of types.


@dataclass(frozen=True, eq=False, kw_only=True)
class Autocorrelation(Value):
    """The correlation of every potential map of a beat with every other.

    Parameters
    ----------
    r
        Pearson's r, maps × maps. The statistics include its diagonal.
    mean_r
        The mean of all r.
    high_r_percent
        The share of the r that count as high.
    mean_high_r
        The mean of those.
    mean_negative_r
        The mean of the negative r; None if there are none.
    sign_changes
        How often r changes its sign along the row `type_row`.
    type
        `I`, `II` or `III`, from that count. None where the early map never turns into its opposite, as in many wide
        complexes.
    type_row
        The row of `r` whose changes of sign give the type, counted from 0.

    References
    ----------
    Kozlíková and Trnka (2014).
    """

    r: FloatArray
    mean_r: float
    high_r_percent: float
    mean_high_r: float
    mean_negative_r: float | None
    sign_changes: int
    type: MapType | None
    type_row: int | None = None


def autocorrelate(maps_mv: FloatArray, *, high_r: float = 0.9, noise_mv: float = 0.0) -> Autocorrelation:
    """Correlate every map of a beat with every other.

    Parameters
    ----------
    maps_mv
        Unipolar potentials, sites × maps.
    high_r
        The least correlation that counts as high.
    noise_mv
        The RMS of the noise at a site. A map that varies by less than twice this does not count for the type.

    Returns
    -------
    Autocorrelation
        Pearson's r, maps × maps, its statistics and its type. A map with no spatial variation has NaN in its row
        and column.

    References
    ----------
    Kozlíková and Trnka (2014), equation 1.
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
    clear = varies & (spread > _ABOVE_NOISE * noise_mv)
    # At QRS onset the ventricles contribute nothing yet, and the map shows only atrial repolarization.
    clear[: round(_EARLY * (len(r) - 1))] = False
    row = int(clear.argmax())
    changes = sign_changes(r[row, clear])
    types: tuple[MapType | None, ...] = (None, "I", "II", "III")
    numbers: dict[str, Any] = {name: number_or_none(each) for name, each in statistics(r, high_r).items()}
    return Autocorrelation(
        r=r,
        **numbers,
        sign_changes=changes,
        type=types[min(changes, 3)],
        type_row=row if clear.any() else None,
    )


def statistics(r: FloatArray, high_r: float) -> dict[str, Any]:
    """The paper's four numbers over the last two axes, by their names in `Autocorrelation`; NaN where there is none."""
    flat = r.reshape(*r.shape[:-2], -1)
    known = ~np.isnan(flat)
    high = flat >= np.minimum(high_r, np.fmax.reduce(flat, axis=-1, keepdims=True))
    filled = np.where(known, flat, 0)
    with np.errstate(invalid="ignore"):
        return {
            "mean_r": filled.sum(axis=-1) / known.sum(axis=-1),
            "high_r_percent": 100 * high.sum(axis=-1) / known.sum(axis=-1),
            "mean_high_r": (filled * high).sum(axis=-1) / high.sum(axis=-1),
            "mean_negative_r": np.minimum(filled, 0).sum(axis=-1) / (filled < 0).sum(axis=-1),
        }


def sign_changes(row: FloatArray) -> int:
    """How often a row of correlations crosses zero."""
    return int(np.count_nonzero(np.diff(row < 0)))
