import numpy as np
import pytest
from scipy.signal import resample_poly

from cardiomap import beats, read_recording
from cardiomap.core import AnalysisError, SettingError
from cardiomap.simulate import simulate
from tests.synthetic import LEAD_VECTORS, QRS_MS, T_END_MS, dipole, ecg, recording
from validation.marks import boundary_errors_ms, ludb_marks, trimmed


def average(signals, rate_hz=500.0, **settings):
    settings = beats.Settings(**settings)
    cleaned = beats.clean(recording(signals, rate_hz), settings)
    return beats.average_group(cleaned, beats.find_beats(cleaned), settings)


def shift_ms(marked, true_s):
    """From the beat's clock to that of the formula."""
    return 1000 * np.median(
        marked.used_s - true_s[np.abs(np.subtract.outer(marked.used_s, true_s)).argmin(axis=1)]
    )


def error_mv(marked, true_s, **shape):
    times_ms = np.arange(-200.0, 340)
    return np.abs(
        marked.beat.at(times_ms - shift_ms(marked, true_s)) - LEAD_VECTORS @ dipole(times_ms, **shape)
    ).max()


@pytest.mark.parametrize("rate_hz", [500, 2048])
def test_the_average_is_the_true_beat(rate_hz):
    signals, true_s, _ = ecg(30, rate_hz)
    marked = average(signals, rate_hz)
    assert error_mv(marked, true_s) < 0.008
    assert (marked.baseline, marked.beat.n_beats) == ("T-P", len(true_s))


@pytest.mark.parametrize("hum_hz", [50.1, 60.0])
def test_strong_mains_and_drift_go_without_bending_the_qrs_or_st(hum_hz):
    signals, true_s, _ = ecg(30)
    turns = 2 * np.pi * np.arange(signals.shape[1]) / 500
    hum = np.sin(hum_hz * turns) + 0.2 * np.sin(3 * hum_hz * turns)
    signals += np.linspace(0.2, 2, 12)[:, None] * hum + 0.5 * np.sin(0.23 * turns) + 0.03 * turns + 80
    assert error_mv(average(signals), true_s) < 0.02


def test_the_noise_estimate_is_the_standard_error():
    signals, true_s, _ = ecg(60, noise_mv=0.03)
    assert average(signals).beat.noise_mv == pytest.approx(0.03 / np.sqrt(len(true_s)), rel=0.2)


def test_a_beat_with_an_artefact_is_left_out_with_a_reason():
    signals, true_s, _ = ecg(20)
    start = round(500 * (true_s[5] + 0.15))
    signals[:, start : start + 80] += 0.8 * np.hanning(80)
    marked = average(signals)
    assert list(marked.left_out) == [5]
    assert "noisy" in marked.left_out[5]
    assert error_mv(marked, true_s) < 0.01


@pytest.mark.parametrize("leads", [slice(None), 3])
def test_a_missing_sample_never_enters_the_average(leads):
    signals, true_s, _ = ecg()
    signals[leads, round(500 * true_s[4])] = np.nan
    marked = average(signals)
    assert marked.beat.bad_leads == {}
    assert error_mv(marked, true_s) < 0.012


def test_another_group_can_be_averaged():
    signals, true_s, _ = ecg(30, interval_s=1.1, ectopic_every=3)
    assert error_mv(average(signals, group=1), true_s, ectopic=True) < 0.02
    with pytest.raises(SettingError, match="from 0 to 1"):
        average(signals, group=2)


@pytest.mark.parametrize("rate_hz", [125, 500, 4000])
@pytest.mark.parametrize("t_wave", [1, -1, 8])
def test_boundaries_are_those_of_the_formula(rate_hz, t_wave):
    signals, true_s, _ = ecg(rate_hz=rate_hz, t_wave=t_wave)
    marked = average(signals, rate_hz)
    found = np.add([*marked.beat.qrs_ms, marked.beat.t_end_ms], shift_ms(marked, true_s))
    assert found[:2] == pytest.approx(QRS_MS, abs=12)
    assert found[2] == pytest.approx(T_END_MS, abs=20)


@pytest.mark.parametrize("case", ["normal", "rbbb", "paced"])
def test_a_vests_boundaries_are_the_simulated_hearts(case):
    made = simulate(case, seconds=5, sampling_rate_hz=1000)
    cleaned = beats.clean(made.recording)
    marked = beats.average_group(cleaned, beats.find_beats(cleaned))
    found = np.add(marked.beat.qrs_ms, shift_ms(marked, made.truth.qrs_onset_s))
    assert found == pytest.approx([0, made.truth.beat.qrs_end_ms], abs=8)


def test_a_spikes_tail_is_taken_off_and_the_qrs_starts_at_the_spike():
    signals, true_s, _ = ecg(rate_hz=1000)
    pulse = np.r_[20, 20, -np.exp(-np.arange(100) / 8)]
    for start in np.rint(1000 * true_s - 60).astype(int):
        signals[:, start : start + len(pulse)] += np.outer(np.linspace(-1, 1, 12), pulse)
    marked = average(signals, 1000)
    assert error_mv(marked, true_s) < 0.08
    assert marked.beat.qrs_onset_ms + shift_ms(marked, true_s) == pytest.approx(-60, abs=3)


@pytest.mark.parametrize("record", ["102", "104"])
def test_a_paced_complex_behind_a_smeared_spike_is_wide(data, record):
    marked = average(read_recording(data / "ecg" / "mitdb" / f"{record}.hea").read(0, 60), 360)
    assert 160 < np.diff(marked.beat.qrs_ms) < {"102": 230, "104": 280}[record]
    # In 102 the velocity does not rest between the spike and the complex.
    assert record == "102" or "pacing spike" in marked.warnings[0]


def test_a_late_slow_deflection_belongs_to_the_qrs():
    times_ms = np.arange(-300.0, 500)
    plateau = 0.25 * np.interp(times_ms, [20, 40, 75, 100], [0, 1, 1, 0])
    assert single(times_ms, np.outer(LEAD_VECTORS[:, 0], plateau)).beat.qrs_end_ms - 300 == pytest.approx(
        100, abs=12
    )


def test_a_lead_that_never_repeats_itself_is_bad():
    signals = ecg(20)[0]
    signals[8] += 0.3 * np.sin(2 * np.pi * 3.3 * np.arange(10_000) / 500)
    assert list(average(signals).beat.bad_leads) == ["V3"]
    assert average(signals, good_leads=("V3",)).beat.bad_leads == {}


def test_no_t_wave_gives_no_t_end():
    marked = average(ecg(t_wave=0)[0])
    assert marked.beat.t_end_ms is None
    assert "No T wave" in marked.warnings[0]


def test_a_fast_rate_takes_the_p_q_level():
    assert average(ecg(interval_s=0.56)[0]).baseline == "P-Q"


def test_given_boundaries_stand_beside_the_automatic_ones():
    marked = average(ecg()[0], qrs_onset_ms=-30, t_end_ms=300)
    assert (marked.beat.qrs_onset_ms, marked.beat.t_end_ms) == (-30, 300)
    assert marked.found_ms["qrs_onset_ms"] == average(ecg()[0]).beat.qrs_onset_ms
    with pytest.raises(SettingError, match="rising order"):
        average(ecg()[0], qrs_onset_ms=90)


def single(times_ms, change=0.0, **settings):
    signals = (
        LEAD_VECTORS @ dipole(times_ms)
        + np.random.default_rng(0).normal(0, 0.002, (12, len(times_ms)))
        + change
    )
    return beats.single_beat(beats.clean(recording(signals, 1000)), beats.Settings(**settings))


def test_a_single_beat_counts_from_its_first_sample_and_loses_its_slope():
    times_ms = np.arange(-300.0, 500)
    marked = single(times_ms, 2 + 0.0002 * times_ms)
    assert np.subtract(marked.beat.qrs_ms, 300) == pytest.approx(QRS_MS, abs=12)
    assert np.abs(marked.beat.signals_mv - LEAD_VECTORS @ dipole(times_ms)).max() < 0.015


def test_a_file_of_one_qrs_keeps_its_baseline_and_says_where_the_boundaries_are_from():
    marked = single(np.arange(-35.0, 36))
    assert marked.beat.qrs_ms == pytest.approx((0, 70), abs=1)
    assert marked.baseline == "none"
    assert "reaches an end" in marked.warnings[0]
    assert single(np.arange(-35.0, 36), qrs_onset_ms=0, qrs_end_ms=71).warnings == ()


def test_real_files_of_one_qrs_are_taken_whole(data):
    for path in (data / "torso" / "paced").glob("*.mat"):
        beat = beats.single_beat(beats.clean(read_recording(path))).beat
        assert beat.qrs_ms == (0, beat.times_ms[-1]), path.name


def test_noise_or_a_long_recording_is_no_single_beat():
    with pytest.raises(AnalysisError, match="noise"):
        beats.single_beat(beats.clean(recording(np.random.default_rng(0).normal(size=(12, 400)))))
    with pytest.raises(SettingError, match="too long"):
        beats.single_beat(beats.clean(recording(ecg()[0])))


def test_resampling_inverting_offsets_and_mains_hardly_move_real_qrs_durations(data):
    for header in sorted((data / "ecg" / "ptb-10s").glob("*.hea"))[::4]:
        signals = read_recording(header).read()
        hum = 0.3 * np.sin(2 * np.pi * np.outer([50, 60], np.arange(signals.shape[1]) / 1000))
        changed = [(-signals, 1000), (signals + 50, 1000), (signals + hum[0], 1000), (signals + hum[1], 1000)]
        changed += [
            (resample_poly(signals, rate, 1000, axis=1, padtype="line"), rate) for rate in (250, 500, 2048)
        ]
        durations = [np.diff(average(*each).beat.qrs_ms)[0] for each in [(signals, 1000), *changed]]
        assert durations == pytest.approx([durations[0]] * len(durations), abs=8), header.name


def test_boundaries_against_the_cardiologists_of_ludb(data):
    errors = []
    for header in sorted((data / "ecg" / "ludb").glob("*.hea")):
        cleaned = beats.clean(read_recording(header))
        marked = beats.average_group(cleaned, beats.find_beats(cleaned))
        found_s = np.add.outer(marked.used_s, np.array(list(marked.found_ms.values()), float) / 1000)
        errors.append(boundary_errors_ms(ludb_marks(header), marked.used_s, found_s))
    assert np.isfinite(errors).all(axis=1).mean() >= 0.96
    onset, end, t_end = np.transpose(errors)
    assert -2 <= trimmed(end - onset)[0] <= 8
    assert np.less_equal([trimmed(each)[1] for each in (onset, end, t_end)], [5, 5, 10]).all()
