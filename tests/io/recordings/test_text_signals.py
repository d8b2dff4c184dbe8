import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from cardiomap import io
from cardiomap.core import FormatError, LeadKind
from tests.io import files
from tests.io.files import MICROVOLTS, MILLIVOLTS

VALUES = MILLIVOLTS[:, :60]


@pytest.fixture
def read(tmp_path):
    return lambda text, **options: io.read_recording(files.put(tmp_path / "a.csv", text), **options)


def timed(times, header="time (s),I (mV)"):
    return f"{header}\n" + "".join(f"{time},{MILLIVOLTS[0, n % 1000]}\n" for n, time in enumerate(times))


@given(
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252", "cp850", "mac_roman"]),
    style=st.sampled_from(
        [(",", "."), (", ", "."), (";", ","), (";", "."), ("\t", ","), ("\t", "."), (" ", "."), ("   ", ",")]
    ),
    end=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(
        ["", "Export of run 3, second try\n\n", "Patient: Quixley Jo\n", "# made 2024-01-02\n"]
    ),
    unit_row=st.booleans(),
    time=st.sampled_from(
        [("s", "{:.3f}", 0.002), ("ms", "{:.0f}", 2), ("", "{:.3f}", 0.002), ("", "23:59:{:06.3f}", 0.002)]
    ),
    spare=st.booleans(),
)
def test_however_a_table_was_saved(tmp_path_factory, encoding, style, end, title, unit_row, time, spare):
    (delimiter, mark), (time_unit, form, step) = style, time
    names, units = ["TIME", "i", "II", "V1"], [time_unit, "µV", "µV", "µV"]
    header = (
        [names, [unit or "-" for unit in units]]
        if unit_row
        else [[f"{n} ({u})" if u else n for n, u in zip(names, units, strict=True)]]
    )
    body = [[form.format(n * step), *(f"{v:.1f}" for v in row)] for n, row in enumerate(MICROVOLTS.T[:60])]
    lines = [
        delimiter.join([""] * spare + [cell.replace(".", mark) for cell in row] + [""] * spare)
        for row in header + body
    ]
    lines[20:20] = [delimiter * 5] * spare
    text = (title + "\n".join(lines) + "\n" * (3 * spare)).replace("\n", end)
    recording = io.read_recording(files.put(tmp_path_factory.getbasetemp() / "saved.csv", text, encoding))
    assert (recording.lead_names, recording.sampling_rate_hz, recording.warnings) == (
        ("i", "II", "V1"),
        500,
        (),
    )
    assert_allclose(recording.read(), VALUES)


@pytest.mark.parametrize(
    ("header", "before", "names"),
    [
        ("", "", ("1", "2", "3")),
        ("1,2,3\n", "", ("1", "2", "3")),
        ("# I,II,V1\n", "", files.NAMES),
        ('"I","II","V1"\n---,---,---\n', "", files.NAMES),
        ("Quixley\n", "", ("1", "2", "3")),
        ("Quixley,Jo,02.05.1931\n", "", ("1", "2", "3")),
        (",I,II,V1\n", "{},", files.NAMES),
        ("'sample #','I','II','V1'\n", "{},", files.NAMES),
        ("note,I,II,V1\n", "ok,", files.NAMES),
        ("patient id,I,II,V1\n", "8675309,", files.NAMES),
    ],
)
def test_headers_and_columns_that_are_no_leads(read, header, before, names):
    text = header + "".join(files.rows([row], ",", before.format(n)) for n, row in enumerate(VALUES.T))
    recording = read(text, sampling_rate_hz=500, unit="mV")
    assert recording.lead_names == names
    assert_array_equal(recording.read(), VALUES)
    with pytest.raises(FormatError, match=r"--rate.*--unit"):
        read(text)


def test_the_csv_of_physionet(read):
    body = "".join(f"'0:{n / 360:06.3f}',{a},{b}\n" for n, (a, b, _) in enumerate(MILLIVOLTS.T))
    recording = read(f"'Elapsed time','MLII','V'\n'hh:mm:ss.mmm','mV','mV'\n{body}")
    assert (recording.lead_names, recording.sampling_rate_hz) == (("MLII", "V"), 360)
    assert_array_equal(recording.read(), MILLIVOLTS[:2])


def test_a_lead_called_v_is_no_unit_and_a_spaced_unit_is_not_volts(read):
    assert read("Run 1\nII,V\n1,2\n3,4\n", sampling_rate_hz=1, unit="mV").lead_names == ("II", "V")
    assert read("II (m V),V1（µV）\n1,2\n3,4\n", sampling_rate_hz=1).units == ("mV", "uV")


def test_a_wide_row_that_begins_like_edf(read):
    row = "".join(f"{value:<8}" for value in [0, *VALUES[0]])
    assert read(f"{row}\n" * 100, sampling_rate_hz=500, unit="mV").n_leads == 61


def test_lead_numbers_after_a_time_column(read):
    recording = read("t_ms,1,2,7\n,mV,mV,mV\n" + files.rows(np.vstack([np.arange(60) * 2, VALUES]).T, ","))
    assert (recording.lead_names, recording.sampling_rate_hz) == (("1", "2", "7"), 500)


def test_rate_and_unit_above_the_table(read):
    recording = read("Name,Quixley\nSample Rate,512 hertz\nUnit,µV\n\n" + files.rows(MICROVOLTS[:1].T))
    assert (recording.lead_names, recording.sampling_rate_hz) == (("1",), 512)
    assert_allclose(recording.read(), MILLIVOLTS[:1])


def test_one_column_with_decimal_commas(read):
    text = "Lead II (mV)\n" + files.rows(VALUES[:1].T).replace(".", ",")
    assert_array_equal(read(text, sampling_rate_hz=500).read(), VALUES[:1])


def test_decimal_commas_after_a_flat_start(read):
    assert read("I;II\n" + "0;0\n" * 500 + "0,5;1\n", sampling_rate_hz=500, unit="mV").read()[0, -1] == 0.5


def test_a_lead_a_row(read):
    text = "".join(
        files.rows([row], ",", f"{name} (mV),") for name, row in zip(files.NAMES, VALUES, strict=True)
    )
    assert read(text, sampling_rate_hz=500).lead_names == files.NAMES
    assert_array_equal(read(files.rows(VALUES), sampling_rate_hz=500, unit="mV").read(), VALUES)


@pytest.mark.parametrize(
    ("rate", "digits"), [(360, 3), (2048, 3), (2048, 6), (977, 3), (800, 3), (128, 2), (10000, 4), (499.5, 6)]
)
def test_rounded_times_give_the_true_rate_and_no_gaps(read, rate, digits):
    recording = read(timed(np.round(17 + np.arange(6000) / rate, digits)))
    assert (recording.sampling_rate_hz, recording.n_samples) == (rate, 6000)


@pytest.mark.parametrize(("rate", "missing"), [(500, 1), (1000, 1), (360, 1), (360, 1500)])
def test_rows_that_the_times_skip_are_a_gap(read, rate, missing):
    recording = read(timed(np.round(np.delete(np.arange(5000), slice(700, 700 + missing)) / rate, 3)))
    assert recording.sampling_rate_hz == rate
    assert np.flatnonzero(np.isnan(recording.read())).tolist() == list(range(700, 700 + missing))
    assert "1 gap" in recording.warnings[0]


def test_jitter_is_no_gap(read):
    times = np.sort(np.arange(5000) + np.random.default_rng(0).uniform(-0.45, 0.45, 5000)) / 250
    recording = read(timed(times))
    assert (recording.sampling_rate_hz, recording.n_samples) == (250, 5000)


def test_a_clock_passes_midnight_and_a_row_may_lack_its_time(read):
    stamps = [f"2024-01-01 23:59:59.{n:03}" for n in range(900, 1000, 4)] + [
        f"2024-01-02 00:00:00.{n:03}" for n in range(0, 100, 4)
    ]
    stamps[9] = ""
    recording = read(timed(stamps, "timestamp,I (mV)"))
    assert (recording.sampling_rate_hz, recording.n_samples) == (250, 50)


def test_a_rate_that_disagrees_with_the_times(read):
    text = timed(np.arange(100) / 500)
    assert "runs at 500 Hz" in read(text, sampling_rate_hz=1000).warnings[0]
    with pytest.raises(FormatError, match=r"states 250 Hz.*500 Hz.*--rate"):
        read(f"Sampling rate: 250 Hz\n{text}")


def test_times_without_a_unit(read):
    assert read(timed(np.arange(100) * 4, "time,I (mV)")).sampling_rate_hz == 250
    assert read(timed(np.arange(100) / 10, "time,I (mV)"), time_unit="s").sampling_rate_hz == 10
    assert "pass --rate" in read(timed(np.arange(100), "time,I (mV)")).warnings[0]
    assert read(timed(np.arange(100), "time,I (mV)"), sampling_rate_hz=360).warnings == ()


def test_times_that_run_backwards(read):
    text = timed(np.arange(100) % 60 / 500)
    with pytest.raises(FormatError, match="backwards at sample 61"):
        read(text)
    assert read(text, sampling_rate_hz=500).n_samples == 100


def test_missing_cells_and_empty_rows(read):
    recording = read(
        "I,II\n1,2\n,3\nNaN,#N/A\n,\n4,5\n,\n,\n,\n6,7\n,\nEnd of data\n", sampling_rate_hz=500, unit="mV"
    )
    nan = np.nan
    assert_array_equal(
        recording.read(), [[1, nan, nan, 4, nan, nan, nan, 6], [2, 3, nan, 5, nan, nan, nan, 7]]
    )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("0.5,1x", r"Row 32 .*'1x' in column II"),
        ("0.5", "Row 32 .* 1 numbers"),
        ("0,5,1,5", "Row 32 .* more cells"),
    ],
)
def test_a_faulty_row_is_named(read, row, message):
    good = files.rows(VALUES[:2, :30].T, ",")
    with pytest.raises(FormatError, match=message):
        read(f"I,II\n{good}{row}\n{good}", sampling_rate_hz=500, unit="mV")


def test_a_separator_that_may_mean_thousands_is_not_guessed(read):
    with pytest.raises(FormatError, match="'1,800' may have"):
        read("I\tII\n" + "1,800\t950\n-120\t1,020\n" * 9, sampling_rate_hz=500, unit="uV")


def test_catheters_and_pressures_of_an_ep_recorder(tmp_path):
    path = files.prucka(tmp_path / "a.txt", ("V1", "A1-A2", "P1"))
    for name in (path, path.with_suffix(".inf")):
        assert io.read_recording(name).lead_kinds == (
            LeadKind.UNIPOLAR,
            LeadKind.INTRACARDIAC,
            LeadKind.NOT_ECG,
        )
