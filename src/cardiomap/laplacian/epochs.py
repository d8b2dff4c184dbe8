"""The moments of each epoch, from one pass over the recording with short windows."""

from dataclasses import dataclass

import numpy as np

from cardiomap.beats import Cleaned
from cardiomap.beats.windows import Cutter
from cardiomap.core import Beat, BeatSeries, FloatArray, IntArray
from cardiomap.core.parallel import in_threads
from cardiomap.laplacian.clock import Clock, peak_ms
from cardiomap.laplacian.montage import Montage
from cardiomap.laplacian.settings import Settings
from cardiomap.laplacian.windows import Window, moments_in

# Mains and baseline are fitted on this much either side of the QRS.
_MARGIN_MS = 100.0
_PEAK_MOVES_MS = 15.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Epochs:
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
        """Each site's SD over the epochs; NaN unless two have a moment there."""
        known = np.isfinite(self.activation_ms)
        count, times = known.sum(axis=0), np.where(known, self.activation_ms, 0).astype(float)
        squares = (known * (times - times.sum(axis=0) / np.maximum(count, 1)) ** 2).sum(axis=0)
        return np.where(count > 1, np.sqrt(squares / np.maximum(count - 1, 1)), np.nan)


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
    clock: Clock,
    whole: Window,
    settings: Settings,
) -> FloatArray:
    """Epochs × sites, each from its epoch's own R peak. `whole` is the window of `model`, the mean of all beats."""
    start, end = np.add(whole.searched_ms, clock.zero_ms)
    cutter = Cutter(
        recording=cleaned.recording,
        coarse=cleaned.coarse,
        all_times_s=series.times_s,
        knots_s=np.empty(0),
        mains_hz=cleaned.mains_hz,
        window_ms=(
            max(min(start, clock.qrs_ms[0] - _MARGIN_MS, 0), model.times_ms[0]),
            min(max(end, clock.qrs_ms[1] + _MARGIN_MS, 0), model.times_ms[-1]),
        ),
        qrs_ms=clock.qrs_ms,
    )
    times, model_mv = cutter.times_ms, model.at(cutter.times_ms)
    rows, rows_of_ii = (
        [model.lead_names.index(name) for name in each] for each in (montage.leads, clock.lead_ii)
    )
    to_ii = np.array(list(clock.lead_ii.values())) * (1 if clock.reference == "r_peak" else -1)

    def measure(times_s: FloatArray) -> FloatArray:
        leads_mv = _mean(cutter, times_s, model_mv)
        zero_ms = clock.zero_ms
        if rows_of_ii:
            near_ms = (zero_ms - _PEAK_MOVES_MS, zero_ms + _PEAK_MOVES_MS)
            zero_ms = peak_ms(to_ii @ leads_mv[rows_of_ii], times, near_ms)
        noise = whole.noise * np.sqrt(model.n_beats / len(times_s))
        return moments_in(montage.mix(leads_mv[rows]), times, noise, (start, end), settings).time_ms - zero_ms

    return np.array(list(in_threads(measure, epochs, "Averaging epochs")))


def _mean(cutter: Cutter, times_s: FloatArray, model_mv: FloatArray) -> FloatArray:
    """The plain mean of these beats, with the model's baseline."""
    total, count = np.zeros((2, *model_mv.shape), np.float32)
    shared = np.zeros(model_mv.shape[1], np.float32)
    # One beat a read: most of the time between beats is not needed.
    for batch in times_s[:, None]:
        for signals, weights in cutter.cut(batch):
            signals *= weights
            if (gapped := np.isnan(signals.sum(axis=1))).any():
                signals[gapped] = 0
                count[gapped] -= weights
            total += signals
            shared += weights
    count += shared
    reached = count > 0.01
    mean = total / np.where(reached, count, 1)
    times = cutter.times_ms
    quiet = ((times < cutter.qrs_ms[0]) | (times > cutter.qrs_ms[1])) & (shared > 0.01)
    line = np.vander(times / 100, 2)
    mean = mean - (mean - model_mv)[:, quiet] @ np.linalg.pinv(line[quiet]).T @ line.T
    # Towards a near neighbour no beat of the epoch may reach, and the model stands in.
    in_qrs = (times >= cutter.qrs_ms[0]) & (times <= cutter.qrs_ms[1])
    return np.where(reached, mean, np.where(reached[:, in_qrs].any(axis=1, keepdims=True), model_mv, np.nan))
