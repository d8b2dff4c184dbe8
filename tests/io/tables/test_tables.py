import csv

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from cardiomap import io
from cardiomap.core import CardiomapError, Electrodes, FormatError, Surface
from tests.io import files
from tests.io.files import FACES, VERTICES

POSITIONS = [[1.5, -2, 30], [1004, 5.25, 6]]


@pytest.fixture
def saved(tmp_path):
    return lambda text, name="a.csv", encoding="utf-8": files.put(tmp_path / name, text, encoding)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("delimiter", [",", ";", "\t"])
def test_a_manifest_keeps_its_text_and_row_numbers(saved, encoding, delimiter):
    text = 'Cohort 2||\r\n||\r\n Recording || GROUP\r\n"a, b;c.hea"||Müller 1\r\n||\r\n007||old\r\n'
    table = io.read_table(saved(text.replace("|", delimiter), encoding=encoding))
    assert table.columns == ("Recording", "GROUP")
    assert table.texts("file", "recording") == ("a, b;c.hea", "007")
    assert (table.texts("group"), table.row_numbers, table.find("subject")) == (
        ("Müller 1", "old"),
        (4, 6),
        None,
    )
    with pytest.raises(FormatError, match=r"a.csv has no column 'subject'"):
        table.texts("subject")
    with pytest.raises(FormatError, match=r"Row 4 of a.csv has text in column GROUP"):
        table.numbers("group")


def test_a_damaged_recording_given_as_a_table_does_not_show_its_patient(tmp_path):
    path = files.put(
        tmp_path / "a.edf", files.edf(tmp_path / "a.edf").read_bytes()[:300].replace(b"01.01", b"\n")
    )
    for read in (io.read_electrodes, io.read_matrix, lambda path: io.read_table(path).texts("group")):
        with pytest.raises(CardiomapError) as caught:
            read(path)
        assert files.PATIENT[0] not in str(caught.value)


def test_a_column_is_found_with_or_without_its_unit(saved):
    table = io.read_table(saved("site,Outer radius (mm),gap_mm\nA,7.5,\n"))
    assert table.numbers("outer_radius_mm") == table.numbers("outer_radius") == 7.5
    assert np.isnan(table.numbers("gap_mm")).all()


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y,z\nV1,1.5,-2,30\nB 2,1004,5.25,6",
        "sep=;\nVest 3\n\n Label ; Z ; Y ; X ;note\nV1;30;−2;1,5;\n;;;;\nB 2;6;5,25;1.004,0;loose\n",
        'name,x,y,z\n,-,-,-\nV1,"1,5",-2,30\nB\xa02,1004,"5,25",6\nTotal,1,2,3\n',
        'V1  1.5 -2 30\n"B 2" 1004 5.25 6\n',
        "electrode\tx [cm]\ty [cm]\tz [m]\nV1\t0.15\t-0.2\t0.03\nB 2\t100.4\t0.525\t0.006\n",
        "site,x,y,z\n,mm,mm,mm\nV1,1.5,-2,30\nB 2,1004,5.25,6\n",
    ],
)
def test_electrode_tables_as_people_save_them(saved, text):
    electrodes = io.read_any(saved(text))
    assert (electrodes.names, electrodes.layout) == (("V1", "B 2"), "3d")
    assert_allclose(electrodes.positions_mm, POSITIONS)


def test_a_workbook_with_a_cover_sheet_and_a_title(tmp_path):
    book = openpyxl.Workbook()
    book.active["A1"] = "Notes"
    sheet = book.create_sheet()
    for row in (
        ["Vest"],
        [],
        [None, "Name", "X", "Y", "Z"],
        [None, 1.0, *POSITIONS[0]],
        [None, "V2", "1004", 5.25, 6],
    ):
        sheet.append(row)
    book.save(tmp_path / "a.xlsx")
    electrodes = io.read_electrodes(tmp_path / "a.xlsx")
    assert electrodes.names == ("1", "V2")
    assert_array_equal(electrodes.positions_mm, POSITIONS)
    assert io.read_table(tmp_path / "a.xlsx").row_numbers == (4, 5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,x,y,z\nA,1,2,3\nB,1,,3\n", "Row 3 of a.csv lacks"),
        ("name,x,y,z\nA,1,2,3\nA,1,2,4\n", "'A' more than once"),
        ("name,x,y,z\nA,1,5,2,5,3,5\n", "Row 2 of a.csv has more cells"),
        ("name,x,x,y\nA,1,2,3\n", "2 columns called 'x'"),
        ("name,phi,theta\nA,1,2\n", "name,x,y,z"),
        ("name,x,y,z\n", "0 electrodes"),
    ],
)
def test_faulty_electrode_tables(saved, text, message):
    with pytest.raises(CardiomapError, match=message):
        io.read_electrodes(saved(text))


@pytest.mark.parametrize("name", [*files.ELECTRODES, "a.pts", "surface.mat", "text.ply"])
def test_each_format_of_positions(tmp_path, name):
    path = (files.ELECTRODES | files.SURFACES)[name](tmp_path / name)
    assert_array_equal(io.read_electrodes(path).positions_mm, VERTICES)


def test_channels_name_nodes_of_a_surface_and_negative_ones_have_no_data(saved):
    path = saved("6 channels\n1 20\n2 -1\n3 7\n4 -1\n5 -1\n6 9\n", "vest.channels")
    with pytest.raises(FormatError, match="--torso"):
        io.read_electrodes(path)
    electrodes = io.read_electrodes(path, surface=Surface(VERTICES, FACES))
    assert electrodes.names == ("7", "9", "20")
    assert_array_equal(electrodes.positions_mm, VERTICES[[2, 5, 0]])


def test_electrodes_placed_within_triangles(saved):
    electrodes = io.read_electrodes(
        saved("2 4\n1 1 0.5 0.5\n2 8 0 0\n", "a.elec"), surface=Surface(VERTICES, FACES)
    )
    assert_array_equal(electrodes.positions_mm, [VERTICES[1:3].mean(axis=0), VERTICES[5]])


def test_rows_run_down_a_grid(saved):
    electrodes = io.read_electrodes(saved("name,Row,Col\nA,1,2\nB,3,2\n"))
    assert (electrodes.layout, electrodes.positions_mm.tolist()) == ("grid", [[2, -1, 0], [2, -3, 0]])


@pytest.mark.parametrize("layout", ["3d", "flat", "grid"])
def test_written_electrodes_read_back(tmp_path, layout):
    positions = np.array(POSITIONS) / 7 * [1, 1, layout == "3d"]
    io.write_electrodes(tmp_path / "a.csv", Electrodes(("-aVR", "é, 2"), positions, layout))
    electrodes = io.read_electrodes(tmp_path / "a.csv")
    assert (electrodes.names, electrodes.layout) == (("-aVR", "é, 2"), layout)
    assert_array_equal(electrodes.positions_mm, positions)


def test_written_numbers_stay_numbers(tmp_path):
    columns = {
        "a": np.array([-1.5, np.nan, 1e-7], np.float32),
        "b": [None, -2, np.inf],
        "c": ["-3.5", True, -0.1],
    }
    io.write_table(tmp_path / "a.csv", columns)
    assert (tmp_path / "a.csv").read_text() == "a,b,c\n-1.5,,-3.5\n,-2,True\n1e-7,,-0.1\n"


@given(text=st.text(' =+-@\t\r\n;,"A1(', min_size=1, max_size=8))
def test_no_text_becomes_a_formula_with_any_list_separator(tmp_path_factory, text):
    path = tmp_path_factory.getbasetemp() / "formula.csv"
    io.write_table(path, {"n": [1, 2], text: [text, f"{text}=A1"]})
    for delimiter in ",;\t":
        with path.open(newline="") as file:
            cells = [cell.strip() for row in csv.reader(file, delimiter=delimiter) for cell in row]
        assert not [c for c in cells if c.startswith(tuple("=+-@")) and not c[1:].isdecimal()]


def test_a_failed_write_leaves_the_earlier_table(tmp_path):
    io.write_table(tmp_path / "a.csv", {"a": [1]})
    with pytest.raises(ValueError, match="zip"):
        io.write_table(tmp_path / "a.csv", {"a": [1], "b": [1, 2]})
    assert [path.read_text() for path in tmp_path.iterdir()] == ["a\n1\n"]


@pytest.mark.parametrize("digits", [3, 9, 12, 17])
def test_written_numbers_keep_their_digits_at_any_size(tmp_path, digits):
    sizes = np.random.default_rng(0).normal(size=600) * 10.0 ** np.arange(-300, 300)
    values = np.r_[sizes, 0, 10, 100.5, np.nan, np.inf]
    columns = {"a": values, "b": -values, "text": ["x"] * len(values), "c": values}
    io.write_table(tmp_path / "a.csv", columns, digits=digits)
    header, *rows = (line.split(",") for line in (tmp_path / "a.csv").read_text().splitlines())
    assert header == list(columns)
    assert rows[-4] == ["10", "-10", "x", "10"]
    assert rows[-2:] == [["", "", "x", ""]] * 2
    found = [[float(row[k]) for k in (0, 1, 3)] for row in rows[:-2]]
    np.testing.assert_allclose(found, np.outer(values[:-2], [1, -1, 1]), rtol=5.01 * 10.0**-digits)


def test_masked_values_are_written_as_empty_cells(tmp_path):
    columns = {"a": np.ma.masked_equal([1, 2], 1), "b": np.ma.masked_equal([0.5, 2.5], 2.5)}
    io.write_table(tmp_path / "t.csv", columns)
    assert (tmp_path / "t.csv").read_text() == "a,b\n,0.5\n2,\n"


def test_a_table_without_rows_is_its_header(tmp_path):
    io.write_table(tmp_path / "a.csv", {"a": np.empty(0), "b": []})
    assert (tmp_path / "a.csv").read_text() == "a,b\n"
