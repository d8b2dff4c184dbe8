"""The ventricles as a graph: nodes, and the conduction time between each pair."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import scipy

from cardiomap.anatomy import EPICARDIUM
from cardiomap.core import AnalysisError, FloatArray, IntArray, Surface
from cardiomap.geometry.mesh import face_areas, fastest_routes, sides, vertex_areas, vertex_normals


class Speeds(NamedTuple):
    """As multiples of the speed along the wall. Only ratios matter, since each sequence is scaled to the QRS."""

    left_endocardium: float
    right_endocardium: float
    across_wall: float


CONDUCTED = (Speeds(1.8, 1.8, 0.6), Speeds(4.0, 1.3, 0.6), Speeds(1.3, 3.0, 0.6))
"""A wave in the Purkinje network of both sides or of one. Tuned on the simulated beats of validation/activation.py."""
ECTOPIC = (Speeds(0.7, 1.4, 1.2), Speeds(1.4, 1.0, 1.2))
"""A wave that stays in working muscle. Fitted to real ectopic beats by validation/activation_tuning.py."""
SPEEDS = (*CONDUCTED, *ECTOPIC)
ECTOPIC_WEIGHTS = (0.02, 0.02, 0.02, 0.51, 0.43)
"""How often each of `SPEEDS` explains a real ectopic beat, from the same fit."""
SEGMENT_WEIGHTS = (
    1.4, 2.1, 0.8, 1.6, 0.6, 0.9, 0.6, 0.4, 0.5, 1.9, 0.6, 0.5, 0.4, 0.8, 1.0, 0.6, 0.5, 1.8, 1.2, 1.5,
)  # fmt: skip
"""How often real ectopic beats start in segments 1 to 20, against the mean, from the same fit. Good to about 0.5."""
# The rest is our choice.
_LONGEST_LINK = 3.0  # In mean edge lengths: enough to span a thick wall.
# The sine of the angle at which a link may leave the muscle, so that it can follow a concave surface.
_GRAZING = 0.35
_MODES = 80  # Smooth basis functions that refine the times.


@dataclass(frozen=True, eq=False, kw_only=True)
class Muscle:
    """A closed surface with normals that point out of the muscle, and a wall and a segment for each node."""

    surface: Surface
    walls: IntArray
    segments: IntArray
    routes: FloatArray
    """`SPEEDS` × nodes × nodes: conduction times, as mm travelled along the wall in that time."""

    @cached_property
    def areas(self) -> FloatArray:
        return vertex_areas(self.surface)

    @cached_property
    def focus_prior(self) -> FloatArray:
        """For each node. Each segment has the same share, whatever its size."""
        shares = self.areas / np.bincount(self.segments, self.areas)[self.segments]
        return shares / shares.sum()

    def sequences(self, speed: int) -> FloatArray:
        """Each node as a focus × nodes: times as shares of the whole activation."""
        return self.routes[speed] / self.routes[speed].max(axis=1, keepdims=True)

    @cached_property
    def landmarks(self) -> IntArray:
        """Nodes in an order in which each is the farthest from those before it."""
        routes, chosen = self.routes[0], [0]
        gaps = routes[0]
        while len(chosen) < min(3 * _MODES, len(routes)):
            chosen.append(int(gaps.argmax()))
            gaps = np.minimum(gaps, routes[chosen[-1]])
        return np.array(chosen)

    @cached_property
    def modes(self) -> FloatArray:
        """Nodes × smooth bumps, whose sum with standard normal weights has unit variance at each node."""
        routes = self.routes[0][:, self.landmarks[:_MODES]]
        bumps = np.exp(-((routes / (1.5 * routes.min(axis=1).max())) ** 2))
        return bumps / np.linalg.norm(bumps, axis=1, keepdims=True)


def build_muscle(
    surface: Surface, walls: IntArray, segments: IntArray, speeds: Sequence[Speeds] = SPEEDS
) -> Muscle:
    """Find the fastest routes along the surface and through the wall."""
    first, second, lengths, steepness = _links(surface)
    delays = link_delays(walls, first, second, lengths, steepness, speeds)
    routes = np.array([fastest_routes(len(walls), first, second, each) for each in delays], np.float32)
    if not np.isfinite(routes).all():
        raise AnalysisError(f"{surface.name} is in several pieces. Give both ventricles as one surface.")
    return Muscle(surface=surface, walls=walls, segments=segments, routes=routes)


def link_delays(
    walls: IntArray,
    first: IntArray,
    second: IntArray,
    lengths: FloatArray,
    steepness: FloatArray,
    speeds: Sequence[Speeds] = SPEEDS,
) -> list[FloatArray]:
    """For each of the speeds, the time that a wave takes along each link."""
    lining = (walls[first] == walls[second]) & (walls[first] != EPICARDIUM)
    return [
        np.where(
            lining,
            lengths / np.array([1, left, right])[walls[first]],
            lengths * np.sqrt(1 - steepness**2 + (steepness / across) ** 2),
        )
        for left, right, across in speeds
    ]


def _links(surface: Surface) -> tuple[IntArray, IntArray, FloatArray, FloatArray]:
    """Pairs of nodes with muscle between them, their distance, and the sine of their angle with the wall."""

    points, normals, count = surface.vertices, vertex_normals(surface), len(surface.vertices)
    edge_mm = np.sqrt(face_areas(surface).mean() * 4 / np.sqrt(3))
    tree = scipy.spatial.KDTree(points)
    near = tree.query_pairs(_LONGEST_LINK * edge_mm, output_type="ndarray") @ [count, 1]
    edges = np.sort(sides(surface.faces).reshape(-1, 2), axis=1) @ [count, 1]
    keys = np.union1d(near, edges)
    first, second = np.divmod(keys, count)
    steps = points[second] - points[first]
    lengths = np.maximum(np.linalg.norm(steps, axis=1), 1e-6)
    leaving = np.array([(steps * normals[first]).sum(axis=1), -(steps * normals[second]).sum(axis=1)])
    leaving /= lengths
    # Reject a link that starts and ends in muscle but crosses a narrow cavity.
    middles = points[first] + steps / 2
    beside = tree.query(middles)[1]
    outside = ((middles - points[beside]) * normals[beside]).sum(axis=1) > _GRAZING * edge_mm / 2
    kept = ((leaving.max(axis=0) < _GRAZING) & ~outside) | np.isin(keys, edges)
    # The difference of the normals tells a link across the wall from a chord under one curved surface.
    steepness = np.abs((steps * (normals[first] - normals[second])).sum(axis=1)) / lengths / 2
    return first[kept], second[kept], lengths[kept], np.minimum(steepness[kept], 1)
