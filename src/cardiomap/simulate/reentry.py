"""Re-entry that never repeats itself: a wandering circuit, and many wavelets."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np
from scipy.spatial.transform import Rotation

from cardiomap.core import FloatArray, IntArray
from cardiomap.core.compiled import compiled
from cardiomap.simulate.body import random_for
from cardiomap.simulate.tissue import Tissue, smooth_noise

FRAME_MS = 4.0
FRAMES_AT_ONCE = 50

_WARM_UP_BLOCKS = 10  # The first 2 s are dropped, so that the starting pattern does not show.
# In mm/ms. Slow enough for several wavelets to fit into atria of normal size.
_WAVELET_SPEED = 0.27
# A pulmonary vein fires when no wave has reached it for this many refractory periods.
_ESCAPE = 1.4


@dataclass(frozen=True, eq=False)
class Reentry:
    tissue: Tissue
    strength: float
    blocks: Callable[[], Iterator[FloatArray]]
    """Endless blocks of frames × nodes: the membrane potential, 0 at rest and 1 at its peak."""


def wandering_circuit(
    tissue: Tissue,
    centre: FloatArray,
    cycle_ms: float,
    *,
    strength: float,
    seed: int,
    ventricular: bool = False,
) -> Reentry:
    """A spiral wave round a filament through `centre`, which drifts and tilts.

    In the atria the filament meanders around one place. In the ventricles it drifts widely, and the cycle length
    varies.
    """
    tilt, drift_mm, jitter, speed, lasts_s = (
        (1.1, 9, 0.09, 0.7, 2.0) if ventricular else (0.32, 4, 0.005, 0.8, 1.2)
    )
    points = (tissue.points - centre).astype(np.float32)

    def blocks() -> Iterator[FloatArray]:
        turns = 0.0
        for block in count():
            rng = random_for(seed, "wandering")
            times_s = (block * FRAMES_AT_ONCE + np.arange(FRAMES_AT_ONCE))[:, None] * FRAME_MS / 1000
            walks = np.column_stack([smooth_noise(times_s, lasts_s, rng) for _ in range(6)])
            frames = Rotation.from_rotvec(tilt * walks[:, :3]).as_matrix().astype(np.float32)
            drifts = (drift_mm * walks[:, 3:5]).astype(np.float32)
            x, y = (frames[:, k] @ points.T - drifts[:, k, None] for k in (0, 1))
            clock = turns + np.cumsum(FRAME_MS / cycle_ms * (1 + jitter * walks[:, 5]))
            turns, radius = clock[-1] % 1, np.sqrt(x * x + y * y)
            phase = clock.astype(np.float32)[:, None] - np.arctan2(y, x) / (2 * np.pi)
            phase = phase - radius / (speed * cycle_ms)
            potential = _action_potential((phase - np.floor(phase)) / 0.8, plateau=ventricular)
            # The core is never fully excited, nor at rest.
            yield 0.45 + (potential - 0.45) * np.minimum(radius / 10, 1)

    return Reentry(tissue, strength, blocks)


def wavelets(tissue: Tissue, trigger: int, *, cycle_ms: float, strength: float, seed: int) -> Reentry:
    """An automaton: each node excites those neighbours that have recovered.

    Refractory periods differ from place to place and from moment to moment, so waves break, turn and die.
    """
    neighbours, delays = [], []
    for first, second, step in tissue.links(longest_squared=3):
        for one, other in ((first, second), (second, first)):
            neighbours.append(np.full(len(tissue), -1, np.int32))
            neighbours[-1][one] = other
            delays.append(np.linalg.norm(step) / _WAVELET_SPEED)
    table = np.column_stack(neighbours)

    def blocks() -> Iterator[FloatArray]:
        rng = random_for(seed, "wavelets")
        fields = np.array([smooth_noise(tissue.points, 22, rng) for _ in range(17)])
        # Start from wavefronts that are already broken.
        fired = -cycle_ms * (np.arctan2(fields[1], fields[2]) / (2 * np.pi) % 1)
        state = np.array([fired, np.full(len(tissue), 0.8 * cycle_ms), np.where(fired > -12, 0, np.inf)])
        for block in count():
            uneven = 0.06 * fields[0] + 0.12 * rng.normal(size=16) @ fields[1:] / 4
            refractory, start_ms = 0.88 * cycle_ms * np.exp(uneven), block * FRAMES_AT_ONCE * FRAME_MS
            ages = np.empty((FRAMES_AT_ONCE, len(tissue)), np.float32)
            _spread(table, np.array(delays), refractory, trigger, start_ms, state, ages)
            if block >= _WARM_UP_BLOCKS:
                yield _action_potential(ages, plateau=False)

    return Reentry(tissue, strength, blocks)


@compiled
def _spread(
    neighbours: IntArray,
    delays_ms: FloatArray,
    refractory_ms: FloatArray,
    trigger: int,
    start_ms: float,
    state: FloatArray,
    ages: FloatArray,
) -> None:
    """`state` holds when each node last fired, how long it then stays refractory, and when a wave will reach it."""
    for frame in range(ages.shape[0]):
        now = start_ms + frame * FRAME_MS
        if now > state[0, trigger] + _ESCAPE * state[1, trigger]:
            state[2, trigger] = now
        for node in range(ages.shape[1]):
            time = state[2, node]
            if time <= now:
                state[0, node], state[1, node], state[2, node] = time, refractory_ms[node], np.inf
                for way in range(len(delays_ms)):
                    other, arrival = neighbours[node, way], time + delays_ms[way]
                    if other >= 0 and state[0, other] + state[1, other] <= arrival < state[2, other]:
                        state[2, other] = arrival
            ages[frame, node] = (now - state[0, node]) / state[1, node]


def _action_potential(age: FloatArray, *, plateau: bool) -> FloatArray:
    """`age` runs from 0 at the upstroke to 1 when the cell is at rest again."""
    age = np.minimum(age, 1)
    rise, fall = np.minimum(age / 0.09, 1), 1 - age * age if plateau else 1 - age
    return rise * rise * (3 - 2 * rise) * fall * fall * (3 - 2 * fall)
