"""Describe each beat by its timing, and by its P wave, QRS and T wave beside those of the conducted beats near it.

Every feature is a ratio, a correlation or a time, so that one model serves any gain and any number of leads.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

from cardiomap.beats.shapes import detrended
from cardiomap.core import BoolArray, FloatArray, IntArray, Recording
from cardiomap.core.arrays import zeroed
from cardiomap.core.quantiles import median, quantile
from cardiomap.core.sampling import spline_at

# By physiology: a beat's window, and the parts of it that hold the P wave, the QRS and the T wave.
_STEP_MS = 8
GRID_MS = np.arange(-320, 441, _STEP_MS)
_P, QRS, _T = (slice(*GRID_MS.searchsorted(span)) for span in ((-280, -63), (-104, 105), (104, 401)))
_START = slice(*GRID_MS.searchsorted((-80, 1)))
_LAGS = 5  # Steps to either side within which a QRS is aligned.
_NEIGHBOURS = 24  # Conducted beats that make a beat's reference.
_BLOCK_S, _APART_S = 300.0, 10.0  # These bound memory.
_TINY = 1e-12

# The columns that rules read too.
BEFORE = 0
USUAL_RR = 5
IRREGULARITY = 12
UNLIKE_NEIGHBOURS = 18
P_DIFFERS = 21
DECORRELATION = 36
SLOWNESS = 52
LONGER_QRS = 56
P_REPEATS = -1


def cut_on_grid(coarse: Recording, times_s: FloatArray) -> FloatArray:
    """Beats × leads × `GRID_MS`, for beats that lie near each other. Gaps hold the level beside them."""
    places = (times_s[:, None] + GRID_MS / 1000) * coarse.sampling_rate_hz
    first = int(places[0, 0]) - 4
    block = coarse.read_samples(first, int(places[-1, -1]) + 5, np.float32)
    if np.isnan(block).any():
        block = np.cumsum(zeroed(np.diff(block, prepend=block[:, :1])), axis=1)
    return spline_at(block - block[:, :1], places - first).swapaxes(0, 1).astype(np.float32, order="C")


def beat_features(
    coarse: Recording, times_s: FloatArray, groups: IntArray, conducted: BoolArray
) -> FloatArray:
    """Beats × features. `conducted` marks the beats that the others are compared with; there must be one."""
    timing = _timing(times_s, conducted)
    # A premature beat has its P wave on the T wave before it, and would blur the reference.
    on_time = conducted & (timing[0] > np.log(0.9))
    models = np.flatnonzero(on_time if on_time.sum() > 2 else conducted)
    blocks = np.split(np.arange(len(times_s)), np.flatnonzero(np.diff(times_s // _BLOCK_S)) + 1)
    shape = np.hstack([_shapes(coarse, times_s, block, models) for block in blocks])
    shape, p_waves = shape[:-1], shape[-1]
    # What is usual here tells noise from a change of shape, and whether there are P waves at all.
    count = min(_NEIGHBOURS - 1, len(models))
    nearest = np.minimum(times_s[models].searchsorted(times_s), len(models) - 1)
    usual = np.array([ndimage.median_filter(row, count) for row in shape[:9, models]])[:, nearest]
    own = np.vstack([timing[:3], shape])
    # A beat that is like no other is a group by itself.
    members = np.where(groups < 0, groups.max() + 1 + np.arange(len(groups)), groups)
    sizes = np.bincount(members)[members]
    of_group = np.array([np.bincount(members, row)[members] for row in own]) / sizes
    beside = np.pad(shape[0], 1, mode="reflect" if len(times_s) > 1 else "edge")
    rows = (
        timing,
        shape[:9] - usual,
        usual,
        shape,
        of_group,
        beside[:-2],
        beside[2:],
        conducted,
        1 / sizes,
        sizes / len(groups),
    )
    return np.vstack((*rows, p_waves), dtype=np.float32).T


def _timing(times_s: FloatArray, conducted: BoolArray) -> FloatArray:
    """Mostly logarithms of the RR intervals around each beat over the usual one."""
    rr_s = np.clip(np.diff(times_s), 0.15, 3.0) if len(times_s) > 1 else np.ones(1)
    # In a pair of intervals a premature beat and its pause cancel.
    pairs_s = np.convolve(rr_s, [0.5, 0.5], "valid") if len(rr_s) > 1 else rr_s

    shares = np.linspace(0, 1, len(times_s))

    def running(values: FloatArray, count: int, share: int = 50) -> FloatArray:
        smooth = ndimage.percentile_filter(values, share, min(count, len(values)), mode="reflect")
        return np.interp(shares * (len(values) - 1), np.arange(len(values)), smooth)

    local, lasting = np.log(running(pairs_s, 15)), np.log(running(pairs_s, 301))
    padded = np.r_[local[0], local[0], np.log(rr_s), local[-1], local[-1]]
    earlier, before, after, later = (padded[k : k + len(times_s)] - local for k in range(4))
    changes = np.abs(before - earlier)
    # Among conducted beats the rhythm is irregular in fibrillation, but not for ventricular ectopy.
    plain = conducted & np.roll(conducted, 1) & np.roll(conducted, 2)
    irregular = [running(changes, 31, share) for share in (25, 60)]
    if plain.sum() > 2:
        among = ndimage.median_filter(changes[plain], min(31, plain.sum()), mode="reflect")
        irregular.append(np.interp(times_s, times_s[plain], among))
    else:
        irregular.append(np.full(len(times_s), 0.03))
    # Ectopic rhythms repeat their intervals, in bigeminy or trigeminy too. Fibrillation does not.
    logs = np.log(rr_s)
    repeats = np.min([np.abs(logs - np.roll(logs, lag)) for lag in (1, 2, 3, 4)], axis=0)
    irregular += [running(repeats, 41, share) for share in (50, 75)]
    pair = np.logaddexp(before, after) - np.log(2)
    return np.array(
        [
            *(before, after, pair, earlier, later, local, local - lasting),
            *(
                np.tanh(each / (6 * irregular[0] + 0.06))
                for each in (before, before - earlier, after - before)
            ),
            *(np.log(each + 0.01) for each in irregular),
            running(before, 31, 10),
            running(before, 31, 85),
            before - running(before, 21, 65),
        ]
    )


def _shapes(coarse: Recording, times_s: FloatArray, block: IntArray, models: IntArray) -> FloatArray:
    """Features × beats of one block. The first nine are distances from the reference, and measures of noise."""
    start = np.clip(models.searchsorted(block) - _NEIGHBOURS // 2, 0, max(len(models) - _NEIGHBOURS, 0))
    near = models[start[0] : start[-1] + _NEIGHBOURS]
    count, start = min(_NEIGHBOURS, len(models)), start - start[0]
    cuts = cut_on_grid(coarse, times_s[block])
    inside = (near >= block[0]) & (near <= block[-1])
    others = np.empty((len(near), *cuts.shape[1:]), np.float32)
    others[inside] = cuts[near[inside] - block[0]]
    if len(outside := np.flatnonzero(~inside)):
        for places in np.split(outside, np.flatnonzero(np.diff(times_s[near[outside]]) > _APART_S) + 1):
            others[places] = cut_on_grid(coarse, times_s[near[places]])
    # Small leads get a fair say.
    energy = median((_flat(others, QRS) ** 2).sum(axis=2), axis=0)
    gains = (1 / np.sqrt(energy + 0.3 * energy.mean() + _TINY))[:, None]
    cuts, others = ((each - each.mean(axis=2, keepdims=True)) * gains for each in (cuts, others))
    sums = np.cumsum(np.concatenate([np.zeros_like(others[:1]), others]), axis=0)
    itself = (np.isin(block, near) & (count > 1))[:, None, None]
    reference = (sums[start + count] - sums[start] - itself * cuts) / (count - itself).astype(np.float32)

    # Where there are P waves, the odd beats' mean has the same as the even beats', however noisy each beat is.
    odd = np.cumsum(
        np.concatenate([sums[:1], others * (np.arange(len(near)) % 2 == 1)[:, None, None]]), axis=0
    )
    whole, alternate = (each[start + count] - each[start] for each in (sums, odd))

    model = _flat(reference, QRS)
    wide = cuts[:, :, QRS.start - _LAGS : QRS.stop + _LAGS]
    shifted = detrended(sliding_window_view(wide, model.shape[2], axis=2))
    products, energies = np.einsum("blst,blt->bls", shifted, model), np.vecdot(shifted, shifted)
    best = (products.sum(axis=1) / np.sqrt(energies.sum(axis=1) + _TINY)).argmax(axis=1)
    qrs = shifted[np.arange(len(block)), :, best]
    by_lead = np.vecdot(qrs, model) / np.sqrt(np.vecdot(qrs, qrs) * np.vecdot(model, model) + _TINY)
    size = _power(model)
    waves = [(_flat(cuts, part), _flat(reference, part)) for part in (_P, _T)]
    (p_wave, usual_p), (t_wave, usual_t) = waves
    noise = _power(np.diff(cuts[:, :, _P], 2)) + _power(np.diff(cuts[:, :, _T], 2))
    own, usual = _outline(cuts), _outline(reference)
    return np.array(
        [
            np.log(1.003 - _correlation(qrs, model)),
            np.log(1.003 - quantile(by_lead, 0.8, axis=1)),
            np.log(_power(qrs - model) / size + 0.003),
            *(np.log(_power(one - other) / size + 3e-4) for one, other in waves),
            *(np.log(1.02 - _correlation(one, other)) for one, other in waves),
            np.log(noise / size + 1e-4),
            np.log(1.02 - _correlation(*(np.diff(each[:, :, 5:]) for each in waves[0]))),
            *(
                np.log(_power(one) / _power(other))
                for one, other in ((qrs, model), (p_wave, usual_p), (t_wave, usual_t))
            ),
            np.log(_power(t_wave) / _power(qrs)),
            np.vecdot(p_wave, usual_p).sum(axis=1).clip(-3 * _power(usual_p), 3 * _power(usual_p))
            / _power(usual_p),
            *own,
            *(own - usual),
            _start_differs(cuts, reference),
            _correlation(*(np.diff(_flat(each, _P)[:, :, 5:]) for each in (alternate, whole - alternate))),
        ]
    )


def _start_differs(cuts: FloatArray, reference: FloatArray) -> FloatArray:
    """An aberrant beat starts as a conducted one does, and differs only later."""
    usual = np.diff(reference[:, :, _START])
    slopes = np.diff(cuts[:, :, _START.start - 2 * _LAGS : _START.stop + _LAGS])
    gaps = sliding_window_view(slopes, usual.shape[2], axis=2) - usual[:, :, None]
    errors = np.einsum("blst,blst->bs", gaps, gaps)
    return np.log(errors.min(axis=1) / _power(usual) + 0.01)


def _outline(cuts: FloatArray) -> FloatArray:
    """The QRS's duration and its slowness, and how far the T wave points away from it."""
    qrs, slopes = _flat(cuts, QRS), np.diff(cuts[:, :, QRS.start - 2 : QRS.stop + 3])
    speed = np.sqrt((slopes**2).sum(axis=1)) + _TINY
    speed /= speed.max(axis=1, keepdims=True)
    weights, steps = np.maximum(speed - 0.15, 0), np.arange(speed.shape[1])
    weights /= weights.sum(axis=1, keepdims=True)
    spread = np.sqrt(np.maximum(weights @ steps**2 - (weights @ steps) ** 2, 0.1))
    level = cuts[:, :, QRS.start - 1 : QRS.start + 2].mean(axis=2, keepdims=True)
    areas = [(cuts[:, :, part] - level).sum(axis=2, keepdims=True) for part in (QRS, _T)]
    return np.array(
        [
            np.log(spread),
            np.log(speed.sum(axis=1)),
            np.log(_power(qrs) / _power(slopes)),
            np.log(_power(areas[0]) / _power(qrs) + 0.3),
            (areas[0] * areas[1]).sum(axis=(1, 2)) / (_power(areas[0]) + _power(areas[1]) + _power(qrs)),
        ]
    )


def _flat(cuts: FloatArray, part: slice) -> FloatArray:
    return detrended(cuts[:, :, part])


def _power(cuts: FloatArray) -> FloatArray:
    return np.einsum("blt,blt->b", cuts, cuts) + _TINY


def _correlation(one: FloatArray, other: FloatArray) -> FloatArray:
    return np.einsum("blt,blt->b", one, other) / np.sqrt(_power(one).astype(float) * _power(other))
