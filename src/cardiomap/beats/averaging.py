"""A robust average of beats, in memory that does not depend on their number."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from cardiomap.beats.windows import Cutter
from cardiomap.core import AnalysisError, FloatArray
from cardiomap.core.compiled import in_place
from cardiomap.core.parallel import in_threads

_TYPICAL_OF = 13
_MOST_BATCHES = 4
# In units of a lead's usual squared deviation from the typical beat.
_FULL_WEIGHT_UP_TO = 3.0
_LEFT_OUT_FROM = 16.0
_LEAST_DEVIATION = 0.01


@dataclass(frozen=True)
class Average:
    times_ms: FloatArray
    signals_mv: FloatArray
    noise_mv: FloatArray
    """Standard error of each lead: the median over the window."""
    left_out: dict[int, str]
    """Place among the beats given → reason."""


def typical_beat(cutter: Cutter, times_s: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The median of a few beats spread over the recording, and each lead's usual squared deviation from it."""
    spread = times_s[np.unique(np.linspace(0, len(times_s) - 1, _TYPICAL_OF + 2).round().astype(int))]
    cuts = [
        cut
        for batch in in_threads(
            lambda batch: list(cutter.cut(batch)), cutter.batches(spread), "Finding the typical beat"
        )
        for cut in batch
        if cut[1].any()
    ]
    if not cuts:
        raise AnalysisError("Every beat is cut by a gap or an end of the recording. Give a longer stretch.")
    level = (cutter.times_ms > cutter.qrs_ms[0] - 60) & (cutter.times_ms < cutter.qrs_ms[1] + 60)
    stack = np.empty((len(cuts), *cuts[0][0].shape), np.float32)
    for layer, (signals, weights) in zip(stack, cuts, strict=True):
        around = level * weights + 1e-9 * weights
        np.subtract(signals, (signals @ (around / around.sum()))[:, None], out=layer)
        layer += np.where(weights == 0, np.nan, 0).astype(np.float32)
    template = np.nan_to_num(_median(np.ascontiguousarray(stack.transpose(1, 2, 0))))
    deviations = np.array([_detrend(signals, weights, template) for signals, weights in cuts]).T
    # Identical beats, as a simulator makes them, must not turn rounding into outliers.
    least = (_LEAST_DEVIATION * np.ptp(template, axis=1) / 6) ** 2 + 1e-30
    return template, np.fmax(_median(deviations), least)


def average_beats(cutter: Cutter, times_s: FloatArray) -> Average:
    """Each lead's mean over the beats, with less weight, or none, where a beat strays from the typical one."""
    template, usual = typical_beat(cutter, times_s)

    def add_up(run: list[FloatArray]) -> tuple[FloatArray, list[str]]:
        sums, reasons = np.zeros((3, *template.shape), np.float32), []
        for signals, weights in chain.from_iterable(map(cutter.cut, run)):
            excess = _detrend(signals, weights, template) / usual
            known = ~np.isnan(excess)
            if not known.any():
                reasons.append("its QRS is cut by a gap or an end of the recording")
            elif (excess[known] > _LEFT_OUT_FROM).mean() > 0.5:
                reasons.append("it is noisy or unlike the rest of its group")
            else:
                reasons.append("")
                trust = np.where(
                    excess <= _LEFT_OUT_FROM, _FULL_WEIGHT_UP_TO / np.maximum(excess, _FULL_WEIGHT_UP_TO), 0
                )
                _accumulate(sums, signals, weights, trust.astype(np.float32))
        return sums, reasons

    # A vest's batch has few beats, and adding its sums to the total costs as much as one of them.
    batches = cutter.batches(times_s)
    size = min(1 + len(batches) // 16, _MOST_BATCHES)
    runs = [batches[first : first + size] for first in range(0, len(batches), size)]
    total, reasons = np.zeros((3, *template.shape)), []
    for sums, run_reasons in in_threads(add_up, runs, "Averaging beats"):
        total += sums
        reasons += run_reasons
    # The window ends where too few beats reach.
    reached = np.flatnonzero(total[0].max(axis=0) >= 0.25 * total[0].max())
    kept = slice(reached[0], reached[-1] + 1)
    count, first, second = total[:, :, kept]
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = first / count
        error = np.sqrt(np.where(count > 1.5, np.maximum(second / count - mean**2, 0) / (count - 1), np.nan))
    signals = template[:, kept] + mean
    noise = _median(error)
    return Average(
        cutter.times_ms[kept],
        signals,
        np.where(np.isnan(noise), noise_of_one_beat(signals), noise),
        {index: reason for index, reason in enumerate(reasons) if reason},
    )


def average_columns(cutter: Cutter, times_s: FloatArray, columns: Sequence[Sequence[str]]) -> Average:
    """Each column of a printout over the beats that it has, for the times that all of them reach."""
    signals = np.full((cutter.recording.n_leads, len(cutter.times_ms)), np.nan)
    noise, reached = np.full(len(signals), np.nan), np.ones(len(cutter.times_ms), bool)
    left_out = dict.fromkeys(range(len(times_s)), "its QRS is cut by a gap or an end of the recording")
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
        raise AnalysisError("Every beat is cut by a gap or an end of the recording. Give a longer stretch.")
    return Average(cutter.times_ms[reached], signals[:, reached], noise, left_out)


def noise_of_one_beat(signals_mv: FloatArray) -> FloatArray:
    """From the median second difference, which for white noise is 1.65 times the SD."""
    return _median(np.abs(np.diff(signals_mv, 2))) / 1.65


def _median(values: FloatArray) -> FloatArray:
    """Along the last axis and ignoring NaN, many times faster than `np.nanmedian`."""
    ordered, size = np.sort(values), values.shape[-1]
    median = (ordered[..., (size - 1) // 2] + ordered[..., size // 2]) / 2
    gapped = np.isnan(ordered[..., -1])
    short = ordered[gapped]
    rows, count = np.arange(len(short)), (~np.isnan(short)).sum(axis=1)
    median[gapped] = (short[rows, np.maximum(count - 1, 0) // 2] + short[rows, count // 2]) / 2
    return median


def _detrend(signals: FloatArray, weights: FloatArray, template: FloatArray) -> FloatArray:
    """Turn `signals` into their deviation from the template, less a straight line; give its mean square."""
    power = np.empty(len(signals))
    _take_off_line(signals, weights, template, np.arange(len(weights), dtype=np.float32), power)
    return power


@in_place
def _take_off_line(
    signals: FloatArray, weights: FloatArray, template: FloatArray, ramp: FloatArray, power: FloatArray
) -> None:
    n = len(weights)
    total = moment = spread = np.float32(0)
    for i in range(n):
        total, moment = total + weights[i], moment + weights[i] * ramp[i]
    for i in range(n):
        ramp[i] -= moment / total
        spread += weights[i] * ramp[i] * ramp[i]
    for lead in range(len(signals)):
        row, typical = signals[lead], template[lead]
        level = slope = squares = np.float32(0)
        for i in range(n):
            row[i] -= typical[i]
            level += weights[i] * row[i]
            slope += weights[i] * row[i] * ramp[i]
        level, slope = level / total, slope / spread
        for i in range(n):
            row[i] -= level + slope * ramp[i]
            squares += weights[i] * row[i] * row[i]
        power[lead] = squares / total


@in_place
def _accumulate(sums: FloatArray, deviations: FloatArray, weights: FloatArray, trust: FloatArray) -> None:
    for lead in range(len(deviations)):
        if trust[lead] > 0:
            row, count, first, second = deviations[lead], sums[0, lead], sums[1, lead], sums[2, lead]
            for i in range(len(weights)):
                weight = trust[lead] * weights[i]
                count[i] += weight
                first[i] += weight * row[i]
                second[i] += weight * row[i] * row[i]
