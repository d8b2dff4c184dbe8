"""The heart's signal in a set of leads, for any stretch of samples."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from typing import Self

import numpy as np

from cardiomap.core import FloatArray, IntArray
from cardiomap.simulate.activation import Excitation, excite, recovery_share
from cardiomap.simulate.body import random_for
from cardiomap.simulate.cases import Breathing, Plan
from cardiomap.simulate.reentry import FRAME_MS, FRAMES_AT_ONCE, Reentry
from cardiomap.simulate.tissue import smooth_noise
from cardiomap.simulate.waves import UPSTROKE, Leads, Wave, repolarisation

# The SD of activation times from beat to beat, in broad patches and voxel by voxel, and the number of patterns mixed.
_BROAD_JITTER_MS, _FINE_JITTER_MS, _JITTERS = 0.35, 0.25, 2
_SPIKE_MV_MM2, _SPIKE_MS = 2.5e5, 0.5
# The share of a change in the last cycle's length that the QT interval follows at once.
_QT_ADAPTATION = 0.05
_ATRIAL_UPSTROKE = ((1.0, 0.0, 3.0),)


@dataclass(frozen=True, eq=False)
class RepeatedWave:
    """One wave, repeated."""

    phases: tuple[FloatArray, ...]
    """The wave's values at every sample, starting from each tick of the first sample."""
    starts: IntArray
    """The tick at which each repeat begins, in order."""
    weights: FloatArray
    """Repeats × parts of the wave."""

    @classmethod
    def of(cls, wave: Wave, leads: Leads, times_s: FloatArray, weights: FloatArray) -> Self:
        step = leads.ticks_per_sample
        phases = tuple(np.ascontiguousarray(wave.values[:, :, phase::step]) for phase in range(step))
        ticks = np.round(times_s * 1000 / leads.tick_ms).astype(np.int64)
        return cls(phases, ticks + wave.start, weights[:, : len(wave.values)].astype(np.float32))

    def add_to(self, block: FloatArray, start: int) -> None:
        step, stop = len(self.phases), start + block.shape[1]
        reach = [(start - self.phases[0].shape[2]) * step, stop * step]
        for repeat in range(*np.searchsorted(self.starts, reach)):
            first, phase = divmod(-int(self.starts[repeat]), step)
            values = self.phases[phase]
            low, high = max(start + first, 0), min(stop + first, values.shape[2])
            if low < high:
                mixed = np.einsum("p,pls->ls", self.weights[repeat], values[:, :, low:high])
                block[:, low - first - start : high - first - start] += mixed


@dataclass(frozen=True, eq=False)
class ReentrySignal:
    """The signal of an irregular re-entry, as a few spatial patterns over the leads and their time courses."""

    patterns: FloatArray
    courses: FloatArray
    frames_per_sample: float
    cycle_ms: float
    """The mean time between two upstrokes of a node."""
    delay_frames: float = 0.0

    @classmethod
    def of(cls, reentry: Reentry, leads: Leads, seconds: float) -> Self:
        field = reentry.strength * leads.node_field(reentry.tissue)
        modes, sizes, patterns = np.linalg.svd(field, full_matrices=False)
        kept = sizes > 1e-3 * sizes[0]
        modes = (modes * sizes)[:, kept].astype(np.float32)
        count = int(seconds * 1000 / FRAME_MS / FRAMES_AT_ONCE) + 3
        courses, upstrokes = np.empty((count, FRAMES_AT_ONCE, kept.sum()), np.float32), 0
        for course, block in zip(courses, islice(reentry.blocks(), count), strict=True):
            np.matmul(block, modes, out=course)
            upstrokes += int(np.count_nonzero((block[:-1] < 0.45) & (block[1:] >= 0.45)))
        cycle_ms = count * (FRAMES_AT_ONCE - 1) * FRAME_MS * len(field) / upstrokes
        flat = courses.reshape(-1, kept.sum())
        flat -= flat[: 10 * FRAMES_AT_ONCE].mean(axis=0)
        frames_per_sample = 1000 / leads.sampling_rate_hz / FRAME_MS
        return cls(patterns[kept].T.astype(np.float32), flat, frames_per_sample, cycle_ms)

    def add_to(self, block: FloatArray, start: int) -> None:
        samples = start + np.arange(block.shape[1])
        place = samples * self.frames_per_sample + FRAMES_AT_ONCE - self.delay_frames
        frame, u = np.divmod(np.clip(place, 1, len(self.courses) - 3), 1)
        # A cubic B-spline leaves next to nothing above the frames' Nyquist frequency.
        weights = np.array([(1 - u) ** 3, 4 - 6 * u**2 + 3 * u**3, 1 + 3 * u * (1 + u - u**2), u**3]) / 6
        near = self.courses[frame.astype(int) + np.arange(-1, 3)[:, None]]
        block += self.patterns @ np.einsum("ks,ksm->ms", weights.astype(np.float32), near)


@dataclass(frozen=True, eq=False)
class Complex:
    """One kind of ventricular beat."""

    excitation: Excitation
    qrs: Wave
    t_wave: Wave
    spike: Wave | None
    onsets_s: FloatArray
    t_shifts_s: FloatArray
    """How much later than in `t_wave` each beat's T wave comes."""


@dataclass(frozen=True, eq=False)
class Sources:
    plan: Plan
    leads: Leads
    seconds: float
    breathing: Breathing

    @cached_property
    def complexes(self) -> dict[str, Complex]:
        return {kind: self._complex(kind) for kind in self.plan.pathways}

    @cached_property
    def flow(self) -> ReentrySignal | None:
        reentry = self.plan.reentry
        return None if reentry is None else ReentrySignal.of(reentry, self.leads, self.seconds)

    def parts(
        self, rng: np.random.Generator, delay_ms: float = 0.0, ectopic_ms: float = 0.0
    ) -> list[RepeatedWave | ReentrySignal]:
        """The components of the signal, delayed by `delay_ms`, and ectopic beats by a further `ectopic_ms`."""
        parts: list[RepeatedWave | ReentrySignal] = []

        def repeat(wave: Wave, times_s: FloatArray, later_ms: float | FloatArray) -> None:
            jitters = rng.normal(0, _JITTERS**-0.5, (len(times_s), _JITTERS))
            weights = np.column_stack([np.ones(len(times_s)), self.breathing(times_s), jitters])
            parts.append(RepeatedWave.of(wave, self.leads, times_s + later_ms / 1000, weights))

        for kind, beat in self.complexes.items():
            later_ms = delay_ms + (kind == "ectopic") * ectopic_ms
            repeat(beat.qrs, beat.onsets_s, later_ms)
            repeat(beat.t_wave, beat.onsets_s, later_ms + 1000 * beat.t_shifts_s)
            if beat.spike is not None:
                repeat(beat.spike, beat.onsets_s, later_ms)
        for wave in self._atrial_waves:
            repeat(wave, self.plan.atrial_s, delay_ms)
        return parts if self.flow is None else [*parts, replace(self.flow, delay_frames=delay_ms / FRAME_MS)]

    @cached_property
    def _atrial_waves(self) -> list[Wave]:
        atria = self.plan.atria
        if atria is None:
            return []
        pairs = self.leads.dipoles(atria.tissue)
        # An atrial action potential has no plateau: it falls over most of its length.
        fall = ((-1.0, 0.0, 0.3 * float(np.mean(atria.recovery_ms - atria.activation_ms))),)
        return [
            self.leads.wave(atria, pairs, [atria.activation_ms], _ATRIAL_UPSTROKE),
            self.leads.wave(atria, pairs, [atria.recovery_ms], fall),
        ]

    def _complex(self, kind: str) -> Complex:
        plan, leads, body = self.plan, self.leads, self.leads.body
        ours = np.array(plan.kinds) == kind
        intervals = np.diff(plan.onsets_s)
        usual_s = plan.cycle_ms / 1000 if kind != "conducted" else float(intervals.mean())
        before = np.concatenate([[usual_s], intervals])[ours]
        cycle_ms = 1000 * usual_s * (0.8 if kind == "ectopic" else 1)
        excitation = excite(body, plan.pathways[kind], plan.scar, cycle_ms)
        activation, points = excitation.activation_ms, excitation.tissue.points
        pairs, rng = leads.dipoles(excitation.tissue), random_for(body.seed, "jitter")
        times = [activation]
        for _ in range(_JITTERS):
            broad = activation + _BROAD_JITTER_MS * smooth_noise(points, 30, rng)
            times.append(np.maximum(broad + rng.normal(0, _FINE_JITTER_MS, len(points)), 0))
        fall = repolarisation(float(recovery_share(cycle_ms)))
        spike = None
        if kind == "paced":
            site = points[activation.argmin()]
            spike = leads.pulse(site, _SPIKE_MV_MM2 * _towards_middle(site, points), _SPIKE_MS)
        return Complex(
            excitation=excitation,
            qrs=leads.wave(excitation, pairs, times, UPSTROKE),
            t_wave=leads.wave(excitation, pairs, [excitation.recovery_ms], fall),
            spike=spike,
            onsets_s=np.round(plan.onsets_s[ours] * 1000 / leads.tick_ms) * leads.tick_ms / 1000,
            t_shifts_s=_QT_ADAPTATION * (before - np.median(before)),
        )


def _towards_middle(site: FloatArray, points: FloatArray) -> FloatArray:
    """A pacing lead's tip is the cathode, and its ring lies further back in the heart."""
    way = points.mean(axis=0) - site
    return way / np.linalg.norm(way)
