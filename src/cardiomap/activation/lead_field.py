"""The lead field of the double layer, and its sensitivity to the heart's pose and other unknowns."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from cardiomap.activation.muscle import Muscle
from cardiomap.anatomy import LEFT_ENDOCARDIUM, RIGHT_ENDOCARDIUM
from cardiomap.core import BoolArray, FloatArray
from cardiomap.geometry.integrals import layer_integrals

# Our choices, scored on the simulated beats of validation/activation.py.

POSE = 6
"""The first unknowns: three shifts and three turns of the heart."""
_PATTERNS = 16  # Principal components of the leads that are compared.
# Components under this share of the first are not fully whitened, since the model's errors dominate them.
_FLOOR = 0.2
# The step of the pose's finite differences, in standard deviations.
_POSE_STEP = 0.1
# Fibres, blood and the thickness of a wall make some parts of the layer stronger than others, by about this share.
_STRENGTH = 0.2
_SEPTUM = (2, 3, 8, 9, 14)  # The American Heart Association's segments.


@dataclass(frozen=True)
class Prior:
    """Standard deviations of the heart's pose, and of each lead's amplitude where its site is not known."""

    shift_mm: float
    turn_deg: float
    lead_gain: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class LeadField:
    """The ventricles in a volume conductor."""

    muscle: Muscle
    prior: Prior
    matrix: FloatArray
    """Leads × nodes: the potential of each node's share of a double layer of unit strength."""
    by_pose: FloatArray
    """`POSE` × leads × nodes: its change for one standard deviation."""

    def select(self, rows: Sequence[int]) -> Self:
        """Only these leads."""
        return replace(self, matrix=self.matrix[list(rows)], by_pose=self.by_pose[:, list(rows)])

    @cached_property
    def changes(self) -> FloatArray:
        """Unknowns × leads × nodes: the pose, the strength of four regions, and the gain of each lead."""
        walls, segments = self.muscle.walls, self.muscle.segments
        endocardia = (walls == LEFT_ENDOCARDIUM, walls == RIGHT_ENDOCARDIUM)
        regions = (segments > 17, np.isin(segments, _SEPTUM), *endocardia)
        strengths = [_STRENGTH * _closed(self.matrix, self.muscle.areas, r) for r in regions if r.any()]
        leads = np.eye(len(self.matrix))[: len(self.matrix) if self.prior.lead_gain else 0]
        gains = self.prior.lead_gain * leads[:, :, None] * self.matrix
        return np.array([*self.by_pose, *strengths, *gains])

    @cached_property
    def patterns(self) -> FloatArray:
        """Patterns × leads: the leading ones, partly whitened. They ignore the leads' common reference."""
        centred = (self.matrix - self.matrix.mean(axis=0)) @ self.muscle.modes
        shapes, sizes, _ = np.linalg.svd(centred, full_matrices=False)
        count = min(_PATTERNS, len(centred) - 1)
        return (shapes[:, :count] / np.hypot(sizes[:count], _FLOOR * sizes[0])).T


def build_lead_field(muscle: Muscle, sites_mm: FloatArray, medium: FloatArray, prior: Prior) -> LeadField:
    """From the solid angles of the nodes at the sites, which `medium` takes from an infinite medium to the leads."""

    def at(pose: FloatArray) -> FloatArray:
        turn, shift = movement(muscle, prior, pose)
        surface = replace(muscle.surface, vertices=muscle.surface.vertices @ turn.T + shift)
        angles = np.empty((len(surface.vertices), len(sites_mm)), np.float32)
        layer_integrals(surface, sites_mm, angles)
        # Dipoles point out of activated muscle. A closed layer must give no signal, even at a site inside it.
        return _closed(medium.astype(np.float32) @ angles.T, muscle.areas, np.ones(len(angles), bool))

    matrix = at(np.zeros(POSE))
    by_pose = np.array([(at(_POSE_STEP * step) - matrix) / _POSE_STEP for step in np.eye(POSE)])
    return LeadField(muscle=muscle, prior=prior, matrix=matrix, by_pose=by_pose)


def movement(muscle: Muscle, prior: Prior, pose: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The rotation and the shift of a pose, which is in standard deviations and turns about the muscle's centre."""
    centre = np.average(muscle.surface.vertices, axis=0, weights=muscle.areas)
    vector = np.radians(prior.turn_deg) * pose[3:POSE]
    angle, cross = np.linalg.norm(vector) / np.pi, np.cross(np.eye(3), vector)
    turn = np.eye(3) + np.sinc(angle) * cross + np.sinc(angle / 2) ** 2 / 2 * cross @ cross
    return turn, centre - turn @ centre + prior.shift_mm * pose[:3]


def _closed(matrix: FloatArray, areas: FloatArray, part: BoolArray) -> FloatArray:
    """The columns of a part of the layer, adjusted so that they sum to zero once all of it is active."""
    return matrix * part - np.outer(matrix @ part, areas * part / (areas @ part))
