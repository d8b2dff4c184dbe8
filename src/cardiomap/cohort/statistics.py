"""The group statistics of Kozlíková and Trnka (2014) and of Martinka and Kozlíková (2005)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from cardiomap.core import FloatArray
from cardiomap.core.value import Value


@dataclass(frozen=True, kw_only=True)
class Description(Value):
    """What too few values cannot give is None: the SD needs two, the interval six."""

    n: int
    mean: float | None = None
    sd: float | None = None
    median: float | None = None
    median_low: float | None = None
    median_high: float | None = None
    """The ends of the median's 95 % interval, from order statistics."""


@dataclass(frozen=True, kw_only=True)
class Difference(Value):
    """Two-tailed, and not corrected for the number of tests."""

    t_test_p: float | None = None
    """Student's unpaired test, as in the papers."""
    mann_whitney_p: float | None = None


def describe(values: Sequence[float] | FloatArray, *, circular: bool = False) -> Description:
    """NaN is left out. Directions in degrees get the circular mean and SD, and the median about that mean."""
    if circular and len(known := _known(values)):
        mean, length = _resultant(known)
        found = describe(_around(known, mean))
        assert found.median is not None
        # The interval moves with the median, so that its ends stay in order.
        turn = float(_around(np.array(found.median), 0.0)) - found.median
        return replace(
            describe(_around(known, mean) + turn),
            mean=mean,
            sd=found.sd and float(np.degrees(np.sqrt(-2 * np.log(np.clip(length, 1e-12, 1))))),
        )
    ordered = np.sort(_known(values))
    if not (n := len(ordered)):
        return Description(n=0)
    outside = int((special.bdtr(np.arange(n), n, 0.5) <= 0.025).sum())
    return Description(
        n=n,
        mean=float(ordered.mean()),
        sd=float(ordered.std(ddof=1)) if n > 1 else None,
        median=float(np.median(ordered)),
        median_low=float(ordered[outside - 1]) if outside else None,
        median_high=float(ordered[-outside]) if outside else None,
    )


def difference(
    one: Sequence[float] | FloatArray, other: Sequence[float] | FloatArray, *, circular: bool = False
) -> Difference:
    """Directions are compared as angles from their common mean."""
    from scipy import stats

    first, second = _known(one), _known(other)
    if min(len(first), len(second)) < 2 or not np.ptp(np.r_[first, second]):
        return Difference()
    if circular:
        mean = _resultant(np.r_[first, second])[0]
        first, second = _around(first, mean), _around(second, mean)
    moments = [value for each in (first, second) for value in (each.mean(), each.std(ddof=1), len(each))]
    return Difference(
        t_test_p=float(stats.ttest_ind_from_stats(*moments).pvalue)
        if np.ptp(first) or np.ptp(second)
        else None,
        mann_whitney_p=float(stats.mannwhitneyu(first, second).pvalue),
    )


def _resultant(degrees: FloatArray) -> tuple[float, float]:
    """The direction and length of the mean unit vector."""
    mean = np.exp(1j * np.radians(degrees)).mean()
    return float(np.degrees(np.angle(mean))), float(abs(mean))


def _around(degrees: FloatArray, middle: float) -> FloatArray:
    return middle + (degrees - middle + 180) % 360 - 180


def _known(values: Sequence[float] | FloatArray) -> FloatArray:
    array = np.array(values, float)
    return array[~np.isnan(array)]
