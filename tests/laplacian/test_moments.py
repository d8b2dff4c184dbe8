import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cardiomap.core import AnalysisError, SettingError
from cardiomap.laplacian import find_moments, join_placements
from tests.laplacian.sensors import bell, biphasic

TIMES = np.arange(-100.0, 100.0)
NAN = np.nan


@given(
    st.floats(-40, 40), st.sampled_from([250, 500, 1000, 4096]), st.integers(-6, 4), st.sampled_from([1, -1])
)
def test_the_moment_is_finer_than_a_sample_at_any_rate_scale_and_polarity(moment, rate_hz, decade, sign):
    times = np.arange(-100, 100, 1000 / rate_hz)
    found = find_moments(sign * 10.0**decade * biphasic(times - moment), times)
    assert found.time_ms[0] == pytest.approx(moment, abs=0.05)
    assert found.low_ms[0] <= found.time_ms[0] <= found.high_ms[0]
    assert found.polarity[0] == sign


def test_the_steepest_crossing_between_the_largest_extremes_is_taken():
    # The crossing at 41 ms is steeper still, but lies beyond the extremes.
    signal = np.interp(TIMES, [-60, -40, -20, 0, 4, 30, 40, 42, 60], [0, 9, -1, 2, -4, -10, -6, 6, 0])
    assert find_moments(signal, TIMES, smoothing_ms=0).time_ms[0] == pytest.approx(4 / 3)


def test_a_site_without_a_clear_crossing_has_a_reason():
    noise = np.random.default_rng(0).standard_normal(len(TIMES))
    signals = [bell(TIMES, 10), bell(TIMES, 10) + 0.1 * biphasic(TIMES - 50), noise, 0 * noise, NAN * noise]
    found = find_moments(signals, TIMES)
    assert np.isnan([found.time_ms, found.low_ms, found.high_ms]).all()
    for reason, word in zip(
        found.reasons, ["one-sided", "one-sided", "noise", "noise", "no signal"], strict=True
    ):
        assert word in reason
    assert found.polarity.tolist() == [1, 1, 0, 0, 0]


def test_intervals_hold_the_truth_about_95_times_in_100():
    signals = biphasic(TIMES - 3.3) + 0.04 * np.random.default_rng(1).standard_normal((2000, len(TIMES)))
    found = find_moments(signals, TIMES, noise=0.04)
    assert 0.93 < np.mean((found.low_ms < 3.3) & (found.high_ms > 3.3)) < 0.985


def test_the_interval_takes_in_a_crossing_that_noise_could_have_chosen():
    signal = 0.501 * bell(TIMES + 25, 8) - bell(TIMES, 8) + 0.5 * bell(TIMES - 25, 8)
    found = find_moments(signal, TIMES, noise=0.01)
    assert found.time_ms[0] < -10 and found.high_ms[0] > 10


def test_bad_windows_and_shapes_are_refused():
    with pytest.raises(AnalysisError, match="too few samples"):
        find_moments(TIMES, TIMES, window_ms=(200, 300))
    with pytest.raises(SettingError, match="sites × samples"):
        find_moments(np.ones((200, 3)), TIMES)


def test_placements_are_joined_through_a_chain_in_any_order():
    true, offsets = np.arange(7.0) ** 2, np.array([0, -7, 4.0])
    holds = np.array([[1, 1, 1, 0, 0, 0, 0], [0, 0, 0, 0, 1, 1, 0], [0, 1, 1, 1, 1, 0, 0]], bool)
    joined = join_placements(np.where(holds, true + offsets[:, None], NAN))
    assert joined.time_ms == pytest.approx([*true[:6], NAN], nan_ok=True)
    assert joined.offsets_ms == pytest.approx(offsets)
    assert joined.mismatch_ms == pytest.approx(0, abs=1e-9)


def test_a_mismatch_is_shared_by_weight_and_reported():
    times = [[0, 10, NAN], [5, 17, 30]]
    assert join_placements(times).offsets_ms[1] == pytest.approx(6)
    assert join_placements(times).mismatch_ms == pytest.approx(0.5)
    assert join_placements(times, [1, 3, 1]).offsets_ms[1] == pytest.approx(5.2)
    assert join_placements([[0, 10, NAN], [NAN, 17, 30]]).mismatch_ms is None


def test_placements_that_share_no_site_are_refused():
    with pytest.raises(AnalysisError, match="Placement 2 shares no site"):
        join_placements([[1, 2, NAN], [NAN, NAN, 3]])
