"""The QRS of an activation sequence, in normalised time: 0 at QRS onset and 1 at its end."""

import numpy as np

from cardiomap.core import Beat, FloatArray
from cardiomap.core.compiled import compiled

# Our choices, scored on the simulated beats of validation/activation.py.

CLOCK = np.linspace(0, 1, 17)
"""The times at which the model and the leads are compared."""
FINE_CLOCK = np.linspace(0, 1, 97)
BIN_TIMES = np.linspace(0, 1, 33)
# Widths of logistic steps. A node stands for a patch, which takes some time to be activated; and both sides of the
# comparison are smoothed, since a mesh cannot follow the fine notches of a QRS.
_PATCH, _SMOOTHING = 0.0175, 0.036
_STEP = float(np.hypot(_PATCH, _SMOOTHING))
# Half of the model's error is white, and half is correlated over this share of the QRS.
_MEMORY = 0.15


def steps(times: FloatArray) -> FloatArray:
    """Times × `CLOCK`: the share of a node that is activated, smoothed."""
    return _logistic(CLOCK - times[:, None], _STEP)


def fine_steps(times: FloatArray) -> FloatArray:
    """The same on `FINE_CLOCK`, and not smoothed."""
    return _logistic(FINE_CLOCK - times[:, None], _PATCH)


def _logistic(values: FloatArray, width: float) -> FloatArray:
    return 0.5 + 0.5 * np.tanh(values / (2 * width))


def slopes(times: FloatArray) -> FloatArray:
    """The derivative of `steps` by the time of activation."""
    activated = steps(times)
    return -activated * (1 - activated) / _STEP


def time_weights() -> FloatArray:
    """Clock × clock: whitens the model's errors."""
    covariance = np.exp(-np.abs(CLOCK - CLOCK[:, None]) / _MEMORY) + np.eye(len(CLOCK))
    return np.linalg.inv(np.linalg.cholesky(covariance)).T


def levelled_qrs(beat: Beat) -> FloatArray:
    """Leads × `FINE_CLOCK`: the QRS, minus the repolarisation that has begun by its end.

    A double layer gives no signal once all of it is active, so the level at the J point is taken off as a parabola.
    """
    onset, end = beat.qrs_ms
    signals = beat.at(np.clip(onset + FINE_CLOCK * (end - onset), beat.times_ms[0], beat.times_ms[-1]))
    return signals - signals[:, -1:] * FINE_CLOCK**2


def on_clock(signals: FloatArray) -> FloatArray:
    """From `FINE_CLOCK` to `CLOCK`, smoothed as the model is."""
    passed = _logistic(CLOCK - FINE_CLOCK[:, None], _SMOOTHING)
    return signals @ (passed * (1 - passed)) * FINE_CLOCK[1] / _SMOOTHING


def binned(sequences: FloatArray, fields: FloatArray) -> FloatArray:
    """Sequences × `BIN_TIMES` × rows: the sum of `fields` (rows × nodes) over the nodes activated at each time."""
    sums = np.zeros((len(sequences), len(BIN_TIMES), len(fields)), np.float32)
    _add_up(np.ascontiguousarray(sequences, np.float32), np.ascontiguousarray(fields.T, np.float32), sums)
    return sums


@compiled
def _add_up(sequences: FloatArray, fields: FloatArray, sums: FloatArray) -> None:
    last = sums.shape[1] - 1
    for row in range(len(sequences)):
        for node in range(len(fields)):
            place = min(max(int(sequences[row, node] * last + 0.5), 0), last)
            for column in range(fields.shape[1]):
                sums[row, place, column] += fields[node, column]
