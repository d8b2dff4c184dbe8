import numpy as np
import pytest
from numpy.testing import assert_allclose

from cardiomap import io
from cardiomap.core import FormatError
from tests.io import files
from tests.io.files import MICROVOLTS, MILLIVOLTS


def edited(path, old, new):
    return files.put(path, path.read_bytes().replace(old, new))


def test_muse_derives_the_limb_leads_from_the_limb_potentials(tmp_path):
    recording = io.read_recording(files.muse(tmp_path / "a.xml"))
    right, left, foot = 0, MILLIVOLTS[0], MILLIVOLTS[1]
    assert recording.lead_names == ("I", "II", "III", "aVR", "aVL", "aVF", "V1")
    expected = [foot - left, right - (left + foot) / 2, left - (right + foot) / 2, foot - (right + left) / 2]
    assert_allclose(recording.read()[2:6], expected, atol=1e-12)


def test_a_median_beat_is_no_recording(tmp_path):
    for path in (
        edited(files.muse(tmp_path / "a.xml"), b"Rhythm", b"Median"),
        edited(files.aecg(tmp_path / "b.xml"), b"RHYTHM", b"REPRESENTATIVE_BEAT"),
    ):
        with pytest.raises(FormatError, match="no rhythm strip"):
            io.read_recording(path)


def test_a_wrong_checksum_is_warned_of(tmp_path):
    muse = edited(files.muse(tmp_path / "a.xml"), b"<LeadDataCRC32>", b"<LeadDataCRC32>1")
    scp = edited(files.scp(tmp_path / "a.scp"), b"Quix", b"Quax")
    assert all("checksum" in io.read_recording(path).warnings[0] for path in (muse, scp))


def test_aecg_leads_recorded_in_turn_keep_their_times(tmp_path):
    sets = [
        ("20021122091059.5", ("I", "II"), MICROVOLTS[:2, :500]),
        ("20021122091100.5", ("II", "V1"), MICROVOLTS[1:, 500:]),
    ]
    expected = MILLIVOLTS.copy()
    expected[0, 500:] = expected[2, :500] = np.nan
    assert_allclose(io.read_recording(files.aecg(tmp_path / "a.xml", sets)).read(), expected, atol=1e-12)


def test_entities_are_not_expanded(tmp_path):
    path = edited(files.muse(tmp_path / "a.xml"), b'SYSTEM "restecg.dtd"', b'[<!ENTITY lead "V1">]')
    with pytest.raises(FormatError, match="entities"):
        io.read_recording(edited(path, b">V1<", b">&lead;<"))


def test_muse_offsets_of_unknown_meaning_are_not_passed_over(tmp_path):
    extra = b"<LeadOffsetFirstSample>40</LeadOffsetFirstSample><FirstSampleBaseline>7</FirstSampleBaseline>"
    recording = io.read_recording(
        edited(files.muse(tmp_path / "a.xml"), b"<LeadID>V1", extra + b"<LeadID>V1")
    )
    assert [(flag.kind, flag.leads) for flag in recording.flags] == [("not_simultaneous", ("V1",))]
    assert {"qrs_duration_ms", "qt_ms", "qtc_bazett_ms"} <= {*recording.flags[0].affects}
    assert "V1 a FirstSampleBaseline" in recording.warnings[0]


def test_ishne_marks_a_lead_fault_by_its_lowest_value(tmp_path):
    digital = 2 * MICROVOLTS
    digital[1, 10:20] = -32768
    assert np.isnan(io.read_recording(files.ishne(tmp_path / "a", digital)).read()).sum(axis=1).tolist() == [
        0,
        10,
        0,
    ]


def test_mfer_frames_that_do_not_follow_each_other_are_not_spliced(tmp_path):
    assert np.isnan(io.read_recording(files.mfer(tmp_path / "a", (0, 9000))).read()[:, 499:501]).all()
