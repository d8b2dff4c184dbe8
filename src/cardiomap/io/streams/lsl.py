"""A Lab Streaming Layer stream. Where streams are looked for is set by LSL's own configuration file."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from cardiomap.core import FloatArray, FormatError, Recording, SettingError
from cardiomap.core.recording import MV_PER_UNIT, listed
from cardiomap.io.recordings.contents import FileContents, Options, check_leads, reader_of, to_recording
from cardiomap.io.recordings.lost_samples import LEAST_GAP_S
from cardiomap.io.streams.arrivals import STALE_S, Arrivals
from cardiomap.io.streams.chunks import LONGEST_CHUNK_S, POLL_S, Chunk, Stream
from cardiomap.io.units import scaling_of

_SEARCH_S, _ANSWER_S = 0.5, 3.0  # Short, since these calls block.
_BUFFER_S = 60  # How far the analysis may fall behind before LSL drops samples.
_SILENT_S = 1.0  # After such a silence the sender is not catching up, so waiting samples are released.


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
            leads, scales = _describe(pylsl, inlet.info(_ANSWER_S), options)
            inlet.open_stream(_ANSWER_S)
            name = found[0].name()
            yield f"Receiving {leads.n_leads} channels at {leads.sampling_rate_hz:g} Hz from {leads.name}."
            arrivals, fresh, idle_s = Arrivals(leads.n_leads, leads.sampling_rate_hz), True, 0.0
            for signals, stamps, behind in _pull(pylsl, inlet, leads, scales):
                if len(stamps):
                    if fresh and last_stamp is not None:
                        away_s = stamps[0] - last_stamp
                        if not LEAST_GAP_S < away_s < STALE_S:
                            # The sender's clock has started anew, so ours must tell how long it was away.
                            away_s = min(max(pylsl.local_clock() - last_seen, 2 * LEAST_GAP_S), STALE_S)
                        done += round(away_s * leads.sampling_rate_hz) - 1
                    arrivals.add(signals, stamps)
                    last_stamp, last_seen, fresh = stamps[-1], pylsl.local_clock(), False
                idle_s = 0.0 if len(stamps) else idle_s + POLL_S
                before = done
                for lost, run in arrivals.take(everything=idle_s > _SILENT_S):
                    yield Chunk(leads, done + lost, run, behind)
                    done += lost + run.shape[1]
                if done == before:
                    yield None
            for lost, run in arrivals.take(everything=True):
                yield Chunk(leads, done + lost, run)
                done += lost + run.shape[1]
        except (pylsl.util.LostError, pylsl.util.TimeoutError):
            pass
        finally:
            inlet.close_stream()
        yield "The stream has dropped."


def _find(pylsl: Any, name: str) -> tuple[Any, list[str]]:
    """The wanted stream or None, and the names of all in sight."""
    streams = list({each.uid(): each for each in pylsl.resolve_streams(_SEARCH_S)}.values())
    of_ecg = [each for each in streams if each.type().upper() in ("ECG", "EKG")]
    wanted = [each for each in streams if each.name() == name] if name else of_ecg
    if len(wanted) > 1:
        raise SettingError(
            f"{len(wanted)} LSL streams fit: {listed([each.name() for each in wanted])}. "
            "Give the stream a name of its own, and pass that as lsl:NAME."
        )
    return next(iter(wanted), None), sorted(each.name() for each in streams)


def _describe(pylsl: Any, info: Any, options: Options) -> tuple[Recording, FloatArray]:
    """The stream's leads, named and scaled by the same rules as a file's, and each one's scaling factor."""
    name, count = f"the stream {info.name()}", info.channel_count()
    if info.channel_format() == pylsl.cf_string:
        raise FormatError(
            f"The stream {info.name()} carries texts, not signals. Choose the amplifier's stream."
        )
    check_leads(name, count)
    labels, units, scales, channel = [], [], [], info.desc().child("channels").child("channel")
    for _ in range(count):
        labels.append(channel.child_value("label"))
        units.append(channel.child_value("unit"))
        scales.append(scaling_of(channel.child_value("scaling_factor")))
        channel = channel.next_sibling("channel")
    contents = FileContents(
        format="LSL",
        names=labels,
        units=units,
        rate_hz=info.nominal_srate(),
        n_samples=1,
        read=reader_of(lambda start, stop: np.full((count, stop - start), np.nan)),
    )
    return replace(to_recording(name, contents, options), n_samples=0), np.array(scales)


def _pull(
    pylsl: Any, inlet: Any, leads: Recording, scales: FloatArray
) -> Iterator[tuple[FloatArray, FloatArray, bool]]:
    """Leads × samples in mV, their time stamps, and whether more are waiting, until the stream drops."""
    most = max(1, round(LONGEST_CHUNK_S * leads.sampling_rate_hz))
    factors = np.array([[MV_PER_UNIT.get(unit, 1.0)] for unit in leads.units]) * scales[:, None]
    block = np.empty((most, leads.n_leads), np.dtype(inlet.value_type))
    while True:
        try:
            stamps = np.array(inlet.pull_chunk(POLL_S, most, dest_obj=block)[1])
        except (pylsl.util.LostError, pylsl.util.TimeoutError):
            return
        signals = block[: len(stamps)].T * factors
        signals[~(np.abs(signals) < 1e30)] = np.nan
        yield signals.astype(np.float32), stamps, len(stamps) == most
