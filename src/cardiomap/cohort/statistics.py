"""The group statistics of Kozlíková and Trnka (2014) and of Martinka and Kozlíková (2005)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from cardiomap.core import FloatArray


@dataclass(frozen=True, kw_only=True)
class Description:
    """What too few values cannot give is None: the SD needs two, the interval six."""

    n: int
    mean: float | None = None
    sd: float | None = None
    median: float | None = None
    median_low: float | None = None
    median_high: float | None = None
    """The ends of the median's 95 % interval, from order statistics."""


@dataclass(frozen=True, kw_only=True)
class Difference:
    """Two-tailed, and not corrected for the number of tests."""

    t_test_p: float | None = None
    """Student's unpaired test, as in the papers."""
    mann_whitney_p: float | None = None


def describe(values: Sequence[float] | FloatArray) -> Description:
    """NaN is left out."""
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


def difference(one: Sequence[float] | FloatArray, other: Sequence[float] | FloatArray) -> Difference:
    from scipy import stats

    first, second = _known(one), _known(other)
    if min(len(first), len(second)) < 2 or not np.ptp(np.r_[first, second]):
        return Difference()
    moments = [value for each in (first, second) for value in (each.mean(), each.std(ddof=1), len(each))]
    return Difference(
        t_test_p=float(stats.ttest_ind_from_stats(*moments).pvalue)
        if np.ptp(first) or np.ptp(second)
        else None,
        mann_whitney_p=float(stats.mannwhitneyu(first, second).pvalue),
    )


def _known(values: Sequence[float] | FloatArray) -> FloatArray:
    array = np.array(values, float)
    return array[~np.isnan(array)]
