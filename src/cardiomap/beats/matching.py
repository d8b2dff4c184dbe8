"""How alike the QRS complexes of two averaged beats are."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from cardiomap.core import Beat, FloatArray, LeadKind
from cardiomap.core.arrays import zeroed
from cardiomap.core.leads import find_leads

# Breathing and noise can split one shape into several groups, whose QRS then correlate better than this.
SAME_SHAPE = 0.9
# A QRS this many times as long is conducted in another way, however well it correlates.
_WIDER = 1.3
# The window's points, and the largest shift of each beat as a share of its length.
_POINTS, _SLACK = 128, 0.15


class Match(NamedTuple):
    correlation: float
    """Over all shared leads at once, about the isoelectric line. 1 is the same shape, whatever the size."""
    by_lead: dict[str, float]
    lag_ms: float
    """A time of the second beat, minus the time of the first that it is aligned with."""


def on_shared_leads(one: Beat, other: Beat) -> tuple[Beat, Beat]:
    """The good leads that both have, under the first beat's names and against one reference."""
    one, other = one.good(), other.good()
    rows = {row: name for name, row in find_leads(other.lead_names, one.lead_names).items()}
    names = tuple(rows.values())
    pair = one.select(names), replace(other.select(other.lead_names[row] for row in rows), lead_names=names)
    unipolar = np.array([kind is LeadKind.UNIPOLAR for kind in pair[0].lead_kinds])
    averaged = one.averaged_reference or other.averaged_reference
    if not averaged or one.reference_leads == other.reference_leads or unipolar.sum() < 2:
        return pair
    less_mean = np.eye(len(names)) - np.outer(unipolar, unipolar) / unipolar.sum()
    first, second = (replace(each, signals_mv=less_mean @ each.signals_mv) for each in pair)
    return first, second


def match_qrs(one: Beat, other: Beat) -> Match:
    """The window is as long as the wider QRS. Raises `AnalysisError` if either has no QRS boundaries."""
    middles_ms, beats = np.mean([one.qrs_ms, other.qrs_ms], axis=1), on_shared_leads(one, other)
    length_ms, reach = max(np.ptp(one.qrs_ms), np.ptp(other.qrs_ms)), round(_SLACK * _POINTS)
    times_ms = (np.arange(-reach, _POINTS + reach) / (_POINTS - 1) - 0.5) * length_ms

    def cut(at_ms: FloatArray, shift_ms: float) -> list[FloatArray]:
        # The beats move against each other, so that their order does not matter.
        return [zeroed(beats[n].at(middles_ms[n] + at_ms + (2 * n - 1) * shift_ms)) for n in (0, 1)]

    first, second = (sliding_window_view(each, _POINTS, axis=1) for each in cut(times_ms, 0))
    fits = _cosine("lst,lst->s", first[:, ::-1], second)
    place = float(best := int(fits.argmax()))
    if 0 < best < 2 * reach:
        before, at, after = fits[best - 1 : best + 2]
        place += (after - before) / (2 * (2 * at - before - after) + 1e-30)
    shift_ms = (place - reach) * length_ms / (_POINTS - 1)
    aligned, names = cut(times_ms[reach:-reach], shift_ms), beats[0].lead_names
    by_lead = dict(zip(names, _cosine("lt,lt->l", *aligned).tolist(), strict=True))
    lag_ms = float(middles_ms[1] - middles_ms[0] + 2 * shift_ms)
    return Match(float(_cosine("lt,lt->", *aligned)) if names else np.nan, by_lead, lag_ms)


def _cosine(sums: str, one: FloatArray, other: FloatArray) -> FloatArray:
    sizes = np.sqrt(np.einsum(sums, one, one) * np.einsum(sums, other, other))
    return np.clip(np.einsum(sums, one, other) / (sizes + 1e-30), -1, 1)


def qrs_correlation(one: Beat, other: Beat) -> float:
    """Over the good leads that both have, at the best alignment. NaN if they share none."""
    return match_qrs(one, other).correlation


def same_shape(one: Beat, other: Beat) -> bool:
    """Whether two groups are one kind of beat. Raises `AnalysisError` if either has no QRS boundaries."""
    shorter, longer = sorted((np.ptp(one.qrs_ms), np.ptp(other.qrs_ms)))
    return bool(longer < _WIDER * shorter and qrs_correlation(one, other) > SAME_SHAPE)
