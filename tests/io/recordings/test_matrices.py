import struct

import numpy as np
import pytest
import scipy.io
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal

from cardiomap import io
from cardiomap.core import FormatError
from tests.io import files
from tests.io.files import MICROVOLTS, MILLIVOLTS

GIVEN = {"sampling_rate_hz": 500, "unit": "mV"}


def series(path, **fields):
    return io.read_recording(
        files.mat(path / "a.mat", x={"potvals": MILLIVOLTS, "unit": "mV", "samplefrequency": 500} | fields)
    )


def test_rate_and_unit_are_never_assumed(tmp_path):
    with pytest.raises(FormatError, match=r"a.mat.*3 leads × 1000 samples.*--rate.*--unit"):
        series(tmp_path, unit="", samplefrequency=[])
    assert series(tmp_path, samplefrequency="2048 Hz").sampling_rate_hz == 2048


def test_gain_is_not_applied_and_potvals_are_leads_by_frames_however_short(tmp_path):
    assert_array_equal(series(tmp_path, potvals=MILLIVOLTS[:, :2], gain=[9, 9, 9]).read(), MILLIVOLTS[:, :2])


def test_bad_leads(tmp_path):
    assert list(series(tmp_path, leadinfo=[2, 3, 0], badLeads=3).marked_bad) == ["2", "3"]
    everything = series(tmp_path, leadinfo=[1, 1, 1])
    assert not everything.marked_bad and "every lead" in everything.warnings[0]


def test_fiducials_count_from_one(tmp_path):
    fids = np.array([(2, 51), (4, [96, 101, 99]), (7, 301), (5, 200)], [("type", object), ("value", object)])
    assert series(tmp_path, fids=fids).marks_ms == {"qrs_onset_ms": 100, "qrs_end_ms": 200, "t_end_ms": 600}


def test_several_series_need_a_choice(tmp_path):
    path = files.mat(tmp_path / "a.mat", runs=np.array([{"potvals": MILLIVOLTS}, {"potvals": -MILLIVOLTS}]))
    with pytest.raises(FormatError, match=r"runs\(1\).potvals to runs\(2\).potvals, which --read variable="):
        io.read_recording(path, **GIVEN)
    assert_array_equal(io.read_recording(path, variable="runs(2)", **GIVEN).read(), -MILLIVOLTS)


@pytest.mark.parametrize("version", ["4", "5"])
def test_a_bare_matrix_beside_its_rate(tmp_path, version):
    scipy.io.savemat(
        tmp_path / "a.mat",
        {"t": np.arange(1000.0), "ecg": MILLIVOLTS.T, "Fs": 500.0, "unit": "mV"},
        format=version,
    )
    recording = io.read_recording(tmp_path / "a.mat")
    assert_array_equal(recording.read(), MILLIVOLTS)
    assert "columns of the 1000 × 3 matrix" in recording.inferred[0]
    assert io.read_recording(tmp_path / "a.mat", leads_in="rows").n_leads == 1000


def test_big_endian_with_a_name_in_unsigned_bytes(tmp_path):
    def element(kind, content):
        return struct.pack(">II", kind, len(content)) + content + bytes(-len(content) % 8)

    matrix = (
        element(6, struct.pack(">II", 6, 0))
        + element(5, struct.pack(">ii", 3, 1000))
        + element(2, b"potvals")
    )
    content = (
        b"MATLAB 5.0".ljust(124)
        + b"\1\0MI"
        + element(14, matrix + element(3, MICROVOLTS.T.astype(">i2").tobytes()))
    )
    assert_allclose(
        io.read_recording(files.put(tmp_path / "a.mat", content), sampling_rate_hz=1, unit="uV").read(),
        MILLIVOLTS,
    )


@pytest.mark.parametrize(
    "values", [MILLIVOLTS, MILLIVOLTS.T, np.asfortranarray(MILLIVOLTS), MILLIVOLTS.T.astype(">f8", order="C")]
)
def test_npy_in_any_order(tmp_path, values):
    recording = io.read_recording(files.npy(tmp_path / "a.npy", values), **GIVEN)
    assert_array_equal(recording.read_samples(100, 300), MILLIVOLTS[:, 100:300])


def test_an_ambiguous_orientation_is_warned_of_unless_names_settle_it(tmp_path):
    path = files.npy(tmp_path / "a.npy", MILLIVOLTS.reshape(60, 50))
    assert "Either side" in io.read_recording(path, **GIVEN).warnings[0]
    assert io.read_recording(path, lead_names=[f"E{n}" for n in range(60)], **GIVEN).n_samples == 50


def test_times_in_a_bare_matrix_are_no_lead(tmp_path):
    path = files.npy(tmp_path / "a.npy", np.column_stack([np.arange(1000) / 500, *MILLIVOLTS]))
    assert io.read_recording(path, **GIVEN).lead_kinds[:2] == ("not_ecg", "unipolar")


def test_twelve_unnamed_leads_are_named_only_if_the_limb_leads_add_up():
    one, two = MILLIVOLTS[:2]
    chest = np.random.default_rng(0).normal(size=(6, 1000))
    leads = np.array([one, two, two - one, *chest, -(one + two) / 2, one - two / 2, two - one / 2])
    assert io.as_recording(leads, **GIVEN).lead_names[2:4] == ("III", "V1")
    assert io.as_recording(np.roll(leads, 1, axis=0), **GIVEN).lead_names[2:4] == ("3", "4")


def test_nothing_is_unpickled(tmp_path):
    class Trap:
        def __reduce__(self):
            return (tmp_path / "sprung").touch, ()

    np.save(tmp_path / "a.npy", np.array([Trap(), Trap()]))
    np.savez(tmp_path / "a.npz", x=np.array([Trap(), Trap()]))
    for name in ("a.npy", "a.npz"):
        with pytest.raises(FormatError):
            io.read_recording(tmp_path / name, **GIVEN)
    assert not (tmp_path / "sprung").exists()


def test_ecgsim_is_millivolts_at_one_kilohertz(tmp_path):
    recording = io.read_recording(files.ecgsim(tmp_path / "a.mat"))
    assert recording.sampling_rate_hz == 1000
    assert_allclose(recording.read(), MILLIVOLTS, atol=1e-6)


@pytest.mark.parametrize(
    "write",
    [
        files.npy,
        files.npz,
        files.ecgsim,
        files.ecgsim_text,
        files.mat73,
        lambda path: files.mat(path, A=MILLIVOLTS, weights=[1, 2, 3]),
        lambda path: files.mat(path, A=scipy.sparse.csc_array(MILLIVOLTS)),
        lambda path: files.put(path, files.rows(MILLIVOLTS)),
        lambda path: files.put(path, files.rows(MILLIVOLTS, ";", "lead;").replace(".", ",")),
    ],
)
def test_a_matrix_is_read_as_stored(tmp_path, write):
    assert_allclose(io.read_matrix(write(tmp_path / "matrix")), MILLIVOLTS, atol=1e-6)
