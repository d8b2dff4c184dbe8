"""Spatial coherence: whether the template recurs in two leads at once, along the same loop each time."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from cardiomap.core import BoolArray, FloatArray, IntArray
from cardiomap.core.arrays import zeroed
from cardiomap.core.quantiles import median, quantile
from cardiomap.core.value import Value
from cardiomap.organization.cycle import local_maxima

# Our choices. No public record has a mapped circuit to validate them on.

PLANES = ("XY", "XZ", "YZ")
_LEAST_CYCLES = 3
_APART = 0.7  # The least distance between matches, in cycles.
_SLACK = 0.2  # The largest lag between two leads, in cycles.
# Further from the match, the stretch would slide into the next QRS.
_LOOP_REACH_S = 0.06


@dataclass(frozen=True, kw_only=True)
class Loops(Value):
    """The loops that two correlation series draw, one a cycle. Each number is a median over the cycles."""

    reach: float
    """The largest r that both leads have at once: 1 is the corner (1, 1)."""
    similarity: float
    """The correlation of a loop's course with that of the next."""
    lag_ms: float
    """How much later the template recurs in the second lead than in the first."""
    lag_spread_ms: float
    """The interquartile range of that lag."""
    n_cycles: int


def find_cycles(correlation: FloatArray, cycle: float, own: int, in_view: BoolArray) -> IntArray:
    """The sample of the best match in each cycle of `cycle` samples, but for hidden ones and the template's `own`."""
    mean = zeroed(correlation).mean(axis=0)
    peaks = local_maxima(mean)
    highest = ndimage.maximum_filter1d(mean, 2 * round(_APART * cycle) + 1)
    peaks = peaks[mean[peaks] >= highest[peaks]]
    return peaks[in_view[peaks] & (np.abs(peaks - own) > cycle / 2)]


def measure_loops(
    pair: FloatArray, cycles: IntArray, cycle: float, pattern: float, rate_hz: float
) -> Loops | None:
    """None where too few cycles are in view, or a lead has no correlation.

    Each loop is compared with the one `pattern` samples later, so that in fixed-ratio flutter the T waves align.
    """
    slack, half = max(round(_SLACK * cycle), 1), round(min(cycle / 2, _LOOP_REACH_S * rate_hz))
    cycles = cycles[(cycles >= max(half, slack)) & (cycles < pair.shape[1] - max(half, slack))]
    following = np.searchsorted(cycles, cycles + pattern - cycle / 2)
    following = following[following < len(cycles)]
    if len(following) < _LEAST_CYCLES - 1 or np.isnan(pair).all(axis=1).any():
        return None
    pair = zeroed(pair)
    near = pair[:, cycles[:, None] + np.arange(-slack, slack + 1)]
    lags_ms = np.diff(near.argmax(axis=2), axis=0)[0] * 1000 / rate_hz
    loops = pair[:, cycles[:, None] + np.arange(-half, half + 1)]
    loops -= loops.mean(axis=2, keepdims=True)
    loops /= np.maximum(np.sqrt((loops**2).sum(axis=(0, 2), keepdims=True)), 1e-12)
    return Loops(
        reach=float(median(near.min(axis=0).max(axis=1))),
        similarity=float(median((loops[:, following] * loops[:, : len(following)]).sum(axis=(0, 2)))),
        lag_ms=float(median(lags_ms)),
        lag_spread_ms=float(quantile(lags_ms, 0.75) - quantile(lags_ms, 0.25)),
        n_cycles=len(cycles),
    )
