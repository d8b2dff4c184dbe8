"""What electrodes and an amplifier add to the heart's signal, and the lazy recording of the sum."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from cardiomap.core import FloatArray
from cardiomap.core.recording import FloatType, Source
from cardiomap.simulate.body import random_for
from cardiomap.simulate.cases import Breathing
from cardiomap.simulate.ranges import check_range

FAULTS = ("flat", "noisy", "mains", "loose")

Adder = Callable[[FloatArray, int], None]
"""Adds a signal to leads × samples that begin at the given sample."""

# Samples are made in fixed blocks, so that they are identical whichever stretch is read.
_PIECE = 512
_POOL = 2**21  # Noise samples, enough that two blocks seldom share any.
_DRIFTS = 6  # Sinusoids in the baseline wander.
_HARMONICS = {1: 1.0, 3: 0.2, 5: 0.08}  # Of the mains: order → relative amplitude.


@dataclass(frozen=True, eq=False)
class Disturbances:
    """Sizes are RMS values of a typical lead."""

    noise_uv: float
    mains_uv: float
    mains_hz: float
    drift_uv: float
    common_mode: float = 0.0
    """The mains and drift that all leads share before referencing, relative to each lead's own."""
    faults: Mapping[int, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for name in ("noise_uv", "mains_uv", "drift_uv"):
            check_range(name, getattr(self, name), 0, 5000)
        check_range("mains_hz", self.mains_hz, 10, 400)


def recorder(
    adders: Sequence[Adder],
    offsets_mv: FloatArray,
    disturbances: Disturbances,
    breathing: Breathing,
    sampling_rate_hz: float,
    seed: int,
) -> Source:
    rng, count = random_for(seed, "electrodes"), len(offsets_mv)
    noise_mv = disturbances.noise_uv / 1000 * np.exp(rng.normal(0, 0.2, count))
    drift_hz, drift_phase = rng.uniform(0.01, 0.12, (_DRIFTS, 1)), rng.uniform(0, 2 * np.pi, (_DRIFTS, 1))
    mains_hz = disturbances.mains_hz + rng.uniform(-0.03, 0.03)
    harmonics = np.array([[n] for n in _HARMONICS if n * mains_hz < 0.45 * sampling_rate_hz]).reshape(-1, 1)

    def mixture(sizes: FloatArray) -> FloatArray:
        own, shared = rng.normal(size=(count, len(sizes))), rng.normal(size=len(sizes))
        return (own + disturbances.common_mode * shared) * sizes / 1000

    drift = mixture(np.full(_DRIFTS + 1, disturbances.drift_uv * np.sqrt(2 / (_DRIFTS + 1))))
    hum = mixture(disturbances.mains_uv * np.tile([_HARMONICS[n] for n in harmonics.ravel()], 2))
    rows = {fault: [row for row, its in disturbances.faults.items() if its == fault] for fault in FAULTS}
    noise_mv[rows["noisy"]] = 0.4
    hum[rows["mains"], :1] = 8.0
    # A lead that picks up that much mains has lost most of its contact.
    noise_mv[rows["mains"]] = 0.15
    mix, scale = np.hstack([drift, hum]).astype(np.float32), noise_mv.astype(np.float32)[:, None]
    # Drawing fresh noise would take most of a read's time, so each block takes a random stretch of this pool.
    pool = rng.standard_normal(_POOL + count * _PIECE, np.float32)

    def piece(number: int) -> FloatArray:
        start = number * _PIECE
        times = (start + np.arange(_PIECE)) / sampling_rate_hz
        angles = harmonics * (2 * np.pi * mains_hz * times + 0.3 * np.sin(0.11 * times))
        slow = [np.sin(2 * np.pi * drift_hz * times + drift_phase), breathing(times)]
        block = mix @ np.vstack([*slow, np.sin(angles), np.cos(angles)]).astype(np.float32)
        place = random_for(seed, "noise", number).integers(len(pool) - block.size)
        block += scale * pool[place : place + block.size].reshape(block.shape)
        for add in adders:
            add(block, start)
        block[rows["flat"]] = 0
        for row in rows["loose"]:
            block[row] = 0.1 * block[row] + _pops(times, seed, row)
        block += offsets_mv.astype(np.float32)[:, None]
        return block

    def source(start: int, stop: int, dtype: FloatType) -> FloatArray:
        samples = np.empty((count, stop - start), dtype)
        for number in range(start // _PIECE, (stop - 1) // _PIECE + 1):
            first = number * _PIECE
            low, high = max(start, first), min(stop, first + _PIECE)
            samples[:, low - start : high - start] = piece(number)[:, low - first : high - first]
        return samples

    return source


def _pops(times_s: FloatArray, seed: int, row: int) -> FloatArray:
    """A loose electrode: two jumps of a few mV a second, each of which dies away."""
    total = np.zeros(len(times_s))
    for second in range(max(int(times_s[0]) - 2, 0), int(times_s[-1]) + 1):
        rng = random_for(seed, "pops", row, second)
        for at, size in zip(second + rng.uniform(size=2), rng.normal(0, 3, 2), strict=True):
            total += np.where(times_s >= at, size * np.exp(-abs(times_s - at) / 0.15), 0)
    return total
