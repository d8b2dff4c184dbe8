import numpy as np
import pytest

import cardiomap
from cardiomap.laplacian.slopes import steepest_rises_ms
from validation.laplacian import grid, passing_dipole, tank


@pytest.mark.parametrize("rate_hz", [250, 1000, 4000])
def test_the_steepest_rise_is_timed_between_samples_and_a_steeper_fall_is_not(rate_hz):
    times = np.arange(0, 200, 1000 / rate_hz)
    signal = np.tanh((times - 71.3) / 8) - 2 * np.tanh((times - 140) / 3)
    assert steepest_rises_ms(signal[None], times, np.array([0.01]), (20, 180), 4) == pytest.approx(
        [71.3], abs=0.1
    )


def test_noise_a_gap_a_fall_and_a_rise_outside_the_span_have_no_time():
    times = np.arange(200.0)
    noise = np.random.default_rng(0).normal(0, 0.01, 200)
    signals = np.array([noise, times * np.nan, -np.tanh((times - 80) / 8), np.tanh((times - 160) / 8)])
    assert np.isnan(
        steepest_rises_ms(signals, times, np.array([0.01, np.nan, 0.01, 0.01]), (20, 150), 4)
    ).all()


def test_a_passing_dipole_is_timed_where_it_passes():
    electrodes = grid(9, 10)
    recording, true_ms = passing_dipole(electrodes)
    study = cardiomap.analyze(recording, electrodes=electrodes, single_beat=True, only=["laplacian"])
    found = study.summary()["laplacian"]["slope_activation_ms"]
    middle = np.flatnonzero(np.abs(electrodes.positions_mm).max(axis=1) <= 10)
    assert [found[electrodes.names[row]] for row in middle] == pytest.approx(true_ms[middle], abs=1)


@pytest.mark.parametrize(("name", "least"), [("cage", 0.80), ("sock", 0.45)])
def test_the_steepest_rise_follows_measured_hearts(data, name, least):
    timed, r, _ = tank(name)[1]
    assert timed > 0.9 and r >= least
