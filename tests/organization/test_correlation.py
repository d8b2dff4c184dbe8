import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.organization import by_formula
from cardiomap.core import SettingError
from cardiomap.organization import find_peak, sliding_correlation, spectrum, stream_correlation
from cardiomap.organization.loops import measure_loops
from tests.synthetic import recording


def noise(count, leads=2):
    return np.random.default_rng(count).standard_normal((leads, count))


@given(st.integers(200, 9000), st.integers(20, 200), st.sampled_from([0, 1e3, -1e6]), st.integers(-4, 4))
def test_equals_the_papers_formula_at_any_offset_and_scale(count, length, offset, decade):
    signals = noise(count)
    moved = (signals + offset) * 10.0**decade
    found = sliding_correlation(moved, moved[:, :length])
    np.testing.assert_allclose(found, by_formula(signals, signals[:, :length]), atol=1e-8)


def test_a_quiet_stretch_beside_a_huge_step_keeps_its_precision():
    signal = 1e-3 * noise(2000, 1)[0]
    expected = by_formula(signal[None, 1000:], signal[None, :100])[0]
    signal[1000:] += 1e4
    np.testing.assert_allclose(sliding_correlation(signal, signal[:100])[1000:], expected, atol=1e-7)


def test_flat_and_missing_stretches_have_no_correlation():
    signals = noise(1000, 3)
    template = signals[:, :50].copy()
    signals[0, 300:400], signals[1, 700], template[2] = 0.1, np.nan, 0.1
    missing = np.isnan(sliding_correlation(signals, template))
    assert np.flatnonzero(missing[0]).tolist() == list(range(300, 351))
    assert np.flatnonzero(missing[1]).tolist() == list(range(651, 701))
    assert missing[2].all()


@pytest.mark.parametrize("shape", [(3, 10), (2, 1), (2, 101)])
def test_a_template_that_does_not_fit_is_refused(shape):
    with pytest.raises(SettingError, match="does not fit"):
        sliding_correlation(noise(100), np.ones(shape))


def test_streamed_blocks_join_up():
    signals = noise(250_000)
    blocks = list(stream_correlation(recording(signals), signals[:, :80]))
    assert len(blocks) > 2
    np.testing.assert_allclose(np.hstack(blocks), sliding_correlation(signals, signals[:, :80]), atol=1e-11)


@given(st.sampled_from([128, 250, 1000, 2048]), st.floats(3, 9))
def test_a_sine_wave_has_a_sharp_peak_at_any_rate(rate_hz, frequency_hz):
    found = spectrum(np.sin(2 * np.pi * frequency_hz * np.arange(10 * rate_hz) / rate_hz), rate_hz)
    peak = find_peak(found, (2, 10))
    assert found.resolution_hz == pytest.approx(1 / 8.192, rel=1e-3)
    assert peak.frequency_hz == pytest.approx(frequency_hz, abs=0.005)
    assert peak.height_db > 13


def test_the_peak_is_measured_against_the_higher_neighbour():
    phase = 2 * np.pi * np.arange(8192) / 8192
    found = spectrum(np.sin(40 * phase) + 0.5 * np.sin(42 * phase) + 0.1 * np.sin(38 * phase), 1000)
    assert found.power[0, 40] == pytest.approx(1)
    assert find_peak(found, (3, 10)).height_db == pytest.approx(20 * np.log10(2))
    assert np.isnan(find_peak(spectrum(np.ones(1000), 100), (3, 10)).height_db)


def test_loops_of_two_shifted_cosines():
    phase = 2 * np.pi * np.arange(3000) / 250
    pair = np.cos([phase, phase - 2 * np.pi * 20 / 250])
    loops = measure_loops(pair, np.arange(250, 2800, 250), 250, 250, 1000)
    assert (loops.reach, loops.similarity, loops.lag_ms) == pytest.approx((np.cos(np.pi * 20 / 250), 1, 20))
    assert measure_loops(pair, np.array([250, 500]), 250, 250, 1000) is None
