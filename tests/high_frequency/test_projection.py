from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial import ConvexHull

from cardiomap.core import AnalysisError, Electrodes, Surface
from cardiomap.geometry.regions import LEFT, RIGHT
from cardiomap.high_frequency import Settings, average_envelopes, combine_bands, compare, project
from cardiomap.high_frequency.timing import range_interval
from tests import synthetic

CENTRE = np.array([30.0, -20, 50])


def directions(count):
    heights, angles = 1 - (2 * np.arange(count) + 1) / count, np.arange(count) * np.pi * (3 - 5**0.5)
    return np.column_stack([heights, *(np.sqrt(1 - heights**2) * [np.cos(angles), np.sin(angles)])])


RAYS = directions(300)
HEART = Surface(CENTRE + 45 * RAYS, ConvexHull(RAYS).simplices)
SIDES = np.where(RAYS[:, 0] > 0, LEFT, RIGHT)


@pytest.fixture(scope="module")
def vest():
    """Electrodes at uneven distances, whose time depends only on their direction from the heart's centre."""
    ways, times_s, clock = directions(150), 0.4 * np.arange(1, 6), np.arange(2400) / 1000
    random = np.random.default_rng(0)
    lags = clock - times_s[:, None, None] - 0.025 * ways[:, :1]
    values = (np.exp(-0.5 * (lags / 0.012) ** 2) * np.cos(2 * np.pi * 225 * lags)).sum(axis=0)
    values = (values + random.normal(0, 0.01, values.shape)) * random.uniform(0.1, 10, (150, 1))
    recording = synthetic.recording(values, 1000)
    electrodes = Electrodes(recording.lead_names, CENTRE + ways * random.uniform(80, 250, (150, 1)))
    return combine_bands(average_envelopes(recording, times_s, (-50, 50))), electrodes


def test_each_vertex_takes_the_time_of_its_direction(vest):
    found = project(*vest, HEART, SIDES)
    np.testing.assert_allclose(found.activation_ms, 50 + 25 * RAYS[:, 0], atol=3)
    np.testing.assert_allclose(found.weights.sum(axis=1), 1, atol=1e-6)
    low, high = found.total_activation_interval_ms
    assert 47 < low < found.total_activation_ms < high < 52


def test_the_total_is_negative_when_the_right_is_late(vest):
    found = project(*vest, HEART, LEFT + RIGHT - SIDES)
    low, high = found.total_activation_interval_ms
    assert -52 < low < found.total_activation_ms < high < -47


def test_vertices_far_from_any_electrode_get_no_time(vest):
    hfqrs, electrodes = vest
    found = project(hfqrs, electrodes.select(electrodes.names[:75]), HEART, None, Settings(max_angle_deg=20))
    assert np.isnan(found.activation_ms[RAYS[:, 0] < -0.4]).all()
    assert np.isfinite(found.activation_ms[RAYS[:, 0] > 0]).all()


def test_the_comparison_finds_a_known_line(vest):
    found = project(*vest, HEART, SIDES)
    eim_ms = 2 * found.activation_ms - 20
    eim_ms[150] = np.nan
    line = compare(found, HEART, eim_ms)
    assert (line.correlation, line.slope, line.intercept_ms, line.n_vertices) == pytest.approx(
        (1, 0.5, 10, 299)
    )
    assert line.total_activation_ms == pytest.approx(2 * found.total_activation_ms)
    with pytest.raises(AnalysisError, match="same time everywhere"):
        compare(found, HEART, np.ones(300))


def test_a_few_electrodes_or_a_flat_layout_are_refused(vest):
    hfqrs, electrodes = vest
    with pytest.raises(AnalysisError, match="needs a vest"):
        project(hfqrs, electrodes.select(electrodes.names[:9]), HEART)
    with pytest.raises(AnalysisError, match="flat layout"):
        project(hfqrs, replace(electrodes, layout="flat"), HEART)


@pytest.mark.parametrize(
    ("heart", "fault"),
    [
        (HEART.scaled(0.1), "is 8.9. mm across"),
        (HEART.scaled(10), "is 89. mm across"),
        (replace(HEART, vertices=HEART.vertices + np.array([400, 0, 0])), "lies to one side"),
    ],
)
def test_a_heart_in_another_unit_or_frame_gets_no_map(vest, heart, fault):
    with pytest.raises(AnalysisError, match=f"{fault}.*same unit and coordinates"):
        project(*vest, heart, SIDES)


def test_the_interval_of_a_range_is_symmetric_and_takes_both_signs_if_the_resamples_do():
    longer = np.linspace(20, 24, 199)
    assert range_interval(20, longer) == pytest.approx((16, 24), abs=0.1)
    assert range_interval(-20, -longer) == pytest.approx((-24, -16), abs=0.1)
    longer[::10] *= -1
    assert range_interval(20, longer) == pytest.approx((-24, 24), abs=0.1)
