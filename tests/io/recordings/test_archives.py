"""One record out of many."""

import tracemalloc

import h5py
import numpy as np
import pytest
from numpy.testing import assert_allclose

from cardiomap import io
from cardiomap.core import FormatError, SettingError
from cardiomap.study.reading import open_recording, reading_options
from tests.io import files

STATED = {"sampling_rate_hz": 500, "unit": "mV"}
TWELVE = np.vstack([files.MILLIVOLTS * scale for scale in (1, 0.3, -0.7, 0.5)])
RECORDS = np.array([TWELVE * (1 + number / 10) for number in range(5)])


def hdf5(path, values):
    with h5py.File(path, "w") as file:
        file["exam_id"], file["tracings"] = np.arange(5), values
    return path


def npz(path, values):
    with path.open("wb") as file:
        np.savez_compressed(file, x=values, y=np.arange(5))
    return path


WRITERS = {
    "hdf5": hdf5,
    "npy": files.npy,
    "fortran": lambda path, values: files.npy(path, np.asfortranarray(values)),
    "npz": npz,
    "mat": lambda path, values: files.mat(path, x=values),
    "packed": lambda path, values: files.mat(path, True, before=1, tracings=values),
    "7.3": lambda path, values: files.mat73(path, x=values),
}


@pytest.mark.parametrize("axes", [(0, 1, 2), (0, 2, 1), (1, 2, 0), (2, 1, 0)])
@pytest.mark.parametrize("kind", WRITERS)
def test_a_record_is_chosen_in_any_order_of_axes(tmp_path, kind, axes):
    path = WRITERS[kind](tmp_path / "many", RECORDS.transpose(axes).copy())
    assert io.count_records(path) == 5
    assert_allclose(io.read_recording(path, record=3, **STATED).read(), RECORDS[3])
    for record in (None, 5):
        with pytest.raises(FormatError, match=r"holds 5 records.*from 0 to 4"):
            io.read_recording(path, record=record, **STATED)


@pytest.mark.parametrize("kind", ["hdf5", "npy", "npz", "mat", "packed", "7.3"])
def test_only_that_record_is_loaded(tmp_path, kind):
    values = np.zeros((12, 1000, 400))
    path = WRITERS[kind](tmp_path / "many", values if kind in ("mat", "packed", "7.3") else values.T.copy())
    tracemalloc.start()
    recording = io.read_recording(path, record=40, **STATED)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (recording.n_leads, recording.n_samples) == (12, 1000)
    assert peak < values.nbytes / 2


def test_the_axis_of_the_records_can_be_given(tmp_path):
    path = files.npy(tmp_path / "a.npy", RECORDS[:, :3].transpose(1, 2, 0))
    assert io.count_records(path) == 3
    assert_allclose(io.read_recording(path, record=4, records_in="last", **STATED).read(), RECORDS[4, :3])


def test_an_array_of_structs_is_an_archive(tmp_path):
    runs = np.array([(RECORDS[0], 250), (RECORDS[1, :, :100], 500)], [("ecg", object), ("fs", object)])
    recording = io.read_recording(files.mat(tmp_path / "a.mat", runs=runs), record=1, unit="mV")
    assert (recording.sampling_rate_hz, recording.n_samples) == (500, 100)


def test_a_record_of_a_single_recording_is_refused(tmp_path):
    with pytest.raises(SettingError, match="no archive"):
        io.read_recording(files.edf(tmp_path / "a.edf"), record=1)


def test_read_takes_every_keyword_as_text(tmp_path):
    path = files.npy(tmp_path / "a.npy", RECORDS[:, :3])
    texts = {
        "sampling_rate_hz": "250",
        "unit": "mV",
        "lead_names": "a, b,c",
        "referenced": "no",
        "record": "2",
    }
    options = reading_options(texts)["recording"]
    recording = open_recording(path, options, sampling_rate_hz=None, unit="mV")
    assert (recording.sampling_rate_hz, recording.lead_names) == (250, ("a", "b", "c"))
    assert not recording.referenced
    assert_allclose(recording.read(), RECORDS[2, :3])
    with pytest.raises(SettingError, match="given twice"):
        open_recording(path, options, sampling_rate_hz=500)
    with pytest.raises(SettingError, match="whole number"):
        reading_options({"record": "first"})
