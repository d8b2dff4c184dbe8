"""Tell the supraventricular ectopic beats among the conducted ones, by their timing and their P waves."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from cardiomap.core import BoolArray, FloatArray

# Tuned on two thirds of the Holter and resting records of validation/classes.py. Intervals are logarithms.

# A premature beat comes this early for the usual interval, and this much earlier than the beat before or after it.
_EARLY, _ABRUPT, _LONGEST_SALVO = 0.15, 0.22, 6
# Less is enough if its P wave differs from the usual one this many times as much as its neighbours' do.
SLIGHTLY_EARLY, _OTHER_P = 0.1, np.log(10.0)
# In fibrillation neither do P waves repeat nor intervals cluster, and the sum of those two scores stays under this.
_ORGANIZED, _CLUSTER = 0.8, 0.035
# A paroxysmal tachycardia starts with this step, is this fast, and ends near the rate before it.
_ONSET, _FAST, _OFFSET = np.log(0.72), np.log(0.55), np.log(0.8)
STEADY = 0.04  # Successive intervals differ by less in it and in an escape or paced rhythm, but not in fibrillation.


def supraventricular(
    times_s: FloatArray, conducted: BoolArray, p_repeats: FloatArray, p_differs: FloatArray
) -> BoolArray:
    """`p_repeats` is the correlation of the P waves around each beat, and `p_differs` how far its own is from them."""
    plain = np.r_[False, conducted[1:] & conducted[:-1]]
    if plain.sum() < 3:
        return np.zeros(len(times_s), bool)
    logs = np.log(np.diff(times_s, prepend=np.nan).clip(0.1))

    def running(values: FloatArray, count: int, share: int) -> FloatArray:
        smooth = ndimage.percentile_filter(values, share, min(count, len(values)), mode="reflect")
        return np.interp(times_s, times_s[plain], smooth)

    # From the last conducted beat, or the beat after an interpolated ventricular one would look early.
    own_s = times_s[conducted]
    since = np.log((times_s - np.r_[-np.inf, own_s][own_s.searchsorted(times_s)]).clip(0.1, 3))
    early = running(logs[plain], 13, 60) - since
    abrupt = np.fmax(np.roll(logs, 1), np.roll(logs, -1)) - since > _ABRUPT
    reach = min(8, plain.sum() // 2)
    near = sliding_window_view(np.pad(logs[plain], reach, "reflect"), 2 * reach + 1)
    clustered = running((np.abs(near - logs[plain, None]) < _CLUSTER).mean(axis=1), 61, 75)
    # A few intervals may cluster by chance.
    organized = running(p_repeats[plain], 41, 50) + clustered > _ORGANIZED + 1.5 / len(times_s)
    premature = ((early > _EARLY) & abrupt) | ((early > SLIGHTLY_EARLY) & (p_differs > _OTHER_P))
    # In sinus arrhythmia the rate rises gradually, even if it falls abruptly.
    started = premature & (np.roll(logs, 1) - since > SLIGHTLY_EARLY)
    for _ in range(_LONGEST_SALVO):
        started[1:] |= premature[1:] & started[:-1]
    return conducted & ((organized & started) | _paroxysms(logs))


def _paroxysms(logs: FloatArray) -> BoolArray:
    """The beats of a steady tachycardia that starts from one beat to the next, as sinus tachycardia does not."""
    inside = np.zeros(len(logs), bool)
    if len(logs) < 12:
        return inside
    logs = np.r_[logs[1], logs[1:]]
    usual = ndimage.median_filter(logs, 7, mode="nearest")
    steady = ndimage.median_filter(np.abs(np.diff(logs, prepend=logs[0])), 7) < STEADY
    steady_near = ndimage.maximum_filter1d(steady, 15)
    before, after = usual[:-8], usual[8:]
    starts = (after - before < _ONSET) & (after < _FAST) & steady[8:] & (logs[4:-4] - before < _OFFSET)
    for first in np.flatnonzero(starts) + 4:
        if not inside[first]:
            over = (usual[first + 4 :] - usual[first - 4] > _OFFSET) | ~steady_near[first + 4 :]
            inside[first : first + 4 + over.argmax() if over.any() else None] = True
    return inside
