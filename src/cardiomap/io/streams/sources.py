"""Open a stream: a file replayed at its own pace, or one that is still being written."""

import math
import time
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap.core import FormatError, Recording, SettingError
from cardiomap.io.files import head
from cardiomap.io.recordings.edf import is_edf
from cardiomap.io.recordings.formats import as_recording, read_recording
from cardiomap.io.streams.chunks import LONGEST_CHUNK_S, POLL_S, Chunk, Stream

_JUST_WRITTEN_S = 1.5  # A little longer than the usual data record of 1 s.


def open_stream(
    source: Any, *, speed: float = 1.0, follow: bool | None = None, history_s: float = 0.0, **options: Any
) -> Stream:
    """Open a source of samples that arrive over time.

    Parameters
    ----------
    source
        `lsl:NAME`, a path or a recording.
    speed
        The pace of a replay, where 1 is real time.
    follow
        Whether to follow a growing EDF or BDF file. By default it is followed if it is still being written.
    history_s
        How long before its end a followed file is first read.
    **options
        `sampling_rate_hz` and `unit`, for a source that does not state them.

    Returns
    -------
    Stream
        It yields a `Chunk`, a text for the user, or None after a short wait in which nothing came.
    """
    if not speed > 0:
        raise SettingError(f"The speed is {speed:g}. Give a positive one: 1 is the recording's own pace.")
    if is_lsl(source):
        from cardiomap.io.streams.lsl import receive

        return receive(source[4:].removeprefix("//"), **options)
    path = Path(source).expanduser() if isinstance(source, str | Path) else None
    if follow and (path is None or not _may_be_edf(path)):
        raise SettingError("Only an EDF or BDF file can be followed as it grows. Leave out --follow.")
    if path is not None and (follow or (follow is None and _is_growing(path))):
        return _follow(path, history_s, options)
    return _replay(as_recording(source, **options), speed)


def is_lsl(source: Any) -> bool:
    """Tell whether a source names a Lab Streaming Layer stream.

    Parameters
    ----------
    source
        Anything that `open_stream` takes.

    Returns
    -------
    bool
        True for a text that starts with `lsl:`.
    """
    return isinstance(source, str) and source.lower().startswith("lsl:")


def _replay(recording: Recording, speed: float) -> Stream:
    pace = "at its own pace" if speed == 1 else f"{speed:g} times as fast" if speed < math.inf else "at once"
    yield f"Replaying {recording.name} {pace}."
    rate_hz, done, began = recording.sampling_rate_hz, 0, time.monotonic()
    while done < recording.n_samples:
        due = int(min((time.monotonic() - began + 1e-9) * speed * rate_hz, recording.n_samples))
        stop = min(due, done + math.ceil(LONGEST_CHUNK_S * rate_hz))
        if stop > done:
            signals = recording.read_samples(done, stop, np.float32)
            yield Chunk(recording, done, signals, behind=stop < due and speed < math.inf)
        done = stop
        if done == due < recording.n_samples:
            time.sleep(POLL_S)
            yield None


def _follow(path: Path, history_s: float, options: dict[str, Any]) -> Stream:
    """Ends when the writer closes the file, which it shows by putting the count of records into the header."""
    yield f"Following {path.name} as it grows."
    done, origin, was_open, fault = None, 0, False, ""
    while True:
        # Asked before the file is read, so that no later change is missed.
        seen, is_open = _state(path), _is_open(path)
        try:
            recording = read_recording(path, **options)
            rate_hz, count = recording.sampling_rate_hz, recording.n_samples
            if done is None:
                done = max(0, count - round(history_s * rate_hz))
            elif count < done:
                yield f"{path.name} has become shorter, so it is read again from its start."
                origin, done = origin + done + round(history_s * rate_hz), 0
            while done < count:
                stop = min(count, done + math.ceil(LONGEST_CHUNK_S * rate_hz))
                signals = recording.read_samples(done, stop, np.float32)
                yield Chunk(recording, origin + done, signals, behind=stop < count)
                done = stop
        except FormatError as error:
            # Waiting cannot help if the file is closed and no longer growing.
            if done is None and is_open is False and not _is_growing(path):
                raise
            if str(error) != fault:
                yield f"Waiting: {error}"
            fault = str(error)
        else:
            fault = ""
            if was_open and is_open is False:
                yield f"{path.name} was closed by its writer."
                return
        was_open |= bool(is_open)
        while True:
            time.sleep(POLL_S)
            yield None
            if (_state(path), _is_open(path)) != (seen, is_open):
                break


def _state(path: Path) -> tuple[int, float] | None:
    """Size and time of the last change; None if there is no such file."""
    try:
        found = path.stat()
    except (OSError, ValueError):
        return None
    return found.st_size, found.st_mtime


def _start_of(path: Path) -> bytes:
    try:
        return head(path, 256) if path.is_file() else b""
    except (FormatError, OSError):
        return b""


def _may_be_edf(path: Path) -> bool:
    start = _start_of(path)
    return is_edf(start) if len(start) == 256 else path.suffix.lower() in (".edf", ".bdf")


def _is_open(path: Path) -> bool | None:
    """Whether the header leaves the count of records open; None until there is a header."""
    start = _start_of(path)
    return start[236:244].strip(b" \0") in (b"-1", b"0") if len(start) == 256 else None


def _is_growing(path: Path) -> bool:
    """Some writers keep the count up to date, so a file that has just changed is watched for a moment."""
    seen = _state(path)
    if seen is None or not _may_be_edf(path):
        return False
    if _is_open(path) is not False:
        return _is_open(path) or time.time() - seen[1] < 60
    for _ in range(round(min(_JUST_WRITTEN_S, seen[1] + _JUST_WRITTEN_S - time.time()) / POLL_S)):
        time.sleep(POLL_S)
        if _state(path) != seen:
            return True
    return False
