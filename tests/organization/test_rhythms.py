from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cardiomap import analyze, beats
from cardiomap.core import AnalysisError, SettingError
from cardiomap.organization import Settings, activity, pipeline, waves, windows
from cardiomap.study.methods.organization import measures
from tests.organization import rhythms
from tests.organization.rhythms import FLUTTER_S, measure
from tests.synthetic import LEAD_VECTORS, LEADS, ecg, recording
from validation.organization import disturbances

FLUTTER, FIBRILLATION = rhythms.flutter(), rhythms.atrial_fibrillation()
VT, VF = rhythms.ventricular_tachycardia(), rhythms.ventricular_fibrillation()


def warned(result, text):
    return any(text in warning for warning in result.warnings)


@pytest.mark.parametrize("ratio", [2, 3, 4])
def test_flutter_has_its_atrial_cycle_at_any_ratio(ratio):
    result = measure(rhythms.flutter(ratio))
    assert (result.activity, result.scale, result.coherence.temporal) == ("atrial", "time and space", True)
    assert result.cycle_length_ms == pytest.approx(1000 * FLUTTER_S, abs=1)
    assert result.ventricular_interval_ms == pytest.approx(1000 * ratio * FLUTTER_S, abs=5)
    assert result.agreement["temporal"] == 1


def test_templates_are_clear_of_qrs_and_t_wave():
    result = measure(FLUTTER)
    after_beat_s = np.array([each.template_s[0] - 0.3 for each in result.templates]) % (4 * FLUTTER_S)
    assert len(after_beat_s) == 5
    assert (after_beat_s > 0.32).all()
    assert (after_beat_s + 0.16 < 4 * FLUTTER_S - 0.035).all()


@pytest.mark.parametrize("seed", range(3))
def test_atrial_fibrillation_is_coherent_in_neither(seed):
    result = measure(rhythms.atrial_fibrillation(seed=seed))
    assert (result.activity, result.scale, result.coherence.spatial) == ("atrial", "neither", False)
    assert result.frequency_hz == pytest.approx(6.5, abs=1.5)


def test_ventricular_rhythms():
    tachycardia, fibrillation = measure(VT), measure(VF)
    assert (tachycardia.activity, tachycardia.scale) == ("ventricular", "time and space")
    assert tachycardia.cycle_length_ms == pytest.approx(320, abs=2)
    assert (fibrillation.activity, fibrillation.scale) == ("ventricular", "neither")
    with pytest.raises(AnalysisError, match="no QRS"):
        measure(VF, activity="atrial")


def test_sinus_rhythm_is_organized_at_its_own_rate():
    result = measure(ecg(interval_s=0.85)[0])
    assert result.organized
    assert result.cycle_length_ms == pytest.approx(850, rel=0.02)


WIDE, NARROW, P_WAVE = ((1.5, -0.8, 0.6), 0.14), ((0.6, 1.0, -0.5), 0.07), (0.1, 0.12, 0.08)
_TURNING = [((1.5 * np.cos(angle), 1.5 * np.sin(angle), 0.5), 0.14) for angle in np.arange(27.0) ** 2]


@pytest.mark.parametrize(
    ("shapes", "interval_s", "p_waves", "activity", "unclear"),
    [
        ([WIDE], 0.56, None, "ventricular", True),
        ([WIDE] * 5 + [NARROW], 0.56, None, "ventricular", False),
        ([WIDE], 0.56, [P_WAVE], "atrial", True),
        ([WIDE], 0.64, [P_WAVE], "atrial", False),
        ([NARROW], 0.45, None, "atrial", False),
    ],
    ids=["slow and wide", "capture beats", "sinus tachycardia with a block", "a block at rest", "narrow"],
)
def test_the_chamber_follows_the_signs(shapes, interval_s, p_waves, activity, unclear):
    result = measure(rhythms.beats_of(shapes, interval_s, p_waves))
    assert (result.activity, result.organized) == (activity, True)
    assert (
        measures(result)["organization_score"].in_doubt
        == warned(result, "set organization.activity")
        == unclear
    )


def test_a_wide_tachycardia_that_changes_shape_is_not_organized():
    result = measure(rhythms.beats_of(_TURNING, 0.45))
    assert (result.activity, result.organized) == ("ventricular", False)


def test_noise_on_p_waves_is_not_taken_for_a_change_of_their_shape():
    def scale(p_waves, **options):
        return measure(rhythms.beats_of([NARROW], 1.1, p_waves, **options)).scale

    assert scale([P_WAVE]) == "time and space"
    assert scale([P_WAVE], noise_mv=0.07) == "time"
    assert scale([np.add(P_WAVE, (0, 0, 0.4 * (-1) ** (k * k // 3))) for k in range(9)]) == "time only"


def test_the_interval_of_the_cycle_holds_the_truth():
    for signals, true_ms in ((FLUTTER, 230), (VT, 320), (rhythms.beats_of([NARROW], 1.15, [P_WAVE]), 1150)):
        low, high = measures(measure(signals))["cycle_length_ms"].bounds
        assert 0.97 * true_ms < low < true_ms < high < 1.03 * true_ms
    assert measure(FIBRILLATION).cycle_bounds_ms is None


@settings(max_examples=8)
@given(st.sampled_from([250.0, 360.0, 1000.0]), st.integers(-3, 3), st.permutations(range(12)))
def test_rate_scale_and_lead_order_do_not_matter(rate_hz, decade, order):
    signals = rhythms.flutter(rate_hz=rate_hz)[order] * 10.0**decade
    result = measure(signals, rate_hz, [LEADS[row] for row in order])
    assert result.strip.leads == {"X": "V5", "Y": "aVF", "Z": "V1"}
    assert result.score == pytest.approx(measure(FLUTTER).score, abs=0.02)
    assert result.cycle_length_ms == pytest.approx(1000 * FLUTTER_S, abs=1)


@pytest.mark.parametrize(
    ("signals", "organized"), [(FLUTTER, True), (FIBRILLATION, False), (VT, True), (VF, False)]
)
def test_the_verdict_survives_noise_wander_and_gain(signals, organized):
    assert [measure(each).organized for each in disturbances(signals, 500.0, 0).values()] == [organized] * 4


def test_missing_planes_are_none():
    two, one = measure(VT[[1, 6]], names=("II", "V1")), measure(VT[:1], names=("ECG",))
    assert [plane for plane, loops in two.coherence.planes.items() if loops] == ["YZ"]
    assert (one.scale, one.coherence.spatial, set(one.coherence.planes.values())) == ("time", None, {None})


def test_a_vest_derives_its_limb_leads():
    lead_i, lead_ii = FLUTTER[:2]
    limbs = np.array([-lead_i - lead_ii, 2 * lead_i - lead_ii, 2 * lead_ii - lead_i]) / 3
    chest = np.random.default_rng(0).standard_normal((30, 3)) @ np.linalg.pinv(LEAD_VECTORS) @ FLUTTER
    names = ("RA", "LA", "LL", "V1", *(f"A{number}" for number in range(30)))
    result = measure(np.vstack([limbs, FLUTTER[6], chest]), names=names)
    assert result.strip.leads == {"X": "I", "Y": "aVF", "Z": "V1"}
    np.testing.assert_allclose(result.strip.signals_mv[1], measure(FLUTTER).strip.signals_mv[1], atol=0.02)
    frequencies = [peak.frequency_hz for peak in result.lead_peaks.values()]
    assert frequencies == pytest.approx([1 / FLUTTER_S] * len(names), abs=0.05)


def test_without_the_low_pass_the_recorded_samples_are_correlated():
    result = measure(FLUTTER, low_pass=False, leads=("V1",), template_s=(4.4, 4.6))
    found = result.strip.correlation(result.coherence.template_s)[0]
    assert found[1000] == pytest.approx(np.corrcoef(FLUTTER[6, 2200:2300], FLUTTER[6, 1000:1100])[0, 1])


def test_a_template_on_a_qrs_follows_the_ventricles():
    automatic, result = measure(FLUTTER), measure(FLUTTER, template_s=(1.14, 1.3))
    assert result.activity == result.coherence.activity == "ventricular"
    assert "template holds a QRS" in result.activity_reason and automatic.activity == "atrial"
    assert result.cycle_length_ms == pytest.approx(4000 * FLUTTER_S, rel=0.01)
    assert (result.automatic_template_s, result.automatic_score) == (
        automatic.coherence.template_s,
        automatic.score,
    )


def test_the_trend_follows_a_change_of_rhythm():
    signals = np.hstack(
        [rhythms.flutter(seconds=30), np.zeros((12, 5000)), rhythms.ventricular_fibrillation(20)]
    )
    result = measure(signals, step_s=10)
    assert result.trend.times_s.tolist() == [5, 15, 25, 35, 45, 55]
    assert (result.trend.score >= 0.5).tolist() == [True] * 3 + [False] * 3
    assert result.trend.ventricular.tolist() == [False] * 4 + [True] * 2
    assert list(result.trend.left_out) == [3]
    assert warned(result, "rhythm changes")
    assert "rhythm changes" in measures(result)["cycle_length_ms"].reason
    assert not measure(signals, template_s=(50, 50.15)).organized
    with pytest.raises(SettingError, match="flat"):
        measure(signals, template_s=(35, 35.15))


@pytest.mark.parametrize("episode", [rhythms.ventricular_tachycardia, rhythms.ventricular_fibrillation])
def test_a_thinned_trend_keeps_a_short_episode_out_of_its_shares(episode, monkeypatch):
    monkeypatch.setattr(pipeline, "_DURATIONS_S", (60, 120))
    signals = rhythms.atrial_fibrillation(190)
    signals[:, 500 * 88 : 500 * 103] = episode(seconds=15)
    trend = measure(signals).trend
    assert trend.times_s[trend.sampled].tolist() == [5, 65, 125, 185]
    assert trend.times_s[trend.ventricular] == pytest.approx([95.5], abs=5)
    assert trend.organized_share == 0
    assert np.diff(measure(signals, thin=False).trend.times_s) == pytest.approx(5)
    assert np.diff(measure(signals, step_s=20).trend.times_s) == pytest.approx(20)


@pytest.mark.parametrize("seconds", [3, 5])
@pytest.mark.parametrize("signals", [rhythms.flutter(3), VT])
def test_a_short_record_states_its_resolution(signals, seconds):
    result = measure(signals[:, : 500 * seconds])
    assert result.organized
    assert result.resolution_hz == pytest.approx(1 / (seconds - 0.16), rel=0.01)
    assert warned(result, "coarser")


def test_a_record_too_short_is_refused():
    with pytest.raises(AnalysisError, match="at least 3 s"):
        measure(FLUTTER[:, :1000])


@pytest.mark.parametrize("value", [0.0, np.nan])
@pytest.mark.parametrize(
    ("where", "text"),
    [
        (np.s_[10], "uses I for axis X"),
        (np.s_[10, 1000:2500], "uses I for axis X"),
        (np.s_[:, 3500:], "leaves out"),
        (np.s_[:, 2000:2400], "flat or missing"),
    ],
)
def test_flat_leads_and_stretches_are_never_quiet(where, text, value):
    signals = FLUTTER.copy()
    signals[where] = value
    result = measure(signals)
    assert result.organized
    assert warned(result, text)


def test_a_signal_that_fades_into_noise_is_not_quiet():
    signals = FLUTTER.copy()
    signals[:, 3000:] = 1e-3 * np.random.default_rng(0).standard_normal((12, 2000))
    assert warned(measure(signals), "flat or missing")


def test_slow_noise_does_not_pass_quietly_for_fibrillation():
    wander = 0.005 * np.random.default_rng(0).standard_normal((12, 5000)).cumsum(axis=1)
    assert warned(measure(wander), "slow noise") and not warned(measure(VT), "slow noise")


def test_a_band_that_misses_the_cycle_is_said():
    assert warned(measure(FLUTTER, band_hz=(8, 10)), "outside organization.band_hz")
    assert not warned(measure(FLUTTER, band_hz=(3, 6)), "outside")


def test_a_template_in_a_bridged_gap_is_refused():
    signals = FLUTTER.copy()
    signals[:, 2200:2270] = np.nan
    with pytest.raises(SettingError, match="flat or missing in V5"):
        measure(signals, template_s=(4.41, 4.53))


_TIMES_S = np.arange(5000) / 500
_PHASES = np.arange(12)[:, None]


@pytest.mark.parametrize(
    "signals",
    [
        np.random.default_rng(0).standard_normal((12, 5000)),
        *(np.sin(2 * np.pi * hz * _TIMES_S + _PHASES) for hz in (0.3, 50, 60)),
        np.round(np.sin(2 * np.pi * 50.03 * _TIMES_S + _PHASES), 2),
        np.sin(2 * np.pi * 60 * _TIMES_S + _PHASES) + 0.1 * np.sin(2 * np.pi * 240 * _TIMES_S),
        np.where(_TIMES_S < 2, FLUTTER, 0),
        ecg(3.2, interval_s=1.5)[0],
    ],
    ids=[
        "white noise",
        "drift",
        "50 Hz",
        "60 Hz",
        "quantised mains",
        "harmonics",
        "mostly flat",
        "two beats",
    ],
)
def test_no_heart_gets_no_verdict(signals):
    with pytest.raises(AnalysisError):
        measure(signals)


@pytest.mark.parametrize(
    "wrong",
    [
        {"template_s": (1, 1.5)},
        {"template_s": (1.2, 1.05)},
        {"template_ms": 100},
        {"leads": ("V1", "V1")},
        {"leads": ("V1", "ECG v1")},
        {"band_hz": (8, 3)},
        {"step_s": 0},
    ],
)
def test_settings_are_checked(wrong):
    with pytest.raises(SettingError, match=next(iter(wrong))):
        Settings(**wrong)


@pytest.mark.parametrize(
    "wrong", [{"template_s": (9.9, 10.05)}, {"template_s": (-1, -0.85)}, {"leads": ("V9",)}]
)
def test_settings_must_fit_the_recording(wrong):
    with pytest.raises(SettingError, match="the recording"):
        measure(FLUTTER, **wrong)


def test_a_p_wave_is_found_where_the_cycle_starts_after_the_t_wave():
    signals = rhythms.beats_of([((1, 0.5, 0.2), 0.1)], 0.8, p_waves=[(0.1, 0.1, 0)])
    cleaned = beats.clean(recording(signals, 500.0, None))
    window = windows.read_window(cleaned, beats.find_beats(cleaned), 0, 10)
    complexes = replace(waves.find_complexes(window), interval_s=0.4)
    assert activity._atrial_sign(window, complexes) == "a P wave precedes each QRS"


@pytest.mark.parametrize("name", ["JS00001", "JS00125"])
def test_no_fibrillation_has_an_undoubted_cycle_beyond_250_ms(data, name):
    study = analyze(data / "ecg" / "chapman" / f"{name}.hea", only=["organization"])
    cycle = study.measures["cycle_length_ms"]
    assert cycle.value <= 250 or "too long for fibrillation" in cycle.reason
