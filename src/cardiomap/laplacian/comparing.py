"""Differences in time: between the beats of two groups, and between the right and the left of the chest."""

from dataclasses import dataclass

import numpy as np

from cardiomap.core import BoolArray, FloatArray
from cardiomap.core.value import Value
from cardiomap.laplacian.moments import Moments

RIGHT_MM, LEFT_MM = (-100.0, 30.0), (60.0, 250.0)
"""To the left of the mid-sternal line: about V4R to V2, and V4 to V7."""
_RESAMPLES = 1000
# Our choice: one site decides a measure if leaving it out moves that by more than both this time and this share.
_DECISIVE_MS, _DECISIVE_SHARE = 5.0, 0.2


@dataclass(frozen=True, eq=False, kw_only=True)
class GroupShift(Value):
    """Another beat group beside the one that was analysed. Negative shifts are earlier."""

    n_beats: int
    moments: Moments
    """From that group's own R peak."""
    site_shifts_ms: FloatArray
    shift_ms: float | None
    """The mean over the sites that have both moments, without those on the edge."""
    median_shift_ms: float | None
    interval_ms: tuple[float, float] | None
    """95 % of the mean, by resampling the sites."""
    one_site_ms: float | None = 0.0
    """The most that leaving out one site moves the mean; None if it is the only one."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SideDelay(Value):
    right_sites: tuple[str, ...]
    left_sites: tuple[str, ...]
    delay_ms: float
    """Mean of the left sites minus mean of the right; negative if the right is late."""
    interval_ms: tuple[float, float] | None
    """95 %, by resampling the sites."""
    one_site_ms: float | None = 0.0
    """The most that leaving out one site moves the delay; None if a side has only one."""


def group_shift(moments: Moments, n_beats: int, base_ms: FloatArray, edge: BoolArray) -> GroupShift:
    shifts = moments.time_ms - base_ms
    used = shifts[np.isfinite(shifts) & ~edge]
    return GroupShift(
        n_beats=n_beats,
        moments=moments,
        site_shifts_ms=shifts,
        shift_ms=float(used.mean()) if len(used) else None,
        median_shift_ms=float(np.median(used)) if len(used) else None,
        interval_ms=_interval((used, np.ones(len(used)))),
        one_site_ms=_one_site_ms((used, np.ones(len(used)))),
    )


def side_delay(
    sites: tuple[str, ...], times_ms: FloatArray, right: FloatArray, left: FloatArray
) -> SideDelay | None:
    """From each side's weights of the sites. None unless both sides have a moment."""
    right, left = (side * np.isfinite(times_ms) for side in (right, left))
    if not (right.any() and left.any()):
        return None
    sides = [(sign * times_ms[side > 0], side[side > 0]) for sign, side in ((1, left), (-1, right))]
    return SideDelay(
        right_sites=tuple(sites[row] for row in np.flatnonzero(right).tolist()),
        left_sites=tuple(sites[row] for row in np.flatnonzero(left).tolist()),
        delay_ms=float(sum(np.average(times, weights=weights) for times, weights in sides)),
        interval_ms=_interval(*sides),
        one_site_ms=_one_site_ms(*sides),
    )


def one_site_doubt(value_ms: float | None, moved_ms: float | None) -> str | None:
    """The doubt about a value that leaving out one site moves by this much."""
    if moved_ms is None:
        return "A single site decides it."
    decisive = moved_ms > max(_DECISIVE_MS, _DECISIVE_SHARE * abs(value_ms or 0))
    return f"Leaving out one site moves it by {moved_ms:.0f} ms." if decisive else None


def _one_site_ms(*samples: tuple[FloatArray, FloatArray]) -> float | None:
    if min(len(times) for times, _ in samples) < 2:
        return None
    return max(float(np.abs(w * (t - np.average(t, weights=w)) / (w.sum() - w)).max()) for t, w in samples)


def _interval(*samples: tuple[FloatArray, FloatArray]) -> tuple[float, float] | None:
    """Of the sum of the weighted means. Each draw is one short, which widens it rightly for few sites."""
    if min(len(times) for times, _ in samples) < 3:
        return None
    random, sums = np.random.default_rng(0), np.zeros(_RESAMPLES)
    for times, weights in samples:
        drawn = random.choice(np.argsort(times), (_RESAMPLES, len(times) - 1))
        sums += np.average(times[drawn], axis=1, weights=weights[drawn])
    low, high = np.quantile(sums, [0.025, 0.975])
    return float(low), float(high)
