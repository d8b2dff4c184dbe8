"""Two experiments on the vulnerability index of a control group, with one recording a person."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from cardiomap.cohort.statistics import Description, Difference, describe, difference
from cardiomap.core import IntArray
from cardiomap.core.value import Value
from cardiomap.maps import Matches, vulnerability_index
from cardiomap.study.controls import ControlGroup

_MOST_TESTED = 400  # Enough for a stable median, and bounds the time.
# Large pools differ little from draw to draw, and take most of the time.
_DRAWS, _LARGE_POOL, _DRAWS_OF_LARGE = 20, 1000, 3


@dataclass(frozen=True, kw_only=True)
class Halves(Value):
    measure: str
    first: Description
    second: Description
    difference: Difference


@dataclass(frozen=True, kw_only=True)
class PoolSize(Value):
    size: int
    median_mv_ms: float | None
    """The median over draws of the people's median index."""
    least_mv_ms: float | None
    greatest_mv_ms: float | None
    """Over the draws."""
    with_index_percent: float


def matched_halves(traits: Sequence[tuple[Any, ...]], seed: int) -> tuple[IntArray, IntArray]:
    """Sort people by their traits, and split each adjacent pair at random between the halves."""
    random = np.random.default_rng(seed)
    order = np.array(sorted(random.permutation(len(traits)).tolist(), key=lambda place: traits[place]), int)
    first = np.repeat(random.integers(2, size=len(order)), 2)[: len(order)] == np.arange(len(order)) % 2
    return order[first], order[~first]


def compare_halves(controls: ControlGroup, halves: tuple[IntArray, IntArray]) -> tuple[Halves, ...]:
    """The experiment of Martinka and Kozlíková (2005): each person is tested against the rest of their half."""
    one, other = (_match(controls, half, half) for half in halves)
    return tuple(
        Halves(
            measure=measure,
            first=describe(getattr(one, name)),
            second=describe(getattr(other, name)),
            difference=difference(getattr(one, name), getattr(other, name)),
        )
        for measure, name in (
            ("vulnerability_index_mv_ms", "index_mv_ms"),
            ("alpha", "alpha"),
            ("n_valid", "n_valid"),
        )
    )


def index_by_pool_size(controls: ControlGroup, seed: int) -> tuple[PoolSize, ...]:
    """How the index falls as the pool of controls grows, over random pools."""
    count, random, curve = len(controls.people), np.random.default_rng(seed), []
    for size in np.unique(np.geomspace(1, count - 1, 12).round().astype(int)).tolist():
        medians, shares = [], []
        for _ in range(_DRAWS if size <= _LARGE_POOL else _DRAWS_OF_LARGE):
            order = random.permutation(count)
            # Test people outside the pool. If few are left, test a pool of `size` + 1 by leave-one-out.
            inside = 2 * size >= count
            pool = order[: size + inside]
            index = _match(controls, (pool if inside else order[size:])[:_MOST_TESTED], pool).index_mv_ms
            medians += [np.nanmedian(index)] if np.isfinite(index).any() else []
            shares.append(np.isfinite(index).mean())
        middle, least, greatest = np.quantile(medians, [0.5, 0, 1]).tolist() if medians else [None] * 3
        share = float(100 * np.mean(shares))
        curve.append(
            PoolSize(
                size=size,
                median_mv_ms=middle,
                least_mv_ms=least,
                greatest_mv_ms=greatest,
                with_index_percent=share,
            )
        )
    return tuple(curve)


def _match(controls: ControlGroup, tested: IntArray, pool: IntArray) -> Matches:
    qrs, stt = controls.qrs_mv_ms, controls.stt_mv_ms
    return vulnerability_index(
        qrs[tested] + stt[tested], qrs[pool], stt[pool], people=tested, control_people=pool
    )
