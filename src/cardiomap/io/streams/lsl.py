"""A Lab Streaming Layer stream. Where streams are looked for is set by LSL's own configuration file."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from cardiomap.core import FloatArray, FormatError, Recording, SettingError
from cardiomap.core.recording import MV_PER_UNIT, listed
from cardiomap.io.recordings.contents import FileContents, Options, check_leads, reader_of, to_recording
from cardiomap.io.streams.chunks import LONGEST_CHUNK_S, POLL_S, Chunk, Stream

_SEARCH_S, _ANSWER_S = 0.5, 3.0
_BUFFER_S = 60
# Senders stamp their samples unevenly, so only a longer step in the stamps is a loss.
_LEAST_GAP_S = 0.25
_STALE_S = 3600.0


def receive(name: str, **options: Any) -> Stream:
    """The stream of this name, or without a name the one of type ECG. One that drops is looked for again."""
    try:
        import pylsl
    except (ImportError, RuntimeError) as error:
        raise SettingError(
            f"A Lab Streaming Layer stream needs pylsl and its liblsl ({str(error).splitlines()[0]}). "
            "Install them with pip install 'cardiomap[pylsl]'."
        ) from error
    return _receive(pylsl, name, Options(**options))


def _receive(pylsl: Any, name: str, options: Options) -> Stream:
    done, last_stamp, last_seen = 0, None, 0.0
    while True:
        yield f"Looking for the LSL stream {f'called {name!r}' if name else 'of type ECG'}."
        told: list[str] = []
        while not (found := _find(pylsl, name))[0]:
            if found[1] and found[1] != told:
                yield f"It is not among the streams in sight, which are {listed(found[1])}."
            told = found[1]
            yield None
        inlet = pylsl.StreamInlet(found[0], max_buflen=_BUFFER_S, recover=False)
        try:
            leads = _describe(pylsl, inlet.info(_ANSWER_S), options)
            inlet.open_stream(_ANSWER_S)
            name, rate_hz, fresh = found[0].name(), leads.sampling_rate_hz, True
            yield f"Receiving {leads.n_leads} channels at {rate_hz:g} Hz from {leads.name}."
            for signals, stamps, behind in _pull(inlet, leads):
                if not len(stamps):
                    yield None
                    continue
                steps = np.diff(stamps, prepend=stamps[0] if last_stamp is None else last_stamp)
                if fresh and last_stamp is not None and not _LEAST_GAP_S < steps[0] < _STALE_S:
                    # The sender's clock has started anew, so ours must tell how long it was away.
                    steps[0] = max(pylsl.local_clock() - last_seen, 2 * _LEAST_GAP_S)
                lost = np.where(steps > _LEAST_GAP_S, np.rint(np.minimum(steps, _STALE_S) * rate_hz) - 1, 0)
                firsts = np.union1d([0], np.flatnonzero(lost))
                for first, part in zip(firsts, np.split(signals, firsts[1:], axis=1), strict=True):
                    done += int(lost[first])
                    yield Chunk(leads, done, part, behind)
                    done += part.shape[1]
                last_stamp, last_seen, fresh = stamps[-1], pylsl.local_clock(), False
        except (pylsl.util.LostError, pylsl.util.TimeoutError):
            yield "The stream has dropped."
        finally:
            inlet.close_stream()


def _find(pylsl: Any, name: str) -> tuple[Any, list[str]]:
    """The wanted stream or None, and the names of all in sight."""
    streams = list({each.uid(): each for each in pylsl.resolve_streams(_SEARCH_S)}.values())
    wanted = [
        each for each in streams if (each.name() == name if name else each.type().upper() in ("ECG", "EKG"))
    ]
    if len(wanted) > 1:
        raise SettingError(
            f"{len(wanted)} LSL streams fit: {listed([each.name() for each in wanted])}. "
            "Give the stream a name of its own, and pass that as lsl:NAME."
        )
    return next(iter(wanted), None), sorted(each.name() for each in streams)


def _describe(pylsl: Any, info: Any, options: Options) -> Recording:
    """The stream's leads, under the rules that hold for a file's names, units and rate."""
    name, count = f"the stream {info.name()}", info.channel_count()
    if info.channel_format() == pylsl.cf_string:
        raise FormatError(
            f"The stream {info.name()} carries texts, not signals. Choose the amplifier's stream."
        )
    check_leads(name, count)
    labels, units, channel = [], [], info.desc().child("channels").child("channel")
    for _ in range(count):
        labels.append(channel.child_value("label"))
        units.append(channel.child_value("unit"))
        channel = channel.next_sibling("channel")
    contents = FileContents(
        format="LSL",
        names=labels,
        units=units,
        rate_hz=info.nominal_srate(),
        n_samples=1,
        read=reader_of(lambda start, stop: np.full((count, stop - start), np.nan)),
    )
    return replace(to_recording(name, contents, options), n_samples=0)


def _pull(inlet: Any, leads: Recording) -> Iterator[tuple[FloatArray, FloatArray, bool]]:
    """Leads × samples in mV, their time stamps, and whether more are waiting."""
    most = max(1, round(LONGEST_CHUNK_S * leads.sampling_rate_hz))
    factors = np.array([[MV_PER_UNIT.get(unit, 1.0)] for unit in leads.units])
    block = np.empty((most, leads.n_leads), np.dtype(inlet.value_type))
    while True:
        stamps = np.array(inlet.pull_chunk(POLL_S, most, dest_obj=block)[1])
        signals = block[: len(stamps)].T * factors
        yield (
            np.where(np.abs(signals) < 1e30, signals, np.nan).astype(np.float32),
            stamps,
            len(stamps) == most,
        )
