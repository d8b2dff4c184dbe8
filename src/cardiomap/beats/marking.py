"""Delineate a beat, automatically or with the user's boundaries, and remove its baseline."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cardiomap.beats.baseline import Baseline, find_baseline
from cardiomap.beats.boundaries import LONGEST_QRS_MS, OnGrid, consensus_ms, find_t_end, on_grid, qrs_readings
from cardiomap.beats.settings import BOUNDARIES, Settings
from cardiomap.beats.stimulus import end_after_smeared_spike
from cardiomap.beats.tempo import stretched, stretched_times
from cardiomap.beats.uncertainty import margins_ms
from cardiomap.core import Beat, FloatArray, LeadKind, SettingError
from cardiomap.core.value import Value

_LONGEST_LATENCY_MS = 70.0  # From a stimulus to its QRS; a choice by physiology.
# Our choice of how long and how level the ends of a single beat must be to count as baseline.
_LEAST_MARGIN_MS, _LEAST_REST_MS, _REST_SHARE = 8.0, 25.0, 0.05


@dataclass(frozen=True, eq=False, kw_only=True)
class DelineatedBeat(Value):
    """A beat that is ready for the methods, and how it was made.

    Parameters
    ----------
    beat
        The beat, with its boundaries and with its baseline removed.
    baseline
        The segment that was taken as zero: `T-P`, `P-Q` or `none`.
    found_ms
        The automatic boundaries, which differ from the beat's where the user gave others.
    margins_ms
        Boundary → half the 95 % interval of the time from QRS onset to it, where both were found in the signal.
    used_s
        Times of the beats in the average.
    left_out
        Place in the beat series → reason, for the beats of this group that are not in the average.
    warnings
        Sentences to read before trusting the numbers.
    """

    beat: Beat
    baseline: Baseline
    found_ms: dict[str, float | None]
    margins_ms: dict[str, float] = field(default_factory=dict)
    used_s: FloatArray = field(default_factory=lambda: np.zeros(1))
    left_out: dict[int, str] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()


def sped_up(marked: DelineatedBeat, tempo: float) -> DelineatedBeat:
    """Convert the times of a beat that was slowed down by `tempo` back to true time."""
    if tempo == 1:
        return marked
    return replace(
        marked,
        beat=stretched(marked.beat, 1 / tempo),
        found_ms=stretched_times(marked.found_ms, 1 / tempo),
        margins_ms={name: half / tempo for name, half in marked.margins_ms.items()},
        used_s=marked.used_s / tempo,
    )


def leads_to_mark(names: tuple[str, ...], kinds: tuple[LeadKind, ...], bad: dict[str, str]) -> list[int]:
    """Rows to find beats and boundaries on: good surface leads, else any good lead, else clipped ones."""
    good = [row for row, name in enumerate(names) if name not in bad]
    surface = [row for row in good if kinds[row] is not LeadKind.INTRACARDIAC]
    return surface or good or [row for row, name in enumerate(names) if bad[name].startswith("clipped")]


class QrsReadings(NamedTuple):
    leads: tuple[str, ...]
    """Those that it is found on."""
    even: OnGrid | None
    readings: tuple[list[float], list[float]]

    @property
    def span_ms(self) -> tuple[float | None, float | None]:
        return consensus_ms(self.readings[0]), consensus_ms(self.readings[1])


def read_qrs(beat: Beat, near_ms: float | None) -> QrsReadings:
    rows = leads_to_mark(beat.lead_names, beat.lead_kinds, dict(beat.bad_leads))
    rows = [row for row in rows if not np.isnan(beat.signals_mv[row].sum())]
    even = on_grid(beat.signals_mv[rows], beat.times_ms) if rows else None
    leads = tuple(beat.lead_names[row] for row in rows)
    return QrsReadings(leads, even, qrs_readings(even, near_ms) if even else ([], []))


def mark(
    beat: Beat,
    settings: Settings,
    interval_ms: float | None,
    *,
    read: QrsReadings | None = None,
    alone: bool = False,
    stimuli_ms: Sequence[float] = (),
    tempo: float = 1.0,
    before_ms: float | None = None,
) -> DelineatedBeat:
    """Find the boundaries, replace those that the user gave, and subtract the baseline.

    A beat that is `alone` has its QRS anywhere, and may be nothing but a QRS; any other has it around 0 ms.
    A paced QRS starts at the first stimulus that comes just before it. Messages are in true time, by `tempo`.
    """
    whole, even, readings = read = read or read_qrs(beat, None if alone else 0.0)
    signals, times, qrs = beat.select(whole).signals_mv, beat.times_ms, read.span_ms
    if qrs[0] is not None and (near := [ms for ms in stimuli_ms if abs(ms - qrs[0]) < _LONGEST_LATENCY_MS]):
        # Some read a paced QRS from the spike and some from the first deflection, so the interval holds both.
        readings = [*readings[0], min(near)], readings[1]
        if min(near) < qrs[0] + 8:
            qrs = (max(min(near), float(times[0])), qrs[1])
    warnings, widened = [], None
    if (
        qrs[0] is not None
        and qrs[1] is not None
        and not alone
        and not stimuli_ms
        and (later := end_after_smeared_spike(signals, times, (qrs[0], qrs[1])))
    ):
        qrs = (qrs[0], later)
        warnings.append(
            "The QRS seems to start with a pacing spike that is too broad to remove. Check its boundaries."
        )
    if (
        alone
        and len(signals)
        and times[-1] - times[0] <= LONGEST_QRS_MS
        and (widened := _to_edges(qrs, signals, times))
    ):
        qrs = widened
        if None in (settings.qrs_onset_ms, settings.qrs_end_ms):
            warnings.append(
                f"The QRS reaches an end of the file, and is taken as {widened[0] / tempo:.0f} to "
                f"{widened[1] / tempo:.0f} ms. "
                "Give its boundaries with --qrs if you know them."
            )
    onset = qrs[0] if settings.qrs_onset_ms is None else settings.qrs_onset_ms
    end = qrs[1] if settings.qrs_end_ms is None else settings.qrs_end_ms
    _check_order(times / tempo, tuple(t and t / tempo for t in (onset, end, settings.t_end_ms)))
    found_t_end = None
    if onset is not None and end is not None and even:
        found_t_end = find_t_end(even, (onset, end), interval_ms)
    t_end = found_t_end if settings.t_end_ms is None else settings.t_end_ms
    # A boundary given as the file's length lies up to a sample past its last one.
    onset, end, t_end = (
        None if t is None else float(min(max(t, times[0]), times[-1])) for t in (onset, end, t_end)
    )
    beat = replace(beat, qrs_onset_ms=onset, qrs_end_ms=end, t_end_ms=t_end)
    beat, baseline = level(beat, settings, interval_ms)
    if onset is None or end is None:
        warnings.append("The QRS has no clear onset and end. Give them with --qrs ONSET_MS END_MS.")
    elif t_end is None and (not alone or times[-1] - end > 100):
        warnings.append("No T wave with a clear end was found, so the ST-T and QRST measures are missing.")
    found = dict(zip(BOUNDARIES, (*qrs, found_t_end), strict=True))
    margins = {}
    if onset is not None and end is not None and even and not widened and onset == qrs[0]:
        margins = margins_ms(beat.select(whole), even, readings, interval_ms, before_ms)
        margins = {name: half for name, half in margins.items() if getattr(beat, name) == found[name]}
    return DelineatedBeat(
        beat=beat, baseline=baseline, found_ms=found, margins_ms=margins, warnings=tuple(warnings)
    )


def _to_edges(
    qrs: tuple[float | None, float | None], signals: FloatArray, times_ms: FloatArray
) -> tuple[float, float] | None:
    """Extend the QRS to each end of the file that is not at baseline. None if both ends are."""
    first, last = float(times_ms[0]), float(times_ms[-1])

    def at_rest(start_ms: float | None, end_ms: float | None, least_ms: float) -> bool:
        if start_ms is None or end_ms is None or end_ms - start_ms < least_ms:
            return False
        part = signals[:, (times_ms >= start_ms) & (times_ms <= end_ms)]
        third = max(part.shape[1] // 3, 1)
        change = part[:, :third].mean(axis=1) - part[:, -third:].mean(axis=1)
        return bool(np.linalg.norm(change) < _REST_SHARE * np.linalg.norm(np.ptp(signals, axis=1)))

    if at_rest(first, qrs[0], _LEAST_MARGIN_MS) and at_rest(qrs[1], last, _LEAST_MARGIN_MS):
        return None
    onset = qrs[0] if qrs[0] is not None and at_rest(first, qrs[0], _LEAST_REST_MS) else first
    end = qrs[1] if qrs[1] is not None and at_rest(qrs[1], last, _LEAST_REST_MS) else last
    return onset, end


def level(beat: Beat, settings: Settings, interval_ms: float | None) -> tuple[Beat, Baseline]:
    """The beat with its baseline taken off."""
    if settings.baseline == "none":
        return beat, "none"
    line, kind = find_baseline(beat, interval_ms, pq_only=settings.baseline == "pq")
    return replace(beat, signals_mv=beat.signals_mv - line), kind


def _check_order(times_ms: FloatArray, boundaries: tuple[float | None, ...]) -> None:
    step = times_ms[1] - times_ms[0]
    given = {name: time for name, time in zip(BOUNDARIES, boundaries, strict=True) if time is not None}
    inside = all(times_ms[0] - step <= time <= times_ms[-1] + 1.001 * step for time in given.values())
    if not inside or (np.diff(list(given.values())) < step).any():
        raise SettingError(
            f"The boundaries {', '.join(f'{name} = {time:g}' for name, time in given.items())} cannot be used. "
            f"Give them in rising order, within the beat's {times_ms[0]:.0f} to {times_ms[-1]:.0f} ms."
        )
