"""BrainVision, EEGLAB, XDF, and MATLAB's strings and sparse matrices."""

import h5py
import numpy as np
import pytest
import scipy.sparse
from numpy.testing import assert_allclose

from cardiomap import io
from cardiomap.core import FormatError
from cardiomap.study.methods import METHODS
from tests.io import files
from tests.io.files import MICROVOLTS, MILLIVOLTS, NAMES


def gaps(recording):
    return np.flatnonzero(np.isnan(recording.read()[0])).tolist()


def test_a_new_segment_and_a_boundary_are_gaps(tmp_path):
    events = np.array([("boundary", 400.5), ("stimulus", 700)], [("type", object), ("latency", object)])
    for path in (
        files.brainvision(tmp_path / "a.vhdr", "Mk2=New Segment,,401,1,0\n"),
        files.eeglab(tmp_path / "b.set", event=events),
    ):
        assert gaps(io.read_recording(path)) == list(range(385, 415))


def test_eeglab_epochs_are_records(tmp_path):
    inside = files.eeglab(
        tmp_path / "a.set", pnts=250, trials=4, data=MICROVOLTS.reshape(3, 250, 4, order="F")
    )
    for path in (inside, files.eeglab(tmp_path / "b.set", pnts=250, trials=4)):
        assert io.count_records(path) == 4
        assert_allclose(io.read_recording(path, record=2).read(), MILLIVOLTS[:, 500:750])


def test_xdf_tells_a_loss_from_a_late_chunk(tmp_path):
    stamps = 70 + np.arange(3000) / 500
    stamps[300:400] += 0.4
    stamps[2000:] += 0.6
    recording = io.read_recording(files.xdf(tmp_path / "a.xdf", stamps))
    assert gaps(recording) == list(range(2000, 2300))
    assert recording.flags[0].kind == "lost_samples"
    with pytest.raises(FormatError, match=r"streams vest \(number 2\)"):
        io.read_recording(tmp_path / "a.xdf", variable="notes")


@pytest.mark.parametrize("version", ["v7", "v7.3"])
def test_matlab_strings_and_sparse_matrices_of_another_writer(tmp_path, version):
    matio = pytest.importorskip("matio")
    text = np.dtypes.StringDType()
    header = {"unit": np.array([["µV"]], text), "labels": np.array([NAMES], text)}
    matio.save_to_mat(tmp_path / "a.mat", {"ecg": MICROVOLTS, "fs": 500.0, "header": header}, version=version)
    recording = io.read_recording(tmp_path / "a.mat")
    assert recording.lead_names == NAMES
    assert_allclose(recording.read(), MILLIVOLTS)
    matrix = np.triu(MILLIVOLTS[:, :5], 1)
    matio.save_to_mat(tmp_path / "b.mat", {"A": scipy.sparse.csc_array(matrix)}, version=version)
    assert_allclose(io.read_matrix(tmp_path / "b.mat"), matrix)


def test_a_file_that_h5py_has_open(tmp_path):
    with h5py.File(files.mat73(tmp_path / "a.mat")):
        assert_allclose(io.read_recording(tmp_path / "a.mat").read(), MILLIVOLTS)


@pytest.mark.parametrize(
    ("calibration", "expected"), [({}, MICROVOLTS), ({"gain": 2, "baseline": 10}, (MICROVOLTS - 10) / 2)]
)
def test_a_header_struct_beside_the_signal(tmp_path, calibration, expected):
    header = {"freq": 500, "desc": ["ABP", "I", "V1"], "units": ["mmHg", "uV", "uV"], **calibration}
    recording = io.read_recording(files.mat(tmp_path / "a.mat", signal=MICROVOLTS.T, header=header))
    assert (recording.sampling_rate_hz, recording.lead_kinds) == (500, ("not_ecg", "bipolar", "unipolar"))
    assert_allclose(recording.read()[1:], expected[1:] / 1000, atol=1e-12)


def test_an_xdf_clock_that_contradicts_the_rate_puts_every_method_in_doubt(tmp_path):
    recording = io.read_recording(files.xdf(tmp_path / "a.xdf", 70 + np.arange(6000) / 520))
    assert [(flag.kind, {*flag.affects}) for flag in recording.flags] == [("sampling_rate", {*METHODS})]


def test_a_library_that_fails_to_load_is_not_blamed_on_the_file(tmp_path, monkeypatch):
    def broken(*_, **__):
        raise ImportError("cannot import name 'sph_harm' from 'scipy.special'")

    monkeypatch.setattr(pytest.importorskip("mne").io, "read_raw_brainvision", broken)
    with pytest.raises(FormatError, match=r"library that reads it fails to load .*sph_harm"):
        io.read_recording(files.brainvision(tmp_path / "a.vhdr", ""))
