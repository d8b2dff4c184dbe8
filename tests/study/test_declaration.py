"""What is declared in one place reaches every output."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import cardiomap
from cardiomap import io, report
from cardiomap.cli import main
from cardiomap.core import AnalysisError, Flag, Measure
from cardiomap.core.dependencies import OF_MEASURES, OF_METHODS
from cardiomap.study.corrections import blank_corrections
from cardiomap.study.methods import METHODS, register
from tests.synthetic import person

TITLE = "Height of the tallest lead"
STORED = Path(__file__).parents[1] / "stored" / "v1"


@pytest.fixture
def registered():
    register("tallest", "tests.study.tallest")
    yield
    METHODS.pop("tallest", None)


def rows(path):
    return list(csv.DictReader(path.read_text(encoding="utf-8-sig").splitlines()))


def test_a_registered_method_reaches_the_terminal_the_files_and_the_report(registered, tmp_path, capsys):
    io.write_bdf(tmp_path / "one.bdf", person(0))
    with pytest.raises(SystemExit):
        main(["analyze", str(tmp_path / "one.bdf"), "--only", "tallest", "-o", str(tmp_path / "out")])
    study = cardiomap.load(tmp_path / "out")
    top = np.ptp(study.beat.signals_mv, axis=1).max()
    assert study.tallest.heights_mv.max() == top
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    cards = page[page.index('class="cards"') : page.index('id="warnings"')]
    for shown in (capsys.readouterr().out, cards, study._repr_html_(), report.show(study, "tallest").markup):
        assert TITLE in shown and f"{top:.2f} mV" in shown and "In doubt: The ruler is bent." in shown
    found = json.loads((tmp_path / "out" / "results.json").read_text())["measures"]["tallest_mv"]
    assert (found["value"], found["low"], found["interval"]) == (top, top - 0.5, "accuracy")
    assert len(rows(tmp_path / "out" / "heights.csv")) == 12
    del METHODS["tallest"]
    assert "registered" in cardiomap.load(tmp_path / "out").skipped["tallest"]


def test_a_registered_method_reaches_a_cohorts_workers_table_and_statistics(registered, tmp_path):
    for number in range(3):
        io.write_bdf(tmp_path / f"{number}.bdf", person(number))
    (tmp_path / "all.csv").write_text("recording,group\n0.bdf,a\n1.bdf,a\n2.bdf,a\n")
    cohort = cardiomap.analyze_cohort(tmp_path / "all.csv", tmp_path / "out", only=["tallest"], jobs=2)
    table = rows(tmp_path / "out" / "cohort.csv")
    tops = [float(row["tallest_mv"]) for row in table]
    assert float(table[0]["tallest_mv_high"]) == pytest.approx(tops[0] + 0.5)
    assert table[0]["tallest_mv_reason"] == "The ruler is bent."
    (described,) = [
        row for row in rows(tmp_path / "out" / "statistics.csv") if row["measure"] == "tallest_mv"
    ]
    assert float(described["mean"]) == pytest.approx(np.mean(tops))
    assert f"{TITLE} (mV)" in report.write_cohort_report(cohort).read_text(encoding="utf-8")


def test_a_declared_correction_is_applied_and_listed(registered, tmp_path):
    plain = cardiomap.analyze(person(0), only=["tallest"])
    made = blank_corrections(plain) | {"corrections": {"tallest": {"gain": 2.0}}}
    (tmp_path / "made.json").write_text(json.dumps(made))
    study = cardiomap.analyze(person(0), only=["tallest"], corrections=tmp_path / "made.json")
    assert study.tallest.heights_mv == pytest.approx(2 * plain.tallest.heights_mv)
    assert study.corrected == {"tallest.gain": {"automatic": 1.0, "corrected": 2.0}}
    assert "Gain of the waves" in report.write_report(study, tmp_path).read_text(encoding="utf-8")


def test_a_study_from_before_a_method_opens_compares_and_draws(registered, tmp_path):
    path = STORED / "study.h5"
    study = cardiomap.load(path)
    assert study.tallest is None and study.summary()["tallest"] is None and study == cardiomap.load(path)
    with pytest.raises(AnalysisError, match="did not run it"):
        report.show(study, "tallest")
    assert "could not be drawn" not in report.write_report(study, tmp_path).read_text(encoding="utf-8")


def test_a_taken_name_and_an_unknown_argument_are_refused():
    with pytest.raises(ValueError, match="cannot be called"):
        register("maps", "tests.study.tallest")
    with pytest.raises(TypeError, match="hart"):
        cardiomap.analyze(person(0), hart="heart.ply")


def test_a_measure_is_never_nan_and_has_no_interval_of_unknown_kind():
    missing = Measure("QT", np.float32("nan"), "ms", bounds=(1, 2), interval="accuracy", reason="No T wave.")
    assert (missing.value, missing.low, missing.interval, missing.in_doubt) == (None, None, None, False)
    assert missing.doubted("Swapped.").reason == "No T wave."
    with pytest.raises(ValueError, match="kind"):
        Measure("QT", 400.0, bounds=(390, 410))


def test_a_registered_measure_is_in_doubt_for_what_it_depends_on(registered, monkeypatch):
    ecg = replace(person(0), flags=(Flag(kind="unit", message="Too large.", spoils=("gain",)),))
    study = cardiomap.analyze(ecg, only=["tallest"])
    assert "The unit may be wrong." in study.measures["tallest_mv"].reason
    assert {"tallest_mv", "noise_uv"} <= {*study.flags[0].affects} and not study.measures["qt_ms"].in_doubt
    declared = {name: Measure(name, 1.0, depends_on=(name,)) for name in ("gain", "clock")}
    monkeypatch.setattr("tests.study.tallest.measures", lambda *_: declared)
    measures = cardiomap.analyze(ecg, only=["tallest"]).measures
    assert measures["gain"].in_doubt and not measures["clock"].in_doubt


def test_a_misspelt_name_is_noticed():
    with pytest.raises(ValueError, match="'gian'"):
        Flag(kind="unit", message="", spoils=("gian",))
    with pytest.raises(ValueError, match="'gian'"):
        Measure("Height", 1.0, depends_on=("gian",))
    study = cardiomap.analyze(replace(person(0), flags=(Flag(kind="unit", message="", affects=("qt_sm",)),)))
    assert any("'qt_sm'" in text for text in study.warnings)
    real = {*study.measures, *cardiomap.load(STORED).measures}
    assert OF_MEASURES.keys() <= real and OF_METHODS.keys() == METHODS.keys()
