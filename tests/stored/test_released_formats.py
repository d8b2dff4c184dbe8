"""What any release stored opens whole."""

import csv
import json
import shutil
from pathlib import Path

import h5py
import numpy as np
import pytest

import cardiomap
from cardiomap import report
from cardiomap.core.encoding import encode
from tests.stored.make import ramp_recording

V1, LATER = (Path(__file__).parent / name for name in ("v1", "v1-0.2.0"))
STUDIES = (V1, LATER, LATER / "ectopic")


def assert_holds(loaded, stored, where=""):
    """Every stored value is still there. Later releases may add keys."""
    if isinstance(stored, dict):
        for key, value in stored.items():
            assert_holds(loaded[key], value, f"{where}/{key}")
    elif isinstance(stored, list):
        for one, other in zip(loaded, stored, strict=True):
            assert_holds(one, other, where)
    else:
        assert loaded == (
            pytest.approx(stored, rel=1e-5, nan_ok=True) if isinstance(stored, float) else stored
        ), where


@pytest.mark.parametrize(
    ("path", "load"),
    [
        *((folder / "study.h5", cardiomap.load) for folder in STUDIES),
        *(
            (folder / "controls.h5", cardiomap.ControlGroup.load)
            for folder in (V1, LATER, LATER / "cohort/results")
        ),
        *((folder / "estimator.h5", cardiomap.Estimator.load) for folder in (V1, LATER)),
    ],
)
def test_version_1_opens_whole(path, load):
    arrays = {}
    tree = encode(load(path), arrays)
    with h5py.File(path) as file:
        assert_holds(tree, json.loads(file["structure.json"][()]))
        assert arrays and all(
            np.array_equal(file[path][...], array, equal_nan=True) for path, array in arrays.items()
        )


@pytest.mark.parametrize("folder", STUDIES)
def test_a_released_study_keeps_every_key_and_value(folder):
    assert_holds(cardiomap.load(folder).summary(), json.loads((folder / "results.json").read_text()))


@pytest.mark.parametrize("folder", STUDIES[1:])
def test_its_archive_alone_gives_the_values_and_intervals_that_were_shown(folder, tmp_path):
    """A constant that is tuned anew must be stored with new results, so that it cannot change old ones."""
    measures = cardiomap.load(shutil.copy(folder / "study.h5", tmp_path)).measures
    shown = json.loads((folder / "shown.json").read_text())
    assert_holds(
        {name: {"value": each.value, "bounds": each.bounds} for name, each in measures.items()},
        {name: {"value": each["value"], "bounds": each["bounds"]} for name, each in shown.items()},
    )


def test_later_tuning_changes_no_saved_measure(monkeypatch, tmp_path):
    before = cardiomap.load(LATER)
    before.save(tmp_path)
    monkeypatch.setattr("cardiomap.study.methods.beats.accuracy_ms", lambda *_: (1.0, 2.0))
    for place in (LATER, tmp_path / "study.h5"):
        assert cardiomap.load(place).measures == before.measures
    assert cardiomap.load(V1).measures["qt_ms"].bounds == (1, 2), (
        "The patch must reach measures that were not saved."
    )


def test_a_released_study_with_ectopic_beats_still_draws_them(tmp_path):
    study = cardiomap.load(LATER / "ectopic")
    assert list(study.groups) == [0] and study.activation.ectopic[0].group == 1
    assert "could not be drawn" not in report.write_report(study, tmp_path).read_text(encoding="utf-8")
    assert (tmp_path / "figures" / "wall_isochrones.png").exists()


def test_a_released_cohort_is_run_again_in_its_folder(tmp_path):
    folder = shutil.copytree(LATER / "cohort", tmp_path / "cohort")
    saved = list(csv.DictReader((folder / "results/cohort.csv").read_text("utf-8-sig").splitlines()))
    for row in saved:
        study = cardiomap.load(folder / "results" / row["results"])
        assert study.measures["mean_r"].value == pytest.approx(float(row["mean_r"]), rel=1e-4)
    cohort = cardiomap.analyze_cohort(
        folder / "manifest.csv", folder / "results", control="normal", only=["maps"], jobs=1
    )
    assert [(row["results"], row["status"]) for row in cohort.rows] == [
        (row["results"], "ok") for row in saved
    ]


@pytest.mark.parametrize("folder", [V1, LATER])
def test_version_1_corrections_apply(folder):
    study = cardiomap.analyze(ramp_recording(), only=["beats"], corrections=folder / "corrections.json")
    assert study.beat.qrs_end_ms == 70
    assert list(study.recording.bad_leads) == ["V2"]
