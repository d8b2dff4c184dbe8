import csv
import json

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

import cardiomap
from cardiomap.cli.simulate import simulate as command
from cardiomap.core import FormatError, SettingError
from cardiomap.io import read_electrodes
from cardiomap.simulate import CASES, RHYTHMS, simulate

app = typer.Typer(rich_markup_mode=None)
app.command()(command)


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False).output


def rows(path):
    with path.open(newline="") as file:
        return list(csv.DictReader(file))


def test_the_files_hold_the_simulation(tmp_path):
    output = run(
        "--case",
        "paced",
        "--pacing-site",
        "lv_lateral",
        "--seconds",
        3,
        "--seed",
        1,
        "--bad-leads",
        1,
        "-o",
        tmp_path,
    )
    expected = simulate("paced", pacing_site="lv_lateral", seconds=3, seed=1, bad_leads=1)
    recording, truth = cardiomap.read_recording(tmp_path / "recording.bdf"), expected.truth
    assert "cardiomap analyze" in output
    assert (recording.sampling_rate_hz, recording.simulated, recording.referenced) == (2048, True, False)
    assert recording.lead_names == (*expected.recording.lead_names, "Status")
    np.testing.assert_allclose(recording.read()[:-1], expected.recording.read(), atol=4e-5)
    np.testing.assert_allclose(
        read_electrodes(tmp_path / "electrodes.csv").positions_mm, expected.electrodes.positions_mm
    )
    for name in ("torso", "heart"):
        np.testing.assert_allclose(
            cardiomap.read_surface(tmp_path / f"{name}.ply").vertices,
            getattr(expected, name).vertices,
            atol=1e-3,
        )
    np.testing.assert_allclose(
        [float(row["qrs_onset_s"]) for row in rows(tmp_path / "true_beats.csv")], truth.qrs_onset_s
    )
    times = [float(row["activation_ms"]) for row in rows(tmp_path / "true_heart.csv")]
    np.testing.assert_allclose(times, truth.beat.activation_ms, atol=1e-3)
    facts = json.loads((tmp_path / "truth.json").read_text())
    assert facts["beats"]["paced"]["origin_vertex"] == np.argmin(times)
    assert list(facts["bad_leads"].values()) == ["flat"]


def test_the_beats_that_are_found_are_the_true_ones(tmp_path):
    run("--case", "bigeminy", "--no-vest", "--seconds", 12, "--rate", 500, "-o", tmp_path)
    beats, true = (
        cardiomap.analyze(tmp_path / "recording.bdf", only=["beats"]).beats,
        rows(tmp_path / "true_beats.csv"),
    )
    assert beats.groups.tolist() == [int(row["kind"] == "ectopic") for row in true]
    assert all(
        float(row["qrs_onset_s"]) < time < float(row["qrs_end_s"])
        for row, time in zip(true, beats.times_s, strict=True)
    )


@pytest.mark.parametrize(
    ("options", "columns"),
    [((), ["channel"]), (("--separate", "--placements", 2), ["disc", "middle", "outer"])],
)
def test_the_sensor_table_names_the_leads_of_its_recordings(tmp_path, options, columns):
    run("--rings", "--seconds", 2, "-o", tmp_path, *options)
    table = rows(tmp_path / "sensors.csv")
    assert list(table[0])[:4] == ["name", "x_mm", "y_mm", "radius_mm"]
    assert len({row["name"] for row in table}) == 22
    files = sorted(path.name for path in tmp_path.glob("*.bdf"))
    assert len(files) == (2 if options else 1)
    for file in files:
        named = [row[column] for row in table if row.get("recording", file) == file for column in columns]
        assert cardiomap.read_recording(tmp_path / file).lead_names == ("II", *named, "Status")


def test_a_rhythm_without_beats_is_written(tmp_path):
    run("--case", "polymorphic_vt", "--no-vest", "--seconds", 2.5, "-o", tmp_path)
    assert rows(tmp_path / "true_beats.csv") == []
    assert cardiomap.read_recording(tmp_path / "recording.bdf").duration_s == 2.5


def test_a_users_recording_is_not_replaced(tmp_path):
    (tmp_path / "recording.bdf").write_bytes(b"mine")
    with pytest.raises(FormatError, match="Nothing was replaced"):
        run("--no-vest", "--seconds", 2, "-o", tmp_path)
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [b"mine"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("--case", "wpw"), "'wpw' is not known"),
        (("--separate",), "Add --rings"),
        (("--rings", "--bad-leads", 2), "do not apply"),
        (("--case", "paced", "--pacing-site", "1,2"), "x, y and z"),
    ],
)
def test_bad_options_write_nothing(tmp_path, arguments, message):
    with pytest.raises(SettingError, match=message):
        run(*arguments, "-o", tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_the_help_lists_every_case():
    text = run("--help")
    assert all(case in text for case in CASES + RHYTHMS)
