"""Judge each lead's bands against their noise, and combine them into one curve: the paper's HFQRS."""

from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, stdtrit

from cardiomap.core import BoolArray, FloatArray
from cardiomap.core.arrays import zeroed
from cardiomap.core.value import Value
from cardiomap.high_frequency.bands import Band
from cardiomap.high_frequency.envelopes import LEAST_BEATS, Envelopes
from cardiomap.high_frequency.settings import Settings

_AROUND_QRS_MS = 16.0  # Our choice, for the error of the QRS boundaries.
_QUIET_AFTER_MS = 30.0  # From this long after the QRS the ST segment gives the noise level.
# The averaged envelope of white noise peaks less than a / √beats + b / beats above its level, as a share of it, in
# all of many thousand simulated leads. The second term is for the skew of few beats.
_CHANCE = (2.4, 3.8)
# A peak must exceed the noise by this many standard errors, or it is an artefact of a few beats.
_STANDARD_ERRORS = 3.0
# Widens the intervals of a short run, which shows too little of the slow drift: by a fifth for ten beats. Tuned on
# their coverage in PTB records (validation/high_frequency.py).
_DRIFT_BLOCKS = 2.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Hfqrs(Value):
    """The high-frequency QRS (HFQRS) of each lead: the mean of its normalised envelopes.

    Parameters
    ----------
    lead_names
        The name of each lead, in the order of the rows.
    times_ms
        The curves' times, from QRS onset.
    curves
        Leads × times, in 1/ms, with an area of 1 over `searched`. NaN in a lead without a band.
    searched
        The times in and just around the QRS.
    resampled
        The bootstrap over beats and bands: resamples × leads × searched times.
    bands_hz
        The lower and upper edge of each band.
    peak_mv, noise_mv
        Leads × bands: the height of each averaged envelope, and its noise level.
    used
        Leads × bands: whether the band went into the lead's curve.

    References
    ----------
    Jurak and others.
    """

    lead_names: tuple[str, ...]
    times_ms: FloatArray
    curves: FloatArray
    searched: slice
    resampled: FloatArray
    bands_hz: tuple[Band, ...]
    peak_mv: FloatArray
    noise_mv: FloatArray
    used: BoolArray


def combine_bands(
    envelopes: Envelopes, settings: Settings | None = None, bands_hz: Collection[Band] | None = None
) -> Hfqrs:
    """Average each lead's envelopes, after subtracting their noise level and dividing them by their area.

    Parameters
    ----------
    envelopes
        The result of `average_envelopes`.
    settings
        The method's settings; by default those of `Settings()`.
    bands_hz
        The bands to consider; by default all. A band is used only where its peak in the QRS rises above the noise.

    Returns
    -------
    Hfqrs
        One curve for each lead.

    References
    ----------
    Jurak and others.
    """
    settings = settings or Settings()
    columns = [place for place, band in enumerate(envelopes.bands_hz) if bands_hz is None or band in bands_hz]
    times_ms, step_ms = envelopes.times_ms, float(envelopes.times_ms[1] - envelopes.times_ms[0])
    span_ms = [-_AROUND_QRS_MS, envelopes.qrs_duration_ms + _AROUND_QRS_MS]
    searched = slice(*np.searchsorted(times_ms, span_ms).tolist())
    quiet = slice(int(np.searchsorted(times_ms, envelopes.qrs_duration_ms + _QUIET_AFTER_MS)), None)
    mean, n_beats = zeroed(envelopes.mean_mv), envelopes.counts.sum(axis=0)
    levels, peaks = mean[..., quiet].mean(axis=2), mean[..., searched].max(axis=2)
    shape = envelopes.noise_shape
    floor = (shape / shape[:, quiet].mean(axis=1, keepdims=True)).astype(np.float32)
    excess = mean - levels[..., None] * floor
    # Compare with the highest noise level within the QRS.
    levels = levels * floor[:, searched].max(axis=1)
    areas = excess[..., searched].sum(axis=2) * step_ms
    noise = np.maximum(levels, envelopes.resolution_mv)
    some = np.maximum(n_beats, 1)
    least = np.maximum(10 ** (settings.least_snr_db / 20), 1 + _CHANCE[0] / np.sqrt(some) + _CHANCE[1] / some)
    used = (peaks > least[:, None] * noise) & (areas > 0) & (n_beats >= LEAST_BEATS)[:, None]
    used &= peaks - levels > _STANDARD_ERRORS * _error_at_peak(envelopes, searched)
    used &= np.isin(np.arange(used.shape[1]), columns)
    areas = np.where(used, areas, 1)
    weights = (used / areas / np.maximum(used.sum(axis=1, keepdims=True), 1)).astype(np.float32)
    curves = np.einsum("lb,lbt->lt", weights, excess)

    # What each block of beats adds to a curve. Its effect on the areas is followed to first order.
    shapes, influences = excess[..., searched] / areas[..., None], []
    for sums, counts in zip(envelopes.sums_mv, envelopes.counts.astype(np.float32), strict=True):
        own = sums[..., searched] - sums[..., quiet].mean(axis=2, keepdims=True) * floor[:, searched]
        own -= counts[:, None, None] * excess[..., searched]
        own -= shapes * (own.sum(axis=2, keepdims=True) * step_ms)
        influences.append(np.einsum("lb,lbt->lt", weights, own) / some[:, None])
    curves[~used.any(axis=1)] = np.nan
    by_block = _draws(len(influences), settings.n_resamples)
    draws = np.dstack([np.tile(by_block, (len(used), 1, 1)), _band_choices(used, settings.n_resamples)])
    effects = np.hstack([np.stack(influences, axis=1), shapes], dtype=np.float32)
    resampled = np.empty((settings.n_resamples, *curves[:, searched].shape), np.float32)
    np.matmul(draws, effects, out=resampled.swapaxes(0, 1))
    resampled += curves[:, searched]
    return Hfqrs(
        lead_names=envelopes.lead_names,
        times_ms=times_ms,
        curves=curves,
        searched=searched,
        resampled=resampled,
        bands_hz=tuple(envelopes.bands_hz[place] for place in columns),
        peak_mv=np.where(n_beats[:, None] > 0, peaks, np.nan)[:, columns],
        noise_mv=np.where(n_beats[:, None] > 0, noise, np.nan)[:, columns],
        used=used[:, columns],
    )


def _error_at_peak(envelopes: Envelopes, searched: slice) -> FloatArray:
    """Leads × bands: the standard error of the mean envelope where it is highest, from its scatter between blocks."""
    places = zeroed(envelopes.mean_mv[..., searched]).argmax(axis=2)[None, ..., None]
    sums = np.take_along_axis(envelopes.sums_mv[..., searched], places, axis=3)[..., 0].astype(float)
    shares = (envelopes.counts / np.maximum(envelopes.counts.sum(axis=0), 1))[..., None]
    squares = ((sums - shares * sums.sum(axis=0)) ** 2).sum(axis=0) * len(sums) / (len(sums) - 1)
    return np.sqrt(squares) / np.maximum(envelopes.counts.sum(axis=0), 1)[:, None]


def _band_choices(used: BoolArray, n_resamples: int) -> FloatArray:
    """Leads × resamples × bands: how each band's weight might change with those that noise hides in this lead.

    Bands differ in their timing, and other beats pass other bands. Those used are taken as a sample, without
    replacement, of the bands that any lead has.
    """
    counts, every = np.maximum(used.sum(axis=1), 1), max(used.any(axis=0).sum(), 1)
    scales = np.sqrt((1 / counts - 1 / every) / np.maximum(counts - 1, 1))
    draws = np.random.default_rng(1).standard_normal((n_resamples, 1, used.shape[1])) * used
    draws = (draws - draws.sum(axis=2, keepdims=True) / counts[:, None]) * used * scales[:, None]
    return draws.astype(np.float32).swapaxes(0, 1)


def _draws(n_blocks: int, n_resamples: int) -> FloatArray:
    """Resamples × blocks: how much more often than once each block is drawn.

    Resampling few blocks gives intervals that are too narrow, so the draws are widened to match Student's t.
    """
    counts = np.random.default_rng(0).multinomial(n_blocks, np.full(n_blocks, 1 / n_blocks), n_resamples)
    widening = np.sqrt(n_blocks / (n_blocks - 1)) * stdtrit(n_blocks - 1, 0.975) / ndtri(0.975)
    widening *= 1 + _DRIFT_BLOCKS / n_blocks
    return ((counts - 1) * widening).astype(np.float32)
