"""The moments of each epoch, from one pass over the recording with short windows."""

from dataclasses import dataclass

import numpy as np

from cardiomap.beats import Cleaned
from cardiomap.beats.mains import mains_basis
from cardiomap.core import Beat, BeatSeries, FloatArray, IntArray, Recording
from cardiomap.core.parallel import in_threads
from cardiomap.core.value import Value
from cardiomap.laplacian.fiducial import Fiducial, peak_ms
from cardiomap.laplacian.montage import Montage
from cardiomap.laplacian.settings import Settings
from cardiomap.laplacian.windows import LaplacianWave, moments_in, site_levels

# Mains and baseline are fitted on this much either side of the QRS.
_MARGIN_MS = 100.0
_PEAK_MOVES_MS = 15.0  # Our choice of how far an epoch's R peak may lie from the overall one.


@dataclass(frozen=True, eq=False, kw_only=True)
class Epochs(Value):
    start_s: FloatArray
    end_s: FloatArray
    """Times of each epoch's first and last beat, in its own file."""
    n_beats: IntArray
    placement: IntArray
    """From 0."""
    activation_ms: FloatArray
    """Epochs × sites."""

    @property
    def repeatability_ms(self) -> FloatArray:
        """Each site's SD over the epochs; NaN unless two of one placement have a moment there.

        It is pooled within placements: their offsets were fitted to make the shared sites agree.
        """
        squares, freedom = np.zeros((2, self.activation_ms.shape[1]))
        for number in set(self.placement.tolist()):
            times = self.activation_ms[self.placement == number].astype(float)
            count = np.maximum(np.isfinite(times).sum(axis=0), 1)
            squares += np.nansum((times - np.nansum(times, axis=0) / count) ** 2, axis=0)
            freedom += count - 1
        return np.sqrt(squares / np.where(freedom > 0, freedom, np.nan))


def split_epochs(times_s: FloatArray, duration_s: float, settings: Settings) -> list[FloatArray]:
    """The beats of each epoch. A last epoch of under half the length is left out."""
    size = settings.epoch_beats or settings.epoch_s
    places, total = (np.arange(len(times_s)), len(times_s)) if settings.epoch_beats else (times_s, duration_s)
    numbers = places // size
    kept = numbers < max(int(total / size + 0.5), 1)
    epochs = np.split(times_s[kept], np.flatnonzero(np.diff(numbers[kept])) + 1) if kept.any() else []
    chosen = np.linspace(0, len(epochs) - 1, min(len(epochs), settings.most_epochs)).round().astype(int)
    return [epochs[index] for index in chosen]


def epoch_moments(
    cleaned: Cleaned,
    series: BeatSeries,
    epochs: list[FloatArray],
    model: Beat,
    montage: Montage,
    fiducial: Fiducial,
    whole: LaplacianWave,
    settings: Settings,
) -> FloatArray:
    """Epochs × sites, each from its epoch's own R peak. `whole` is the window of `model`, the mean of all beats."""
    (start, end), (qrs_onset, qrs_end) = np.add(whole.searched_ms, fiducial.zero_ms), fiducial.qrs_ms
    span_ms = (min(start, qrs_onset - _MARGIN_MS), max(end, qrs_end + _MARGIN_MS))
    rows = [model.lead_names.index(name) for name in montage.leads]
    rows_of_ii = [model.lead_names.index(name) for name in fiducial.lead_ii]
    to_ii = np.array(list(fiducial.lead_ii.values())) * (1 if fiducial.reference == "r_peak" else -1)
    levels = site_levels(model, montage)
    intervals_ms = 1000 * np.diff(series.times_s, prepend=-np.inf, append=np.inf)

    def measure(times_s: FloatArray) -> FloatArray:
        leads_mv, times = _mean(cleaned.recording, times_s, span_ms)
        places = np.searchsorted(series.times_s, times_s - 1e-6)
        quiet = (times < qrs_onset) | (times > qrs_end)
        quiet &= (times > qrs_end - intervals_ms[places].min()) & (times > model.times_ms[0])
        quiet &= (times < qrs_onset + intervals_ms[places + 1].min()) & (times < model.times_ms[-1])
        if quiet.sum() < 4:
            return np.full(len(montage.sites), np.nan)
        # Summed over beats, hum is still one sinusoid and drift one line, so both are fitted once, to the mean.
        enough = quiet.sum() * (times[1] - times[0]) > _MARGIN_MS
        hum = mains_basis(len(times), model.sampling_rate_hz, cleaned.mains_hz if enough else ())
        basis = np.vstack([np.ones(len(times)), times / 100, hum[: len(hum) // 2]])
        fit = np.linalg.pinv(basis[:, quiet], rcond=1e-3)
        leads_mv = leads_mv - (leads_mv[:, quiet] - model.at(times[quiet])) @ fit @ basis
        zero_ms = fiducial.zero_ms
        if rows_of_ii:
            near_ms = (zero_ms - _PEAK_MOVES_MS, zero_ms + _PEAK_MOVES_MS)
            zero_ms = peak_ms(to_ii @ leads_mv[rows_of_ii], times, near_ms)
        noise = whole.noise * np.sqrt(model.n_beats / len(times_s))
        signals = montage.mix(leads_mv[rows]) - levels
        return moments_in(signals, times, noise, (start, end), settings).time_ms - zero_ms

    return np.array(list(in_threads(measure, epochs, "Averaging epochs")))


def _mean(
    recording: Recording, times_s: FloatArray, span_ms: tuple[float, float]
) -> tuple[FloatArray, FloatArray]:
    """The paper's plain mean, each beat at its nearest sample, and its times. A lead with no whole beat is NaN."""
    rate_hz = recording.sampling_rate_hz
    length = round((span_ms[1] - span_ms[0]) * rate_hz / 1000) + 2
    firsts = np.rint((times_s + span_ms[0] / 1000) * rate_hz).astype(int)
    total, count = np.zeros((recording.n_leads, length), np.float32), np.zeros((recording.n_leads, 1))
    # One read a beat: most of the time between beats is not needed.
    for first in firsts.tolist():
        signals = recording.read_samples(first, first + length, np.float32)
        # Subtract the offset first, to keep the precision of float32.
        signals -= signals[:, :1].copy()
        gapped = np.isnan(signals.sum(axis=1))
        signals[gapped] = 0
        total += signals
        count[~gapped] += 1
    times_ms = 1000 * (np.mean(firsts / rate_hz - times_s) + np.arange(length) / rate_hz)
    return total / np.where(count > 0, count, np.nan), times_ms
