"""Text in the usual encodings reads unaided, and any other can be named."""

import pytest

from cardiomap import io
from cardiomap.core import FormatError, SettingError
from cardiomap.io import text
from cardiomap.study.reading import open_recording, reading_options
from tests.io import files

USUAL = ["utf-8", "utf-8-sig", "utf-16", "utf-32", "cp1252"]
ROWS = "".join(f"{n / 500:.3f},{n % 7},{n % 5}\n" for n in range(50))


@pytest.mark.parametrize("encoding", USUAL)
def test_names_and_units_of_a_recording(tmp_path, encoding):
    path = files.put(tmp_path / "a.csv", f"time (s),Rücken ä (µV),Haut (°C)\n{ROWS}", encoding)
    recording = io.read_recording(path)
    assert (recording.lead_names, recording.units) == (("Rücken ä", "Haut"), ("uV", "°C"))
    assert recording.read()[0, 6] == pytest.approx(0.006)


@pytest.mark.parametrize("encoding", USUAL)
@pytest.mark.parametrize("place", [20, 4095, 5 * 2**20])
def test_a_first_accent_may_come_late(tmp_path, encoding, place):
    filler = f"a,{'x' * 997}\n" * (place // 1000)
    start = f"name,note\n{filler}b,".ljust(place, "x")
    table = io.read_table(files.put(tmp_path / "a.csv", f"{start}ä\nµ,5 °C\n", encoding))
    assert table.rows[-2][1].endswith("xä")
    assert table.rows[-1] == ("µ", "5 °C")


@pytest.mark.parametrize(
    ("encoding", "name"),
    [("cp1250", "Hrudník ť"), ("shift_jis", "胸部、左"), ("utf-16-le", "Rücken"), ("utf-16-be", "Rücken")],
)
def test_another_encoding_is_refused_until_it_is_named(tmp_path, encoding, name):
    path = files.put(tmp_path / "a.csv", f"time (s),{name} (mV),V1 (mV)\n{ROWS}", encoding)
    options = reading_options({"encoding": encoding})["recording"]
    assert open_recording(path, options).lead_names == (name, "V1")
    assert io.count_records(path, **options) is None
    with pytest.raises(FormatError, match="--read encoding=NAME"):
        io.read_recording(path)


@pytest.mark.parametrize(
    "written", ["−2,−3\n1,2\n", "a,b\n−2,3\n", "µV;°C\n", "±1\n", "€\n", "# ü\n", "“a”\n"]
)
def test_short_utf_8_is_not_taken_for_cp1252(tmp_path, written):
    assert text.read_text(files.put(tmp_path / "a.csv", written, "utf-8")) == written


def test_a_first_accent_past_the_head_reads_in_utf_8_and_is_refused_in_cp1252(tmp_path):
    written = "x" * (2**23 - 1) + "äx"
    assert text.read_text(files.put(tmp_path / "a.csv", written, "utf-8")).endswith("xäx")
    with pytest.raises(FormatError, match="first 8 MB"):
        text.read_text(files.put(tmp_path / "a.csv", f"x{written}", "cp1252"))


def test_an_unknown_encoding_is_refused(tmp_path):
    with pytest.raises(SettingError, match="'ansi-x' is not known"):
        io.read_recording(files.put(tmp_path / "a.csv", ROWS), encoding="ansi-x")


@pytest.mark.parametrize("encoding", USUAL)
def test_xml_may_declare_another_encoding_than_it_has(tmp_path, encoding):
    name = next(name for name in files.RECORDINGS if name.endswith(".xml"))
    path = files.RECORDINGS[name](tmp_path / name)
    xml = path.read_text("latin-1").replace("<RestingECG>", "<RestingECG><!-- Müller -->")
    assert "ISO-8859-1" in xml
    recording = io.read_recording(files.put(path, xml, encoding))
    assert recording.select(files.NAMES).read() == pytest.approx(files.MILLIVOLTS, abs=1e-6)


def test_binary_samples_are_not_taken_for_utf_16(tmp_path):
    samples = b"".join(value.to_bytes(2, "little") for value in [*range(0x4E00, 0x4F00), 65])
    with pytest.raises(FormatError, match="without its WFDB header"):
        io.read_recording(files.put(tmp_path / "a.dat", samples))
