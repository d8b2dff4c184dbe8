import numpy as np
import pytest
import wfdb
from numpy.testing import assert_allclose, assert_array_equal

from cardiomap import io
from cardiomap.core import FormatError, LeadKind
from tests.io import files
from tests.io.files import MICROVOLTS, MILLIVOLTS


@pytest.mark.parametrize("form", [8, 16, 24, 32, 61, 80, 160, 212, 310, 311])
def test_each_packing_of_random_bytes_agrees_with_the_wfdb_package(tmp_path, form):
    files.put(tmp_path / "r.dat", np.random.default_rng(form).bytes(320_000))
    path = files.put(
        tmp_path / "r.hea",
        "r 2 360 39999\n" + "".join(f"r.dat {form}+6 200(3)/mV 0 0 {n} 0 0 V{n}\n" for n in (1, 2)),
    )
    if form == 310:  # The lowest bit of each pair of bytes is reserved.
        files.put(tmp_path / "r.dat", (np.fromfile(tmp_path / "r.dat", "<u2") & 0xFFFE).tobytes())
    if form == 311:
        files.put(tmp_path / "r.dat", bytes(6) + (np.fromfile(tmp_path / "r.dat", "<u4") >> 2).tobytes())
    expected = wfdb.rdrecord(str(tmp_path / "r")).p_signal.T
    recording = io.read_recording(path)
    assert_allclose(recording.read(), expected)
    assert_allclose(recording.read_samples(20_003, 20_011), expected[:, 20_003:20_011])


@pytest.mark.parametrize("form", ["508", "516", "524"])
def test_flac(tmp_path, form):
    digital = MICROVOLTS.T // 20
    wfdb.wrsamp(
        "r",
        500,
        ["mV"] * 3,
        list(files.NAMES),
        d_signal=digital,
        fmt=[form] * 3,
        adc_gain=[50] * 3,
        baseline=[0] * 3,
        write_dir=str(tmp_path),
    )
    assert_allclose(io.read_recording(tmp_path / "r").read_samples(300, 900), digital.T[:, 300:900] / 50)


def test_an_invalid_sample_is_a_gap_and_the_record_has_three_names(tmp_path):
    digital, expected = MICROVOLTS.copy(), MILLIVOLTS.copy()
    digital[1, 40], expected[1, 40] = -32768, np.nan
    files.wfdb(tmp_path / "r.hea", digital)
    for name in ("r", "r.hea", "r.dat"):
        assert_allclose(io.read_recording(tmp_path / name).read(), expected)


def test_signals_cut_short_or_missing(tmp_path):
    path = files.wfdb(tmp_path / "r.hea")
    files.put(tmp_path / "r.dat", (tmp_path / "r.dat").read_bytes()[:3001])
    recording = io.read_recording(path)
    assert_allclose(recording.read(), MILLIVOLTS[:, :500])
    assert "cut short" in recording.warnings[0]
    (tmp_path / "r.dat").unlink()
    with pytest.raises(FormatError, match=r"needs the file r\.dat"):
        io.read_recording(path)


def test_the_defaults_of_the_specification_are_warned_of(tmp_path):
    files.wfdb(tmp_path / "r.hea")
    recording = io.read_recording(files.put(tmp_path / "r.hea", "r 3\n" + "r.dat 16\n" * 3))
    assert recording.sampling_rate_hz == 250
    assert_allclose(recording.read(), MICROVOLTS / 200)
    assert "250 Hz" in recording.warnings[0] and "calibration" in recording.warnings[1]


def test_segments_with_their_own_leads_gains_and_units(tmp_path):
    files.wfdb(tmp_path / "one.hea", MICROVOLTS[:2], ("I", "II"))
    files.wfdb(tmp_path / "two.hea", 2 * MICROVOLTS[1:], ("II", "V1"), gain="2/uV")
    files.put(
        tmp_path / "layout.hea",
        "layout 3 500 0\n" + "".join(f"~ 0 1/mV 16 0 0 0 0 {n}\n" for n in files.NAMES),
    )
    path = files.put(tmp_path / "r.hea", "r/4 3 500 2250\nlayout 0\none 1000\n~ 250\ntwo 1000\n")
    expected = np.full((3, 2250), np.nan)
    expected[:2, :1000], expected[1:, 1250:] = MILLIVOLTS[:2], MILLIVOLTS[1:]
    assert_allclose(io.read_recording(path).read(), expected)


def test_a_challenge_header_and_a_pressure(tmp_path):
    files.put(tmp_path / "E1.mat", bytes(24) + MICROVOLTS[:2].T.astype("<i2").tobytes())
    header = "E1.mat 2 500 1000 05-May-2020 14:50:55\n"
    header += "E1.mat 16x1+24 1000.0(0)/mv 16 0 0 0 0 avr\nE1.mat 16+24 10/mmHg 16 0 0 0 0 P\n"
    recording = io.read_recording(files.put(tmp_path / "E1.hea", header))
    assert recording.lead_kinds == (LeadKind.AUGMENTED, LeadKind.NOT_ECG)
    assert_allclose(recording.read(), [MILLIVOLTS[0], MICROVOLTS[1] / 10])


def test_a_header_cannot_reach_outside_its_folder(tmp_path):
    files.wfdb(tmp_path / "r.hea")
    (tmp_path / "inner").mkdir()
    with pytest.raises(FormatError, match="same folder"):
        io.read_recording(files.put(tmp_path / "inner/r.hea", "r 1 500 10\n../r.dat 16\n"))


def test_samples_per_frame_and_skew(tmp_path):
    files.put(tmp_path / "r.dat", np.arange(30, dtype="<i2").tobytes())
    path = files.put(
        tmp_path / "r.hea", "r 2 100\nr.dat 16x2:1 1 16 0 0 0 0 II\nr.dat 16 1/NU 16 0 0 0 0 RESP\n"
    )
    recording = io.read_recording(path)
    assert recording.sampling_rate_hz == 200
    assert_array_equal(recording.read()[:, [0, 1, 2, 17, 18]], [[3, 4, 6, 28, np.nan], [2, 2, 5, 26, 29]])


@pytest.mark.parametrize("gain", ["1e+003/mV", "1E3(0)/mV", "1.0e+000/uV", "1e+006/V"])
def test_a_gain_with_an_exponent(tmp_path, gain):
    assert_allclose(io.read_recording(files.wfdb(tmp_path / "a.hea", gain=gain)).read(), files.MILLIVOLTS)
