import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from cardiomap import io
from cardiomap.core import FormatError, LeadKind, Recording, SettingError
from cardiomap.core.parallel import reporting_to
from cardiomap.io.recordings import edf_samples
from tests.io import files
from tests.io.files import MICROVOLTS, MILLIVOLTS


def test_units_differ_by_channel(tmp_path):
    path = files.edf(
        tmp_path / "a.edf",
        units=["uV", "mV", "V"],
        ranges={1: (-32.768, 32.767, -32768, 32767), 2: (-0.01, 0.01, -10000, 10000)},
    )
    assert_allclose(io.read_recording(path).read(), MILLIVOLTS, atol=1e-9)


@pytest.mark.parametrize(
    "unit",
    [b"\xb5V", "µV".encode(), "μV".encode(), "ÂµV".encode(), b"\xe6V", b"\x83\xcaV", b"?V", b"UV", b" uv"],
)
def test_a_micro_sign_in_any_code_page(tmp_path, unit):
    assert_allclose(io.read_recording(files.edf(tmp_path / "a.edf", units=unit)).read(), MILLIVOLTS)


def test_a_missing_unit_is_never_assumed_and_a_given_one_only_fills_it(tmp_path):
    with pytest.raises(FormatError, match=r"a.edf.*unit.*--unit"):
        io.read_recording(files.edf(tmp_path / "a.edf", units=""))
    path = files.edf(
        tmp_path / "a.edf", units=["mV", "", "mV"], ranges=dict.fromkeys((0, 2), (-1, 1, -1000, 1000))
    )
    with pytest.raises(FormatError, match=r"for II\. Pass --unit"):
        io.read_recording(path)
    assert_allclose(io.read_recording(path, unit="µV").read(), MILLIVOLTS)


def test_an_unknown_channel_without_a_unit_is_set_aside(tmp_path):
    recording = io.read_recording(
        files.edf(tmp_path / "a.edf", names=("I", "II", "Gadget"), units=["uV", "uV", ""])
    )
    assert recording.lead_kinds[2] is LeadKind.NOT_ECG
    assert "Gadget" in recording.warnings[0]


@pytest.mark.parametrize(("unit", "word"), [("mV", "too large"), ("nV", "too small")])
def test_amplitudes_a_thousand_times_off_are_warned_of(tmp_path, unit, word):
    (warning,) = io.read_recording(files.edf(tmp_path / "a.edf", units=unit)).warnings
    assert word in warning


def test_biosemi_is_unreferenced_with_offsets_and_status_bits(tmp_path):
    digital = [MICROVOLTS[0] + 40000, MICROVOLTS[1] - 30000, np.full(1000, 0x1C00FF)]
    recording = io.read_recording(files.bdf(tmp_path / "a.bdf", digital, ("A1", "A2", "Status")))
    assert (recording.referenced, recording.warnings) == (False, ())
    assert recording.lead_kinds == (LeadKind.UNIPOLAR, LeadKind.UNIPOLAR, LeadKind.NOT_ECG)
    assert_allclose(recording.read(), [MILLIVOLTS[0] + 40, MILLIVOLTS[1] - 30, digital[2]])
    assert io.read_recording(tmp_path / "a.bdf", referenced=True).referenced


def test_dummy_channels_and_repeated_labels(tmp_path):
    path = files.edf(tmp_path / "a.edf", names=("ECG II", "ECG II", "17"), ranges={2: (0, 0, 0, 0)})
    recording = io.read_recording(path)
    assert recording.lead_names == ("ECG II", "ECG II #2", "17")
    assert recording.lead_kinds == (LeadKind.BIPOLAR, LeadKind.BIPOLAR, LeadKind.NOT_ECG)


def test_slower_leads_are_interpolated_and_other_channels_held(tmp_path):
    def wave(rate):
        return 2000 * np.sin(2 * np.pi * 30 * np.arange(2 * rate) / rate)

    digital = [np.rint(wave(500)), np.rint(wave(200)), np.arange(20), np.arange(4000)]
    recording = io.read_recording(
        files.edf(tmp_path / "a.edf", digital, ("I", "II", "Trigger", "Pleth"), units=["uV", "uV", "", ""])
    )
    values = recording.read()
    assert recording.sampling_rate_hz == 500
    assert_allclose(values[1, 20:-20], wave(500)[20:-20] / 1000, atol=0.01)
    assert_array_equal(values[2:], [np.arange(1000) // 50, np.arange(1000) * 4])
    assert_array_equal(recording.read_samples(333, 777), values[:, 333:777])


def test_the_gaps_of_edf_d_are_nan_of_their_true_length(tmp_path):
    recording = io.read_recording(files.edf(tmp_path / "a.edf", onsets=(0.25, 3.75)))
    assert_allclose(
        recording.read(), np.hstack([MILLIVOLTS[:, :500], np.full((3, 1250), np.nan), MILLIVOLTS[:, 500:]])
    )
    assert "2.5 s" in recording.warnings[0]
    with pytest.raises(FormatError, match="out of order"):
        io.read_recording(files.edf(tmp_path / "a.edf", onsets=(5, 2)))


@pytest.mark.parametrize(("stated", "word"), [(-1, "still being recorded"), (99999999, "cut short")])
def test_the_whole_records_present_are_read(tmp_path, stated, word):
    path = files.bdf(tmp_path / "a.bdf", stated=stated)
    recording = io.read_recording(files.put(path, path.read_bytes() + bytes(100)))
    assert_allclose(recording.read(), MILLIVOLTS)
    assert word in recording.warnings[0]


def test_a_file_that_shrinks_after_opening(tmp_path):
    recording = io.read_recording(path := files.edf(tmp_path / "a.edf"))
    files.put(path, path.read_bytes()[:2000])
    with pytest.raises(FormatError, match="shrunk"):
        recording.read()


@pytest.mark.parametrize(
    "constants",
    [
        {},
        {"_COMPILED_FILE_BYTES": 0, "_COMPILED_FROM_VALUES": 0},
        {"_LARGE_RECORD_BYTES": 0},
        {"_CHUNK_BYTES": 900},
    ],
)
@given(start=st.integers(0, 399), length=st.integers(1, 400))
def test_each_way_of_decoding_gives_all_24_bits(tmp_path_factory, constants, start, length):
    digital = np.random.default_rng(0).integers(-(2**23), 2**23, (3, 400))
    digital[0, :3] = -(2**23), 2**23 - 1, -1
    path = files.bdf(tmp_path_factory.getbasetemp() / "bits.bdf", digital, units="mV", records=10)
    with pytest.MonkeyPatch.context() as patch:
        for name, value in constants.items():
            patch.setattr(edf_samples, name, value)
        values = io.read_recording(path).read_samples(start, min(start + length, 400), np.float32)
    assert_array_equal(values, digital[:, start : start + length])


@pytest.mark.parametrize(("rate", "n_samples"), [(500, 1000), (2048, 768), (977.5, 1955), (1000, 777)])
def test_a_written_bdf_reads_back_here_and_in_edfio(tmp_path, rate, n_samples):
    import edfio

    values = np.random.default_rng(1).uniform(-250, 250, (2, n_samples))
    source = Recording.from_array(
        values, sampling_rate_hz=rate, unit="mV", lead_names=["A1", "V1"], simulated=True, referenced=False
    )
    steps = []
    with reporting_to(lambda *step: steps.append(step)):
        io.write_bdf(tmp_path / "a.bdf", source)
    recording = io.read_recording(tmp_path / "a.bdf")
    assert (recording.lead_names, recording.sampling_rate_hz) == (("A1", "V1", "Status"), rate)
    assert (recording.simulated, recording.referenced) == (True, False)
    assert_allclose(recording.read(), [*values, np.zeros(n_samples)], atol=1.6e-5)
    assert_allclose(edfio.read_bdf(tmp_path / "a.bdf").signals[1].data, 1000 * values[1], atol=0.016)
    assert steps[-1][1] == steps[-1][2]


def test_writing_keeps_the_reference_and_clips_what_it_cannot_hold(tmp_path):
    io.write_bdf(
        tmp_path / "a.bdf", Recording.from_array([[1, 900, np.nan, -900]], sampling_rate_hz=4, unit="mV")
    )
    recording = io.read_recording(tmp_path / "a.bdf")
    assert (recording.simulated, recording.referenced) == (False, True)
    assert_allclose(recording.read()[0], [1, 262.143, -262.144, -262.144], atol=1e-4)
    with pytest.raises(SettingError, match="16 bytes"):
        io.write_bdf(
            tmp_path / "a.bdf",
            Recording.from_array([[1]], sampling_rate_hz=4, unit="mV", lead_names=["x" * 17]),
        )


def test_the_16_bit_files_of_biosemi_are_unreferenced(tmp_path):
    content = files.edf(tmp_path / "a.edf").read_bytes()
    assert not io.read_recording(
        files.put(tmp_path / "a.edf", content[:192] + b"BIOSEMI" + content[199:])
    ).referenced
