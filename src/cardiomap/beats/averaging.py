"""A robust average of beats, in memory that does not depend on their number."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from cardiomap.beats.windows import Cuts, Cutter
from cardiomap.core import AnalysisError, FloatArray
from cardiomap.core.arrays import zeroed
from cardiomap.core.compiled import compiled
from cardiomap.core.parallel import in_threads, is_light
from cardiomap.core.quantiles import median_of_known, median_of_layers
from cardiomap.core.sampling import spread

# The limits are our choice. docs/evidence/beats.md gives the accuracy of the averages.

TYPICAL_OF = 15  # Beats in the median that is the typical beat.
_MOST_BATCHES, _LEADS_AT_ONCE = 4, 16  # These only bound memory.
_FULL_WEIGHT_UP_TO = 3.0  # In units of a lead's usual squared deviation from the typical beat.
_LEFT_OUT_FROM = 16.0
_LEAST_DEVIATION = 0.01  # Share of a lead's amplitude.
_FINDING = "Finding the typical beat"
_CUT = "its QRS is cut by a gap or an end of the recording"
_UNLIKE = "it is noisy or unlike the rest of its group"
_ALL_CUT = "Every beat is cut by a gap or an end of the recording. Give a longer stretch."


@dataclass(frozen=True)
class Average:
    times_ms: FloatArray
    signals_mv: FloatArray
    noise_mv: FloatArray
    """Standard error of each lead: the median over the window."""
    left_out: dict[int, str]
    """Place among the beats given → reason."""


def typical_beat(cutter: Cutter, times_s: FloatArray) -> FloatArray:
    """The median of a few beats spread over the recording."""
    return _median_beat(cutter, cutter.cut_all(times_s[spread(len(times_s), TYPICAL_OF)], _FINDING))


def _median_beat(cutter: Cutter, cuts: Cuts) -> FloatArray:
    """It first subtracts each beat's mean level around the QRS, in place."""
    signals, weights = cuts
    if not weights.any():
        raise AnalysisError(_ALL_CUT)
    level = (cutter.times_ms > cutter.qrs_ms[0] - 60) & (cutter.times_ms < cutter.qrs_ms[1] + 60)
    around = weights * (level + 1e-9).astype(np.float32)
    signals -= signals @ (around / (around.sum(axis=1, keepdims=True) + 1e-30))[..., None]
    gaps = np.where(weights > 0, np.float32(0), np.float32(np.nan))[:, None]
    firsts = range(0, signals.shape[1], _LEADS_AT_ONCE)
    return zeroed(
        np.concatenate([median_of_layers(signals[:, k : k + _LEADS_AT_ONCE] + gaps) for k in firsts])
    )


def average_beats(cutter: Cutter, times_s: FloatArray) -> Average:
    """Each lead's mean over the beats, with less weight, or none, where a beat differs from the typical one."""
    some = spread(len(times_s), TYPICAL_OF)
    # The beats of a short recording are cut only once.
    in_memory = is_light(len(times_s) * cutter.recording.n_leads * len(cutter.times_ms))
    cuts = cutter.cut_all(times_s if in_memory else times_s[some], _FINDING)
    few = (cuts[0][some], cuts[1][some]) if in_memory else cuts
    template = _median_beat(cutter, few)
    # A floor, or rounding errors between a simulator's identical beats would count as outliers.
    least = (_LEAST_DEVIATION * np.ptp(template, axis=1) / 6) ** 2 + 1e-30
    usual = np.fmax(median_of_known(_detrend(few, template).T), least)
    runs: Sequence[Iterable[Cuts]] = [[cuts]] if in_memory else _runs(cutter, times_s)
    del cuts, few

    def add_up(run: Iterable[Cuts]) -> tuple[FloatArray, list[str]]:
        sums, reasons = np.zeros((3, *template.shape), np.float32), []
        for signals, weights in run:
            excess = _detrend((signals, weights), template) / usual
            known = (excess == excess).sum(axis=1)
            unlike = 2 * (excess > _LEFT_OUT_FROM).sum(axis=1) > known
            reasons += [
                _CUT if not n else _UNLIKE if odd else "" for n, odd in zip(known, unlike, strict=True)
            ]
            trust = _FULL_WEIGHT_UP_TO / np.maximum(excess, _FULL_WEIGHT_UP_TO)
            trust = np.where((excess <= _LEFT_OUT_FROM) & ~unlike[:, None], trust, 0)
            _accumulate(sums, signals, weights, trust.astype(np.float32))
        return sums, reasons

    total, reasons = np.zeros((3, *template.shape)), []
    for sums, run_reasons in in_threads(add_up, runs, "Averaging beats"):
        total += sums
        reasons += run_reasons
    # Trim the window to the times that a quarter of the beats reach.
    reached = np.flatnonzero(total[0].max(axis=0) >= 0.25 * total[0].max())
    kept = slice(reached[0], reached[-1] + 1)
    count, first, second = total[:, :, kept]
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = first / count
        error = np.sqrt(np.where(count > 1.5, np.maximum(second / count - mean**2, 0) / (count - 1), np.nan))
    signals = template[:, kept] + mean
    noise = median_of_known(error)
    return Average(
        cutter.times_ms[kept],
        signals,
        np.where(np.isnan(noise), noise_of_one_beat(signals), noise) if np.isnan(noise).any() else noise,
        {index: reason for index, reason in enumerate(reasons) if reason},
    )


def _runs(cutter: Cutter, times_s: FloatArray) -> list[Iterator[Cuts]]:
    """The beats in a few runs, one for each task. A run reads its beats lazily."""
    # A vest's batch has few beats, so several batches share one array of sums.
    batches = cutter.batches(times_s)
    size = min(1 + len(batches) // 16, _MOST_BATCHES)
    starts = range(0, len(batches), size)
    return [map(cutter.cut, batches[first : first + size]) for first in starts]


def average_columns(cutter: Cutter, times_s: FloatArray, columns: Sequence[Sequence[str]]) -> Average:
    """Each column of a printout over the beats that it has, for the times that all of them reach."""
    signals = np.full((cutter.recording.n_leads, len(cutter.times_ms)), np.nan)
    noise, reached = np.full(len(signals), np.nan), np.ones(len(cutter.times_ms), bool)
    left_out = dict.fromkeys(range(len(times_s)), _CUT)
    for leads in columns:
        own = replace(cutter, recording=cutter.recording.select(leads), coarse=cutter.coarse.select(leads))
        present = np.flatnonzero(~np.isnan(own.recording.read()).all(axis=0)) / own.recording.sampling_rate_hz
        places = np.flatnonzero((times_s > present.min(initial=np.inf)) & (times_s < present.max(initial=0)))
        if not len(places):
            continue
        with suppress(AnalysisError):
            average = average_beats(own, times_s[places])
            rows, has = list(map(cutter.recording.index, leads)), np.isin(cutter.times_ms, average.times_ms)
            signals[np.array(rows)[:, None], has], noise[rows] = average.signals_mv, average.noise_mv
            reached &= has
            for used in np.delete(places, list(average.left_out)):
                left_out.pop(int(used), None)
    if len(left_out) == len(times_s):
        raise AnalysisError(_ALL_CUT)
    return Average(cutter.times_ms[reached], signals[:, reached], noise, left_out)


def noise_of_one_beat(signals_mv: FloatArray) -> FloatArray:
    """From the median second difference, which for white noise is 1.65 times the SD."""
    return median_of_known(np.abs(np.diff(signals_mv, 2))) / 1.65


def _detrend(cuts: Cuts, template: FloatArray) -> FloatArray:
    """Turn the cuts into their deviation from the template, less a straight line; give its mean squares.

    They are beats × leads, and NaN for a beat of no weight.
    """
    signals, weights = cuts
    power, times = np.empty(signals.shape[:2]), np.arange(weights.shape[1], dtype=np.float32)
    with np.errstate(invalid="ignore"):
        shares = weights / weights.sum(axis=1, keepdims=True)
        ramps = times - (shares @ times)[:, None]
        ramps /= np.sqrt((shares * ramps**2).sum(axis=1, keepdims=True))
    _take_off_lines(signals, shares, ramps, template, power)
    return power


@compiled
def _take_off_lines(
    signals: FloatArray, shares: FloatArray, ramps: FloatArray, template: FloatArray, power: FloatArray
) -> None:
    """Each beat's `shares` sum to 1, and with them its ramp has a mean of 0 and a mean square of 1."""
    for beat in range(len(signals)):
        share, ramp = shares[beat], ramps[beat]
        for lead in range(len(template)):
            row, typical = signals[beat, lead], template[lead]
            level = slope = squares = np.float32(0)
            for i in range(len(row)):
                row[i] -= typical[i]
                level += share[i] * row[i]
                slope += share[i] * row[i] * ramp[i]
            for i in range(len(row)):
                row[i] -= level + slope * ramp[i]
                squares += share[i] * row[i] * row[i]
            power[beat, lead] = squares


@compiled
def _accumulate(sums: FloatArray, deviations: FloatArray, weights: FloatArray, trust: FloatArray) -> None:
    for lead in range(deviations.shape[1]):
        for beat in range(len(deviations)):
            if trust[beat, lead] > 0:
                row = deviations[beat, lead]
                count, first, second = sums[0, lead], sums[1, lead], sums[2, lead]
                own, factor = weights[beat], trust[beat, lead]
                for i in range(len(row)):
                    weight = factor * own[i]
                    count[i] += weight
                    first[i] += weight * row[i]
                    second[i] += weight * row[i] * row[i]
