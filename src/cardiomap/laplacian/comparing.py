"""Differences in time: between the beats of two groups, and between the right and the left of the chest."""

from dataclasses import dataclass

import numpy as np

from cardiomap.core import BoolArray, FloatArray
from cardiomap.core.value import Value
from cardiomap.laplacian.moments import Moments

RIGHT_MM, LEFT_MM = (-100.0, 30.0), (60.0, 250.0)
"""To the left of the mid-sternal line: about V4R to V2, and V4 to V7."""
_RESAMPLES = 1000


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


@dataclass(frozen=True, eq=False, kw_only=True)
class SideDelay(Value):
    right_sites: tuple[str, ...]
    left_sites: tuple[str, ...]
    delay_ms: float
    """Mean of the left sites minus mean of the right; negative if the right is late."""
    interval_ms: tuple[float, float] | None
    """95 %, by resampling the sites."""


def group_shift(moments: Moments, n_beats: int, base_ms: FloatArray, edge: BoolArray) -> GroupShift:
    shifts = moments.time_ms - base_ms
    used = shifts[np.isfinite(shifts) & ~edge]
    return GroupShift(
        n_beats=n_beats,
        moments=moments,
        site_shifts_ms=shifts,
        shift_ms=float(used.mean()) if len(used) else None,
        median_shift_ms=float(np.median(used)) if len(used) else None,
        interval_ms=_interval(used),
    )


def side_delay(
    sites: tuple[str, ...], times_ms: FloatArray, right: BoolArray, left: BoolArray
) -> SideDelay | None:
    """None unless both sides have a moment."""
    right, left = (side & np.isfinite(times_ms) for side in (right, left))
    if not (right.any() and left.any()):
        return None
    return SideDelay(
        right_sites=tuple(sites[row] for row in np.flatnonzero(right).tolist()),
        left_sites=tuple(sites[row] for row in np.flatnonzero(left).tolist()),
        delay_ms=float(times_ms[left].mean() - times_ms[right].mean()),
        interval_ms=_interval(times_ms[left], -times_ms[right]),
    )


def _interval(*samples: FloatArray) -> tuple[float, float] | None:
    """Of the sum of the samples' means. Each draw is one short, which widens it rightly for few sites."""
    if min(map(len, samples)) < 3:
        return None
    random = np.random.default_rng(0)
    sums = sum(random.choice(np.sort(each), (_RESAMPLES, len(each) - 1)).mean(axis=1) for each in samples)
    low, high = np.quantile(sums, [0.025, 0.975])
    return float(low), float(high)
