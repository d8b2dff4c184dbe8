"""The filters that files state."""

import mne
import pytest

from cardiomap import io
from cardiomap.core.recording import Filters
from tests.io import files


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("HP:0.1Hz LP:75Hz N:50Hz", (0.1, 75, 50)),
        ("HP: DC; LP: 417 Hz", (0, 417, None)),
        ("LP:1.5kHz HP:0,05Hz Notch: off", (0.05, 1500, 0)),
        ("HP:10s LP:NaN", (0.0159, None, None)),
        ("Highpass filter 0.5 Hz, low-pass 40", (0.5, 40, None)),
        ("BP 0.05-150 Hz", (0.05, 150, None)),
        ("No filtering", (0, 0, 0)),
    ],
)
def test_edf_prefiltering_survives_a_bdf(tmp_path, text, expected):
    recording = io.read_recording(files.edf(tmp_path / "a.edf", filters=text))
    io.write_bdf(tmp_path / "b.bdf", recording)
    assert (
        recording.filters["V1"] == io.read_recording(tmp_path / "b.bdf").filters["V1"] == Filters(*expected)
    )
    assert list(recording.select(["II"]).filters) == ["II"]


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("philips.xml", Filters(0.15, 100, 60)),
        ("cardiosoft.xml", Filters(0.01, 100, 50)),
        ("mortara.xml", Filters(None, 300)),
        ("a.mwf", Filters(0.05)),
        ("a.edf", None),
    ],
)
def test_written_files(tmp_path, name, expected):
    assert io.read_recording(files.RECORDINGS[name](tmp_path / name)).filters.get("V1") == expected


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("dicom/waveform_ecg.dcm", Filters(0.05, 300, 0)),
        ("muse/example1.xml", Filters(0.16, 150, 60)),
        ("aecg/Example aECG.xml", Filters(None, 150, 60)),
        ("bard/bard-avnrt.txt", Filters(0.5, 100)),
    ],
)
def test_public_samples(data, name, expected):
    assert io.read_recording(data / "formats" / name).filters["III"] == expected


def test_an_mne_raw():
    raw = mne.io.RawArray(files.MILLIVOLTS / 1000, mne.create_info(3, 500, "eeg"), verbose="error")
    assert not io.as_recording(raw).filters
    assert io.as_recording(raw.filter(3, 45, verbose="error")).filters["0"] == Filters(3, 45)
