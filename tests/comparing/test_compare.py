"""Comparisons of synthetic ECGs, whose changes are known exactly."""

import csv
import json
from dataclasses import replace

import numpy as np
import pytest

import cardiomap
from cardiomap import io
from cardiomap.beats.matching import match_qrs
from cardiomap.cli import main
from cardiomap.comparing.maps import isochrone_changes, map_change
from cardiomap.comparing.repeatability import Repeatability, change, stated
from cardiomap.core import AnalysisError, Beat, Flag, LeadKind, Measure, SettingError
from cardiomap.core.recording import Filters
from tests import synthetic
from validation.common import ROOT


def study(signals=None, rate_hz=500.0, names=None, filters=None, **options):
    signals = synthetic.ecg(rate_hz=rate_hz, seed=1)[0] if signals is None else signals
    return cardiomap.analyze(synthetic.recording(signals, rate_hz, names, filters=filters or {}), **options)


def beat(shift_ms=0.0, gains=1.0, rate_hz=1000.0, **shape):
    times_ms = np.arange(-300, 500, 1000 / rate_hz)
    return Beat(
        signals_mv=gains * (synthetic.LEAD_VECTORS[6:] @ synthetic.dipole(times_ms - shift_ms, **shape)),
        lead_names=synthetic.LEADS[6:],
        lead_kinds=(LeadKind.UNIPOLAR,) * 6,
        sampling_rate_hz=rate_hz,
        noise_mv=np.zeros(6),
        start_ms=-300.0,
        qrs_onset_ms=-45.0,
        qrs_end_ms=45.0,
        t_end_ms=340.0,
    )


def doubted(found):
    return {name for name, each in found.measures.items() if "differ." in (each.reason or "")}


@pytest.fixture(scope="module")
def first():
    return study(synthetic.ecg()[0])


def test_only_what_was_changed_is_called_changed(first):
    found = cardiomap.compare(first, study(synthetic.ecg(seed=1, t_wave=1.5)[0]))
    area = found.summary()["measures"]["t_area_mv_ms"]
    assert area["changed"] and area["difference"] == pytest.approx(0.5 * area["before"], rel=0.05)
    for name in ("heart_rate_bpm", "pr_ms", "qrs_duration_ms", "qrs_axis_deg", "qrs_area_mv_ms"):
        assert found.measures[name].changed is False and found.measures[name].basis == "stretches", name
    assert all(each.limit > 0 for each in found.measures.values())
    assert found.maps.alpha == pytest.approx(1.5, abs=0.05) and found.qrs_correlation > 0.999
    assert not found.warnings and not doubted(found)


def test_drift_widens_the_limit_but_alternans_does_not(first):
    signals, times_s, _ = synthetic.ecg(14, seed=1)
    clock_s = np.arange(signals.shape[1]) / 500
    signs = np.where(np.abs(clock_s[:, None] - times_s).argmin(axis=1) % 2, 1, -1)
    drifting, alternating = (
        cardiomap.compare(*[study(signals * gain)] * 2).measures["qrs_area_mv_ms"]
        for gain in (1 + 0.2 * (clock_s / 14 - 0.5), 1 + 0.05 * signs)
    )
    # The four stretches' gains are about 0.93, 0.98, 1.02 and 1.07, with an SD of 0.06.
    assert drifting.limit == pytest.approx(2.5 * 0.06 * drifting.before.value, rel=0.2)
    assert alternating.limit < drifting.limit / 2


def test_few_beats_get_the_stated_limit(first):
    short = study(span_s=(0, 3))
    found = cardiomap.compare(short, short).measures["qt_ms"]
    assert (found.basis, found.limit) == ("stated", pytest.approx(stated()["few_beats"]["qt_ms"]))
    assert found.limit_between_visits >= found.limit


def test_directions_differ_the_short_way_round():
    pair = [Measure("Axis", value, "°", circular=True) for value in (178.0, -176.0)]
    found = change("axis", pair, [Repeatability(8.0, "stated", set())] * 2, ())
    assert (found.difference, found.changed) == (6, False)
    assert change("axis", pair, [Repeatability(None, "", set())] * 2, ()).changed is None


def test_the_match_finds_a_lag_finer_than_a_sample_and_names_the_odd_lead():
    gains = np.array([[2.0]] * 5 + [[-2.0]])
    match = match_qrs(beat(), beat(7.3, 2.0, rate_hz=500.0))
    assert match.lag_ms == pytest.approx(7.3, abs=0.1) and match.correlation > 0.9999
    odd = match_qrs(beat(), beat(gains=gains * np.array([[1.0]] * 5 + [[0.01]]))).by_lead
    assert odd.pop("V6") < -0.99 and min(odd.values()) > 0.99
    there, back = match_qrs(beat(), beat(ectopic=True)), match_qrs(beat(ectopic=True), beat())
    assert (there.correlation, there.lag_ms) == pytest.approx((back.correlation, -back.lag_ms))


def test_leads_match_by_name_in_any_order_and_against_one_reference():
    plain = beat()
    averaged = replace(
        plain,
        signals_mv=(plain.signals_mv - plain.signals_mv.mean(axis=0))[::-1],
        lead_names=tuple(name.lower() for name in plain.lead_names[::-1]),
        reference_leads=plain.lead_names,
    )
    assert match_qrs(plain, averaged).correlation == pytest.approx(1)


def test_the_vulnerability_index_is_what_the_earlier_t_wave_cannot_explain():
    before, taller = beat(), beat(t_wave=1.4)
    found = map_change(before, taller, None)
    assert (found.alpha, found.vulnerability_index_mv_ms) == pytest.approx((1.4, 0), abs=1e-6)
    assert np.diag(found.r)[1:-1] == pytest.approx(1)
    # An area of 10 mV·ms RMS, in a pattern that is orthogonal to the ST-T map.
    stt = found.integrals_mv_ms["ST-T"][0]
    pattern = np.eye(6)[0] - stt * stt[0] / (stt @ stt)
    added = np.outer(
        10 * pattern / np.sqrt(np.mean(pattern**2)), synthetic.bump(before.times_ms, 100, 300) / 100
    )
    found = map_change(before, replace(before, signals_mv=before.signals_mv + added), None)
    assert (found.alpha, found.vulnerability_index_mv_ms) == pytest.approx((1, 10), abs=1e-3)


def test_saved_studies_compare_as_fresh_ones_do(first, tmp_path):
    second = study()
    saved = cardiomap.compare(first.save(tmp_path / "a"), second.save(tmp_path / "b") / "study.h5")
    assert saved.summary()["measures"] == cardiomap.compare(first, second).summary()["measures"]


def test_a_study_of_an_earlier_release_is_compared_in_doubt():
    old = cardiomap.load(ROOT / "tests/stored/v1-0.2.0")
    found = cardiomap.compare(old, replace(old, version="9.0"))
    assert doubted(found) == {*found.measures} and "The versions differ" in found.warnings[0]
    assert {each.difference for each in found.measures.values()} == {0}
    assert found.measures["qrs_duration_ms"].basis == "stated"


@pytest.mark.parametrize(
    ("options", "word", "affected", "spared"),
    [
        ({"exclude": ["V5", "V6"]}, "on 10 shared leads, without V5", "mean_r", "heart_rate_bpm"),
        ({"settings": {"maps": {"high_r": 0.8}}}, "maps.high_r is 0.9 and 0.8", "high_r_percent", "qt_ms"),
        ({"rate_hz": 250.0}, "500 and 250 Hz", "qrs_duration_ms", "heart_rate_bpm"),
        ({"filters": {"I": Filters(low_pass_hz=150.0)}}, "low-pass is none and 150 Hz", "noise_uv", "qt_ms"),
    ],
)
def test_what_differs_besides_the_heart_is_named_and_casts_doubt(first, options, word, affected, spared):
    found = cardiomap.compare(first, study(**options))
    assert word in " ".join(found.warnings) and found.qrs_correlation > 0.99
    assert affected in doubted(found) and spared not in doubted(found)


def test_other_meshes_are_compared_where_they_overlap():
    fitted = cardiomap.analyze(synthetic.recording(synthetic.ecg(ectopic_every=3)[0])).groups[1]
    fit = replace(fitted.activation.analysed, basis="own")
    points = fit.mesh.surface.vertices
    far = points[:, 2] > np.median(points[:, 2])
    order = np.arange(len(points))[::-1]
    surface = replace(fit.mesh.surface, vertices=(points + 500 * far[:, None])[order])
    moved = replace(fit, mesh=replace(fit.mesh, surface=surface), node_ms=fit.node_ms[order] + 5)
    pair = (replace(fitted, activation=replace(fitted.activation, analysed=each)) for each in (fit, moved))
    found = isochrone_changes(*pair)["heart_activation"].difference_ms
    assert found[~far] == pytest.approx(5, abs=1e-3)
    assert np.isnan(found[points[:, 2] > np.median(points[:, 2]) + 10]).all()


def test_a_commonest_beat_that_has_become_ventricular_gets_a_warning(first):
    ectopic = replace(first, beats=replace(first.beats, classes="V" * len(first.beats.classes)))
    assert "commonest beats differ" in cardiomap.compare(first, ectopic).warnings[0]


def test_swapped_cables_put_the_match_in_doubt(first):
    flagged = replace(first, flags=(Flag(kind="lead_reversal", message=""),))
    (warning,) = cardiomap.compare(first, flagged).warnings
    assert "(2) are in doubt. Cables may be swapped." in warning


def test_finished_studies_refuse_the_options_of_analyze(first):
    with pytest.raises(SettingError, match="exclude would have no effect"):
        cardiomap.compare(first, ROOT / "tests/stored/v1-0.2.0", exclude=["V1"])


def test_a_group_is_not_given_the_origin_of_other_beats():
    mixed = study(synthetic.ecg(ectopic_every=3)[0])
    found = cardiomap.compare(mixed)
    assert "ectopic_origin" in mixed.measures and "activation_origin" in found.not_compared
    assert "ectopic_origin" not in found.categories | found.not_compared


def test_a_pattern_that_differs_by_a_degree_is_not_called_changed():
    pair = [Measure("Pattern", f"inferior axis ({axis}°)") for axis in (80, 81)]
    spreads = [Repeatability(None, "", {each.value}) for each in pair]
    assert change("activation_origin_reading", pair, spreads, ()).changed is None


def test_a_doubt_of_both_values_is_given_once():
    pair = [Measure("QT", 400.0).doubted(text) for text in ("It is noisy. T is flat.", "T is flat.")]
    assert change("qt", pair, [Repeatability(8.0, "", set())] * 2, ()).reason == "It is noisy. T is flat."


def test_the_index_against_controls_has_a_limit():
    old = ROOT / "tests/stored/v1-0.2.0"
    found = cardiomap.compare(old, old).measures
    assert "vulnerability_index_mv_ms" in found and all(each.limit for each in found.values())


def test_studies_with_nothing_in_common_are_refused(first):
    with pytest.raises(AnalysisError, match="no good lead in common: one has I, II"):
        cardiomap.compare(first, study(names=[f"E{n}" for n in range(12)]))
    with pytest.raises(SettingError, match="needs two"):
        cardiomap.compare(first)


def test_the_command_ranks_candidates_for_a_group(tmp_path, capsys):
    for name, options in {
        "clinical": {"ectopic_every": 4},
        "sinus": {"seed": 1},
        "paced": {"ectopic_every": 1},
    }.items():
        io.write_bdf(
            tmp_path / f"{name}.bdf", synthetic.recording(synthetic.ecg(**{"seconds": 12} | options)[0])
        )

    def run(*names):
        with pytest.raises(SystemExit) as stop:
            main(
                [
                    "compare",
                    *(str(tmp_path / each) for each in names),
                    "-o",
                    str(tmp_path / "out"),
                    "--no-report",
                ]
            )
        return stop.value.code

    assert run("clinical.bdf@1", "sinus.bdf", "paced.bdf") == 0
    ranking = list(csv.DictReader((tmp_path / "out/ranking.csv").read_text("utf-8-sig").splitlines()))
    assert [row["name"] for row in ranking] == ["paced.bdf", "sinus.bdf"] and ranking[0]["origin"]
    assert float(ranking[0]["qrs_correlation"]) > 0.99 > 0.7 > float(ranking[1]["qrs_correlation"])
    assert run("clinical.bdf") == 0
    summary = json.loads((tmp_path / "out/comparison.json").read_text("utf-8"))
    assert summary["names"] == ["clinical.bdf", "clinical.bdf, group 1"]
    assert summary["measures"]["qrs_duration_ms"]["difference"] == pytest.approx(150 - 90, abs=15)
    assert run("clinical.bdf@7", "sinus.bdf") == 2 and "beat group 7" in capsys.readouterr().err
