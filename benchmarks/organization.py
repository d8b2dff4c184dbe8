"""The sliding correlation beside the paper's formula, and the cost of long recordings."""

import tracemalloc
from collections.abc import Callable

import numpy as np

from benchmarks.common import best_s
from cardiomap import beats
from cardiomap.core import FloatArray, Recording
from cardiomap.organization import measure_organization, sliding_correlation, stream_correlation
from cardiomap.organization.sinus import plain_rhythm
from cardiomap.simulate import simulate
from validation.common import markdown, publish

_LEADS = ("V5", "LL", "V1")
_RATE_HZ = 1000
_TEMPLATE = slice(3000, 3160)
_OFFSET_MV = 1e4


def by_formula(signals: FloatArray, template: FloatArray) -> FloatArray:
    """The paper's equation, window by window, with the template's sums taken once."""
    m = template.shape[1]
    out = np.empty((len(signals), signals.shape[1] - m + 1))
    for lead, (row, a) in enumerate(zip(signals, template, strict=True)):
        sum_a, spread_a = a.sum(), m * (a @ a) - a.sum() ** 2
        for j in range(out.shape[1]):
            b = row[j : j + m]
            sum_b = b.sum()
            out[lead, j] = (m * (a @ b) - sum_a * sum_b) / np.sqrt(spread_a * (m * (b @ b) - sum_b**2))
    return out


def _looped(signals: FloatArray, minutes: int) -> Recording:
    return Recording(
        lead_names=_LEADS,
        sampling_rate_hz=_RATE_HZ,
        n_samples=minutes * 60 * _RATE_HZ,
        source=lambda start, stop, dtype: signals.take(np.arange(start, stop) % signals.shape[1], 1).astype(
            dtype
        ),
    )


def _cost(work: Callable[[], object]) -> str:
    seconds = best_s(work, 1)
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return f"{seconds:.2f} s, {peak / 1e6:.1f} MB"


def _long_rows(signals: FloatArray, minutes: int) -> list[tuple[str, str]]:
    recording = _looped(signals, minutes)
    cleaned = beats.clean(recording)
    series = beats.find_beats(cleaned)
    streamed = _cost(
        lambda: sum(block.size for block in stream_correlation(recording, signals[:, _TEMPLATE]))
    )
    return [
        (f"`stream_correlation`, {minutes} min", streamed),
        (f"`measure_organization`, {minutes} min", _cost(lambda: measure_organization(cleaned, series))),
    ]


def main() -> None:
    flutter = simulate("isthmus_flutter", seconds=10, sampling_rate_hz=_RATE_HZ, vest=False).recording
    signals = beats.clean(flutter).recording.select(_LEADS).read()
    template, moved = signals[:, _TEMPLATE], signals + _OFFSET_MV
    expected = by_formula(signals, template)
    slow_s = best_s(lambda: by_formula(signals, template))
    fast_s = best_s(lambda: sliding_correlation(signals, template), 20)
    ours, ours_moved, formula_moved = (
        np.abs(found - expected).max()
        for found in (
            sliding_correlation(signals, template),
            sliding_correlation(moved, moved[:, _TEMPLATE]),
            by_formula(moved, moved[:, _TEMPLATE]),
        )
    )
    vest = beats.clean(simulate("normal", seconds=300, sampling_rate_hz=512).recording)
    series = beats.find_beats(vest)
    rows = [
        ("Largest difference from the formula", f"{ours:.0e}"),
        (
            "The same on an offset of 10 V",
            f"{ours_moved:.0e}; the formula itself moves by {formula_moved:.0e}",
        ),
        (
            "10 s",
            f"{1000 * fast_s:.1f} ms, {slow_s / fast_s:.0f} times as fast as the formula window by window",
        ),
        *sorted(_long_rows(signals, 10) + _long_rows(signals, 60)),
        (
            "Recognising sinus rhythm in a vest of 5 min",
            f"{best_s(lambda: plain_rhythm(vest, series)):.3f} s",
        ),
    ]
    publish("organization-speed", markdown(("Three leads at 1 kHz, simulated flutter", "Measured"), rows))
