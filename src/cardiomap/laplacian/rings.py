"""The Laplacian from a disc and two concentric rings."""

from collections.abc import Mapping, Sequence
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from cardiomap.core import FloatArray, SettingError
from cardiomap.io.tables.sensors import RingSensor
from cardiomap.laplacian.montage import Montage

Estimate = Literal["bipolar", "quasi_bipolar", "tripolar"]

# Of the disc, the middle ring and the outer ring, when the middle ring's radius is 1.
_WEIGHTS = {
    "bipolar": (-1.0, 0.0, 1.0),
    "quasi_bipolar": (2.0, -4.0, 2.0),
    "tripolar": (-5.0, 16 / 3, -1 / 3),
}


def ring_laplacian(
    disc_mv: ArrayLike,
    middle_mv: ArrayLike,
    outer_mv: ArrayLike,
    *,
    radius_mm: float = 18.0,
    estimate: Estimate = "quasi_bipolar",
) -> FloatArray:
    """Estimate the surface Laplacian from the potentials of a disc and two concentric rings.

    Parameters
    ----------
    disc_mv, middle_mv, outer_mv
        The three potentials, of any one shape.
    radius_mm
        The radius of the outer ring. The middle ring has half.
    estimate
        `bipolar`, `quasi_bipolar` or `tripolar`. The error falls as the square of the radius, and for `tripolar` as
        its fourth power.

    Returns
    -------
    numpy.ndarray
        In mV/mm², of the same shape.

    References
    ----------
    Antonioli and others.
    """
    if estimate not in _WEIGHTS:
        raise SettingError(f"The estimate {estimate!r} is not known. Use one of {', '.join(_WEIGHTS)}.")
    if not 0 < radius_mm < np.inf:
        raise SettingError(f"A ring cannot have a radius of {radius_mm} mm. Give a positive one.")
    disc, middle, outer = (np.asarray(each, float) for each in (disc_mv, middle_mv, outer_mv))
    _, of_middle, of_outer = _WEIGHTS[estimate]
    return (of_middle * (middle - disc) + of_outer * (outer - disc)) / (radius_mm / 2) ** 2


def ring_montage(sensors: Sequence[RingSensor], unusable: Mapping[str, str], estimate: Estimate) -> Montage:
    """A sensor's own output stays in mV, since its gain is not known. `unusable` is channel → reason."""
    leads = tuple(dict.fromkeys(name for each in sensors for name in each.channels if name not in unusable))
    matrix, missing, units = np.zeros((len(sensors), len(leads))), {}, []
    for row, sensor in zip(matrix, sensors, strict=True):
        apart = len(sensor.channels) > 1
        weights = ring_laplacian(*np.eye(3), radius_mm=sensor.radius_mm or 2.0, estimate=estimate)
        shares = zip(sensor.channels, weights if apart else [1], strict=True)
        used = {name: share for name, share in shares if share}
        units.append("mV/mm²" if apart and sensor.radius_mm else "mV")
        if bad := [name for name in used if name in unusable]:
            missing[sensor.name] = f"its lead {bad[0]} is {unusable[bad[0]]}"
        else:
            row[[leads.index(name) for name in used]] = list(used.values())
    return Montage(
        sites=tuple(each.name for each in sensors),
        leads=leads,
        matrix=matrix,
        estimates=tuple(estimate if len(each.channels) > 1 else "output" for each in sensors),
        units=tuple(units),
        edge=np.zeros(len(sensors), bool),
        missing=missing,
    )
