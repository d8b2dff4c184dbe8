"""The sampling rate and the gaps that a column of times shows."""

import math
import re
from functools import partial

import numpy as np

from cardiomap.core import FloatArray, FormatError
from cardiomap.core.limits import LONGEST_S
from cardiomap.io.recordings.contents import FileContents, Options
from cardiomap.io.recordings.lost_samples import Count, place_samples, with_pauses
from cardiomap.io.recordings.timing import Piece, gap_note, joined, read_from
from cardiomap.io.tables.cells import folded
from cardiomap.io.units import SECONDS_PER_UNIT, bare

_TIME = re.compile(
    r"(elapsed|relative|rel|sample|date|phone|sensor|device|host|unix)?(time|times|timestamps?)(formatted|unix)?"
    r"|t|tm|elapsed|zeit|temps|tiempo|tempo|tijd|clock|čas|czas"
)
# Steps of 50 Hz to 50 kHz. The ranges of s and of ms do not overlap, so the step tells the unit.
_STEP_S = (2e-5, 0.02)


def is_time(name: str, unit: str) -> bool:
    word, timed = folded(name), bare(unit) in SECONDS_PER_UNIT and unit[-1] != "S"
    return bool(_TIME.fullmatch(word)) or word in SECONDS_PER_UNIT or timed


def rises_evenly(values: FloatArray) -> bool:
    """Whether values rise in nearly equal steps. No signal does, so such a column is a time."""
    if len(values) < 10 or not (np.abs(values) < 1e30).all():
        return False
    steps = np.diff(values)
    usual = np.mean(np.sort(steps)[: 9 * len(steps) // 10])
    return bool((steps >= 0).all() and 0 < np.percentile(steps, 90) <= 2.5 * usual)


def apply_times(name: str, contents: FileContents, times: FloatArray, unit: str, options: Options) -> None:
    """Give `contents`, which has a sample for each time, the rate and gaps of the times. `unit` may be `clock`."""
    known = np.isfinite(times)
    try:
        with np.errstate(all="ignore"):
            if 0.9 < known.mean() < 1:
                times = _completed(times, np.flatnonzero(known))
            times = _unwrapped(times) if unit == "clock" else times
            rate, pieces = _timing(name, contents, times, unit, options)
    except FormatError as error:
        if options.sampling_rate_hz is None:
            raise
        contents.warnings.append(f"{str(error).partition('. ')[0]}. The rows are taken as evenly spaced.")
        return
    _take_rate(name, contents, rate, options, 0.002)
    contents.n_samples = pieces[-1][0] + pieces[-1][1]
    contents.read = joined(pieces)
    contents.warnings += gap_note(pieces, contents.rate_hz or rate)


def _take_rate(name: str, contents: FileContents, rate: float, options: Options, tolerance: float) -> None:
    given, stated = options.sampling_rate_hz, contents.rate_hz
    if given is None and stated and not math.isclose(stated, rate, rel_tol=tolerance):
        raise FormatError(
            f"{name} states {stated:g} Hz, but its time column runs at {rate:g} Hz. Pass the true --rate."
        )
    if given is not None and not math.isclose(given, rate, rel_tol=tolerance):
        contents.warnings.append(
            f"The time column of {name} runs at {rate:g} Hz, but the given rate of {given:g} Hz is used."
        )
    elif given is None and not contents.rate_hz:
        contents.inferred.append(f"The rate of {rate:g} Hz is that of the time column (--rate overrides).")
    contents.rate_hz = given or contents.rate_hz or rate


def apply_count(
    name: str, contents: FileContents, counted: Count, times: FloatArray | None, unit: str, options: Options
) -> None:
    """Place the samples by a counter. A time column gives the rate, and losses longer than the counter's period."""
    places, rate = counted.places, options.sampling_rate_hz or contents.rate_hz
    if times is not None and (known := np.isfinite(times)).mean() > 0.9:
        times = _completed(times, np.flatnonzero(known))
        times = _unwrapped(times) if unit == "clock" else times
        # Over an eighth of the recording, neither bursts nor a few pauses move the median.
        lag = len(times) // 8 + 1
        step = float(np.nanmedian((times[lag:] - times[:-lag]) / (places[lag:] - places[:-lag])))
        if step > 0:
            seconds = _seconds_per_unit(name, contents, step, times[0], unit, options)
            burst = float(np.median((steps := np.diff(times))[steps > 0]))
            own = 1 / (step * seconds)
            own = round(own) if abs(own - round(own)) < 0.001 * own else float(f"{own:.6g}")
            _take_rate(name, contents, own, options, 0.05 + burst / (step * lag))
            rate = contents.rate_hz or own
            places = with_pauses(counted, (times - times[0]) * seconds, rate)
    if rate:
        place_samples(name, contents, places, rate, "counter")


def _completed(times: FloatArray, known: np.ndarray) -> FloatArray:
    """Fill the few rows that lack a time from their neighbours."""
    rows = np.arange(len(times))
    beyond = rows - np.clip(rows, known[0], known[-1])
    return np.interp(rows, known, times[known]) + beyond * np.median(np.diff(times[known]))


def _unwrapped(clock_s: FloatArray) -> FloatArray:
    """Continue clock times past midnight, and `mm:ss` times past the hour."""
    steps = np.diff(clock_s, prepend=clock_s[0])
    return clock_s + np.cumsum(86400.0 * (steps < -43200) + 3600.0 * (np.abs(steps + 3600) < 1))


def _timing(
    name: str, contents: FileContents, times: FloatArray, unit: str, options: Options
) -> tuple[float, list[Piece]]:
    steps = np.diff(times)
    column, remedy = f"The time column of {name}", "Mend it, or pass --rate to ignore it."
    if len(wrong := np.flatnonzero(~((steps >= 0) & (steps < 1e30)))):
        raise FormatError(f"{column} is empty or runs backwards at sample {wrong[0] + 2}. {remedy}")
    if np.count_nonzero(steps) < min(2, len(steps)) or not steps.any():
        raise FormatError(f"{column} does not advance. {remedy}")
    gaps = _gaps(steps)
    firsts = np.concatenate([[0], np.flatnonzero(gaps) + 1])
    lengths = np.diff(firsts, append=len(times))
    step, scatter = _fitted_step(times, firsts, lengths)
    seconds = _seconds_per_unit(name, contents, step, times[0], unit, options)
    if not step * seconds > 1e-9 or (times[-1] - times[0]) * seconds > LONGEST_S:
        raise FormatError(f"{column} spans more than {LONGEST_S / 86400:.0f} days, or nothing. {remedy}")
    if gaps.mean() > 0.1 or scatter > max(5 * step, 0.05 / seconds, 1.5 * steps[steps > 0].min()):
        raise FormatError(
            f"The samples of {name} are not evenly spaced in time. Resample them, or pass --rate."
        )
    if scatter > max(1.5 * step, 1.5 * steps[steps > 0].min()):
        contents.warnings.append(
            f"The times of {name} scatter by {1000 * scatter * seconds:.3g} ms; samples are taken as evenly spaced."
        )
    # Times are rounded, so take the roundest rate that they allow.
    rate, tolerance = 1 / (step * seconds), max(1e-9, min(0.002, scatter / (step * lengths.max())))
    rate = next(r for digits in range(20) if abs((r := round(rate, digits)) - rate) <= tolerance * rate)
    missing = np.maximum(np.rint(steps[gaps] / step).astype(np.int64) - 1, 0)
    starts = firsts + np.concatenate([[0], np.cumsum(missing)])
    runs = zip(starts.tolist(), lengths.tolist(), firsts.tolist(), strict=True)
    pieces: list[Piece] = [(start, n, partial(read_from, contents.read, first)) for start, n, first in runs]
    return float(rate), pieces


def _gaps(steps: FloatArray) -> np.ndarray:
    """Which steps skip samples. A double step is no gap if such steps recur regularly or short steps offset them."""
    usual = np.median(steps[steps > 0])
    long = steps > 2.5 * usual
    doubles = np.flatnonzero((steps > 1.6 * usual) & ~long)
    spacing = np.diff(doubles)
    regular = len(doubles) > 4 and np.ptp(np.percentile(spacing, [10, 90])) <= 2
    if not regular and 2 * np.count_nonzero(steps < 0.6 * usual) < len(doubles):
        long[doubles] = True
    return long


def _fitted_step(times: FloatArray, firsts: np.ndarray, lengths: np.ndarray) -> tuple[float, float]:
    """Fit one slope to all gap-free stretches, each with its own offset. Return it and the residuals' range."""
    index = np.arange(len(times)) - np.repeat(firsts + (lengths - 1) / 2, lengths)
    centred = times - np.repeat(times[firsts], lengths)
    centred -= np.repeat(np.add.reduceat(centred, firsts) / lengths, lengths)
    step = float(index @ centred / (index @ index))
    return step, float(np.ptp(centred - step * index))


def _seconds_per_unit(
    name: str, contents: FileContents, step: float, size: float, unit: str, options: Options
) -> float:
    if unit == "clock":
        return 1.0
    if known := SECONDS_PER_UNIT.get(options.time_unit or bare(unit)):
        return known
    if (rate := options.sampling_rate_hz or contents.rate_hz) and math.isclose(step, 1, rel_tol=1e-9):
        return 1 / rate
    # µs and ns are considered only for values as large as a Unix time in those units.
    units = ("s", "ms", "us", "ns") if size > 1e14 else ("s", "ms")
    guess = next((u for u in units if _STEP_S[0] < step * SECONDS_PER_UNIT[u] <= _STEP_S[1] * 1.001), None)
    if guess is None:
        raise FormatError(f"The time column of {name} has steps of {step:g} and no unit. Pass --rate.")
    if math.isclose(step, 1, rel_tol=1e-9):
        contents.warnings.append(
            f"The times of {name} rise by 1 and are taken as ms. If they count samples, pass --rate."
        )
    contents.inferred.append(
        f"The time column is in {guess}, by the size of its steps (--read time_unit=s or ms overrides)."
    )
    return SECONDS_PER_UNIT[guess]
