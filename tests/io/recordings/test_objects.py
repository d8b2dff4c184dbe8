import mne
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cardiomap import io
from cardiomap.core import CardiomapError, FormatError, LeadKind, SettingError
from tests.io import files
from tests.io.files import MICROVOLTS, MILLIVOLTS, NAMES


def test_an_mne_raw_is_volts_with_its_bad_channels_and_spans():
    info = mne.create_info([*NAMES, "line"], 500, ["ecg", "eeg", "ecg", "stim"])
    raw = mne.io.RawArray([*MILLIVOLTS / 1000, np.full(1000, 5)], info, verbose="error")
    raw.info["bads"] = ["II"]
    raw.set_annotations(mne.Annotations([1.0], [0.5], ["BAD_motion"]))
    recording = io.as_recording(raw)
    assert (recording.sampling_rate_hz, list(recording.marked_bad)) == (500, ["II"])
    assert recording.lead_kinds[3] is LeadKind.NOT_ECG
    assert_allclose(recording.read(0, 1), [*MILLIVOLTS[:, :500], np.full(500, 5)])
    assert np.isnan(recording.read(1, 1.5)).all()


@pytest.mark.parametrize(
    "timed",
    [
        lambda table: table.assign(time_ms=np.arange(1000) * 2),
        lambda table: table.set_index(pd.Index(np.arange(1000) / 500, name="time")),
        lambda table: table.set_index(pd.to_timedelta(np.arange(1000) * 2, "ms")),
        lambda table: table.assign(when=pd.date_range("2024", periods=1000, freq="2ms", tz="UTC"), note="ok"),
    ],
)
def test_a_pandas_table_with_its_times(timed):
    recording = io.as_recording(timed(pd.DataFrame(MICROVOLTS.T, columns=[f"{name} [uV]" for name in NAMES])))
    assert (recording.lead_names, recording.sampling_rate_hz) == (NAMES, 500)
    assert_allclose(recording.read(), MILLIVOLTS)


@pytest.mark.parametrize("source", [MILLIVOLTS, MILLIVOLTS.tolist(), pd.DataFrame(MILLIVOLTS.T)])
def test_bare_numbers_need_a_rate_and_unit(source):
    with pytest.raises(FormatError, match="sampling_rate_hz= and unit="):
        io.as_recording(source)
    assert_array_equal(io.as_recording(source, sampling_rate_hz=500, unit="mV").read(), MILLIVOLTS)


def test_masked_and_infinite_samples_are_gaps():
    values = np.ma.array([1.0, 2, np.inf, 4], mask=[0, 1, 0, 0])
    assert_array_equal(
        io.as_recording(values, sampling_rate_hz=4, unit="mV").read(), [[1, np.nan, np.nan, 4]]
    )


def test_a_recording_passes_through_or_takes_overrides():
    recording = io.as_recording(MICROVOLTS, sampling_rate_hz=500, unit="mV").with_kinds({"3": "ring"})
    assert io.as_recording(recording) is recording
    mended = io.as_recording(recording, unit="uV", lead_names=NAMES)
    assert_allclose(mended.read(), MILLIVOLTS)
    assert mended.lead_kinds == (LeadKind.BIPOLAR, LeadKind.BIPOLAR, LeadKind.RING)
    assert not any("too large" in warning for warning in mended.warnings)


@pytest.mark.parametrize(
    "source", [None, {"I": [1]}, [[1, 2], [3]], MILLIVOLTS.T, np.zeros((2, 2, 2)), np.zeros((3, 0))]
)
def test_what_is_no_recording(source):
    with pytest.raises(CardiomapError):
        io.as_recording(source, sampling_rate_hz=500, unit="mV")


@pytest.mark.parametrize(
    "options",
    [{"sampling_rate_hz": r} for r in (0, -1, np.nan, np.inf, "500")]
    + [{"unit": "mmHg"}, {"lead_names": ["I"]}],
)
def test_options_that_cannot_be_used(options):
    with pytest.raises(SettingError):
        io.as_recording(MILLIVOLTS, **{"sampling_rate_hz": 500, "unit": "mV"} | options)


def test_the_join_of_two_raws_is_a_gap():
    info = mne.create_info(list(NAMES), 500, "ecg")
    parts = [mne.io.RawArray(MILLIVOLTS / 1000, info, first_samp=700, verbose="error") for _ in range(2)]
    values = io.as_recording(mne.concatenate_raws(parts, verbose="error").crop(0.5)).read()
    assert np.flatnonzero(np.isnan(values[0])).tolist() == list(range(750 - 15, 750 + 15))
    assert_allclose(values[:, 765:], MILLIVOLTS[:, 15:])


def test_a_raw_of_a_biosemi_file_is_unreferenced_without_its_status(tmp_path):
    path = files.bdf(tmp_path / "a.bdf", [*MICROVOLTS, np.zeros(1000)], (*NAMES, "Status"))
    raw = mne.io.read_raw_bdf(path, exclude=["Status"], preload=True, verbose="error")
    assert not io.as_recording(raw).referenced
    assert io.as_recording(raw.set_eeg_reference(verbose="error")).referenced
