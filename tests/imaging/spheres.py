"""A wave over a spherical heart, whose times are known exactly."""

from functools import cache

import numpy as np

from cardiomap.core import Beat, Electrodes, LeadKind, Surface
from cardiomap.geometry import icosphere, transfer_matrix

HEART = icosphere(45, 2, "heart.ply")
TORSO = Surface(icosphere(1, 2).vertices * [100, 130, 150], HEART.faces, "torso.ply")
ELECTRODES = Electrodes(tuple(f"E{n}" for n in range(107)), TORSO.vertices[TORSO.faces[::3]].mean(axis=1))
QRS_MS, T_END_MS = (60.0, 170.0), 460.0
ORIGIN = int(HEART.vertices[:, 1].argmin())
"""On the right, if the front is +x and up is +z."""
ACTIVATION_MS = 15 + 80 * np.arccos(np.clip(HEART.vertices @ HEART.vertices[ORIGIN] / 45**2, -1, 1)) / np.pi
RECOVERY_MS = 290 + 0.6 * HEART.vertices[:, 2]


def electrograms(times_ms):
    """The mean action potential less the local one, which is the unipolar electrogram of a thin shell."""
    up, down = (times_ms - QRS_MS[0] - each[:, None] for each in (ACTIVATION_MS, RECOVERY_MS))
    local = 5 * (np.tanh(up / 4) - np.tanh(down / 20))
    return local.mean(axis=0) - local


@cache
def transfer():
    return transfer_matrix(HEART, TORSO, electrodes=ELECTRODES)


def beat(rate_hz=1000.0, noise_mv=0.003):
    signals = transfer() @ electrograms(np.arange(0, 520, 1000 / rate_hz))
    return Beat(
        signals_mv=signals + np.random.default_rng(1).normal(0, noise_mv, signals.shape),
        lead_names=ELECTRODES.names,
        lead_kinds=(LeadKind.UNIPOLAR,) * len(signals),
        sampling_rate_hz=rate_hz,
        noise_mv=np.full(len(signals), noise_mv),
        qrs_onset_ms=QRS_MS[0],
        qrs_end_ms=QRS_MS[1],
        t_end_ms=T_END_MS,
    )
