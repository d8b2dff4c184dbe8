"""Live mode: `analyze` run again and again on the latest epoch of a stream."""

import math
import time
from collections import deque
from collections.abc import Callable, Generator
from contextlib import closing
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap.core import AnalysisError, FloatArray, LeadKind, Recording, SettingError
from cardiomap.core.recording import FloatType
from cardiomap.core.value import Value
from cardiomap.io import read_electrodes, read_surface
from cardiomap.io.streams import Chunk, open_stream
from cardiomap.io.streams.writer import StreamWriter
from cardiomap.io.tables.sensors import read_sensors
from cardiomap.laplacian.settings import Settings
from cardiomap.study.analysis import analyze
from cardiomap.study.sensors import gather_sensors
from cardiomap.study.settings import AllSettings, Given, merge
from cardiomap.study.study import Study

__all__ = ["Notice", "Update", "watch"]

_SHORTEST_S = 2.0
_LONGEST_INTERVAL_S = 2.0
_BEFORE_A_BEAT_S = 0.35


@dataclass(frozen=True, kw_only=True)
class Update(Value):
    """The analysis of the latest epoch of a stream.

    Parameters
    ----------
    start_s, end_s
        The epoch's start and end, from the start of the stream.
    study
        Its study; None if the epoch gives no Laplacian.
    reason
        Why there is no study.
    """

    start_s: float
    end_s: float
    study: Study | None
    reason: str = ""


@dataclass(frozen=True, kw_only=True)
class Notice(Value):
    """A message about a stream, such as that it has stalled.

    Parameters
    ----------
    time_s
        How far the stream has come.
    text
        The message.
    stale
        Whether the signal has stopped, so that the last map no longer shows the present.
    """

    time_s: float
    text: str
    stale: bool = False


def watch(
    source: Any,
    *,
    every_s: float = 5.0,
    seconds: float | None = None,
    speed: float = 1.0,
    follow: bool | None = None,
    stall_s: float = 5.0,
    record_to: str | PathLike[str] | None = None,
    keep_going: Callable[[], bool] = lambda: True,
    sampling_rate_hz: float | None = None,
    unit: str | None = None,
    settings: Given | None = None,
    **options: Any,
) -> Generator[Update | Notice, None, None]:
    """Analyse the Laplacian of a stream's latest epoch, again and again as data arrive.

    Parameters
    ----------
    source
        `lsl:NAME`, an EDF or BDF file that is still being written, or any recording to replay.
    every_s
        The length of signal between two updates.
    seconds
        Stop after this time on the clock; by default when the source ends.
    speed
        The pace of a replay, where 1 is real time and `inf` does not wait.
    follow
        True follows a growing file, and False replays it. By default a file is followed if it is still being
        written.
    stall_s
        A notice is given when no data has come for this long.
    record_to
        A folder in which to save the samples.
    keep_going
        Is called several times a second. The stream ends when it returns False.
    sampling_rate_hz, unit
        For a source that does not state them.
    settings
        As in `analyze`. The length of an epoch is among the Laplacian's settings.
    **options
        Further arguments of `analyze`, such as `sensors` or `electrodes`.

    Yields
    ------
    Update or Notice
        The result of each epoch, and messages about the stream.
    """
    for name, value in (("every", every_s), ("seconds", seconds), ("stall", stall_s)):
        if value is not None and not value > 0:
            raise SettingError(f"--{name} is {value:g}. Give a positive time in seconds.")
    tables = merge(settings)
    epoch = _Epoch(AllSettings(tables)["laplacian"], source, _read_once(options) | {"settings": tables})
    writer = None if record_to is None else StreamWriter(Path(record_to))
    stream = open_stream(
        source,
        speed=speed,
        follow=follow,
        history_s=epoch.length_s,
        sampling_rate_hz=sampling_rate_hz,
        unit=unit,
    )
    deadline, heard, stalled, shown_s = time.monotonic() + (seconds or math.inf), None, False, 0.0
    with closing(stream):
        for item in stream:
            if isinstance(item, Chunk):
                if writer is not None:
                    writer.write(item)
                if stalled:
                    yield Notice(time_s=epoch.end_s, text="The signal is back.")
                yield from (Notice(time_s=epoch.end_s, text=text) for text in epoch.add(item))
                shown_s = min(shown_s, epoch.end_s)
                # Samples that wait come first: the map of an older epoch is of no use.
                if not item.behind and epoch.end_s - shown_s >= every_s - 1e-9 and epoch.is_ready:
                    shown_s = epoch.end_s
                    yield epoch.update()
                heard, stalled = time.monotonic(), False
            elif item is not None:
                yield Notice(time_s=epoch.end_s, text=item, stale=stalled)
            elif heard is not None and not stalled and time.monotonic() - heard > stall_s:
                stalled = True
                if epoch.end_s > shown_s and epoch.is_ready:
                    shown_s = epoch.end_s
                    yield epoch.update()
                text = f"No signal for {stall_s:g} s. Waiting for it."
                yield Notice(time_s=epoch.end_s, text=text, stale=True)
            if time.monotonic() >= deadline or not keep_going():
                break
    if epoch.end_s > shown_s:
        yield epoch.update()


def _read_once(options: dict[str, Any]) -> dict[str, Any]:
    """Faults in the files show before any signal is waited for, and no update reads them again."""
    readers: dict[str, Any] = {"sensors": read_sensors, "electrodes": read_electrodes, "torso": read_surface}
    return {
        key: readers[key](value) if key in readers and isinstance(value, str | PathLike) else value
        for key, value in options.items()
        if value is not None
    }


class _Epoch:
    """The latest samples of a stream, and their analysis."""

    def __init__(self, settings: Settings, source: Any, options: dict[str, Any]) -> None:
        self._beats, self._source, self._given, self._options = settings.epoch_beats, source, options, options
        self._chunks: deque[tuple[int, FloatArray]] = deque()
        self._leads: Recording | None = None
        self._end = 0
        self.length_s = (self._beats + 1) * _LONGEST_INTERVAL_S if self._beats else settings.epoch_s

    @property
    def end_s(self) -> float:
        return 0.0 if self._leads is None else self._end / self._leads.sampling_rate_hz

    @property
    def is_ready(self) -> bool:
        count = sum(signals.shape[1] for _, signals in self._chunks)
        return self._leads is not None and count >= _SHORTEST_S * self._leads.sampling_rate_hz

    def add(self, chunk: Chunk) -> list[str]:
        """Keep a chunk, and say what is odd about it."""
        notes, rate_hz = [], chunk.leads.sampling_rate_hz
        if self._leads is None or not chunk.continues(self._leads):
            notes += ["The leads or their rate have changed, so the epoch starts anew."] * bool(self._chunks)
            self._chunks.clear()
            self._leads = chunk.leads
            self._choose_sensors(chunk.leads)
        elif chunk.start > self._end:
            notes.append(f"{(chunk.start - self._end) / rate_hz:.2f} s of signal are missing.")
        self._chunks.append((chunk.start, chunk.signals_mv))
        self._end = chunk.start + chunk.signals_mv.shape[1]
        while self._chunks[0][0] + self._chunks[0][1].shape[1] <= self._end - self.length_s * rate_hz:
            self._chunks.popleft()
        return notes

    def update(self) -> Update:
        recording = self._recording()
        start_s = max(self._chunks[0][0] / recording.sampling_rate_hz, self.end_s - self.length_s)
        try:
            if self._beats:
                span_s = (start_s, self.end_s)
                found = analyze(recording, span_s=span_s, only=["beats"], **self._options).beats
                if found is not None and len(found.used_s) > self._beats:
                    earlier, first = found.used_s[-self._beats - 1 :][:2]
                    start_s = max(first - _BEFORE_A_BEAT_S, (earlier + first) / 2)
            study = analyze(recording, span_s=(start_s, self.end_s), only=["laplacian"], **self._options)
            reason = study.skipped.get("laplacian", "")
        except AnalysisError as error:
            return Update(start_s=start_s, end_s=self.end_s, study=None, reason=str(error))
        return Update(start_s=start_s, end_s=self.end_s, study=None if reason else study, reason=reason)

    def _choose_sensors(self, leads: Recording) -> None:
        """Of a table with several placements, only the one that is being recorded."""
        if "sensors" in self._given:
            sensors = gather_sensors(self._given["sensors"], leads, self._source)
            self._options = self._given | {"sensors": [each for each in sensors if each.recording is None]}
        elif "electrodes" not in self._given and (
            LeadKind.RING not in leads.with_kinds(self._given.get("kinds", {})).lead_kinds
        ):
            raise SettingError(
                f"No lead of {leads.name} is known to be a ring sensor's, so there is no Laplacian to show. "
                "Pass --sensors, or --electrodes for a vest."
            )

    def _recording(self) -> Recording:
        """On the stream's clock. What is no longer kept reads as a gap."""
        assert self._leads is not None
        first, count = self._chunks[0][0], self._leads.n_leads
        kept = np.full((count, self._end - first), np.nan, np.float32)
        for start, signals in self._chunks:
            kept[:, start - first :][:, : signals.shape[1]] = signals

        def source(start: int, stop: int, dtype: FloatType) -> FloatArray:
            known = kept[:, max(start - first, 0) : max(stop - first, 0)]
            block = np.full((count, stop - start), np.nan, dtype)
            block[:, block.shape[1] - known.shape[1] :] = known
            return block

        # That a file is still open is no news here.
        warnings = tuple(text for text in self._leads.warnings if "still being recorded" not in text)
        return replace(self._leads, n_samples=self._end, source=source, warnings=warnings, marks_ms={})
