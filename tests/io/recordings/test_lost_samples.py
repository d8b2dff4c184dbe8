"""A counter gives the true time."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cardiomap import io
from tests.io import files
from tests.io.files import MILLIVOLTS

SAMPLES = np.arange(1000)
KEPT = np.delete(SAMPLES, [*range(3, 500, 11), 255, 256, 601, 602, 603, *range(700, 760)])
STATED = {"sampling_rate_hz": 500, "unit": "mV"}


def table(path, header, *columns):
    return files.put(path / "a.csv", f"{header}\n" + files.rows(np.vstack(columns).T, ","))


def check(recording):
    expected = np.where((SAMPLES >= 700) & (SAMPLES < 760), np.nan, MILLIVOLTS)
    # A line across four steps misses the fastest sine by at most 0.9 × (4 / 9)² / 8.
    assert_allclose(recording.read()[-3:], expected, atol=0.023)
    assert_allclose(recording.read()[-3:, KEPT], MILLIVOLTS[:, KEPT], atol=1e-12)
    assert_allclose(recording.read_samples(602, 603), recording.read()[:, 602:603])
    (flag,) = recording.flags
    assert flag.kind == "lost_samples"
    assert f"{1000 - len(KEPT)} of 1000 samples" in flag.message


@pytest.mark.parametrize(
    "counter", [KEPT + 17, KEPT % 256, KEPT % 100 + 1, (KEPT + 65280) % 65536, (KEPT + 128) % 256 - 128]
)
@pytest.mark.parametrize("name", ["Sample Index", "nSeq"])
def test_short_losses_are_bridged_and_a_long_one_is_a_gap(tmp_path, name, counter):
    recording = io.read_recording(table(tmp_path, f"I,II,V1,{name}", MILLIVOLTS[:, KEPT], counter), **STATED)
    assert recording.lead_names == files.NAMES
    check(recording)


def test_a_counter_in_a_matrix_or_an_edf(tmp_path):
    check(
        io.read_recording(
            files.npy(tmp_path / "a.npy", np.vstack([KEPT % 256, MILLIVOLTS[:, KEPT]])), **STATED
        )
    )
    digital = [KEPT % 256, *files.MICROVOLTS[:, KEPT]]
    check(
        io.read_recording(
            files.edf(tmp_path / "a.edf", digital, ("Counter", *files.NAMES), records=1), sampling_rate_hz=500
        )
    )


@pytest.mark.parametrize("counter", [SAMPLES, SAMPLES % 256, 2 * SAMPLES % 256, SAMPLES // 4 % 64])
def test_a_whole_count_changes_nothing(tmp_path, counter):
    recording = io.read_recording(table(tmp_path, "packet,I,II,V1", counter, MILLIVOLTS), **STATED)
    assert_allclose(recording.read(), MILLIVOLTS)
    assert not recording.flags


def test_a_lost_packet(tmp_path):
    kept = np.delete(SAMPLES, range(400, 420))
    path = table(tmp_path, "packet,I,II,V1", kept // 10 % 16, MILLIVOLTS[:, kept])
    assert_allclose(io.read_recording(path, **STATED).read()[:, kept], MILLIVOLTS[:, kept])


def test_arrival_times_show_whole_turns_of_the_counter_but_bursts_are_no_loss(tmp_path):
    kept = np.delete(np.arange(6000), range(3000, 3000 + 2 * 256 + 9))
    arrived = 1.7e9 + np.ceil((kept + 1) / 150) * 150 / 500
    path = table(tmp_path, "Sample Index,I,Timestamp", kept % 256, np.sin(kept / 9), arrived)
    values = io.read_recording(path, **STATED).read()[0]
    assert np.flatnonzero(np.isfinite(values)).tolist() == kept.tolist()
