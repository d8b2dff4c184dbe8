import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cardiomap import beats
from cardiomap.beats import candidates, scan, store
from cardiomap.core import AnalysisError
from tests.synthetic import LEAD_VECTORS, dipole, ecg, recording
from validation.marks import detection_counts, f1_percent


def series_of(signals, rate_hz=500.0):
    return beats.find_beats(beats.clean(recording(signals, rate_hz)))


def assert_found(series, true_s, within_s=0.03):
    assert len(series.times_s) == len(true_s)
    assert np.abs(series.times_s - true_s).max() < within_s


@pytest.mark.parametrize("rate_hz", [125, 250, 360, 977, 2048, 10_000])
def test_beats_are_aligned_finer_than_a_sample_at_any_rate(rate_hz):
    signals, true_s, _ = ecg(rate_hz=rate_hz)
    series = series_of(signals, rate_hz)
    assert_found(series, true_s)
    assert np.std(series.times_s - true_s) < 0.15e-3
    assert not series.groups.any()


@pytest.mark.parametrize("n_leads", [1, 2, 256])
def test_any_number_of_leads(n_leads):
    vectors = np.random.default_rng(1).normal(size=(n_leads, 3))
    signals, true_s, _ = ecg(vectors=vectors)
    assert_found(series_of(signals), true_s, 0.04)


@given(scale=st.sampled_from([-1e4, -1, 1e-4, 3e3]), offset=st.floats(-300, 300), seed=st.integers(0, 99))
def test_scale_polarity_offset_and_lead_order_change_nothing(scale, offset, seed):
    signals, _, _ = ecg(6)
    changed = scale * (np.random.default_rng(seed).permutation(signals) + offset)
    assert series_of(changed).times_s == pytest.approx(series_of(signals).times_s, abs=1e-4)


@pytest.mark.parametrize("interval_s", [0.3, 0.45, 1.5, 2.5])
def test_fast_and_slow_hearts(interval_s):
    signals, true_s, _ = ecg(20, interval_s=interval_s)
    assert_found(series_of(signals), true_s)


@pytest.mark.parametrize("t_wave", [0, 8, -8])
def test_t_waves_taller_than_r_or_absent_are_no_beats(t_wave):
    signals, true_s, _ = ecg(t_wave=t_wave)
    assert_found(series_of(signals), true_s)


@pytest.mark.parametrize("sigma_s", [0.03, 0.04])
def test_peaked_t_waves_twice_as_tall_as_r_are_no_beats(sigma_s):
    signals, true_s, _ = ecg(20)
    lags_s = np.subtract.outer(np.arange(signals.shape[1]) / 500, true_s + 0.27)
    signals += np.outer(LEAD_VECTORS @ [1, 2.2, -1], np.exp(-0.5 * (lags_s / sigma_s) ** 2).sum(axis=1))
    assert_found(series_of(signals), true_s)


def test_the_step_to_a_dropout_of_zeros_is_no_beat():
    signals, true_s, _ = ecg(20)
    signals += np.linspace(-0.6, 0.9, 12)[:, None]
    signals[:, round(500 * (true_s[6] + 0.5)) : round(500 * (true_s[10] + 0.5))] = 0
    assert_found(series_of(signals), np.delete(true_s, range(7, 11)))


def test_losing_one_of_two_leads_does_not_split_the_group():
    signals, true_s, _ = ecg(30, vectors=LEAD_VECTORS[[1, 6]])
    signals[0, round(500 * (true_s[20] + 0.5)) :] = np.nan
    assert series_of(signals).groups.tolist() == [0] * len(true_s)


@pytest.mark.parametrize("seconds", [1.2, 2.0, 3.0])
def test_three_beats_or_fewer(seconds):
    signals, true_s, _ = ecg(seconds)
    assert_found(series_of(signals), true_s)


@pytest.mark.parametrize("every", [2, 3, 7])
def test_ectopic_beats_form_their_own_group(every):
    signals, true_s, ectopic = ecg(30, ectopic_every=every, noise_mv=0.02)
    series = series_of(signals)
    assert_found(series, true_s, 0.04)
    assert series.groups.tolist() == ectopic.astype(int).tolist()


def test_small_normal_beats_between_huge_ectopic_ones():
    times_ms, true_s = np.arange(0, 30_000, 2.0), np.arange(0.5, 29, 0.8)
    heart = sum((1 + 4 * (k % 2)) * dipole(times_ms - 1000 * t, ectopic=k % 2) for k, t in enumerate(true_s))
    signals = LEAD_VECTORS[[1, 6]] @ heart + np.random.default_rng(0).normal(0, 0.01, (2, len(times_ms)))
    assert_found(series_of(signals), true_s, 0.06)


def test_a_gap_holds_no_beat_and_costs_none_beside_it():
    signals, true_s, _ = ecg(20)
    start_s, end_s = true_s[6] + 0.45, true_s[12] + 0.45
    signals[:, round(500 * start_s) : round(500 * end_s)] = np.nan
    signals[:, round(500 * end_s) :] += 3
    assert_found(series_of(signals), np.delete(true_s, range(7, 13)))


def test_a_lead_that_comes_off_midway_costs_no_beat():
    signals, true_s, _ = ecg(30)
    signals[7, 9000:] = np.random.default_rng(0).normal(0, 2, 6000).cumsum() / 10
    signals[9, 10_000:] = 5.0
    series = series_of(signals)
    assert_found(series, true_s)
    assert (series.groups == 0).mean() > 0.9


@pytest.mark.parametrize("noise_mv", [0.005, 0.3])
def test_minutes_of_noise_amid_beats_give_none(noise_mv):
    signals, true_s, _ = ecg(200)
    start_s, end_s = true_s[40] + 0.45, true_s[190] + 0.45
    lost = signals[:, round(500 * start_s) : round(500 * end_s)]
    lost[:] = np.random.default_rng(1).normal(0, noise_mv, lost.shape)
    assert_found(series_of(signals), np.delete(true_s, range(41, 191)))


@pytest.mark.parametrize("n_leads", [1, 2, 12])
@pytest.mark.parametrize("kind", ["white", "brown", "mains", "sine", "flat"])
def test_no_heart_gives_no_beats(kind, n_leads):
    noise, times_s = np.random.default_rng(2).normal(size=(n_leads, 60_000)), np.arange(60_000) / 500
    made = {
        "white": noise,
        "brown": noise.cumsum(axis=1),
        "mains": np.sin(2 * np.pi * 50 * times_s) + 0.01 * noise,
        "sine": np.sin(2 * np.pi * 10 * times_s) + 0.01 * noise,
        "flat": 0 * noise + 1,
    }
    with pytest.raises(AnalysisError, match=r"No beat|Every lead"):
        series_of(made[kind])


def test_results_do_not_depend_on_where_blocks_fall_or_are_kept(monkeypatch):
    signals, _, _ = ecg(130, ectopic_every=5, noise_mv=0.03)
    whole = series_of(signals)
    monkeypatch.setattr(scan, "BLOCK_VALUES", 31_000)
    monkeypatch.setattr(candidates, "BLOCK_VALUES", 1)
    monkeypatch.setattr(store, "_MOST_IN_MEMORY", 0)
    pieces = series_of(signals)
    assert pieces.times_s == pytest.approx(whole.times_s, abs=1e-6)
    assert np.array_equal(pieces.groups, whole.groups)


def test_marked_beats_of_mitdb(data):
    from cardiomap import read_recording

    counts = sum(
        detection_counts(header, beats.find_beats(beats.clean(read_recording(header))).times_s)
        for header in sorted((data / "ecg" / "mitdb").glob("*.hea"))
    )
    assert f1_percent(counts) >= 99.7
