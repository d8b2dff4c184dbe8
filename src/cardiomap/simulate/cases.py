"""What happens when in each case: the beats, their pathways and the atria's rhythm."""

from dataclasses import dataclass, field, replace
from typing import Literal

import numpy as np

from cardiomap.core import FloatArray
from cardiomap.simulate import atria
from cardiomap.simulate.activation import Excitation, Pathway, Scar, focus_at
from cardiomap.simulate.body import Body, random_for
from cardiomap.simulate.reentry import Reentry, wandering_circuit, wavelets

CASES = ("normal", "lbbb", "rbbb", "paced", "infarct", "bigeminy")
"""Cases that the sinus node drives."""

# The range of each rhythm's cycle length in ms, from which the seed draws.
CYCLES_MS = {
    "atrial_tachycardia": (390, 460),
    "avnrt": (330, 390),
    "orthodromic_tachycardia": (310, 370),
    "isthmus_flutter": (215, 255),
    "atypical_flutter": (205, 250),
    "atrial_fibrillation": (150, 185),
    "monomorphic_vt": (320, 390),
    "polymorphic_vt": (205, 250),
}
RHYTHMS = tuple(CYCLES_MS)
"""The eight arrhythmias of Narayan and Bhargava."""

_RUN_IN_S = 1.5  # Rhythms start this early, so that the recording opens in mid-rhythm.


@dataclass(frozen=True, eq=False, kw_only=True)
class Plan:
    onsets_s: FloatArray
    """Of each QRS; some may lie outside the recording."""
    kinds: tuple[str, ...]
    pathways: dict[str, Pathway] = field(default_factory=dict)
    scar: Scar | None = None
    atrial_s: FloatArray = field(default_factory=lambda: np.empty(0))
    atria: Excitation | None = None
    reentry: Reentry | None = None
    cycle_ms: float
    """The cycle length of the sinus node, focus or circuit."""
    chamber: Literal["atrial", "ventricular"] = "atrial"


@dataclass(frozen=True)
class Breathing:
    rate_hz: float
    phase: float

    def __call__(self, times_s: FloatArray) -> FloatArray:
        """From -1 to 1. Breaths are not all equally long."""
        return np.sin(2 * np.pi * self.rate_hz * times_s + self.phase + 0.8 * np.sin(0.23 * times_s))


def sinus_plan(
    case: str,
    body: Body,
    seconds: float,
    rate_bpm: float | None,
    focus: FloatArray | None,
    breathing: Breathing,
    rng: np.random.Generator,
) -> Plan:
    """Sinus rhythm. No beat is cut by the end of the recording, so a detector should find them all."""
    person = random_for(body.seed, "timing")
    usual_bpm, pr_s, coupling = person.uniform([58, 0.145, 0.54], [76, 0.18, 0.62])
    cycle_s = 60 / (rate_bpm or usual_bpm)
    pr_s *= min(cycle_s, 1) ** 0.3
    even = np.arange(int(seconds / cycle_s * 1.1) + 2) * cycle_s
    sway = 0.02 * np.sin(2 * np.pi * 0.1 * even + breathing.phase) - 0.025 * breathing(even)
    cycles = cycle_s * (1 + (sway + rng.normal(0, 0.008, len(even))) * min(cycle_s, 1))
    atrial = 0.3 + cycles.cumsum() - cycles[0]
    onsets = atrial + pr_s + rng.normal(0, 0.001, len(atrial))
    kinds = ["paced" if case == "paced" else "sinus"] * len(onsets)
    if case == "bigeminy":
        # Every other P wave finds the ventricles refractory, which makes the pause fully compensatory.
        early = onsets[:-1:2] + coupling * max(cycle_s, 0.6)
        onsets[1::2], kinds[1::2] = early + rng.normal(0, 0.005, len(early)), ["ectopic"] * len(early)
    count = int(np.searchsorted(onsets, seconds - 0.3))
    if kinds[count - 1] == "ectopic" and count > 2:
        count -= 1  # The sinus beats stay the commoner.
    heart = body.heart
    pathways = {
        "sinus": Pathway(left_branch=case != "lbbb", right_branch=case != "rbbb"),
        "paced": _from(focus_at(heart, "rv_apex") if focus is None else focus),
        "ectopic": _from(focus_at(heart, "rv_outflow") if focus is None else focus),
    }
    scar = None
    if case == "infarct":
        scar = Scar(heart.wall(person.uniform(55, 70), 0.65), person.uniform(28, 33))
    return Plan(
        onsets_s=onsets[:count],
        kinds=tuple(kinds[:count]),
        pathways={kind: pathways[kind] for kind in kinds[:count]},
        scar=scar,
        atrial_s=atrial[:count],
        atria=atria.focal(body, "sinus_node", 1000 * cycle_s),
        cycle_ms=1000 * cycle_s,
    )


def rhythm_plan(
    case: str,
    body: Body,
    seconds: float,
    rate_bpm: float | None,
    focus: FloatArray | None,
    av_ratio: int | None,
    rng: np.random.Generator,
) -> Plan:
    """An arrhythmia that is under way before the recording starts."""
    person, heart, seed = random_for(body.seed, "rhythm"), body.heart, int(rng.integers(2**31))
    usual_ms = person.uniform(*CYCLES_MS[case])
    cycle_ms = usual_ms if rate_bpm is None else 60_000 / rate_bpm
    # A fixed circuit keeps time to a millisecond or two; a focus is a little less steady.
    laps = _jittered_times(seconds, cycle_ms, 0.008 if case == "atrial_tachycardia" else 0.004, rng)

    def conducted(onsets_s: FloatArray) -> Plan:
        kinds = ("conducted",) * len(onsets_s)
        return Plan(onsets_s=onsets_s, kinds=kinds, pathways={"conducted": Pathway()}, cycle_ms=cycle_ms)

    def through_node(usual_ratio: int) -> Plan:
        onsets = laps[:: av_ratio or usual_ratio] + person.uniform(0.15, 0.2)
        return conducted(onsets + rng.normal(0, 0.0015, len(onsets)))

    match case:
        case "atrial_tachycardia":
            origin = ("low_crista", "pulmonary_vein")[person.integers(2)]
            return replace(through_node(1), atrial_s=laps, atria=atria.focal(body, origin, cycle_ms))
        case "avnrt" | "orthodromic_tachycardia":
            # The circuit's way back to the atria: the node's fast pathway, or a left lateral accessory one.
            way, delay_s = ("av_node", 0.03) if case == "avnrt" else ("accessory_pathway", 0.12)
            back = laps + delay_s * person.uniform(0.85, 1.15)
            return replace(conducted(laps), atrial_s=back, atria=atria.focal(body, way, cycle_ms))
        case "isthmus_flutter":
            return replace(through_node(4), atrial_s=laps, atria=atria.isthmus_circuit(body, cycle_ms))
        case "atypical_flutter":
            centre = (heart.left_atrium, heart.right_atrium)[person.integers(2)].centre
            circuit = wandering_circuit(heart.atria, centre, cycle_ms, strength=atria.STRENGTH, seed=seed)
            return replace(through_node(4), reentry=circuit)
        case "atrial_fibrillation":
            # Concealed conduction in the AV node adds a random time to each RR interval.
            intervals = person.uniform(0.36, 0.46) + rng.gamma(2, 0.16, int(3 * (seconds + 2 * _RUN_IN_S)))
            vein = atria.site(body, "pulmonary_vein")
            waves = wavelets(heart.atria, vein, cycle_ms=cycle_ms, strength=atria.STRENGTH, seed=seed)
            return replace(conducted(intervals.cumsum() - _RUN_IN_S), reentry=waves)
        case "monomorphic_vt":
            # Between beats the wave conducts slowly through a channel in the scar, which the skin does not show.
            degrees = person.uniform(-150, -100)
            scar = Scar(heart.wall(degrees, 0.3), 18)
            exit_ = heart.wall(degrees - 25 + person.uniform(-20, 20), 0.65) if focus is None else focus
            sinus = _jittered_times(seconds, person.uniform(640, 780), 0.02, rng)
            return Plan(
                onsets_s=laps,
                kinds=("ventricular",) * len(laps),
                pathways={"ventricular": _from(exit_)},
                scar=scar,
                atrial_s=sinus,
                atria=atria.focal(body, "sinus_node", 700),
                cycle_ms=cycle_ms,
                chamber="ventricular",
            )
        case _:
            tissue = heart.ventricles_at(4.0).tissue
            centre = tissue.points.mean(axis=0)
            circuit = wandering_circuit(tissue, centre, cycle_ms, strength=0.7, seed=seed, ventricular=True)
            return Plan(
                onsets_s=np.empty(0), kinds=(), reentry=circuit, cycle_ms=cycle_ms, chamber="ventricular"
            )


def _from(focus: FloatArray) -> Pathway:
    return Pathway(left_branch=False, right_branch=False, focus=focus)


def _jittered_times(seconds: float, cycle_ms: float, jitter: float, rng: np.random.Generator) -> FloatArray:
    """Nearly regular times, with a jitter of `jitter` cycles that does not accumulate."""
    steady = np.arange(-_RUN_IN_S - rng.uniform() * cycle_ms / 1000, seconds + _RUN_IN_S, cycle_ms / 1000)
    return steady + jitter * cycle_ms / 1000 * (rng.normal(0, 0.7, len(steady)) + 2 * np.sin(1.3 * steady))
