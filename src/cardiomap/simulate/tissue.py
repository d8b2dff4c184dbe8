"""Muscle as a grid of voxels, and the time a wave takes through it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np

from cardiomap.core import BoolArray, FloatArray, IntArray
from cardiomap.geometry.mesh import fastest_routes

Slowness = Callable[[IntArray, IntArray, FloatArray], FloatArray]
"""ms per mm between two sets of nodes, along a unit direction."""

_REACH = 2  # In voxels. Links to the nearest neighbours alone would make wavefronts angular.


@dataclass(frozen=True, eq=False)
class Tissue:
    """Nodes at the centres of the voxels of `mask` that are muscle, in the heart's own coordinates."""

    mask: BoolArray
    corner_mm: FloatArray
    spacing_mm: float

    @cached_property
    def points(self) -> FloatArray:
        return self.corner_mm + self.spacing_mm * np.argwhere(self.mask)

    def __len__(self) -> int:
        return len(self.points)

    def nearest(self, point: FloatArray, among: BoolArray | None = None) -> int:
        distances = self.distances(point)
        return int(np.argmin(distances if among is None else np.where(among, distances, np.inf)))

    def distances(self, point: FloatArray) -> FloatArray:
        return np.linalg.norm(self.points - point, axis=1)

    def only(self, kept: BoolArray) -> "Tissue":
        mask = self.mask.copy()
        mask[self.mask] = kept
        return Tissue(mask, self.corner_mm, self.spacing_mm)

    def neighbours(self, step: IntArray) -> IntArray:
        """The node that lies `step` voxels from each node, or -1."""
        numbers, places = self._numbers
        return numbers.ravel()[places + step @ numbers.strides // numbers.itemsize]

    def links(self, longest_squared: int = 6) -> list[tuple[IntArray, IntArray, FloatArray]]:
        """For each direction, the pairs of nodes with muscle all the way between them, and the step in mm."""
        found: list[tuple[IntArray, IntArray, FloatArray]] = []
        for voxels in product(range(-_REACH, _REACH + 1), repeat=3):
            step = np.array(voxels)
            if voxels > (0, 0, 0) and step @ step <= longest_squared and np.gcd.reduce(step) == 1:
                ends = self.neighbours(step)
                joined = ends >= 0
                if abs(step).max() > 1:
                    half = (step / 2).astype(int)
                    joined &= (self.neighbours(half) >= 0) | (self.neighbours(step - half) >= 0)
                found.append((np.flatnonzero(joined), ends[joined], step * self.spacing_mm))
        return found

    @cached_property
    def _numbers(self) -> tuple[IntArray, IntArray]:
        padded = np.pad(self.mask, _REACH)
        numbers = np.full(padded.shape, -1, np.int32)
        numbers[padded] = np.arange(len(self))
        return numbers, np.flatnonzero(padded)


def grid(low_mm: FloatArray, high_mm: FloatArray, spacing_mm: float) -> FloatArray:
    """The centres of all voxels of a box, as an array of x × y × z × 3."""
    lines = [np.arange(low, high, spacing_mm) for low, high in zip(low_mm, high_mm, strict=True)]
    return np.stack(np.meshgrid(*lines, indexing="ij"), axis=-1)


def arrival_ms(tissue: Tissue, slowness: Slowness, starts_ms: dict[int, float]) -> FloatArray:
    """Solve the eikonal equation as the quickest paths over each node's 74 neighbours.

    The wave sets out from each node of `starts_ms` at its time. An infinite slowness is a line of block.
    """
    count = len(tissue)
    # One more node, linked to each start by its delay, makes it a problem with a single source.
    firsts, seconds = [np.full(len(starts_ms), count)], [np.array(list(starts_ms))]
    head_start = 1e4
    delays = [np.array(list(starts_ms.values())) + head_start]
    for first, second, step in tissue.links():
        length = np.linalg.norm(step)
        firsts.append(first)
        seconds.append(second)
        delays.append(length * slowness(first, second, step / length))
    links = np.concatenate(firsts), np.concatenate(seconds), np.concatenate(delays)
    return fastest_routes(count + 1, *links, source=count)[:count] - head_start


def smooth_noise(points: FloatArray, length_mm: float, rng: np.random.Generator) -> FloatArray:
    """A smooth random field of unit variance, with a correlation length of about `length_mm`."""
    waves = 24
    numbers = rng.normal(scale=2 / length_mm, size=(points.shape[1], waves))
    phases = (points @ numbers + rng.uniform(0, 2 * np.pi, waves)).astype(np.float32)
    return np.cos(phases).sum(axis=1, dtype=float) * np.sqrt(2 / waves)
