import io
from dataclasses import replace

import numpy as np
import pytest

import cardiomap
from cardiomap.report.sections.organization import section
from cardiomap.simulate import simulate
from cardiomap.study.methods.organization import measures, tables
from tests.organization import rhythms
from tests.synthetic import ecg, recording
from validation import organization as validation


@pytest.fixture(scope="module")
def vest():
    run = simulate("isthmus_flutter", seconds=20, sampling_rate_hz=256)
    return run.truth, cardiomap.analyze(run.recording, electrodes=run.electrodes, only=["organization"])


def test_simulated_flutter_has_its_true_cycle_all_over_the_torso(vest):
    truth, study = vest
    found = study.summary()["organization"]
    assert found["organized"] is True
    assert found["temporal_coherence"] is True
    assert found["cycle_length_ms"] == pytest.approx(truth.cycle_length_ms, rel=0.01)
    frequencies = tables(study.organization)["organization_leads"]["frequency_hz"]
    assert frequencies == pytest.approx([1000 / truth.cycle_length_ms] * len(frequencies), abs=0.12)


def test_a_study_comes_back_from_its_folder(vest, tmp_path):
    assert cardiomap.load(vest[1].save(tmp_path)) == vest[1]
    assert len(list(tmp_path.rglob("organization_*.csv"))) == 6


def test_the_figures_follow_the_input(vest):
    one_lead = cardiomap.analyze(recording(rhythms.ventricular_fibrillation()[:1]), only=["organization"])
    for study, count in ((vest[1], 5), (one_lead, 2)):
        plots = section(study).plots
        assert len(plots) == count
        for plot in plots:
            plot.draw().savefig(io.BytesIO(), format="png", dpi=40)


@pytest.mark.parametrize("ectopic_every", [0, 2, 5])
def test_sinus_rhythm_is_skipped_unless_named(ectopic_every):
    sinus = recording(ecg(30, ectopic_every=ectopic_every)[0])
    assert "--only organization" in cardiomap.analyze(sinus).skipped["organization"]
    assert cardiomap.analyze(sinus, only=["organization"]).organization.organized


@pytest.mark.parametrize(
    "make",
    [
        rhythms.flutter,
        rhythms.atrial_fibrillation,
        rhythms.ventricular_tachycardia,
        rhythms.ventricular_fibrillation,
    ],
)
def test_arrhythmias_are_analysed_unasked(make):
    assert "organization" in cardiomap.analyze(recording(make())).results


def test_an_episode_in_a_long_sinus_rhythm_is_noticed():
    signals = np.hstack([ecg(30)[0], rhythms.atrial_fibrillation(30), ecg(90)[0]])
    assert cardiomap.analyze(recording(signals)).organization.trend.organized_share == pytest.approx(
        0.8, abs=0.1
    )


def test_one_beat_has_no_rhythm():
    study = cardiomap.analyze(recording(ecg()[0][:, 100:500]), single_beat=True, only=["organization"])
    assert "One beat" in study.skipped["organization"]


def test_times_are_in_the_files_clock():
    signals = recording(rhythms.flutter(seconds=30))
    given = {"organization": {"template_s": (18.2, 18.36)}}
    found = cardiomap.analyze(signals, only=["organization"], span_s=(15, 25), settings=given).summary()[
        "organization"
    ]
    assert found["window_s"] == pytest.approx([15, 25], abs=0.01)
    assert found["template_s"] == [18.2, 18.36]
    assert 15 < found["automatic"]["template_s"][0] < 25
    with pytest.raises(cardiomap.CardiomapError, match="only 0 to 10 s"):
        cardiomap.analyze(signals, only=["organization"], span_s=(0, 10), settings=given)


@pytest.mark.usefixtures("data")
def test_flutter_against_fibrillation_on_public_records():
    cases = validation.chapman()
    flutter = [case.label == "flutter" for case in cases]
    assert validation.auc([case.result.score for case in cases], flutter) >= 0.97
    assert validation.balanced_accuracy([case.result.organized for case in cases], flutter) >= 0.88


@pytest.mark.usefixtures("data")
def test_tachycardia_against_fibrillation_on_public_records():
    cases = validation.vfdb()
    assert (
        validation.auc([case.result.score for case in cases], [case.label == "VT" for case in cases]) >= 0.9
    )


def test_an_atrial_cycle_that_is_the_beat_interval_is_said_to_be(vest):
    sinus = cardiomap.analyze(recording(ecg(12)[0]), only=["organization"])
    assert "only the heart rate" in measures(sinus.organization)["cycle_length_ms"].note
    assert "only the heart rate" not in measures(vest[1].organization)["cycle_length_ms"].note


def test_a_cycle_that_the_p_wave_contradicts_is_in_doubt():
    study = cardiomap.analyze(recording(ecg()[0]), only=["organization"])
    found = study.organization
    assert not study.measures["cycle_length_ms"].in_doubt
    halved = replace(found, ventricular_interval_ms=2 * found.cycle_length_ms)
    assert "P wave" in measures(halved, study)["cycle_length_ms"].reason
