"""Average the envelopes of many beats, in memory that does not depend on their number."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from cardiomap.beats.mains import find_harmonics
from cardiomap.core import AnalysisError, FloatArray, IntArray, Recording
from cardiomap.core.arrays import zeroed
from cardiomap.core.compiled import compiled
from cardiomap.core.parallel import in_threads
from cardiomap.core.sampling import spread
from cardiomap.core.value import Value
from cardiomap.high_frequency.bands import PAPER_BANDS_HZ, Band, bands_within, smoothing
from cardiomap.high_frequency.filtering import KEPT_MS, SPIKE_MS, Bank

# Our choices, checked on PTB and simulated records by validation/high_frequency.py.

LEAST_BEATS = 3
STEP_MS = 2.0

_MOST_BLOCKS = 24  # Of consecutive beats: the units of the bootstrap.
_TYPICAL_OF = 9  # Beats that set the limit for artefacts.
_ARTEFACT_FROM = 4.0  # Times the typical peak.
_SKIRT_HZ = 60.0  # Hum this far above a band still passes its filter.
# Below this share of a lead's amplitude, a band holds only rounding and what leaks from lower frequencies.
_LEAK = 2e-5


@dataclass(frozen=True, eq=False, kw_only=True)
class Envelopes(Value):
    """Smoothed envelopes, summed over each of a few blocks of consecutive beats.

    Parameters
    ----------
    lead_names
        The name of each lead, in the order of the rows.
    bands_hz
        The lower and upper edge of each band.
    times_ms
        The envelopes' times, from QRS onset.
    qrs_duration_ms
        From QRS onset to QRS end.
    sums_mv
        Blocks × leads × bands × times.
    counts
        The number of beats in each sum, blocks × leads. A beat is left out of a lead that has a gap or an artefact
        near it.
    resolution_mv
        Leads × bands: the level that the rounding of samples alone can give an envelope.
    noise_shape
        Bands × times: the relative height of the envelope of white noise. It is flat unless mains hum was removed.
    hum_hz
        The frequencies of the mains hum that was removed.
    """

    lead_names: tuple[str, ...]
    bands_hz: tuple[Band, ...]
    times_ms: FloatArray
    qrs_duration_ms: float
    sums_mv: FloatArray
    counts: IntArray
    resolution_mv: FloatArray
    noise_shape: FloatArray
    hum_hz: tuple[float, ...]

    @cached_property
    def mean_mv(self) -> FloatArray:
        """Leads × bands × times; NaN in a lead without beats."""
        counts = self.counts.sum(axis=0)
        return self.sums_mv.sum(axis=0) / np.where(counts, counts, np.nan).astype(np.float32)[:, None, None]


def average_envelopes(
    recording: Recording,
    times_s: ArrayLike,
    qrs_ms: tuple[float, float],
    *,
    bands_hz: Sequence[Band] = PAPER_BANDS_HZ,
    smoothing_hz: float = 40.0,
    mains_hz: tuple[float, ...] | None = (),
    spikes_s: ArrayLike = (),
    blanked_ms: ArrayLike = SPIKE_MS[0],
) -> Envelopes:
    """Compute the Hilbert envelope of each beat, lead and band, average it over the beats, and smooth it.

    Parameters
    ----------
    recording
        Signals that were not low-pass filtered.
    times_s
        The times of the beats to average, which must be aligned with each other.
    qrs_ms
        QRS onset and end, from those times.
    bands_hz
        The lower and upper edge of each band. Bands that the sampling rate does not allow are left out.
    smoothing_hz
        The averaged envelopes are low-passed at this frequency.
    mains_hz
        The mains hum at these frequencies, and at any further harmonics, is removed. None leaves all hum in.
    spikes_s
        The times of pacing spikes, whose surroundings are blanked.
    blanked_ms
        How far to each side of a spike: one number, or one for each spike in the order of time.

    Returns
    -------
    Envelopes
        In mV, summed over blocks of beats so that they can be resampled.

    References
    ----------
    Jurak and others.
    """
    rate_hz, beats_s = recording.sampling_rate_hz, np.sort(np.asarray(times_s, float))
    bands = bands_within(bands_hz, recording)
    _check_count(len(beats_s), recording)
    highest_hz = max(high for _, high in bands) + _SKIRT_HZ
    hum_hz = () if mains_hz is None else find_harmonics(recording, highest_hz, mains_hz)
    # The error of a coarse grid averages out over beats. This keeps it near 0.2 % of the peak.
    oversampling = max(2.5, 11 / len(beats_s) ** 0.25)
    spikes_s = np.sort(np.asarray(spikes_s, float))
    bank = Bank(recording, qrs_ms, bands, hum_hz, spikes_s, oversampling, blanked_ms)
    duration_ms = qrs_ms[1] - qrs_ms[0]
    times_ms = np.arange(KEPT_MS[0], duration_ms + KEPT_MS[1], STEP_MS)
    spread_s = beats_s[spread(len(beats_s), _TYPICAL_OF)]
    limits, resolution_mv = _artefact_limits(bank, spread_s, np.diff(bands).ravel() / rate_hz)

    edges = np.linspace(0, len(beats_s), min(_MOST_BLOCKS, len(beats_s)) + 1).round().astype(int)
    blocks = np.split(beats_s, edges[1:-1])
    smoother = smoothing(bank.times_ms - qrs_ms[0], times_ms, smoothing_hz)

    def add_up(block: int) -> tuple[FloatArray, IntArray]:
        # A coarse grid aliases the envelope's cusps. Shifting each block's grid makes that cancel in the sum.
        later_ms = (bank.times_ms[1] - bank.times_ms[0]) * block / len(blocks)
        sums = np.zeros((recording.n_leads, len(bands), len(bank.times_ms)), np.float32)
        counts = np.zeros(recording.n_leads, np.int64)
        scratch = np.empty((len(bands) + 1, len(bank.times_ms)), np.float32)
        for time_s in blocks[block]:
            analytic = bank.analytic(time_s, *bank.read(time_s), later_ms)
            _accumulate(sums, counts, analytic.view(np.float32), bank.kept.start, limits, scratch)
        return smoother(sums.reshape(-1, sums.shape[2]), later_ms), counts

    sums_mv = np.empty((len(blocks), recording.n_leads, len(bands), len(times_ms)), np.float32)
    counts = np.empty(sums_mv.shape[:2], np.int64)
    for block, (sums, count) in enumerate(in_threads(add_up, range(len(blocks)), "Averaging envelopes")):
        sums_mv[block], counts[block] = sums.reshape(sums_mv.shape[1:]), count
    _check_count(int(counts.sum(axis=0).max()), recording)
    filled = counts.any(axis=1)
    return Envelopes(
        lead_names=recording.lead_names,
        bands_hz=bands,
        times_ms=times_ms,
        qrs_duration_ms=duration_ms,
        sums_mv=sums_mv if filled.all() else sums_mv[filled],
        counts=counts[filled],
        resolution_mv=resolution_mv,
        noise_shape=smoother(bank.noise_shape().astype(np.float32), 0.0),
        hum_hz=hum_hz,
    )


def _check_count(count: int, recording: Recording) -> None:
    if count < LEAST_BEATS:
        raise AnalysisError(
            f"{recording.name} has {count} whole beat(s) of one shape. High-frequency envelopes need at least "
            f"{LEAST_BEATS}, and are best from a minute or more."
        )


def _artefact_limits(bank: Bank, times_s: FloatArray, widths: FloatArray) -> tuple[FloatArray, FloatArray]:
    """From a few beats: the height above which a lead's envelopes are an artefact, and the samples' resolution.

    The height is that of all bands' sum, since one band alone may vary severalfold between sound beats.
    """

    def measure_beat(time_s: float) -> tuple[FloatArray, FloatArray, FloatArray]:
        samples, early = bank.read(time_s)
        bends = np.abs(np.diff(samples, 2))
        # The least non-zero second difference is the quantisation step. Ignore the rounding of float32.
        bends[bends <= 1e-6 * np.abs(samples).max(axis=1, keepdims=True)] = np.inf
        together = np.abs(bank.analytic(time_s, samples, early)[..., bank.kept]).sum(axis=1)
        return together.max(axis=1), bends.min(axis=1), np.ptp(samples, axis=1)

    looks = in_threads(measure_beat, times_s.tolist(), "Finding the typical envelope")
    peaks, steps, sizes = (_lower_quartile(np.array(each)) for each in zip(*looks, strict=True))
    # White noise of variance step² / 12 has this mean envelope in a band.
    rounding = np.outer(zeroed(steps), np.sqrt(np.pi * widths / 12))
    limits = np.where(peaks > 0, _ARTEFACT_FROM * peaks, np.finfo(np.float32).max)
    return limits, np.fmax(rounding, _LEAK * sizes[:, None])


def _lower_quartile(values: FloatArray) -> FloatArray:
    """Along the first axis, ignoring NaN. Not the median, since half of a loose lead's beats may be artefacts."""
    place = np.maximum((~np.isnan(values)).sum(axis=0, keepdims=True) - 1, 0) // 4
    return np.take_along_axis(np.sort(values, axis=0), place, axis=0)[0]


@compiled
def _accumulate(
    sums: FloatArray,
    counts: IntArray,
    parts: FloatArray,
    first: int,
    limits: FloatArray,
    envelopes: FloatArray,
) -> None:
    """Add the magnitudes of `parts`, real and imaginary in turn, in each lead that stays within its limit."""
    n_bands, n = sums.shape[1], sums.shape[2]
    together = envelopes[n_bands]
    for lead in range(len(sums)):
        for i in range(n):
            together[i] = 0
        for band in range(n_bands):
            row, out = parts[lead, band, 2 * first :], envelopes[band]
            for i in range(n):
                out[i] = np.sqrt(row[2 * i] * row[2 * i] + row[2 * i + 1] * row[2 * i + 1])
                together[i] += out[i]
        within, limit = 0, limits[lead]
        for i in range(n):
            within += together[i] <= limit
        if within == n:
            counts[lead] += 1
            for band in range(n_bands):
                total, out = sums[lead, band], envelopes[band]
                for i in range(n):
                    total[i] += out[i]
