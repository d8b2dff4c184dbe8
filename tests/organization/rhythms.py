"""Arrhythmias from formulas, whose cycles are known exactly."""

import numpy as np

from cardiomap import beats
from cardiomap.core import AnalysisError
from cardiomap.organization import Settings, measure_organization
from tests.synthetic import LEAD_VECTORS, bump, dipole, recording

FLUTTER_S = 0.23


def _with_noise(heart, seed):
    return LEAD_VECTORS @ heart + 0.004 * np.random.default_rng(seed).standard_normal((12, heart.shape[1]))


def _ventricles(times_s, beats_s):
    since_ms = 1000 * (times_s[None] - beats_s[:, None])
    return sum(dipole(each, t_wave=0.5) * (each > -60) for each in since_ms)


def flutter(ratio=4, seconds=10.0, rate_hz=500.0):
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    phase = 2 * np.pi * times_s / FLUTTER_S
    atria = 0.1 * np.array([np.cos(phase), 0.5 * np.sin(phase + 1), np.sin(phase) + 0.3 * np.sin(2 * phase)])
    return _with_noise(atria + _ventricles(times_s, np.arange(0.3, seconds, ratio * FLUTTER_S)), 0)


def _wavelets(count, rate_hz, centre_hz, width_hz, seed):
    frequencies = np.fft.rfftfreq(count, 1 / rate_hz)
    noise = np.fft.rfft(np.random.default_rng(seed).standard_normal((3, count)))
    waves = np.fft.irfft(noise * np.exp(-0.5 * ((frequencies - centre_hz) / width_hz) ** 2), count)
    return waves / waves.std()


def atrial_fibrillation(seconds=10.0, rate_hz=500.0, seed=0):
    """Around 6.5 Hz."""
    times_s = np.arange(round(seconds * rate_hz)) / rate_hz
    beats_s = np.random.default_rng(seed).uniform(0.45, 1.1, int(3 * seconds)).cumsum()
    atria = 0.04 * _wavelets(len(times_s), rate_hz, 6.5, 2.0, seed)
    return _with_noise(atria + _ventricles(times_s, beats_s[beats_s < seconds]), seed)


def ventricular_tachycardia(cycle_s=0.32, seconds=10.0, rate_hz=500.0):
    phase = np.arange(round(seconds * rate_hz)) / rate_hz / cycle_s % 1
    waves = [bump(phase, 0, 0.55), bump(phase, 0.15, 0.7), bump(phase, 0.5, 1)]
    return _with_noise(np.array([[1, 0.3, -0.5], [-0.8, 0.6, 0.4], [0.2, 1, -0.6]]) @ waves, 0)


def beats_of(shapes, interval_s, p_waves=None, noise_mv=0.004):
    """Ten seconds. `shapes` and `p_waves` are cycled through: a QRS's direction and length, a P wave's direction."""
    times_s, heart = np.arange(5000) / 500, np.zeros((3, 5000))
    for number, beat_s in enumerate(np.arange(0.3, 10, interval_s)):
        (direction, qrs_s), since_s = shapes[number % len(shapes)], times_s - beat_s
        qrs = bump(since_s, 0, 0.6 * qrs_s) - 0.5 * bump(since_s, 0.4 * qrs_s, qrs_s)
        heart += np.outer(direction, qrs - 0.15 * bump(since_s, 0.14, 0.33))
        if p_waves:
            heart += np.outer(p_waves[number % len(p_waves)], bump(since_s, -0.16, -0.06))
    return LEAD_VECTORS @ heart + noise_mv * np.random.default_rng(0).standard_normal((12, 5000))


def ventricular_fibrillation(seconds=10.0, rate_hz=500.0):
    return _with_noise(0.4 * _wavelets(round(seconds * rate_hz), rate_hz, 5.0, 1.0, 1), 0)


def measure(signals, rate_hz=500.0, names=None, **settings):
    cleaned = beats.clean(recording(signals, rate_hz, names))
    try:
        series = beats.find_beats(cleaned)
    except AnalysisError:
        series = None
    return measure_organization(cleaned, series, Settings(**settings))
