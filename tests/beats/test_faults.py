"""Everyday faults in signals: each is corrected or flagged, and sound signals raise nothing."""

import numpy as np
import pytest
from scipy.signal import resample_poly

from cardiomap import analyze, beats, read_recording
from cardiomap.core import AnalysisError, SettingError
from cardiomap.simulate import simulate
from tests.synthetic import LEADS, QRS_MS, T_END_MS, ecg, recording
from validation.signals import against, printed, stacked, with_spikes

KEYS = ("heart_rate_bpm", "qrs_duration_ms", "qt_ms")
TRUE = np.array([60 / 0.85, QRS_MS[1] - QRS_MS[0], T_END_MS - QRS_MS[0]])
TIMES_S = np.arange(5000) / 500


def studied(source, **options):
    return analyze(source, only=["beats"], **options)


def values(study):
    return np.array([study.summary()["beats"][key] for key in KEYS])


def kinds(study):
    return {flag.kind for flag in study.flags}


def test_a_sound_recording_raises_and_infers_nothing():
    study = studied(recording(ecg()[0]))
    assert (study.flags, study.inferred) == ((), ())


@pytest.mark.parametrize(
    "spikes", [{-55: 3, -25: -3}, {-55: 20, 5: 1}, {-55: 1, -43: 9}, {-200: 2, -55: 5, -15: 5}]
)
def test_every_spike_of_a_beat_is_bridged_and_the_qrs_starts_at_the_first_ventricular_one(spikes):
    signals, true_s, _ = ecg(rate_hz=1000)
    found = studied(with_spikes(recording(signals, 1000), true_s, spikes)).beats
    assert found.spikes_s == pytest.approx(
        np.add.outer(true_s, np.divide([*spikes], 1000)).ravel(), abs=0.003
    )
    assert found.times_s + found.beat.qrs_onset_ms / 1000 == pytest.approx(true_s - 0.055, abs=0.003)


@pytest.mark.parametrize("spikes", [{-10: 3, 20: -3}, {-10: 5, 50: 0.1}])
def test_spikes_inside_the_qrs_leave_a_real_blocks_dyssynchrony(data, spikes):
    plain = read_recording(sorted((data / "ecg" / "ptb-10s").glob("*.hea"))[2])
    before = analyze(plain, only=["high_frequency"])
    paced = with_spikes(plain, before.beats.times_s + before.beat.qrs_onset_ms / 1000, spikes)
    after = analyze(paced, only=["high_frequency"]).high_frequency
    assert after.dyssynchrony_ms == pytest.approx(before.high_frequency.dyssynchrony_ms, abs=10)


@pytest.mark.parametrize(
    "stray",
    [
        np.arange(5000) % 256,
        -(TIMES_S * 31 % 1),
        5.0 * (TIMES_S % 0.7 < 0.1),
        np.sin(2 * np.pi * 23 * TIMES_S),
        np.sin(1.6 * TIMES_S),
    ],
    ids=["counter", "sawtooth", "trigger", "sine", "breathing"],
)
def test_a_channel_that_is_no_ecg_has_no_say(stray):
    signals = ecg()[0][6:9]
    study = studied(recording(np.vstack([signals, stray]), names=list("ABCD")))
    assert list(study.beat.bad_leads) == ["D"]
    assert study.beat.bad_leads["D"].startswith("not an ECG")
    assert values(study) == pytest.approx(values(studied(recording(signals))))


def test_leads_that_only_their_average_shows_to_be_bad_have_no_say():
    signals = ecg()[0]
    signals[[7, 9]] += 0.4 * np.sin(2 * np.pi * 3.3 * TIMES_S)
    source = recording(signals)
    study, without = studied(source), studied(source, exclude=["V2", "V4"])
    assert list(study.beat.bad_leads) == ["V2", "V4"]
    assert study.beats.times_s == pytest.approx(without.beats.times_s, abs=1e-6)
    assert study.beat.good().signals_mv == pytest.approx(without.beat.signals_mv, abs=1e-5)


@pytest.mark.parametrize("seed", range(3))
def test_noise_has_no_beats(seed):
    signals, true_s, _ = ecg(60)
    signals[:, 5000:25_000] = np.random.default_rng(seed).normal(0, 0.08, (12, 20_000))
    found_s = beats.find_beats(beats.clean(recording(signals[1:2]))).times_s
    assert len(found_s) >= ((true_s < 9.8) | (true_s > 50.2)).sum()
    assert not ((found_s > 10.1) & (found_s < 49.9)).any()
    with pytest.raises(AnalysisError, match="No beat"):
        beats.find_beats(beats.clean(recording(signals[:, 5000:10_000])))


@pytest.mark.parametrize("name", ["muscle", "baseline_wander"])
def test_recorded_noise_has_no_beats(data, name):
    noise = read_recording(data / "ecg" / "noise" / f"{name}.npz", unit="mV").crop(0, 60)
    with pytest.raises(AnalysisError, match="No beat"):
        beats.find_beats(beats.clean(noise))


@pytest.mark.parametrize("lead", ["V3", "LL"])
def test_the_references_channel_is_a_good_lead_against_wilsons_terminal(lead):
    signals = ecg()[0]
    study = studied(against(signals, lead))
    assert study.beat.bad_leads == {}
    assert study.inferred[0].startswith(f"{lead} is zero")
    assert beats.clean(against(signals, lead)).recording.read()[3:] == pytest.approx(signals[6:])


def test_a_dead_channel_beside_wilsons_terminal_stays_bad():
    signals = against(ecg()[0], "V3").read()
    signals -= signals[:3].mean(axis=0)
    signals[5] = 0
    cleaned = beats.clean(recording(signals, names=("RA", "LA", "LL", *LEADS[6:])))
    assert (list(cleaned.bad_leads), cleaned.reference_leads) == (["V3"], ())


@pytest.mark.parametrize(("n_columns", "blank"), [(4, np.nan), (2, np.nan), (4, 0.0)])
def test_each_lead_of_a_printout_is_averaged_over_its_own_beats(n_columns, blank):
    signals = ecg()[0]
    study, whole = studied(recording(printed(signals, n_columns, blank))), studied(recording(signals))
    assert study.beat.bad_leads == {}
    assert values(study) == pytest.approx(values(whole), abs=3)
    assert study.summary()["beats"]["pr_ms"] == pytest.approx(whole.summary()["beats"]["pr_ms"], abs=6)
    # Times count from the beat's peak, which the rhythm strip alone places.
    later_ms = 1000 * np.median(study.beats.times_s - whole.beats.times_s)
    times_ms = np.arange(-200.0, 400)
    assert np.abs(study.beat.at(times_ms - later_ms) - whole.beat.at(times_ms)).max() < 0.03


@pytest.mark.parametrize("n_columns", [2, 4])
def test_columns_stored_side_by_side_are_flagged_and_keep_the_rate(n_columns):
    study = studied(recording(stacked(ecg(interval_s=0.72)[0], n_columns)))
    assert kinds(study) == {"not_simultaneous"}
    assert "I" in study.flags[0].leads
    assert study.beats.heart_rate_bpm == pytest.approx(60 / 0.72, rel=0.04)
    for name in ("qt_ms", "qtc_fridericia_ms", "qtc_bazett_ms"):
        assert study.flags[0].doubt in study.measures[name].reason


def test_gaps_in_other_leads_hide_no_columns_out_of_step():
    signals = stacked(ecg(interval_s=0.72)[0], 2).copy()
    length = round(0.22 * signals.shape[1])
    for place, row in enumerate((0, 4, 7, 10)):
        signals[row, place * length : (place + 1) * length] = np.nan
    assert "not_simultaneous" in kinds(studied(recording(signals)))


@pytest.mark.parametrize(("species", "factor"), [("pig", 1.4), ("dog", 2), ("rat", 5), ("mouse", 11.3)])
def test_an_animals_heart_is_read_in_its_own_time(species, factor):
    source = recording(ecg(20, 250)[0], 250 * factor)
    study = studied(source, species=species)
    assert np.less(abs(values(study) * [1 / factor, factor, factor] / TRUE - 1), [0.02, 0.15, 0.15]).all()
    assert study.summary()["beats"]["pr_ms"] * factor == pytest.approx(155, rel=0.15)
    assert study.flags == ()
    if factor > 2:
        unnamed = studied(source)
        assert "fast_heart" in kinds(unnamed)
        assert unnamed.beats.heart_rate_bpm == pytest.approx(factor * TRUE[0], rel=0.02)


@pytest.mark.parametrize(("factor", "wander_hz"), [(5, 1.5), (10, 2.0)])
def test_breathing_hides_no_small_heart(factor, wander_hz):
    signals, rate_hz = ecg(40, 250)[0][1:2], 250 * factor
    wander = np.ptp(signals) * np.sin(2 * np.pi * wander_hz * np.arange(signals.shape[1]) / rate_hz)
    study = studied(recording(signals + wander, rate_hz))
    assert study.beats.heart_rate_bpm == pytest.approx(factor * TRUE[0], rel=0.02)


def test_the_steep_flanks_of_a_polymorphic_tachycardia_are_no_small_heart():
    made = simulate("polymorphic_vt", seconds=10, sampling_rate_hz=500, vest=False, seed=4).recording
    signals = made.read() - made.read().mean(axis=1, keepdims=True)
    assert beats.clean(recording(signals * np.linspace(0.5, 1.5, made.n_samples))).tempo == 1


def test_an_infant_needs_no_option():
    study = studied(recording(ecg(interval_s=0.5, seed=1)[0][:, 500:-500], 950))
    assert values(study) == pytest.approx([228, *TRUE[1:] / 1.9], rel=0.15)
    assert study.flags == ()


def test_boundaries_given_for_an_animal_are_in_true_time():
    study = studied(recording(ecg()[0], 2500), species="rat", qrs_ms=(-9, 9))
    assert study.beat.qrs_ms == pytest.approx((-9, 9))
    with pytest.raises(SettingError, match="mouse"):
        studied(recording(ecg()[0]), species="cat")


def test_organization_gives_no_human_cycle_for_a_mouse():
    assert (
        "too fast" in analyze(recording(ecg(80, 250)[0][1:2], 2000), species="mouse").skipped["organization"]
    )


def test_fast_pacing_is_no_small_heart():
    signals, true_s, _ = ecg(rate_hz=1000, interval_s=0.55)
    study = studied(with_spikes(recording(signals, 1000), true_s, {-50: 30}))
    assert (study.flags, study.inferred) == ((), ())


@pytest.mark.parametrize("stated_hz", [250, 1000])
def test_a_wrong_rate_puts_the_times_in_doubt(stated_hz):
    study = studied(recording(ecg()[0], stated_hz))
    assert "sampling_rate" in kinds(study)
    assert "sampling rate" in study.summary()["measures"]["heart_rate_bpm"]["reason"]


def test_hum_names_the_true_rate():
    signals = ecg(interval_s=0.6)[0] + 0.05 * np.sin(2 * np.pi * 60 * TIMES_S)
    assert "mains at a rate of 500 Hz" in studied(recording(signals, 250)).flags[0].message


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_a_wrong_unit_puts_only_voltages_in_doubt(factor):
    study = studied(recording(factor * ecg()[0]))
    found = study.summary()["measures"]
    assert kinds(study) == {"unit"}
    assert (bool(found["noise_uv"]["reason"]), found["qt_ms"]["reason"]) == (True, None)
    vectors = analyze(recording(factor * ecg()[0]), only=["vectorcardiogram"]).measures
    in_volts = [each for each in vectors.values() if "V" in each.unit]
    assert len(in_volts) == 5 and all(study.flags[0].doubt in each.reason for each in in_volts)


@pytest.mark.parametrize(("species", "factor"), [("adult", 1), ("rat", 4.5)])
def test_what_was_made_for_an_adult_is_in_doubt_for_a_small_heart(species, factor):
    signals = ecg()[0]
    # A burst in the QRS gives it high frequencies.
    slopes = np.abs(np.gradient(signals, axis=1))
    signals = signals + 0.1 * slopes * np.random.default_rng(0).normal(size=signals.shape)
    only = ["vectorcardiogram", "high_frequency"]
    found = analyze(recording(signals, 500 * factor), species=species, only=only).measures
    for name in ("qrs_area_mv_ms", "qrs_t_angle_deg", "high_frequency_latest_ms"):
        assert ("made for" in (found[name].reason or "")) == (species == "rat")
    assert found["qrs_axis_deg"].reason is None


@pytest.mark.parametrize(("spikes", "doubted"), [({0: 3}, False), ({0: 3, 40: 1}, True)])
def test_a_spike_inside_the_qrs_puts_dyssynchrony_in_doubt(spikes, doubted):
    signals = resample_poly(ecg()[0], 2, 1, axis=1)
    signals += (
        0.3 * np.abs(np.gradient(signals, axis=1)) * np.random.default_rng(0).normal(size=signals.shape)
    )
    clean = studied(source := recording(signals, 1000))
    paced = with_spikes(source, clean.beats.times_s + clean.beat.qrs_onset_ms / 1000, spikes)
    found = analyze(paced, only=["high_frequency"]).measures["dyssynchrony_ms"]
    assert ("inside the QRS" in (found.reason or "")) == doubted


def test_the_notches_of_a_ventricular_tachycardia_are_no_small_heart(data):
    whole = read_recording(data / "ecg" / "vt12" / "JS45545.hea")
    limbs = whole.select(whole.lead_names[:6])
    assert beats.clean(limbs).tempo == 1
    assert analyze(limbs, only=["organization"]).organization.activity == "ventricular"


def test_a_qt_that_may_outlast_the_cycle_is_in_doubt(data):
    flutter = studied(data / "ecg" / "chapman" / "JS00005.hea").measures
    assert all(flutter[name].in_doubt for name in ("qt_ms", "qtc_bazett_ms"))
    assert studied(recording(ecg()[0])).measures["qt_ms"].reason is None
