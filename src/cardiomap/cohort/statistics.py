"""The group statistics of Kozlíková and Trnka (2014) and of Martinka and Kozlíková (2005), and estimated effects."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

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


class Effect(NamedTuple):
    """The second mean minus the first, its 95 % interval, and two-tailed tests. None where there are too few."""

    difference: float | None = None
    difference_low: float | None = None
    difference_high: float | None = None
    t_test_p: float | None = None
    rank_test_p: float | None = None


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


def shift(one: FloatArray, other: FloatArray, *, circular: bool = False) -> Effect:
    """Of two independent groups, by Welch's t-test and Mann-Whitney's."""
    from scipy import stats

    ranked = samples = [_known(one), _known(other)]
    if not min(map(len, samples)):
        return Effect()
    if circular:
        (first, _), (second, _) = resultants = [_resultant(each) for each in samples]
        means = np.array([first, _around(np.array(second), first)])
        if not all(map(_has_direction, samples)):
            # A mean that chance could have put anywhere has no interval.
            return Effect(
                float(means[1] - first), rank_test_p=difference(one, other, circular=True).mann_whitney_p
            )
        ranked = [_around(each, means.mean()) for each in samples]
        # These have the circular mean as their mean, and its large-sample standard error as theirs.
        samples = [
            mean + np.degrees(np.sin(np.radians(each - mean))) / length
            for each, mean, (_, length) in zip(samples, means, resultants, strict=True)
        ]
    gap, sizes = float(samples[1].mean() - samples[0].mean()), np.array([len(each) for each in samples])
    if sizes.min() < 2 or not np.ptp(np.concatenate(ranked)):
        return Effect(gap)
    parts = np.array([each.var(ddof=1) if np.ptp(each) else 0 for each in samples]) / sizes
    freedom = parts.sum() ** 2 / (parts**2 / (sizes - 1)).sum() if parts.any() else 0
    return _effect(gap, np.sqrt(parts.sum()), freedom, stats.mannwhitneyu(*ranked).pvalue)


def change(before: FloatArray, after: FloatArray, *, circular: bool = False) -> Effect:
    """Of the same people twice, by the paired t-test and Wilcoxon's. Directions turn the shorter way."""
    from scipy import stats

    # Rounded, or equal steps would differ in their last bits and not be tied.
    steps = _known(_around(after - before, 0.0) if circular else after - before).round(10)
    if len(steps) < 2 or not steps.any():
        return Effect(float(steps[0]) if len(steps) else None)
    if circular and _has_direction(steps, 0.01):
        # Turns of +179° and −179° are alike. The strict level keeps chance from passing for a turn.
        steps = steps - 360 * np.round((steps - _resultant(steps)[0]) / 360)
        steps = steps - 360 * np.round(steps.mean() / 360)
    error = steps.std(ddof=1) / np.sqrt(len(steps)) if np.ptp(steps) else 0
    return _effect(float(steps.mean()), error, len(steps) - 1, stats.wilcoxon(steps).pvalue)


def holm(values: Sequence[float | None]) -> list[float | None]:
    """P values corrected for the number of tests (Holm 1979). None is no test."""
    ordered = np.sort(_known([np.nan if p is None else p for p in values]))
    corrected = np.maximum.accumulate(ordered * np.arange(len(ordered), 0, -1)).clip(max=1)
    return [None if p is None else float(corrected[np.searchsorted(ordered, p)]) for p in values]


def _effect(mean: float, error: float, freedom: float, rank_p: float) -> Effect:
    if not error:
        return Effect(mean, rank_test_p=float(rank_p))
    reach, p = float(special.stdtrit(freedom, 0.975) * error), 2 * special.stdtr(freedom, -abs(mean) / error)
    return Effect(mean, mean - reach, mean + reach, float(p), float(rank_p))


def _has_direction(degrees: FloatArray, level: float = 0.05) -> bool:
    """Whether Rayleigh's test rejects an even spread around the circle, by Zar's approximation."""
    n, length = len(degrees), _resultant(degrees)[1]
    return bool(np.sqrt(1 + 4 * n + 4 * n**2 * (1 - length**2)) - (1 + 2 * n) < np.log(level))


def _resultant(degrees: FloatArray) -> tuple[float, float]:
    """The direction and length of the mean unit vector."""
    mean = np.exp(1j * np.radians(degrees)).mean()
    return float(np.degrees(np.angle(mean))), float(abs(mean))


def _around(degrees: FloatArray, middle: float) -> FloatArray:
    return middle + (degrees - middle + 180) % 360 - 180


def _known(values: Sequence[float] | FloatArray) -> FloatArray:
    array = np.array(values, float)
    return array[~np.isnan(array)]
