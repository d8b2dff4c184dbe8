"""Ring-sensor recordings from formulas, whose moments are known exactly."""

import numpy as np

from cardiomap.core import Recording

SITES_MM = np.array([(x, y) for y in (40, 0, -40, -80) for x in range(-60, 141, 40)][:22], float)
MOMENTS_MS = 0.2 * SITES_MM[:, 0] - 0.1 * SITES_MM[:, 1] - 9.37
NAMES = tuple(f"S{number}" for number in range(1, 23))
ATRIAL_MS = -160.0


def biphasic(times_ms, width_ms=10.0):
    return -times_ms / width_ms * np.exp(-0.5 * (times_ms / width_ms) ** 2)


def bell(times_ms, width_ms):
    return np.exp(-0.5 * (times_ms / width_ms) ** 2)


def ring_signals(
    moments_ms, *, seconds=10.0, rate_hz=1000.0, shift_ms=None, creep_ms=0.0, one_sided=(), seed=0
):
    """Lead II with its R peak at each beat's time, then a sensor a moment. Every other sensor starts downward.

    With `shift_ms` every other beat is early and wide. `creep_ms` delays the sensors by that much each 10 s.
    """
    random, times_s = np.random.default_rng(seed), np.arange(round(seconds * rate_hz)) / rate_hz
    moments_ms = np.asarray(moments_ms, float)[:, None]
    signals = 0.0005 * random.standard_normal((len(moments_ms) + 1, len(times_s)))
    signs = 0.05 * (-1.0) ** np.arange(len(moments_ms))[:, None]
    for number, beat_s in enumerate(np.arange(0.6, seconds - 0.4, 0.9)):
        ectopic = shift_ms is not None and number % 2
        beat_s += random.uniform(-0.01, 0.01) - 0.25 * ectopic
        near = np.abs(times_s - beat_s) < 0.5
        t = 1000 * (times_s[near] - beat_s)
        signals[0, near] += bell(t, 24 if ectopic else 11) + (-0.3 if ectopic else 0.2) * bell(t - 260, 35)
        own = t - moments_ms - creep_ms * (beat_s // 10) - (shift_ms if ectopic else 0)
        waves = biphasic(own, 14 if ectopic else 10) + (0 if ectopic else 0.15) * biphasic(t - ATRIAL_MS, 14)
        waves[list(one_sided)] = bell(own[list(one_sided)], 10)
        signals[1:, near] += signs * waves
    return signals


def ring_recording(rows=range(22), *, offset_ms=0.0, rate_hz=1000.0, **options):
    signals = ring_signals(MOMENTS_MS[list(rows)] + offset_ms, rate_hz=rate_hz, **options)
    names = ("II", *(NAMES[row] for row in rows))
    return Recording.from_array(signals, sampling_rate_hz=rate_hz, unit="mV", lead_names=names)


def write_sensors(path, rows=range(22)):
    lines = [f"{NAMES[row]},{SITES_MM[row, 0]},{SITES_MM[row, 1]},18,{NAMES[row]}" for row in rows]
    path.write_text("\n".join(["name,x_mm,y_mm,radius_mm,channel", *lines]))
    return path
