"""Activation sequences from several endocardial foci, as in a beat conducted by the bundle branches."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from cardiomap.activation.lead_field import LeadField
from cardiomap.activation.muscle import CONDUCTED, Muscle
from cardiomap.activation.search import Candidates
from cardiomap.activation.waveforms import BIN_TIMES, binned, steps, time_weights
from cardiomap.anatomy import EPICARDIUM, LEFT_ENDOCARDIUM, RIGHT_ENDOCARDIUM
from cardiomap.core import FloatArray

# Tuned on two thirds of the simulated beats of validation/activation.py.

_MOST_FOCI, _LEAST_GAIN = 6, 0.95  # A further focus must leave under this share of the misfit.
# When a further focus may start, as shares of the QRS.
_STARTS = np.array([0.0, 0.15, 0.3, 0.5], np.float32)
# The segments in whose middle the branches end (Durrer and others 1970): the septum, and the front and back beside it.
_LEFT_ENDS, _RIGHT_END = ((8, 9), (1, 7), (10,)), (20,)
# Exponents of the times: beyond a block, conduction through muscle is slower than through the Purkinje network.
_SLOWINGS = (1.0, 1.3, 1.7)
# The same for a left block, which starts on the right alone and may cross the septum slowly. Tuned on real blocks.
_LEFT_BLOCK = (0.7, 0.85, *_SLOWINGS)


@dataclass(frozen=True, eq=False)
class Conducted:
    speed: int
    slowing: float
    n_foci: int
    times: FloatArray
    """For each node, in the units of the muscle's routes."""

    def scaled(self, times: FloatArray | None = None) -> FloatArray:
        """These or other times, as shares of the QRS."""
        times = self.times if times is None else times
        return (times / times.max(axis=-1, keepdims=True)) ** np.float32(self.slowing)


def several_foci(field: LeadField, target: FloatArray, misfits: FloatArray) -> tuple[Conducted, float]:
    """Start from the best endocardial focus or pattern of block, and add foci while they help. Gives the misfit too.

    `misfits` are those of single foci, `CONDUCTED` speeds × nodes.
    """
    muscle = field.muscle
    lining = muscle.walls != EPICARDIUM
    speed, focus = divmod(int(np.argmin(misfits + 10 * ~lining)), len(lining))
    seeds = [Conducted(speed, 1.0, 1, muscle.routes[speed, focus]), *_bundle_branch_sequences(muscle)]
    right = int(np.argmin(misfits.min(axis=0) + 10 * (muscle.walls != RIGHT_ENDOCARDIUM)))
    blocks = product(range(len(CONDUCTED)), _LEFT_BLOCK)
    seeds += [Conducted(n, slowing, 1, muscle.routes[n, right]) for n, slowing in blocks]
    found = Candidates.of(field, np.array([each.scaled() for each in seeds])).misfits(target)
    best, misfit = seeds[int(found.argmin())], float(found.min())
    sites, current = muscle.landmarks[lining[muscle.landmarks]], Candidates.of(field, best.scaled()[None])
    matrix, step = field.patterns @ field.matrix, (steps(BIN_TIMES) @ time_weights()).astype(np.float32)
    while best.n_foci < _MOST_FOCI and len(sites):
        arrivals = (_STARTS * best.times.max())[:, None, None] + muscle.routes[best.speed, sites]
        trials = np.minimum(best.times, arrivals).reshape(-1, len(lining))
        waves = (binned(best.scaled(trials), matrix).transpose(0, 2, 1) @ step).reshape(len(trials), -1)
        residuals = target - waves / np.linalg.norm(waves, axis=1, keepdims=True)
        # Rank the trials cheaply, with the current sequence's sensitivities to the unknowns.
        right = residuals @ current.waves[0, 1:].T
        chosen = np.argmin((residuals**2).sum(axis=1) - (right @ current.inverses[0] * right).sum(axis=1))
        trial = Conducted(best.speed, best.slowing, best.n_foci + 1, trials[chosen])
        current = Candidates.of(field, trial.scaled()[None])
        if (remaining := float(current.misfits(target)[0])) > _LEAST_GAIN * misfit:
            break
        best, misfit = trial, remaining
    return best, misfit


def _bundle_branch_sequences(muscle: Muscle) -> Iterator[Conducted]:
    """The septal end of the left branch with either fascicle or both, and with or without the right branch."""
    ends = [_middle(muscle, LEFT_ENDOCARDIUM, each) for each in _LEFT_ENDS]
    ends.append(_middle(muscle, RIGHT_ENDOCARDIUM, _RIGHT_END))
    if min(ends) < 0:
        return
    for speed, slowing, delay in product(range(len(CONDUCTED)), _SLOWINGS, (0.05, 0.15)):
        septal, *others = muscle.routes[speed, ends]
        for used in list(product((False, True), repeat=len(others)))[1:]:
            later = np.min(np.array(others)[list(used)], axis=0) + np.float32(delay) * septal.max()
            yield Conducted(speed, slowing, 1 + sum(used), np.minimum(septal, later))


def _middle(muscle: Muscle, wall: int, segments: tuple[int, ...]) -> int:
    """The node in the middle of these segments of a wall, or −1 if there is none."""
    nodes = np.flatnonzero((muscle.walls == wall) & np.isin(muscle.segments, segments))
    return int(nodes[muscle.routes[0][np.ix_(nodes, nodes)].sum(axis=1).argmin()]) if len(nodes) else -1
