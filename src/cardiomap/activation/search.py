"""Compare the QRS with that of each of many sequences, such as those from every node as a focus."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from cardiomap.activation.lead_field import LeadField
from cardiomap.activation.waveforms import BIN_TIMES, binned, on_clock, slopes, steps, time_weights
from cardiomap.core import FloatArray

# Tuned on two thirds of the simulated beats of validation/activation.py.

ERROR = 6e-3
"""The variance of the model's error in one independent value, as a share of the signal's energy."""
# Standard deviations, as shares of the QRS, of the times at its onset, middle and end.
_WARP = np.array([0.04, 0.04, 0.06])
# The number of independent errors that a QRS is taken to have. It sets how fast the probability falls with the misfit.
_FREEDOM = 12
_AT_ONCE = 200  # Sequences; this bounds memory.


def warps(times: FloatArray) -> FloatArray:
    """Three × times: smooth warps of the time axis, since neither the QRS boundaries nor the speeds are exact."""
    return np.array([1 - times, 4 * times * (1 - times), times]) * _WARP[:, None]


def target_of(field: LeadField, qrs: FloatArray) -> FloatArray:
    """The measured QRS as it is compared: whitened, flat and of unit size."""
    target = (field.patterns @ on_clock(qrs) @ time_weights()).ravel()
    return (target / np.linalg.norm(target)).astype(np.float32)


@dataclass(frozen=True, eq=False)
class Candidates:
    """The QRS of each of some sequences, and its derivatives by the unknowns. It does not depend on the beat."""

    waves: FloatArray
    """Sequences × (the wave itself, then the unknowns) × values, each over the size of its wave."""
    inverses: FloatArray
    """Of the normal equations with their prior."""

    @classmethod
    def of(cls, field: LeadField, sequences: FloatArray) -> Self:
        fields = field.patterns @ np.concatenate([field.matrix[None], field.changes])
        parts, patterns, weights = len(fields), fields.shape[1], time_weights()
        step = (steps(BIN_TIMES) @ weights).astype(np.float32)
        warped = (warps(BIN_TIMES)[:, :, None] * (slopes(BIN_TIMES) @ weights)).astype(np.float32)
        waves = np.empty((len(sequences), parts + len(warped), patterns, step.shape[1]), np.float32)
        for start in range(0, len(sequences), _AT_ONCE):
            rows = slice(start, start + _AT_ONCE)
            sums = binned(sequences[rows], fields.reshape(parts * patterns, -1)).transpose(0, 2, 1)
            waves[rows, :parts] = (sums @ step).reshape(len(sums), parts, patterns, -1)
            waves[rows, parts:] = sums[:, None, :patterns] @ warped
        flat = waves.reshape(*waves.shape[:2], -1)
        flat /= np.linalg.norm(flat[:, :1], axis=2, keepdims=True)
        # Only the shape is compared, so an unknown earns nothing by making the whole wave smaller.
        flat[:, 1:] -= (flat[:, 1:] @ flat[:, :1].mT) * flat[:, :1]
        penalty = ERROR * np.eye(flat.shape[1] - 1, dtype=np.float32)
        return cls(flat, np.linalg.inv(flat[:, 1:] @ flat[:, 1:].mT + penalty))

    def misfits(self, target: FloatArray) -> FloatArray:
        """For each sequence, the share of the target's energy that its best fit leaves, plus the prior's penalty."""
        residuals = target - self.waves[:, 0]
        right = self.waves[:, 1:] @ residuals[:, :, None]
        explained = (right * (self.inverses @ right)).sum(axis=(1, 2))
        return np.maximum((residuals**2).sum(axis=1) - explained, 1e-6).astype(float)


def likelihoods(misfits: FloatArray) -> FloatArray:
    """Student's, since the size of the model's error is unknown."""
    return misfits ** (-_FREEDOM / 2)
