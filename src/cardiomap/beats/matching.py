"""How alike the QRS complexes of two averaged beats are."""

import numpy as np

from cardiomap.core import Beat
from cardiomap.core.arrays import zeroed

# Breathing and noise can split one shape into several groups, whose QRS then correlate better than this.
SAME_SHAPE = 0.9
# A QRS this many times as long is conducted in another way, however well it correlates.
_WIDER = 1.3
# The window's points, and its largest shift as a share of its length.
_POINTS, _SLACK = 64, 0.3


def qrs_correlation(one: Beat, other: Beat) -> float:
    """Over the good leads that both have, at the best alignment. NaN if they share none."""
    shared = [name for name in one.good().lead_names if name in other.good().lead_names]
    if not shared:
        return np.nan
    length_ms, reach = max(np.ptp(one.qrs_ms), np.ptp(other.qrs_ms)), round(_SLACK * _POINTS)
    times_ms = (np.arange(-reach, _POINTS + reach) / (_POINTS - 1) - 0.5) * length_ms
    fixed = zeroed(one.select(shared).at(np.mean(one.qrs_ms) + times_ms[reach:-reach]))
    wide = zeroed(other.select(shared).at(np.mean(other.qrs_ms) + times_ms))
    moved = np.lib.stride_tricks.sliding_window_view(wide, _POINTS, axis=1)
    sizes = np.linalg.norm(fixed) * np.sqrt(np.einsum("lst,lst->s", moved, moved)) + 1e-30
    return float((np.einsum("lt,lst->s", fixed, moved) / sizes).max())


def same_shape(one: Beat, other: Beat) -> bool:
    """Whether two groups are one kind of beat. Raises `AnalysisError` if either has no QRS boundaries."""
    shorter, longer = sorted((np.ptp(one.qrs_ms), np.ptp(other.qrs_ms)))
    return bool(longer < _WIDER * shorter and qrs_correlation(one, other) > SAME_SHAPE)
