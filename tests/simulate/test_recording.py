from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cardiomap.core import LeadKind, SettingError
from cardiomap.simulate import simulate

QUIET = {"noise_uv": 0, "mains_uv": 0, "drift_uv": 0}


@pytest.fixture(scope="module")
def vest():
    simulation = simulate("bigeminy", seconds=3, bad_leads=4)
    return simulation, simulation.recording.read()


def small(**options):
    return simulate(**{"seconds": 8, "sampling_rate_hz": 1000, "vest": False} | QUIET | options)


def test_it_is_recorded_as_by_biosemi(vest):
    simulation, samples = vest
    recording = simulation.recording
    assert samples.shape == (184 + 9, 3 * 2048)
    assert recording.lead_names == simulation.electrodes.names
    assert recording.lead_names[184:188] == ("RA", "LA", "LL", "V1")
    assert set(recording.lead_kinds) == {LeadKind.UNIPOLAR}
    assert recording.simulated
    assert not recording.referenced
    assert samples.mean(axis=1).std() > 5


@given(start=st.integers(0, 5000), length=st.integers(1, 1100))
def test_samples_do_not_depend_on_how_they_are_read(vest, start, length):
    simulation, samples = vest
    block = simulation.recording.read_samples(start, start + length, np.float32)
    np.testing.assert_array_equal(block, samples[:, start : start + length])


def test_threads_read_the_same_samples(vest):
    simulation, samples = vest
    with ThreadPoolExecutor(4) as pool:
        blocks = pool.map(
            lambda start: simulation.recording.read_samples(start, start + 384), range(0, 6144, 384)
        )
    np.testing.assert_allclose(np.hstack(list(blocks)), samples, atol=1e-5)


def test_bad_leads_have_their_faults(vest):
    simulation, samples = vest
    rows = {
        fault: samples[simulation.recording.index(name)] for name, fault in simulation.truth.bad_leads.items()
    }
    assert np.ptp(rows["flat"]) == 0
    assert np.diff(rows["noisy"]).std() > 0.3
    assert abs(np.fft.rfft(rows["mains"]))[1:].argmax() + 1 == 150
    assert abs(np.diff(rows["loose"])).max() > 1
    good = [name not in simulation.truth.bad_leads for name in simulation.recording.lead_names]
    assert abs(np.diff(samples[good])).max() < 0.4


def test_a_seed_repeats_and_another_differs():
    first, again, other = (small(seed=seed, noise_uv=5) for seed in (0, 0, 1))
    np.testing.assert_array_equal(first.recording.read(), again.recording.read())
    assert abs(first.heart.vertices - other.heart.vertices).mean() > 1
    assert abs(first.truth.cycle_length_ms - other.truth.cycle_length_ms) > 1


def test_the_rate_does_not_change_the_signal():
    slow, fast = (small(sampling_rate_hz=rate).twelve_lead().read() for rate in (1024, 4096))
    assert abs(slow - fast[:, ::4]).max() < 0.02


def test_the_twelve_leads_obey_einthoven_and_goldberger():
    one, two, three, avr, avl, avf = small(noise_uv=5).twelve_lead().read()[:6]
    np.testing.assert_allclose(
        [three, avr, avl, avf], [two - one, -(one + two) / 2, one - two / 2, two - one / 2], atol=1e-9
    )


def test_beats_lie_at_their_true_times_and_vary_a_little():
    simulation = small(heart_rate_bpm=75)
    truth, signal = simulation.truth, simulation.twelve_lead().select(["V2"]).read()[0]
    times = np.arange(0, 90.0)
    beats = np.array(
        [np.interp(1000 * onset + times, np.arange(8000), signal) for onset in truth.qrs_onset_s]
    )
    errors = abs(beats - truth.beat.clean.select(["V2"]).at(times)).max(axis=1)
    assert errors.max() < 0.25
    assert 0.005 < beats.std(axis=0).max() < 0.2
    assert np.diff(truth.qrs_onset_s).mean() == pytest.approx(0.8, rel=0.02)
    assert 0.005 < np.diff(truth.qrs_onset_s).std() < 0.05


def test_noise_mains_and_drift_have_their_size_and_frequency():
    clean = small().recording.read()
    noise, mains, drift = (
        small(**options).recording.read() - clean
        for options in ({"noise_uv": 20}, {"mains_uv": 30, "mains_hz": 60}, {"drift_uv": 200})
    )
    assert np.median(noise.std(axis=1)) == pytest.approx(0.02, rel=0.25)
    assert abs(np.corrcoef(noise) - np.eye(9)).max() < 0.06
    assert abs(np.fft.rfft(mains)).sum(axis=0).argmax() == 60 * 8
    assert np.sqrt(mains.var(axis=0, ddof=1).mean()) == pytest.approx(0.03, rel=0.4)
    assert np.sqrt(drift.var(axis=0, ddof=1).mean()) == pytest.approx(0.2, rel=0.5)
    assert abs(np.diff(drift)).max() < 0.002


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"case": "lbb"}, "'lbb' is not known. Use one of normal, lbbb"),
        ({"seconds": 0}, "seconds cannot be 0"),
        ({"seconds": float("nan")}, "seconds cannot be nan"),
        ({"sampling_rate_hz": 20}, "from 100 to"),
        ({"seed": -1}, "seed cannot be -1"),
        ({"seed": 1.5}, "whole number"),
        ({"noise_uv": -1}, "noise_uv"),
        ({"bad_leads": 7}, "from 0 to 6"),
        ({"heart_rate_bpm": 300}, "from 30 to 150"),
        ({"case": "isthmus_flutter", "heart_rate_bpm": 75}, "heart_rate_bpm of isthmus_flutter"),
        ({"case": "isthmus_flutter", "av_ratio": 1}, "from 2 to 8"),
        ({"av_ratio": 2}, "means nothing for normal"),
        ({"pacing_site": "rv_apex"}, "means nothing for normal"),
        ({"case": "paced", "pacing_site": "his"}, "Use one of rv_apex"),
        ({"case": "paced", "pacing_site": 2100}, "from 0 to 2099"),
        ({"case": "paced", "pacing_site": (0, 0, 500)}, "mm from the ventricles"),
    ],
)
def test_bad_options_are_refused(options, message):
    with pytest.raises(SettingError, match=message):
        small(**options)
