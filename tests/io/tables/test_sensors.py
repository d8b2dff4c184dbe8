import pytest

from cardiomap.core import CardiomapError
from cardiomap.io.tables.sensors import read_sensors


def read(tmp_path, text):
    (tmp_path / "sensors.csv").write_text(text, encoding="utf-8")
    return read_sensors(tmp_path / "sensors.csv")


def test_outputs_and_separate_rings_share_a_table(tmp_path):
    one, two = read(
        tmp_path,
        "name,x_mm,y_mm,radius_mm,channel,disc,middle,outer,recording\n"
        "A,-20,5.5,18,ch1,,,,a.bdf\nB,30,0,10,,d,m,o,later\\b.bdf\n",
    )
    assert (one.name, one.x_mm, one.y_mm, one.radius_mm, one.channels) == ("A", -20, 5.5, 18, ("ch1",))
    assert (two.channels, two.recording) == (("d", "m", "o"), tmp_path / "later" / "b.bdf")


@pytest.mark.parametrize(
    "text",
    [
        "Chest sites\n\nSite;X (cm);Y (cm);Diameter (cm);Lead\nA;-2,5;1;3,6;A\n",
        "name,x_cm,y_cm,radius_cm\nA,-2.5,1,1.8\n",
        "channel\tx\ty\tradius\nA\t-25\t10\t18\n",
    ],
)
def test_other_spellings_give_the_same_sensor(tmp_path, text):
    (sensor,) = read(tmp_path, text)
    assert (sensor.name, sensor.channels) == ("A", ("A",))
    assert (sensor.x_mm, sensor.y_mm, sensor.radius_mm) == pytest.approx((-25, 10, 18))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("name,x,y,channel\nA,1,2,a\nB,3,,b\n", "both x and y.*row 3"),
        ("name,x,y,disc,middle,outer\nA,1,2,a,b,\n", "either a channel.*row 2"),
        ("name,x,y,disc,middle,outer\nA,1,2,a,b,a\n", "three different"),
        ("name,x,y,radius,channel\nA,1,2,-3,a\n", "radius of -3"),
        ("name,x,y,channel\nA,left,2,a\nB,1,2,b\n", "Row 2.*number"),
        ("name,x,y,channel,recording\nA,1,2,a,a.bdf\nB,1,2,b,\n", "names no recording"),
        ("name,x_in,y_in,channel\nA,1,2,a\n", "x_in"),
        ("x,y\n1,2\n", "no column 'name'"),
    ],
)
def test_a_faulty_table_names_its_fault(tmp_path, text, words):
    with pytest.raises(CardiomapError, match=words):
        read(tmp_path, text)
