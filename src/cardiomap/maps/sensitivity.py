"""How far an autocorrelation map's numbers and type depend on the QRS boundaries and on noise."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from cardiomap.core import Beat, FloatArray
from cardiomap.core.arrays import zeroed
from cardiomap.core.measure import IntervalKind
from cardiomap.core.value import Value
from cardiomap.maps.autocorrelation import Autocorrelation, autocorrelate, sign_changes, statistics

# Our choices. validation/autocorrelation.py scores them, and none was fitted to its records.

SHIFT_MS = 4
SHIFTS_MS = tuple(each for each in product((-SHIFT_MS, 0, SHIFT_MS), repeat=2) if any(each))
"""Of the onset and the end, for the type."""
_LEAST_UNCHANGED = 6  # Of the eight shifts.
_WEAK_R = 0.1
_DRAWS = 48
_RANGES = {"mean_r": (0, 1), "high_r_percent": (0, 100), "mean_high_r": (0, 1), "mean_negative_r": (-1, 0)}


@dataclass(frozen=True, kw_only=True)
class Sensitivity(Value):
    """What the autocorrelation map of a QRS would be with other boundaries and other noise."""

    bounds: dict[str, tuple[float, float]]
    """The 95 % interval of each of the four statistics that has one."""
    interval: IntervalKind
    """`accuracy` if they cover the error of the boundaries and the noise, `repeatability` if only the noise."""
    type_held: int
    """In how many of the eight shifts of either or both boundaries by 4 ms the type stays the same."""
    type_doubt: str | None
    """Why the type is borderline, or None."""


def sensitivity(
    found: Autocorrelation,
    beat: Beat,
    to_sites: FloatArray,
    *,
    high_r: float,
    noise_mv: float,
    margin_ms: float | None,
) -> Sensitivity:
    """`margin_ms` is half the 95 % interval of the QRS duration; None where the boundaries were given."""

    def at_leads(shifts_ms: FloatArray) -> FloatArray:
        """Shifts × leads × maps."""
        onsets, ends = (beat.qrs_ms + shifts_ms).T
        times_ms = np.linspace(onsets, ends, len(found.r), axis=1).clip(*beat.times_ms[[0, -1]])
        return beat.at(times_ms.ravel()).reshape(-1, *times_ms.shape).swapaxes(0, 1)

    unchanged = 0
    for maps_mv in to_sites @ at_leads(np.array(SHIFTS_MS, float)):
        if np.ptp(maps_mv, axis=0).any():
            unchanged += autocorrelate(maps_mv, noise_mv=noise_mv).type == found.type
    random, lead_noise_mv = np.random.default_rng(0), zeroed(beat.noise_mv)
    # The onset and the end each have half the variance of the duration.
    draws = at_leads(random.normal(0, (margin_ms or 0) / 1.96 / np.sqrt(2), (_DRAWS, 2)))
    draws += lead_noise_mv[:, None] * random.standard_normal(draws.shape)
    known = bool(margin_ms or lead_noise_mv.any())
    return Sensitivity(
        bounds=_bounds(found, to_sites @ draws, high_r) if known else {},
        interval="accuracy" if margin_ms else "repeatability",
        type_held=int(unchanged),
        type_doubt=_type_doubt(found, int(unchanged)),
    )


def _bounds(found: Autocorrelation, draws_mv: FloatArray, high_r: float) -> dict[str, tuple[float, float]]:
    centred = draws_mv - draws_mv.mean(axis=1, keepdims=True)
    sizes = np.linalg.norm(centred, axis=1, keepdims=True)
    units = centred / np.where(sizes > 0, sizes, np.nan)
    drawn = statistics(units.mT @ units, high_r)
    bounds = {}
    for name, (least, most) in _RANGES.items():
        value, others = getattr(found, name), drawn[name][~np.isnan(drawn[name])]
        if value is not None and len(others):
            half = 1.96 * float(np.sqrt(np.mean((others - value) ** 2)))
            bounds[name] = (max(value - half, float(least)), min(value + half, float(most)))
    return bounds


def _type_doubt(found: Autocorrelation, unchanged: int) -> str | None:
    if found.type is None:
        return None
    if unchanged < _LEAST_UNCHANGED:
        return f"The type is borderline: moving the QRS boundaries by {SHIFT_MS} ms changes it."
    row = found.r[found.type_row, found.type_row :]
    if min(sign_changes(row[np.abs(row) >= _WEAK_R]), 3) < min(found.sign_changes, 3):
        return f"The type is borderline: it rests on correlations weaker than {_WEAK_R:g}."
    return None
