"""Let the times depart smoothly from the fastest routes."""

import numpy as np

from cardiomap.activation.lead_field import LeadField
from cardiomap.activation.search import ERROR, warps
from cardiomap.activation.waveforms import slopes, steps, time_weights
from cardiomap.core import FloatArray

# Our choices, scored on the simulated beats of validation/activation.py.

# The standard deviation of a node's departure, as a share of the QRS.
_DEPARTURE = 0.06
_ROUNDS = 4


def refine(field: LeadField, target: FloatArray, start: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The most probable times near a sequence, by Gauss-Newton; and the field's unknowns that go with them."""
    modes = np.hstack([_DEPARTURE * field.muscle.modes, warps(start).T])
    matrix, changes, weights = field.patterns @ field.matrix, field.patterns @ field.changes, time_weights()
    count = len(changes)

    def evaluate(values: FloatArray) -> tuple[float, FloatArray, FloatArray, FloatArray]:
        times, leads = start + modes @ values[count:], matrix + np.tensordot(values[:count], changes, 1)
        wave = (leads @ steps(times) @ weights).ravel()
        agreement = max(float(wave @ target / np.linalg.norm(wave)), 0)
        return 1 - agreement**2 + ERROR * float(values @ values), times, leads, wave

    values = np.zeros(count + modes.shape[1])
    cost, times, leads, wave = evaluate(values)
    for _ in range(_ROUNDS):
        by_field = (changes @ (steps(times) @ weights)).reshape(count, -1)
        by_time = (leads[:, None] * (slopes(times) @ weights).T).reshape(len(wave), -1) @ modes
        size = np.linalg.norm(wave)
        unit, jacobian = wave / size, np.vstack([by_field, by_time.T]) / size
        jacobian -= np.outer(jacobian @ unit, unit)
        normal = jacobian @ jacobian.T + ERROR * np.eye(len(values))
        move = np.linalg.solve(normal, jacobian @ target - ERROR * values)
        for share in (1, 0.5, 0.2):
            if (trial := evaluate(values + share * move))[0] < cost:
                values, (cost, times, leads, wave) = values + share * move, trial
                break
        else:
            break
    return times, values[:count]
