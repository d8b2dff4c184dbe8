"""The method in a study, on simulated beats of known origin and on bad input."""

from dataclasses import replace

import numpy as np
import pytest

import cardiomap
from cardiomap.activation import Settings, fit_activation
from cardiomap.activation.torso_estimate import torso_estimator
from cardiomap.anatomy import NEIGHBOURS, standard_template
from cardiomap.anatomy.torso import STANDARD_SITES
from cardiomap.core import AnalysisError, Flag, SettingError
from cardiomap.simulate import simulate
from validation.activation import Case, holds, study_of
from validation.activation_torso import estimate_beside_vest
from validation.imaging_bias import BODIES, rows_of


def twelve(case, **options):
    return simulate(case, seconds=10, sampling_rate_hz=500, vest=False, **options)


@pytest.fixture(scope="module")
def block():
    return twelve("lbbb")


@pytest.fixture(scope="module")
def ectopic():
    return cardiomap.analyze(twelve("bigeminy", pacing_site="rv_outflow").twelve_lead())


@pytest.fixture(scope="module")
def paced():
    return twelve("paced", pacing_site="lv_lateral").truth.beat.clean


def test_a_wide_qrs_is_fitted_by_default_and_the_blocked_ventricle_is_late(block):
    for simulation, sign in ((block, 1), (twelve("rbbb"), -1)):
        study = cardiomap.analyze(simulation.twelve_lead())
        delay = study.measures["left_minus_right_ms"]
        assert sign * delay.value > 15 and not delay.in_doubt
        assert sign * delay.low > 0 and sign * delay.high > 0
        assert study.summary()["activation"]["anatomy"] == "template"
    assert len(study.activation.activation_ms) == len(standard_template().ventricles.walls)


def test_a_lateral_focus_is_found_on_the_lateral_wall(paced):
    fit = fit_activation(paced)
    assert fit.origin_segment in (5, 6)
    assert fit.ventricles.segments[fit.origin_vertex] == fit.origin_segment
    assert fit.activation_ms[fit.origin_vertex] < 0.15 * fit.duration_ms
    assert not fit.doubts + fit.origin_doubts
    likely = fit.probabilities[np.array(fit.likely_segments) - 1]
    assert likely[:-1].sum() < 0.9 <= likely.sum() and fit.probabilities.sum() == pytest.approx(1)


def test_neither_the_gain_nor_the_reference_matters(paced):
    common = np.sin(paced.times_ms / 20)
    other = fit_activation(replace(paced, signals_mv=3 * paced.signals_mv + common))
    assert other.activation_ms == pytest.approx(fit_activation(paced).activation_ms, abs=0.5)


def test_ectopic_beats_get_their_origin_in_the_same_run(ectopic):
    (fit,) = ectopic.activation.fits
    assert fit.origin_segment in (18, *NEIGHBOURS[18]) and 18 in fit.likely_segments
    assert fit.group == 1 and f"({fit.origin_segment})" in ectopic.measures["ectopic_origin"].value
    # The ectopic beat's numbers must not pass for those of the sinus beat.
    assert ectopic.measures["left_minus_right_ms"].value is None


def test_it_is_saved_whole_with_tables_and_a_file_for_paraview(ectopic, tmp_path):
    assert cardiomap.load(ectopic.save(tmp_path)) == ectopic
    written = cardiomap.read_surface(tmp_path / "activation_ventricles.vtp")
    assert len(written.vertices) == len(ectopic.tables()["activation_vertices"]["activation_ms"])
    assert 'Name="activation_ms"' in (tmp_path / "activation_ventricles.vtp").read_text(errors="ignore")
    assert sum(ectopic.tables()["activation_segments"]["origin_probability"]) == pytest.approx(1)


def test_a_narrow_beat_is_skipped_unless_named_and_then_in_doubt():
    recording = twelve("normal").twelve_lead()
    assert "under 120 ms" in cardiomap.analyze(recording).skipped["activation"]
    measures = cardiomap.analyze(recording, only=["activation"]).measures
    assert all(
        "not to be trusted" in measures[name].reason for name in ("activation_origin", "left_minus_right_ms")
    )
    assert measures["left_minus_right_ms"].bounds is None


@pytest.mark.parametrize("seed", range(4))
def test_shuffled_leads_and_noise_give_no_confident_origin(paced, seed):
    rng = np.random.default_rng(seed)
    for signals in (rng.permutation(paced.signals_mv), rng.normal(size=paced.signals_mv.shape)):
        fit = fit_activation(replace(paced, signals_mv=signals))
        assert fit.doubts or fit.origin_doubts


def test_flagged_cables_put_the_origin_in_doubt(block):
    flag = Flag(kind="lead_reversal", message="RA and LA look swapped.")
    study = cardiomap.analyze(replace(block.twelve_lead(), flags=(flag,)), only=["activation"])
    assert flag.doubt in study.measures["activation_origin"].reason
    assert flag.doubt in study.summary()["activation"]["doubts"]


def test_an_animal_is_not_fitted_on_the_human_template(block):
    study = cardiomap.analyze(block.twelve_lead(), species="pig", only=["beats", "activation"])
    assert "adult human" in study.skipped["activation"]


def test_a_scar_puts_the_map_in_doubt():
    assert fit_activation(twelve("infarct").truth.beat.clean).doubts


def test_the_torso_estimated_from_nine_leads_is_like_the_simulated_vest():
    person = simulate("lbbb", seconds=2, sampling_rate_hz=500)
    r, _ = estimate_beside_vest(person.truth.beat.clean, person.electrodes, standard_template().axes)
    assert r > 0.9
    matrix = torso_estimator(["V7", *STANDARD_SITES])
    assert matrix.sum(axis=1) == pytest.approx(1, abs=1e-4) and not matrix[:, 0].any()
    assert torso_estimator(["V1", "V2"]) is None


def test_too_few_leads_a_flat_beat_and_wrong_settings_say_why(block, paced):
    study = cardiomap.analyze(block.twelve_lead(), exclude=["V1", "V2", "V3"])
    assert "has 6 good ones" in study.skipped["activation"]
    with pytest.raises(AnalysisError, match="flat"):
        fit_activation(replace(paced, signals_mv=0 * paced.signals_mv))
    with pytest.raises(SettingError, match="auto, one, several"):
        Settings(foci="two")


@pytest.mark.parametrize("parts", [("torso", "ventricles"), ()])
def test_a_focus_in_a_real_anatomy(data, parts):
    files = {name: BODIES / "kit" / f"{name}.ply" for name in parts}
    study = study_of(
        "kit",
        "focus-09",
        only=["activation"],
        electrodes=BODIES / "kit/electrodes.csv",
        front="-y",
        up="+z",
        **files,
    )
    fit = study.activation.analysed
    case = Case(fit, "kit", rows_of("kit")["focus-09"], fit.origin_mm)
    assert case.segment in fit.likely_segments
    assert holds(fit.total_activation_interval_ms, case.total_ms)
    assert case.origin_error_mm < (10 if parts else 30)
    assert fit.basis == ("own" if parts else "vest")
    delay = study.measures["left_minus_right_ms"]
    assert delay.low < case.left_minus_right_ms < delay.high
    if parts:
        assert case.map_correlation > 0.98


def test_the_fit_agrees_with_imaging_on_a_focus_in_a_real_anatomy(data):
    files = {name: BODIES / "kit" / f"{name}.ply" for name in ("torso", "heart", "ventricles")}
    files["electrodes"] = BODIES / "kit/electrodes.csv"
    study = study_of("kit", "focus-09", only=["activation", "imaging"], front="-y", up="+z", **files)
    # Two maps that each correlate with the true one by 0.9 correlate with each other by at least cos(2 · arccos 0.9).
    assert study.measures["activation_agreement"].value > 0.62
