import tracemalloc

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from cardiomap.core import AnalysisError, Recording
from cardiomap.high_frequency import Settings, average_envelopes, combine_bands, measure_activation
from cardiomap.high_frequency.timing import centres_and_widths_ms
from tests import synthetic
from tests.high_frequency import bursts
from validation.high_frequency import disagreement, plain_envelopes

QRS_MS = synthetic.QRS_MS
TRUE_MS = bursts.LEFT_LATE_MS - QRS_MS[0]


def measure(values, times_s, rate_hz=1000.0, leads=bursts.CHEST, **options):
    envelopes = average_envelopes(
        synthetic.recording(values, rate_hz).select(leads), times_s, QRS_MS, **options
    )
    return measure_activation(combine_bands(envelopes))


def times_of(found):
    return np.array([found.activation_ms[name] for name in bursts.CHEST], float)


@pytest.fixture(scope="module")
def clean():
    values, times_s = bursts.signals()
    return values, times_s, measure(values, times_s)


@pytest.mark.parametrize("rate_hz", [1000.0, 2048.0])
def test_envelopes_agree_with_scipy_over_the_whole_signal(rate_hz):
    values, times_s = bursts.signals(rate_hz)
    values = values[6:] + 25.0
    with_tones = [(100, 200), (150, 250), (250, 350), (300, 400)]
    recording = synthetic.recording(values, rate_hz)
    found = average_envelopes(recording, times_s, QRS_MS, bands_hz=with_tones, mains_hz=None)
    assert disagreement(found, plain_envelopes(values, rate_hz, times_s + QRS_MS[0] / 1000, found)) < 0.005


def test_centre_and_width_of_a_triangle():
    times_ms = np.arange(0, 100, 0.5)
    triangle = np.interp(times_ms, [10, 30, 90], [0, 1, 0])
    centres, widths = centres_and_widths_ms(np.array([triangle, triangle * np.nan]), times_ms, 0.5)
    # Above half height is the triangle with corners at 20, 30 and 60 ms.
    np.testing.assert_allclose(centres, [110 / 3, np.nan], atol=0.02)
    np.testing.assert_allclose(widths, [40, np.nan], atol=0.01)


@pytest.mark.parametrize("rate_hz", [500.0, 977.0, 2048.0, 5000.0])
def test_times_are_those_of_the_bursts_at_any_rate(rate_hz):
    found = measure(*bursts.signals(rate_hz, top_hz=350 if rate_hz > 900 else 150), rate_hz)
    np.testing.assert_allclose(times_of(found), TRUE_MS, atol=0.5)
    assert found.dyssynchrony_ms == pytest.approx(50, abs=0.7)
    # Filters can only widen a burst, and these are about 10 ms long.
    assert all(0 < width - 2.355 * bursts.SIGMA_MS < 5 for width in found.duration_ms.values())


def test_a_late_right_side_is_negative():
    found = measure(*bursts.signals(centres_ms=bursts.LEFT_LATE_MS[::-1]))
    low, high = found.dyssynchrony_interval_ms
    assert -51 < low < found.dyssynchrony_ms < high < -49


@settings(max_examples=8)
@given(st.integers(-4, 4), st.permutations(bursts.CHEST))
def test_scale_and_lead_order_do_not_matter(clean, decades, leads):
    values, times_s, expected = clean
    found = measure(values * 10.0**decades, times_s, leads=leads)
    np.testing.assert_allclose(times_of(found), times_of(expected), atol=0.01)
    assert found.dyssynchrony_ms == pytest.approx(expected.dyssynchrony_ms, abs=0.01)


@pytest.mark.parametrize("base_hz", [49.9, 60.05])
def test_harmonics_without_their_mains_are_found_and_taken_off(clean, base_hz):
    values, times_s, expected = clean
    noisy = values + bursts.hum(values.shape[1], 1000, base_hz * np.array([3, 5, 7]), 0.05)
    found = measure(noisy, times_s)
    np.testing.assert_allclose(times_of(found), times_of(expected), atol=0.3)
    np.testing.assert_allclose(found.snr_db[:, 0], expected.snr_db[:, 0], atol=3)
    assert measure(noisy, times_s, mains_hz=None).snr_db[:, 0].max() < 6


def test_gaps_and_artefacts_cost_only_their_own_lead_and_beat(clean):
    values, times_s, expected = clean
    values = values.copy()
    values[6, round(1000 * times_s[3])] = np.nan
    values[7, round(1000 * times_s[5]) + 30 :] += 2.0
    envelopes = average_envelopes(synthetic.recording(values[6:], 1000, bursts.CHEST), times_s, QRS_MS)
    assert (len(times_s) - envelopes.counts.sum(axis=0)).tolist() == [1, 1, 0, 0, 0, 0]
    np.testing.assert_allclose(
        times_of(measure_activation(combine_bands(envelopes))), times_of(expected), atol=0.2
    )


@pytest.mark.parametrize("mains_hz", [None, tuple(range(50, 451, 50))])
@pytest.mark.parametrize("n_beats", [3, 5, 10, 150])
def test_noise_alone_gives_no_time(n_beats, mains_hz):
    shape = (3000 // n_beats, 400 * n_beats + 400)
    noise = synthetic.recording(np.random.default_rng(n_beats).standard_normal(shape, np.float32), 1000)
    envelopes = average_envelopes(noise, 0.4 * np.arange(1, n_beats + 1), (-80, 80), mains_hz=mains_hz)
    assert set(
        measure_activation(combine_bands(envelopes, Settings(n_resamples=50))).activation_ms.values()
    ) == {None}


def test_a_lead_of_random_jumps_gives_no_time():
    random = np.random.default_rng(0)
    jumps = np.cumsum(random.normal(0, 3, (60, 20_000)) * (random.random((60, 20_000)) < 0.003), axis=1)
    recording = synthetic.recording(jumps + random.normal(0, 0.003, jumps.shape), 1000)
    assert not combine_bands(average_envelopes(recording, np.arange(1, 19, 0.8), QRS_MS)).used.any()


@pytest.mark.parametrize("step_mv", [1e-9, 0.005])
def test_rounding_a_smooth_wave_gives_no_time(step_mv):
    clock, times_s = np.arange(30_000) / 1000, np.arange(1, 29, 0.8137)
    smooth = np.exp(-0.5 * ((clock - times_s[:, None]) / 0.015) ** 2).sum(axis=0)
    recording = synthetic.recording(step_mv * np.round(smooth[None] / step_mv), 1000)
    assert not combine_bands(average_envelopes(recording, times_s, QRS_MS)).used.any()


def test_intervals_cover_the_true_time():
    times_s, clock, random = 0.4 * np.arange(1, 13), np.arange(5400) / 1000, np.random.default_rng(0)
    swell = np.exp(-0.5 * ((clock - times_s[:, None]) / 0.012) ** 2).sum(axis=0)
    recording = synthetic.recording((0.1 + swell) * random.standard_normal((400, len(clock))), 1000)
    found = measure_activation(combine_bands(average_envelopes(recording, times_s, QRS_MS)))
    assert 0.91 < np.mean([low <= 45 <= high for low, high in found.activation_interval_ms.values()]) < 0.985


def test_dyssynchrony_needs_both_sides(clean):
    found = measure(*clean[:2], leads=bursts.CHEST[:4])
    assert found.dyssynchrony_ms is None
    assert "Only V1, V2, V3, V4" in found.dyssynchrony_reason


def test_too_few_beats_or_too_low_a_rate(clean):
    with pytest.raises(AnalysisError, match="2 whole beat"):
        measure(clean[0], [0.01, 1.3, 2.2, 500])
    with pytest.raises(AnalysisError, match="needs 445 Hz"):
        measure(clean[0], clean[1], 360.0)


def test_memory_does_not_grow_with_the_number_of_beats(monkeypatch):
    monkeypatch.setenv("CARDIOMAP_THREADS", "1")
    noise = np.random.default_rng(0).standard_normal((12, 1000))
    recording = Recording(
        lead_names=synthetic.LEADS,
        sampling_rate_hz=1000,
        n_samples=10**7,
        source=lambda start, stop, dtype: noise[:, : stop - start].astype(dtype),
    )
    peaks = []
    for n_beats in (3, 400, 1600):
        tracemalloc.start()
        average_envelopes(recording, np.arange(1, n_beats + 1), QRS_MS)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.1 * peaks[1]


def test_a_weak_band_that_varies_between_beats_is_no_artefact():
    values, times_s = bursts.signals(top_hz=150, noise_mv=0.0002)
    lags_s = np.arange(values.shape[1]) / 1000 - times_s[3]
    values += 0.01 * np.exp(-0.5 * (lags_s / 0.009) ** 2) * np.cos(2 * np.pi * 350 * lags_s)
    assert (average_envelopes(synthetic.recording(values[6:], 1000), times_s, QRS_MS).counts == 1).all()
