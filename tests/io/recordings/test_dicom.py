"""The clauses of PS3.3 C.10.9."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cardiomap import io
from tests.io import files
from tests.io.files import MICROVOLTS, MILLIVOLTS


@pytest.fixture
def read(tmp_path):
    return lambda edit: io.read_recording(files.dicom(tmp_path / "a.dcm", edit))


def channels(data):
    return data.WaveformSequence[1].ChannelDefinitionSequence


def test_groups_stand_at_their_time_offsets_and_a_rhythm_strip_completes_its_lead(read):
    def edit(data, group, item):
        late = group("", MICROVOLTS[2:, 500:], ["V1"])
        late.MultiplexGroupTimeOffset = 1000
        median = group("", MICROVOLTS[:, 200:300])
        data.WaveformSequence = [
            group("", MICROVOLTS[:2, :500], ["I", "II"]),
            late,
            group("", MICROVOLTS[1:2], ["II"]),
        ]
        median.WaveformOriginality = "DERIVED"
        data.WaveformSequence.append(median)

    expected = MILLIVOLTS.copy()
    expected[0, 500:] = expected[2, :500] = np.nan
    assert_allclose(read(edit).read(), expected, atol=1e-12)


def test_a_group_at_another_rate_is_resampled(read):
    def edit(data, group, item):
        data.WaveformSequence.append(group("", MICROVOLTS[2:, ::2], ["V2"]))
        data.WaveformSequence[-1].SamplingFrequency = 250

    assert_allclose(read(edit).read()[3, 20:-20], MILLIVOLTS[2, 20:-20], atol=0.002)


@pytest.mark.parametrize(
    ("key", "value", "samples"),
    [("ChannelSampleSkew", 20, 20), ("ChannelTimeSkew", 0.0007, 0.35), ("ChannelOffset", 0.0053, 2.65)],
)
def test_a_skewed_channel_is_later(read, key, value, samples):
    values = read(lambda data, *_: setattr(channels(data)[2], key, value)).read()[:, 30:990]
    assert_allclose(values[2], 0.6 * np.sin((np.arange(30, 990) - samples) / 17 + 1), atol=0.002)
    assert_allclose(values[:2], MILLIVOLTS[:2, 30:990], atol=1e-12)


def test_channel_status(read):
    def edit(data, *_):
        for channel, status in zip(
            channels(data), ("OK", ["UNZEROED", "INVALID"], "QUESTIONABLE"), strict=True
        ):
            channel.ChannelStatus = status

    recording = read(edit)
    assert recording.marked_bad == {"II": "marked as invalid in the file"}
    assert "V1 as questionable" in recording.warnings[0]


def test_every_code_of_the_standard_has_its_kind():
    from pydicom import Dataset
    from pydicom.sr import Collection

    from cardiomap.core.leads import infer_kinds
    from cardiomap.io.recordings.dicom_leads import lead_of

    def kinds(group):
        for code in Collection(group).concepts.values():
            channel, source = Dataset(), Dataset()
            source.CodeValue, source.CodingSchemeDesignator = code.value, code.scheme_designator
            source.CodeMeaning, channel.ChannelSourceSequence = code.meaning[:64], [source]
            name, kind = lead_of(channel, catheters=False)
            yield code.meaning, kind or infer_kinds([name])[0]

    assert {kind for _, kind in kinds("CID3011")} == {"intracardiac"}
    assert {kind for _, kind in kinds("CID3003")} == {"not_ecg"}
    words = {
        "augmented": ("aV",),
        "bipolar": ("bipolar", "Modified", "manubrium", "Nehb", "EASI Lead", "Derived Lead I"),
        "unipolar": ("unipolar", "Lead V", "Arm Lead", "Canine"),
    }
    for meaning, kind in kinds("CID3001"):
        assert all(kind == wanted for wanted, parts in words.items() if any(p in meaning for p in parts)), (
            meaning
        )
