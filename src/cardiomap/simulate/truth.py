"""What is known about a simulation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.spatial import KDTree

from cardiomap.core import AnalysisError, Beat, BoolArray, FloatArray, IntArray
from cardiomap.core.leads import infer_kinds
from cardiomap.core.value import Value
from cardiomap.geometry.regions import REGIONS
from cardiomap.simulate.sources import Complex, RepeatedWave, Sources

# The T wave ends where its RMS over the leads has fallen to this share of its peak.
_T_END_SHARE = 0.05
_OVER_MUSCLE_MM = 3.5  # The diagonal of a voxel.
_BEFORE_MS, _AFTER_MS = 100, 650  # Around QRS onset, to hold the T wave too.


@dataclass(frozen=True, eq=False, kw_only=True)
class TrueBeat(Value):
    """One kind of beat. Times count from QRS onset, when the first muscle is activated.

    Parameters
    ----------
    qrs_end_ms
        When the last muscle is activated.
    t_end_ms
        The end of the T wave.
    activation_ms, recovery_ms
        One time for each vertex of the heart.
    origin_mm
        Where activation starts, which may be deep in the heart.
    origin_vertex
        The vertex that is activated first.
    clean
        The QRS and T wave without noise or variation. Unipolar leads are against Wilson's terminal.
    """

    qrs_end_ms: float
    t_end_ms: float
    activation_ms: FloatArray
    recovery_ms: FloatArray
    origin_mm: FloatArray
    origin_vertex: int
    clean: Beat


@dataclass(frozen=True, eq=False, kw_only=True)
class Truth(Value):
    """What really happened in a simulation.

    Parameters
    ----------
    case
        The name of a simulated heart or rhythm, from `CASES` or `RHYTHMS`.
    seed
        Chooses the person: anatomy, conduction and timing.
    qrs_onset_s, qrs_end_s, t_end_s
        The boundaries of every beat, from the start of the recording. Polymorphic tachycardia has none.
    kinds
        The kind of every beat: `sinus`, `paced`, `ectopic`, `conducted` or `ventricular`.
    beats
        Kind → its true beat, the commonest first.
    atrial_onset_s
        The onset of every P or flutter wave. Wandering circuits and wavelets have none.
    cycle_length_ms
        The mean cycle length of whatever drives the heart.
    chamber
        The chamber that drives it.
    regions
        `left`, `middle` or `right` for each vertex of the heart.
    on_muscle
        False for the vertices that close the valve openings. They have the times of the nearest muscle.
    infarct
        True for the vertices over a scar.
    bad_leads
        Lead → its fault: `flat`, `noisy`, `mains` or `loose`.
    """

    case: str
    seed: int
    qrs_onset_s: FloatArray
    qrs_end_s: FloatArray
    t_end_s: FloatArray
    kinds: tuple[str, ...]
    beats: Mapping[str, TrueBeat]
    atrial_onset_s: FloatArray
    cycle_length_ms: float
    chamber: Literal["atrial", "ventricular"]
    regions: tuple[str, ...]
    on_muscle: BoolArray
    infarct: BoolArray
    bad_leads: Mapping[str, str]

    @property
    def beat(self) -> TrueBeat:
        """The commonest kind of beat."""
        if not self.beats:
            raise AnalysisError(f"The case {self.case} has no beat that repeats. Use `cycle_length_ms`.")
        return next(iter(self.beats.values()))


def gather_truth(
    case: str, sources: Sources, names: Sequence[str], bad_leads: Mapping[str, str], reference: Sequence[str]
) -> Truth:
    plan, heart = sources.plan, sources.leads.body.heart
    vertices = heart.from_body(heart.epicardium.vertices)
    gaps, nodes = KDTree(heart.ventricles.tissue.points).query(vertices, 4)
    beats = {
        kind: _true_beat(each, sources, nodes, 1 / (gaps + 0.3) ** 2, names, reference)
        for kind, each in sources.complexes.items()
    }
    onsets, ends, t_ends = np.empty((3, len(plan.kinds)))
    for kind, each in sources.complexes.items():
        ours = np.array(plan.kinds) == kind
        onsets[ours] = each.onsets_s
        ends[ours] = each.onsets_s + beats[kind].qrs_end_ms / 1000
        t_ends[ours] = each.onsets_s + each.t_shifts_s + beats[kind].t_end_ms / 1000
    inside = (onsets >= 0) & (onsets < sources.seconds)
    # The septum meets the surface where the two ventricles' shells do.
    left, right = heart.left.level(vertices), heart.right.level(vertices)
    side = np.where((abs(left + 4) < 8) & (right < 5), 1, np.where(left < 4, 0, 2))
    return Truth(
        case=case,
        seed=sources.leads.body.seed,
        qrs_onset_s=onsets[inside],
        qrs_end_s=ends[inside],
        t_end_s=t_ends[inside],
        kinds=tuple(kind for kind, kept in zip(plan.kinds, inside, strict=True) if kept),
        beats=beats,
        atrial_onset_s=plan.atrial_s[(plan.atrial_s >= 0) & (plan.atrial_s < sources.seconds)],
        cycle_length_ms=plan.cycle_ms if sources.flow is None else sources.flow.cycle_ms,
        chamber=plan.chamber,
        regions=tuple(REGIONS[each] for each in side),
        on_muscle=gaps[:, 0] < _OVER_MUSCLE_MM,
        infarct=np.zeros(len(vertices), bool) if plan.scar is None else plan.scar.density(vertices) > 0.5,
        bad_leads=bad_leads,
    )


def _true_beat(
    beat: Complex,
    sources: Sources,
    nodes: IntArray,
    weights: FloatArray,
    names: Sequence[str],
    reference: Sequence[str],
) -> TrueBeat:
    leads, excitation = sources.leads, beat.excitation
    rate = leads.sampling_rate_hz
    before = round(_BEFORE_MS * rate / 1000)
    signals = np.zeros((len(names), before + round(_AFTER_MS * rate / 1000)))
    for wave in (beat.qrs, beat.t_wave):
        RepeatedWave.of(wave, leads, np.zeros(1), np.eye(1, len(wave.values))).add_to(signals, -before)
    if reference:
        signals -= signals[[names.index(name) for name in reference]].mean(axis=0)
    t_wave = np.sqrt(np.mean(np.square(beat.t_wave.values[0]), axis=0))
    t_end = beat.t_wave.start + np.flatnonzero(t_wave > _T_END_SHARE * t_wave.max())[-1]
    qrs_end_ms, t_end_ms = float(excitation.activation_ms.max()), float(t_end * leads.tick_ms)
    activation, recovery = (
        np.average(times[nodes], axis=1, weights=weights)
        for times in (excitation.activation_ms, excitation.recovery_ms)
    )
    return TrueBeat(
        qrs_end_ms=qrs_end_ms,
        t_end_ms=t_end_ms,
        activation_ms=activation,
        recovery_ms=recovery,
        origin_mm=leads.body.heart.to_body(excitation.tissue.points[excitation.activation_ms.argmin()]),
        origin_vertex=int(activation.argmin()),
        clean=Beat(
            signals_mv=signals,
            lead_names=tuple(names),
            lead_kinds=infer_kinds(names),
            sampling_rate_hz=rate,
            noise_mv=np.zeros(len(names)),
            start_ms=-1000 * before / rate,
            qrs_onset_ms=0.0,
            qrs_end_ms=qrs_end_ms,
            t_end_ms=t_end_ms,
            reference_leads=tuple(reference),
        ),
    )
