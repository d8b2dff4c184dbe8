"""Find the QRS complexes, and isolate the atrial or ventricular waves."""

from dataclasses import dataclass

import numpy as np

from cardiomap.core import BoolArray, FloatArray, IntArray
from cardiomap.core.quantiles import median, quantile
from cardiomap.core.sampling import bridge
from cardiomap.core.smoothing import gaussian
from cardiomap.organization.settings import Activity
from cardiomap.organization.windows import AnalysisWindow

# The rates and durations are by physiology. The shares are our choice, scored by validation/organization.py.

_QRS_REACH_S = 0.14
_QRS_SLOPE_SHARE = 0.15  # Of the peak slope.
_QRS_MARGINS_S = (0.01, 0.015)
_EDGE_S = 0.03
# Widths of the Gaussians whose difference is the band-pass: about 5 to 11 Hz, and 1.2 to 11 Hz.
_SMOOTHING_S = 0.012
_BASELINE_S = {"atrial": 0.05, "ventricular": 0.2}
TACHYCARDIA_S = 0.5
"""120 beats a minute, which a sinus rhythm at rest seldom reaches."""
RESTING_S = 0.6
_REGULAR = 0.05  # The largest `scatter` of a regular rhythm.
_T_END_S = 0.4  # At an RR interval of 1 s.
_QRST_S, _BEFORE_QRS_S = 0.5, 0.28


@dataclass(frozen=True, eq=False, kw_only=True)
class Complexes:
    """The QRS complexes of a window."""

    clear: BoolArray
    """For each sample, whether it lies outside them."""
    contrast: float
    """Their steepness, in units of the window's usual steepness."""
    width_s: float
    """The median of `widths_s`."""
    widths_s: FloatArray
    """Of each beat's steep part, which is about three quarters of its QRS."""
    interval_s: float
    """The median. NaN with fewer than three beats, as is `scatter`."""
    scatter: float
    """The upper quartile of the intervals' distance from the median, as a share of it."""

    @property
    def regular(self) -> bool:
        return self.scatter < _REGULAR


def find_complexes(window: AnalysisWindow) -> Complexes:
    """Delineate each QRS by where its group's median slope is high, which needs no averaged beat."""
    slope = np.linalg.norm(np.gradient(window.signals_mv[window.scored], axis=1), axis=0)
    floor, reach = quantile(slope, 0.3), window.samples(_QRS_REACH_S)
    before, after = (window.samples(margin_s) for margin_s in _QRS_MARGINS_S)
    clear, widths = np.ones(window.n_samples, bool), np.zeros(len(window.beats))
    around = slope[np.clip(window.beats[:, None] + np.arange(-reach, reach + 1), 0, window.n_samples - 1)]
    shapes = np.where(window.groups >= 0, window.groups, -1 - np.arange(len(window.groups)))
    for shape in np.unique(shapes):
        usual = median(around[shapes == shape], axis=0)
        least = min(floor + _QRS_SLOPE_SHARE * (usual.max() - floor), usual.max())
        steep = np.flatnonzero(usual >= least) - reach
        widths[shapes == shape] = (steep[-1] - steep[0]) / window.rate_hz
        for beat in window.beats[shapes == shape]:
            clear[max(beat + steep[0] - before, 0) : max(beat + steep[-1] + after + 1, 0)] = False
    # A QRS that the window cuts through may not have been found.
    clear[: window.samples(_EDGE_S)] = clear[-window.samples(_EDGE_S) :] = False
    if len(window.beats) < 2:
        return Complexes(
            clear=clear, contrast=0.0, width_s=np.nan, widths_s=widths, interval_s=np.nan, scatter=np.nan
        )
    intervals_s = np.diff(window.beats) / window.rate_hz
    interval_s = float(median(intervals_s))
    # Steep slopes outside the QRS complexes lower the contrast.
    usual_slope = max(median(slope), quantile(slope[clear], 0.9) / 2 if clear.any() else 0.0)
    return Complexes(
        clear=clear,
        contrast=float(median(around.max(axis=1)) / max(usual_slope, 1e-6 * slope.max())),
        width_s=float(median(widths)),
        widths_s=widths,
        interval_s=interval_s,
        scatter=float(quantile(np.abs(intervals_s / interval_s - 1), 0.75))
        if len(intervals_s) > 1
        else np.nan,
    )


def leaves_room(complexes: Complexes) -> bool:
    """Whether there are QRS complexes, and enough time between them to see the atria."""
    return complexes.contrast > 0 and complexes.clear.mean() >= 0.15


def isolate(signals: FloatArray, rate_hz: float, activity: Activity, shown: BoolArray) -> FloatArray:
    """Band-passed signals, zero where not `shown`. What is hidden is bridged first, so that it does not ring."""
    sigma = _BASELINE_S[activity] * rate_hz
    margin = min(round(4 * sigma), signals.shape[1] - 1)
    first, last = np.flatnonzero(shown)[[0, -1]]
    # An odd reflection carries a drifting baseline on beyond the ends.
    pads = ((0, 0), (margin + first, margin + len(shown) - 1 - last))
    padded = np.pad(bridge(signals, shown)[:, first : last + 1], pads, "reflect", reflect_type="odd")
    smooth = gaussian(padded, _SMOOTHING_S * rate_hz)
    return (smooth - gaussian(smooth, sigma))[:, margin:-margin] * shown


def t_waves(window: AnalysisWindow, complexes: Complexes) -> BoolArray:
    """The samples from each QRS to the likely end of its T wave, by Fridericia's cube root."""
    length = window.samples(_T_END_S * min(complexes.interval_s, 1.5) ** (1 / 3))
    # The T wave of a beat before the window may reach into it.
    unseen = np.clip(window.beats[0] - window.samples(complexes.interval_s), -length // 2, -1)
    inside = np.zeros(window.n_samples, bool)
    for beat in (unseen, *window.beats):
        inside[max(beat, 0) : beat + length] = True
    return inside


def without_t_waves(window: AnalysisWindow, waves: FloatArray, shown: BoolArray) -> FloatArray:
    """Take off the mean of what follows a QRS. Atrial waves that are locked to the QRS would go with it."""
    last = np.searchsorted(window.beats, np.arange(window.n_samples), "right") - 1
    since = np.arange(window.n_samples) - window.beats[last]
    after = shown & (last >= 0) & (since < window.samples(_QRST_S))
    counts, rest = np.maximum(np.bincount(since[after]), 1), waves.copy()
    for row in rest:
        row[after] -= (np.bincount(since[after], row[after]) / counts)[since[after]]
    return rest


def until_qrs(in_qrs: BoolArray) -> IntArray:
    """The samples from each sample to the next QRS; very many after the last."""
    places = np.arange(len(in_qrs))
    # The window's last moment is masked like a QRS, but is none.
    starts = np.append(np.flatnonzero(in_qrs & np.maximum.accumulate(~in_qrs[::-1])[::-1]), 2 * len(in_qrs))
    return starts[np.searchsorted(starts, places)] - places


def usual_intervals_s(window: AnalysisWindow, complexes: Complexes) -> FloatArray:
    """The times between beats, without early beats and pauses."""
    intervals_s = np.diff(window.beats) / window.rate_hz
    usual = np.abs(intervals_s / complexes.interval_s - 1) < 0.2
    return intervals_s[usual] if usual.any() else intervals_s


def p_wave_likeness(window: AnalysisWindow, waves: FloatArray) -> float:
    """How alike the quarter second before each QRS of the commonest shape is to that before the others."""
    counts, likenesses = np.bincount(window.groups[window.groups >= 0]), [0.0]
    since = np.diff(window.beats, prepend=-window.n_samples)
    # In a bigeminy the ectopic shape may be the commoner one.
    for group in np.flatnonzero(counts >= max(3, len(window.beats) / 3)):
        members = window.groups == group
        # An early beat's P wave lies on the T wave before it.
        on_time = since >= 0.8 * median(since[members])
        beats = window.beats[members & on_time & (window.beats >= window.samples(_BEFORE_QRS_S))]
        if len(beats) < 3:
            continue
        pieces = waves[:, beats[:, None] + np.arange(-window.samples(_BEFORE_QRS_S), 0)]
        others = pieces.sum(axis=1, keepdims=True) - pieces
        norms = np.sqrt((pieces**2).sum(axis=2) * (others**2).sum(axis=2))
        by_lead = median((pieces * others).sum(axis=2) / np.maximum(norms, 1e-300), axis=1)
        likenesses.append(float(median(by_lead)))
    return max(likenesses)
