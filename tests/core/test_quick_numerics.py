"""The quick stand-ins give what NumPy and SciPy give."""

import numpy as np
import pytest
from scipy import ndimage

from cardiomap.core import Recording
from cardiomap.core.quantiles import median, median_of_known, median_of_layers, quantile
from cardiomap.core.recording import cached_if_short
from cardiomap.core.sampling import spline_at
from cardiomap.core.smoothing import gaussian, running_median


@pytest.mark.parametrize("mode", ["reflect", "nearest"])
@pytest.mark.parametrize("order", [0, 1])
@pytest.mark.parametrize("sigma", [0.1, 0.7, 5, 40])
def test_smoothing_is_scipys(mode, order, sigma):
    signals = np.random.default_rng(0).normal(size=(2, 3, 50))
    expected = ndimage.gaussian_filter1d(signals, sigma, order=order, mode=mode)
    np.testing.assert_allclose(gaussian(signals, sigma, order=order, mode=mode), expected, atol=1e-14)


@pytest.mark.filterwarnings("ignore:All-NaN")
@pytest.mark.parametrize("count", [1, 2, 7, 16])
def test_medians_that_ignore_gaps_are_numpys(count):
    random = np.random.default_rng(count)
    layers = random.normal(size=(count, 3, 200)).astype(np.float32)
    layers[random.random(layers.shape) < 0.3] = layers[:, 1, 5] = np.nan
    np.testing.assert_array_equal(median_of_layers(layers), np.nanmedian(layers, axis=0))
    np.testing.assert_array_equal(median_of_known(layers.T), np.nanmedian(layers, axis=0).T)


@pytest.mark.parametrize("mode", ["reflect", "nearest"])
@pytest.mark.parametrize("reach", [1, 8, 30])
def test_a_running_median_is_scipys(mode, reach):
    signals = np.random.default_rng(0).normal(size=(3, 100)).astype(np.float32)
    expected = ndimage.median_filter(signals, (1, 2 * reach + 1), mode=mode)
    np.testing.assert_array_equal(running_median(signals, reach, mode), expected)


@pytest.mark.parametrize("axis", [None, 0, 1, -1])
@pytest.mark.parametrize("share", [0, 0.1, 0.5, 0.98, 1])
@pytest.mark.parametrize("shape", [(1, 1, 1), (2, 3, 4), (7, 10, 31)])
@pytest.mark.parametrize("gap", [False, True])
def test_a_quantile_is_numpys(axis, share, shape, gap):
    values = np.random.default_rng(0).normal(size=shape)
    values[0, 0, 0] = np.nan if gap else 0
    np.testing.assert_allclose(quantile(values, share, axis), np.quantile(values, share, axis), atol=1e-14)


def test_the_median_of_whole_numbers_and_of_none():
    assert median([4, 1, 2, 9]) == 3
    assert np.isnan(median([]))


def test_a_spline_is_scipys():
    random = np.random.default_rng(0)
    signals, places = random.normal(size=(3, 60)), random.uniform(15, 45, (2, 20))
    expected = [ndimage.map_coordinates(lead, places[None], mode="nearest") for lead in signals]
    np.testing.assert_allclose(spline_at(signals, places), expected, atol=1e-6)
    np.testing.assert_allclose(spline_at(signals, np.arange(60.0)), signals, atol=1e-6)


def test_a_level_signal_has_no_slope_at_all():
    assert not gaussian(np.full((2, 100), 0.3), 5, order=1).any()


def test_a_held_recording_gives_new_arrays():
    recording = cached_if_short(Recording.from_array(np.ones((2, 10)), sampling_rate_hz=100, unit="mV"))
    recording.read()[:] = 0
    assert (recording.read() == 1).all()
