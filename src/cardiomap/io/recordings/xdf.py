"""XDF, in which LabRecorder saves Lab Streaming Layer streams. The samples are decoded by pyxdf."""

import struct
from collections.abc import Iterator
from io import BytesIO
from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from cardiomap.core import Flag
from cardiomap.core.recording import listed
from cardiomap.io.files import damaged, needs_extra, parsing, read_bytes, silenced, unreadable
from cardiomap.io.recordings.contents import FileContents, Options, check_leads, reader_of
from cardiomap.io.recordings.lost_samples import CATCH_UP_S, Count, place_samples, with_pauses
from cardiomap.io.recordings.timing import mark_joins
from cardiomap.io.recordings.waveforms import text_in
from cardiomap.io.recordings.xml_ecg import parse
from cardiomap.io.units import scaling_of

_MAGIC, _STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET = b"XDF:", 2, 3, 4
_BYTES = {"int8": 1, "int16": 2, "int32": 4, "int64": 8, "float32": 4, "double64": 8}


def read(path: Path, options: Options) -> FileContents:
    try:
        import pyxdf
    except ImportError:
        raise needs_extra(path, "an XDF file", "formats") from None
    content = memoryview(read_bytes(path))
    chunks = list(_chunks(content))
    headers = {
        bytes(body[:4]): parse(path, bytes(body[4:]).decode(errors="replace"))
        for tag, body, _ in chunks
        if tag == _STREAM_HEADER
    }
    filled = {bytes(body[:4]) for tag, body, _ in chunks if tag == _SAMPLES}
    numeric = {key for key, info in headers.items() if text_in(info, "channel_format") in _BYTES}
    signals = {key: info for key, info in headers.items() if key in filled & numeric}
    key = _choose(path, signals, options.variable)
    info = signals[key]
    n_leads, rate = int(text_in(info, "channel_count")), float(text_in(info, "nominal_srate") or 0)
    check_leads(path.name, n_leads)
    # pyxdf trusts each chunk's sample count and invents missing samples, so check the counts first.
    needed = (_STREAM_HEADER, _SAMPLES, _CLOCK_OFFSET)
    own = [(tag, body, chunk) for tag, body, chunk in chunks if tag in needed and body[:4] == key]
    counts = [(_length(body, 4)[0], len(body)) for tag, body, _ in own if tag == _SAMPLES]
    if any(count * (1 + n_leads * _BYTES[text_in(info, "channel_format")]) > size for count, size in counts):
        raise damaged(path, "a chunk claims more samples than it holds")
    with parsing(path, "XDF", (Exception,)), silenced("pyxdf.pyxdf"):
        file = BytesIO(b"".join([_MAGIC, *(chunk for *_, chunk in own)]))
        # The recorder's clock runs on when the sender's is reset.
        (stream,), _ = pyxdf.load_xdf(file, synchronize_clocks=True, dejitter_timestamps=False)
    values, stamps = stream["time_series"], stream["time_stamps"]
    if len(values) != sum(count for count, _ in counts):
        raise damaged(path, "its chunks of samples do not fit their stream's header")
    channels = (info.findall("desc/channels/channel") + [Element("")] * n_leads)[:n_leads]
    scales = np.array([[scaling_of(text_in(channel, "scaling_factor"))] for channel in channels])
    contents = FileContents(
        format="XDF",
        names=[text_in(channel, "label") for channel in channels],
        units=[text_in(channel, "unit") for channel in channels],
        rate_hz=rate,
        n_samples=len(values),
        read=reader_of(lambda start, stop: values[start:stop].T * scales),
    )
    if len(signals) > 1 and options.variable is None:
        contents.inferred.append(
            f"The stream {text_in(info, 'name')} is read (--read variable=NAME overrides)."
        )
    if len(_MAGIC) + sum(len(chunk) for *_, chunk in chunks) < len(content):
        contents.warnings.append(f"{path.name} is cut short or damaged. It is read up to that place.")
    if (rate := options.sampling_rate_hz or rate) > 0 and len(values) > 1:
        places = with_pauses(Count(np.arange(len(values)), 0), stamps - stamps[0], rate)
        place_samples(path.name, contents, places, rate, "clock")
        resets = np.flatnonzero((steps := np.diff(stamps)) < -CATCH_UP_S)
        mark_joins(contents, places[resets + 1].tolist())
        effective = places[-1] / np.delete(steps, resets).sum()
        if places[-1] > 10 * rate and abs(effective / rate - 1) > 0.02:
            message = (
                f"The samples of {path.name} came at {effective:.4g} a second, but are taken as {rate:g} Hz. Either "
                "samples were lost, or the rate is wrong: then pass --rate."
            )
            contents.flags.append(Flag(kind="sampling_rate", message=message))
    return contents


def _choose(path: Path, streams: dict[bytes, Element], wanted: str | None) -> bytes:
    if not streams:
        raise unreadable(path, "holds no stream of signals. Check that it is the right file.")
    if wanted is not None:
        found = [key for key, info in streams.items() if wanted in (text_in(info, "name"), _number(key))]
    else:
        regular = [key for key, info in streams.items() if float(text_in(info, "nominal_srate") or 0) > 0]
        found = [key for key in regular if text_in(streams[key], "type").upper() in ("ECG", "EKG")] or regular
    if len(found := found or list(streams) * (wanted is None)) != 1:
        names = [f"{text_in(info, 'name')} (number {_number(key)})" for key, info in streams.items()]
        raise unreadable(path, f"holds the streams {listed(names, 8)}. Choose one with --read variable=NAME.")
    return found[0]


def _number(key: bytes) -> str:
    return str(int.from_bytes(key, "little"))


def _length(content: memoryview, at: int) -> tuple[int, int]:
    """A variable-length integer, whose first byte is its size, and the offset after it."""
    end = at + 1 + content[at]
    return int.from_bytes(content[at + 1 : end], "little"), end


def _chunks(content: memoryview) -> Iterator[tuple[int, memoryview, memoryview]]:
    """The tag, body and all bytes of each chunk, up to the first incomplete one."""
    at = len(_MAGIC)
    while at < len(content) and content[at] in (1, 4, 8):
        size, start = _length(content, at)
        if size < 2 or start + size > len(content):
            return
        (tag,) = struct.unpack_from("<H", content, start)
        yield tag, content[start + 2 : start + size], content[at : start + size]
        at = start + size
