"""ECGs from formulas, whose beats and boundaries are known exactly."""

import numpy as np

from cardiomap.core import Electrodes, Recording

LEADS = ("I", "II", "III", "aVR", "aVL", "aVF", "V1", "V2", "V3", "V4", "V5", "V6")
QRS_MS, T_END_MS = (-45.0, 45.0), 340.0
_I, _II = np.array([0.1, 1.0, 0.0]), np.array([0.0, 0.5, -0.87])
_CHEST = [[np.cos(a), np.sin(a), -0.15] for a in np.radians([-20, 5, 30, 50, 75, 100])]
LEAD_VECTORS = np.array([_I, _II, _II - _I, -(_I + _II) / 2, _I - _II / 2, _II - _I / 2, *_CHEST])
"""To the front, left and up."""


def bump(times_ms, start, end, power=2):
    return np.sin(np.pi * np.clip((times_ms - start) / (end - start), 0, 1)) ** power


def dipole(times_ms, *, ectopic=False, t_wave=1.0):
    """3 × times. Zero before the P wave, between it and the QRS, and after the T wave."""
    if ectopic:
        waves = [
            ([0.9, -0.8, 0.9], -75, 40, 2),
            ([0.5, 0.4, 0.6], -10, 75, 2),
            ([-0.4, 0.2, -0.4], 90, 360, 2),
        ]
    else:
        waves = [
            ([0.03, 0.08, -0.08], -200, -105, 2),
            ([0.3, -0.15, 0.05], QRS_MS[0], -12, 1.5),
            ([-0.35, 1.2, -0.7], -30, 25, 2),
            ([-0.5, -0.25, 0.25], 5, QRS_MS[1], 1.5),
            (np.array([0.2, 0.25, -0.15]) * t_wave, 130, T_END_MS, 1.5),
        ]
    return sum(np.outer(direction, bump(times_ms, *wave)) for direction, *wave in waves)


def ecg(
    seconds=10.0,
    rate_hz=500.0,
    *,
    interval_s=0.85,
    ectopic_every=0,
    noise_mv=0.005,
    vectors=LEAD_VECTORS,
    seed=0,
    **shape,
):
    """Signals in mV, the time of each beat, and whether it is ectopic."""
    random = np.random.default_rng(seed)
    times_s = np.arange(0.5, seconds - 0.5, interval_s)
    times_s += random.uniform(-0.02, 0.02, len(times_s)) * interval_s
    ectopic = np.arange(1, len(times_s) + 1) % (ectopic_every or 10**9) == 0
    times_s -= 0.25 * interval_s * ectopic
    heart = np.zeros((3, round(seconds * rate_hz)))
    for time_s, odd in zip(times_s, ectopic, strict=True):
        near = np.arange(round((time_s - 0.25) * rate_hz), round((time_s + 0.45) * rate_hz))
        heart[:, near] += dipole(1000 * (near / rate_hz - time_s), ectopic=odd, **shape)
    return (
        vectors @ heart + noise_mv * random.standard_normal((len(vectors), heart.shape[1])),
        times_s,
        ectopic,
    )


def recording(signals, rate_hz=500.0, names=None, **details):
    names = names or (LEADS if len(signals) == len(LEADS) else None)
    return Recording.from_array(signals, sampling_rate_hz=rate_hz, unit="mV", lead_names=names, **details)


def cylinder(rows=8, columns=16, depth_mm=110.0, width_mm=160.0):
    """Electrodes round an elliptic cylinder that faces +x, each column from the top, starting at the right side."""
    turns, heights = np.meshgrid(
        2 * np.pi * np.arange(columns) / columns, np.linspace(160, -160, rows), indexing="ij"
    )
    points = np.stack([depth_mm * np.sin(turns), -width_mm * np.cos(turns), heights], axis=-1).reshape(-1, 3)
    return Electrodes(tuple(f"E{number}" for number in range(len(points))), points)


def lead_vectors(points_mm, heart_mm=(25, 25, 0)):
    """Of a dipole in an unbounded medium, scaled to give millivolts."""
    offsets = points_mm - heart_mm
    return 1e4 * offsets / np.linalg.norm(offsets, axis=1, keepdims=True) ** 3


def vest(electrodes=None, seconds=5.0, heart_mm=(25, 25, 0), **options):
    """A recording of the formula's beat on these electrodes."""
    electrodes = electrodes or cylinder()
    signals = ecg(
        seconds, vectors=lead_vectors(electrodes.positions_mm, heart_mm), noise_mv=0.002, **options
    )[0]
    return recording(signals, names=electrodes.names)


def person(seed, seconds=6.0):
    """A 12-lead ECG whose heart lies at an angle, and has a T wave, of its own."""
    random = np.random.default_rng(seed)
    turned = LEAD_VECTORS @ (np.eye(3) + random.normal(0, 0.12, (3, 3)))
    return recording(ecg(seconds, vectors=turned, t_wave=random.uniform(0.7, 1.5), seed=seed)[0])
