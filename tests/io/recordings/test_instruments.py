"""Text as instruments export it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from cardiomap import io
from cardiomap.core import FormatError
from cardiomap.core.recording import Filters
from tests.io import files
from tests.io.files import MICROVOLTS, MILLIVOLTS, NAMES, rows

TIMES = np.arange(1000) / 500
TIMED = np.vstack([TIMES, MILLIVOLTS]).T
STATED = {"sampling_rate_hz": 500, "unit": "mV"}


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: io.read_recording(files.put(tmp_path / "a.txt", text), **options)


@pytest.mark.parametrize(
    "text",
    [
        files.LABCHART + rows(MILLIVOLTS.T, "\t"),
        files.LABCHART + rows(TIMED, "\t", "10/11/19\t"),
        (files.LABCHART + rows(TIMED, "\t")).replace(".", ","),
        (files.LABCHART + rows(TIMED, "\t")).replace("\t", ","),
        "a.acq\n2 msec/sample\n3 channels\nI\nmV\nII\nmV\nV1\nmV\nCH1,CH2,CH3,\n1000,1000,1000,\n"
        + rows(MILLIVOLTS.T, ","),
        "Sampling interval: 2 ms\nLabels:,I,II,V1\nUnits:,mV,mV,mV\n" + rows(MILLIVOLTS.T, ","),
        "time,I,II,V1\nUnit,mV,mV,mV\nGain,1000,1000,500\nMin,-5,-5,-5\nRange,10 mV,10 mV,5 mV\n"
        + rows(TIMED, ","),
        "time,I,II,V1\ns,mV,mV,mV\n,1000,1000,1000\n" + rows(TIMED, ","),
        "Fs: 500\nI,II,V1\nmV,mV,mV\n1,2,3\n" + rows(MILLIVOLTS.T, ","),
        "Fs: 500\nI,II,V1\nmV,mV,mV\n-5,-5,-5\n5,5,5\n" + rows(MILLIVOLTS.T, ","),
        "Fs: 500\nI,II,V1\nuV,uV,uV\n32767,32767,32767\n" + rows(MICROVOLTS.T, ","),
    ],
    ids=range(11),
)
def test_names_units_and_rate_come_from_the_header_and_no_other_row_is_a_sample(read, text):
    recording = read(text)
    assert (recording.lead_names, recording.sampling_rate_hz, recording.warnings) == (NAMES, 500, ())
    assert_allclose(recording.read(), MILLIVOLTS)


def test_a_first_sample_of_round_numbers_is_kept(read):
    for values in (MICROVOLTS - MICROVOLTS[:, :1] + 7, np.hstack([np.zeros((3, 1)), MILLIVOLTS])):
        assert_allclose(read("I,II,V1\n" + rows(values.T, ","), **STATED).read(), values)


@pytest.mark.parametrize(
    "numbers", [[1, 2, 3, 4, 17, 18, 19, 40, 41], [33, 34, 35, 36, 1, 2, 3, 4, 5], [3, 70, 170]]
)
@pytest.mark.parametrize("label", ["", "Channel,"])
def test_channel_numbers_that_skip_are_the_header(read, numbers, label):
    values = np.tile(MICROVOLTS, (3, 1))[: len(numbers)]
    body = rows((np.vstack([TIMES, values]) if label else values).T.astype(object), ",")
    recording = read(label + rows([numbers], ",") + body, **STATED)
    assert recording.lead_names == tuple(map(str, numbers))
    assert_allclose(recording.read(), values)


def test_the_blocks_of_labchart_are_not_spliced(read):
    block = files.LABCHART + rows(TIMED, "\t")
    values = read(block + block).read()
    assert np.flatnonzero(np.isnan(values[0])).tolist() == list(range(985, 1015))
    assert_allclose(values[:, 1015:], MILLIVOLTS[:, 15:])
    with pytest.raises(FormatError, match="one block at a time"):
        read(block + block.replace("10.000 mV", "10.000 V"))


@pytest.mark.parametrize("write", [files.acq, files.acqknowledge])
def test_biopac_modules_tell_the_ecg(tmp_path, write):
    path = write(tmp_path / "a", ("ECG, X, RSPEC-R", "Chest - RSP100C", "Pulse - ECG100C"))
    assert io.read_recording(path).lead_kinds == ("bipolar", "not_ecg", "bipolar")


def test_opensignals_steps_become_millivolts(tmp_path):
    recording = io.read_recording(files.opensignals(tmp_path / "a.txt"))
    assert (recording.sampling_rate_hz, recording.lead_kinds) == (500, ("not_ecg", "bipolar", "not_ecg"))
    # 3.3 V over a gain of 1100, in 1024 steps.
    assert_allclose(recording.read()[1], MICROVOLTS[0] // 4 * 3 / 1024, atol=0.01)
    assert recording.flags[0].kind == "lost_samples"


@pytest.mark.parametrize(
    "header",
    [
        "%First Column = SampleIndex\n%Other Columns = EEG data in microvolts followed by Accel Data (in G)\n",
        "Sample Index, EXG Channel 0, EXG Channel 1, EXG Channel 2, EXG Channel 3, Accel Channel 0, Other, "
        "Analog Channel 0, Timestamp (Formatted), Timestamp\n",
    ],
)
def test_openbci(read, header):
    body = "".join(
        f"{n % 256}, {', '.join(map(str, [*MICROVOLTS[:, n], n % 7]))}, 0.1, 0, 257, "
        f"12:00:{n // 60 * 0.12:06.3f}, {1557936889000 + n // 60 * 120}\n"
        for n in range(1000)
    )
    recording = read("%OpenBCI Raw EEG Data\n%Sample Rate = 500.0 Hz\n" + header + body)
    assert recording.lead_kinds == ("unipolar",) * 4 + ("not_ecg",) * 3
    assert_allclose(recording.read()[:3], MILLIVOLTS)


@pytest.mark.parametrize(
    "header",
    [
        'Name,Quixley\nDevice,"Watch0,0"\nSample Rate,512 hertz\n\n\nLead,Lead I\nUnit,µV\n\n',
        "Nom,Quixley\nFréquence d’échantillonnage,512 hertz\n\nDérivation,Dérivation I\nUnité,µV\n\n",
    ],
)
@pytest.mark.parametrize("form", ["{:.3f}", "{:g}", '"{:g}"'])
@pytest.mark.parametrize("mark", ".,")
def test_a_watch(read, header, form, mark):
    values = np.round(900 * np.sin(np.arange(1000) / 9), 3)
    recording = read(header + "".join(form.format(value).replace(".", mark) + "\n" for value in values))
    assert (recording.lead_names, recording.sampling_rate_hz) == (("I",), 512)
    assert_allclose(recording.read()[0], values / 1000)


def test_a_strap_whose_rows_lack_their_empty_last_cells(read):
    lines = (
        f"{1_600_000_000_000_000_000 + n * 7_692_308},{value}{',60,1000' * (n % 130 == 40)}\n"
        for n, value in enumerate(MILLIVOLTS[0])
    )
    recording = read("time,ecg,hr,rr\n" + "".join(lines), unit="mV")
    assert recording.lead_kinds == ("bipolar", "not_ecg", "not_ecg")
    assert recording.sampling_rate_hz == pytest.approx(130)
    assert_allclose(recording.read()[0], MILLIVOLTS[0])


def test_a_strap_with_three_clocks(read):
    lines = (
        f"2026-07-26T21:56:{n // 73 * 0.5615:06.3f};{838432586543515816 + n * 7692308};{n * 7.692308:.6f};{value}\n"
        for n, value in enumerate(MICROVOLTS[0])
    )
    recording = read("Phone timestamp;sensor timestamp [ns];timestamp [ms];ecg [uV]\n" + "".join(lines))
    assert recording.sampling_rate_hz == pytest.approx(130)
    assert_allclose(recording.read(), MILLIVOLTS[:1])


def test_a_title_states_filters(read):
    text = "High-pass filter: 0.5 Hz\nNotch: 50 hertz\nSample rate: 500\nI,II,V1\n" + rows(MILLIVOLTS.T, ",")
    recording = read(text, unit="mV")
    assert (recording.sampling_rate_hz, recording.filters["I"]) == (500, Filters(0.5, None, 50))


def test_too_many_named_columns_are_not_turned_into_samples(read):
    with pytest.raises(FormatError, match="10000 leads, and the limit is 4096"):
        read(rows([[f"E{n}" for n in range(10000)]], ",") + rows(np.ones((5, 10000), int), ","), **STATED)


def test_channel_numbers_that_numpy_wrote_as_floats(read):
    text = "".join(" ".join(f"{value:.6e}" for value in row) + "\n" for row in [[4, 9, 12], *MILLIVOLTS.T])
    assert read(text, **STATED).lead_names == ("4", "9", "12")


def test_a_watch_file_that_a_spreadsheet_has_split_is_refused(read):
    with pytest.raises(FormatError, match="split its numbers"):
        read("Sample Rate;512 hertz\nLead;Lead I\nUnit;µV\n" + rows(np.abs(MICROVOLTS[:2].T), ";"))


def test_a_patient_s_number_names_no_lead_and_a_time_keeps_its_unit(read):
    assert read("ID,8675309\n" + rows(TIMED[:, :2], ","), unit="mV").lead_names == ("1",)
    recording = read("time (us),4,9,12\n" + rows(TIMED * [1e6, 1, 1, 1], ","), unit="mV")
    assert (recording.lead_names, recording.sampling_rate_hz) == (("4", "9", "12"), 500)
