"""From the times of activation and recovery to the waves that the leads see.

A current flows between neighbouring voxels in proportion to the difference of their membrane potentials. It is a
dipole that switches on when the first is activated and off when the second is. Each lead is the sum of these dipoles,
at high frequencies as at low.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from cardiomap.core import FloatArray, IntArray
from cardiomap.geometry.mesh import sparse
from cardiomap.simulate.activation import Excitation
from cardiomap.simulate.body import Body
from cardiomap.simulate.tissue import Tissue

# The action potential's height times the ratio of intracellular to bulk conductivity.
DOUBLE_LAYER_MV = 40.0
_FINEST_HZ = 8000  # Resolves the upstroke, and lets beats fall between samples.
_UPSTROKE_MS = 0.5
# A breath turns the heart about the axis from back to front, and moves it away from the skin.
_BREATH_RADIANS, _BREATH_GAIN = 0.035, -0.025

Shape = tuple[tuple[float, float, float], ...]
"""The slope of the membrane potential as a sum of Gaussians: each one's area, delay in ms and width in ms."""

UPSTROKE: Shape = ((0.75, 0, _UPSTROKE_MS), (0.25, 0, 2.0))


@dataclass(frozen=True, eq=False)
class Wave:
    values: FloatArray
    """Components × leads × ticks (oversampled time steps), in mV. Each beat weights the components anew."""
    start: int
    """The tick of the first value, relative to its beat."""


@dataclass(frozen=True, eq=False)
class Dipoles:
    """The current between each pair of neighbouring nodes."""

    first: IntArray
    second: IntArray
    columns: IntArray
    """Its cell and axis in a lead field."""
    overhang: FloatArray
    """2 × pairs: ½ where the first or second node is at the surface, to count its voxel's outer half."""


@dataclass(frozen=True, eq=False)
class Leads:
    """A set of leads on a body, and the amplifier that samples them."""

    body: Body
    field: FloatArray
    """Cells × 3 × leads."""
    sampling_rate_hz: float

    @property
    def ticks_per_sample(self) -> int:
        """Waves are kept on a finer clock than the samples, so that beats fall between samples."""
        return int(np.ceil(_FINEST_HZ / self.sampling_rate_hz))

    @property
    def tick_ms(self) -> float:
        return 1000 / self.sampling_rate_hz / self.ticks_per_sample

    def breathing_field(self) -> FloatArray:
        """The change of the field from the middle of a breath to its top."""
        turn = np.cross(self.body.heart.direction(0, -1, 0), np.eye(3))
        return (_BREATH_RADIANS * turn + _BREATH_GAIN * np.eye(3)).astype(np.float32) @ self.field

    def dipoles(self, tissue: Tissue) -> Dipoles:
        parts = []
        for axis, step in enumerate(np.eye(3, dtype=int)):
            ahead, behind = tissue.neighbours(step), tissue.neighbours(-step)
            first = np.flatnonzero(ahead >= 0)
            second = ahead[first]
            cells = self.body.cells_of((tissue.points[first] + tissue.points[second]) / 2)
            parts.append([first, second, 3 * cells + axis, behind[first] < 0, ahead[second] < 0])
        first, second, columns, *outer = np.hstack(parts)
        return Dipoles(first, second, columns, np.array(outer) / 2)

    def node_field(self, tissue: Tissue) -> FloatArray:
        """Nodes × leads: the potential in mV while one node alone is fully depolarised."""
        pairs = self.dipoles(tissue)
        sizes = DOUBLE_LAYER_MV * tissue.spacing_mm**2 * (1 + pairs.overhang.sum(axis=0))
        field = self.field.reshape(-1, self.field.shape[2])
        ends = np.array([pairs.first, pairs.second])
        return sparse(np.array([sizes, -sizes]), ends, pairs.columns, (len(tissue), len(field))) @ field

    def wave(self, excitation: Excitation, pairs: Dipoles, times_ms: list[FloatArray], shape: Shape) -> Wave:
        """The wave when each node's potential steps at its time in `times_ms[0]`.

        Component 1 is the change with breathing. Each further one is the change if another set of times is used.
        """
        reach = 12 / self.sampling_rate_hz * 1000
        low = np.min(times_ms) + min(at - 3.5 * width for _, at, width in shape) - reach
        high = np.max(times_ms) + max(at + 3.5 * width for _, at, width in shape) + reach
        start = int(np.floor(low / self.tick_ms))
        count = fft.next_fast_len(int(high / self.tick_ms) - start + 2, real=True)
        switches = [self._switches(excitation, pairs, times, start, count) for times in times_ms]
        field, moved = (each.reshape(-1, each.shape[2]) for each in (self.field, self.breathing_field()))
        usual = switches[0] @ field
        steps = np.array([usual, switches[0] @ moved, *(each @ field - usual for each in switches[1:])])
        return Wave(self._recorded(steps.cumsum(axis=1).transpose(0, 2, 1), shape), start)

    def pulse(self, point: FloatArray, moment: FloatArray, width_ms: float) -> Wave:
        """A pacing spike: a dipole of `moment` in mV·mm² that ends at time 0."""
        margin = 24 * self.ticks_per_sample + int(width_ms / self.tick_ms)
        ticks = np.arange(-margin, margin)
        on = np.clip(ticks + width_ms / self.tick_ms + 1, 0, 1) * (ticks < 0)
        sizes = moment @ self.field[self.body.cells_of(point)]
        return Wave(self._recorded(np.outer(sizes, on)[None].astype(np.float32), ((1, 0, 0),)), -margin)

    def _switches(
        self, excitation: Excitation, pairs: Dipoles, times_ms: FloatArray, start: int, count: int
    ) -> FloatArray:
        """Ticks × columns of the field, sparse: by how much each cell's dipole changes."""
        on, delay = times_ms[pairs.first], times_ms[pairs.second] - times_ms[pairs.first]
        if excitation.cycle_ms is not None:
            delay -= excitation.cycle_ms * np.round(delay / excitation.cycle_ms)
        ends = np.array([on - pairs.overhang[0] * delay, on + (1 + pairs.overhang[1]) * delay])
        ticks = np.clip(ends, times_ms.min(), times_ms.max()) / self.tick_ms - start
        before = ticks.astype(int)
        strength = np.minimum(excitation.strength[pairs.first], excitation.strength[pairs.second])
        sizes = DOUBLE_LAYER_MV * excitation.tissue.spacing_mm**2 * np.array([strength, -strength])
        shares = (sizes * np.array([before + 1 - ticks, ticks - before])).astype(np.float32)
        return sparse(shares, np.array([before, before + 1]), pairs.columns, (count, 3 * len(self.field)))

    def _recorded(self, values: FloatArray, shape: Shape) -> FloatArray:
        """Convolve with the action potential's slope, then apply the amplifier's low-pass filter."""
        khz = fft.rfftfreq(values.shape[2], self.tick_ms)
        gain = sum(
            area * np.exp(-2j * np.pi * khz * at - 2 * (np.pi * khz * width) ** 2)
            for area, at, width in shape
        )
        gain = gain * np.exp2(-0.5 * np.minimum(khz / (0.0004 * self.sampling_rate_hz), 3) ** 8)
        return fft.irfft(fft.rfft(values) * gain.astype(np.complex64), values.shape[2])


def repolarisation(share: float) -> Shape:
    """A plateau that sags, then a quick fall. `share` is the action potential's length, 1 at rest."""
    return ((-0.55, 0, 27 * share), (-0.3, -45 * share, 38 * share), (-0.15, -130 * share, 48 * share))
