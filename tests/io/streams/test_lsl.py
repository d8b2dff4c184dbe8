"""Lab Streaming Layer, with a mock of pylsl."""

import sys
from itertools import takewhile
from unittest.mock import MagicMock

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cardiomap.io.streams import lsl
from cardiomap.io.streams.chunks import Chunk


@pytest.fixture
def received(monkeypatch):
    """The place and value of each sample of a stream that counts at 1 kHz, in chunks of 100."""

    def receive(stamps, scaling=""):
        pylsl, starts = MagicMock(), iter(range(0, len(stamps), 100))
        pylsl.util.LostError, pylsl.util.TimeoutError = EOFError, TimeoutError

        def pull(timeout, most, dest_obj):
            if (start := next(starts, None)) is None:
                raise EOFError
            dest_obj[:100, 0] = np.arange(start, start + 100)
            return None, stamps[start : start + 100].tolist()

        inlet = pylsl.StreamInlet()
        info, inlet.value_type, inlet.pull_chunk = inlet.info(), np.int16, pull
        info.name.return_value, info.channel_count.return_value, info.nominal_srate.return_value = (
            "a",
            1,
            1000,
        )
        info.desc().child().child().child_value = {
            "label": "I",
            "unit": "microvolts",
            "scaling_factor": scaling,
        }.get
        pylsl.resolve_streams.return_value = [info]
        monkeypatch.setitem(sys.modules, "pylsl", pylsl)
        events = takewhile(lambda event: event != "The stream has dropped.", lsl.receive("a"))
        chunks = [event for event in events if isinstance(event, Chunk)]
        places = [chunk.start + np.arange(chunk.signals_mv.shape[1]) for chunk in chunks]
        return np.concatenate(places), np.concatenate([chunk.signals_mv[0] for chunk in chunks])

    return receive


def test_whole_numbers_are_scaled(received):
    assert_allclose(received(np.arange(300) / 1000, "0.1")[1], np.arange(300) / 1e4, rtol=1e-6)


def test_late_chunks_leave_no_gap_and_lost_ones_do(received):
    places = np.arange(9000) + 700 * (np.arange(9000) >= 4000) + 300 * (np.arange(9000) >= 8500)
    stamps = places / 1000
    stamps[1000:1100] += 0.4
    stamps[2000:2400] += np.repeat([0.4, 0.3, 0.2, 0.1], 100)
    stamps[4000:4100] += 0.4
    found, values = received(stamps)
    assert found.tolist() == places.tolist()
    assert_allclose(values, np.arange(9000) / 1000, rtol=1e-6)
