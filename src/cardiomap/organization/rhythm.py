"""Assess one window without a template: atrial or ventricular activity, its cycle, and the organization score."""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from cardiomap.core import AnalysisError, BoolArray, FloatArray
from cardiomap.core.leads import find_standard
from cardiomap.organization import cycle, recurrence, waves
from cardiomap.organization.activity import Choice, choose_activity
from cardiomap.organization.settings import Activity
from cardiomap.organization.waves import Complexes
from cardiomap.organization.windows import WINDOW_S, AnalysisWindow

# Tuned on most of the Chapman flutter and fibrillation records, and all of VFDB's (validation/organization.py).

ORGANIZED = 0.5
"""The score from which a rhythm counts as organized."""
BOUNDARIES: dict[Activity, float] = {"atrial": 1.22, "ventricular": 1.75}
"""The evidence at which the score is one half. Fitted; the validation cross-validates them."""
STEEPNESS = 2.0  # Of the logistic function from evidence to score.
_RECURRENCE_WEIGHT = 2.0
# Flutter is no faster than about 350 a minute. Coarse fibrillation repeats well too, but sooner.
_RECURRENCE_LAGS_S = (0.17, 0.4)
# The persistence that fibrillation has by chance in one lead and 10 s, and its decay with leads × duration.
_CHANCE, _CHANCE_POWER = 0.235, 0.35
_FEW_BEATS = 4
_NARROW_S, _SINUS_SCATTER = 0.09, 0.15
_NEXT_CYCLE_S, _LATER_S, _LATER_WEIGHT = (0.15, 0.7), 3.0, 1 / 3

Wanted = Literal["auto", "atrial", "ventricular"]


@dataclass(frozen=True, eq=False, kw_only=True)
class Rhythm:
    activity: Activity
    reason: str
    doubt: str | None
    """About the activity."""
    score: float
    basis: str
    """What the score rests on, in words."""
    measures: dict[str, float]
    cycle_s: float
    complexes: Complexes
    shown: BoolArray
    """The samples in which the followed waves can be seen."""
    in_t_wave: BoolArray
    """Those of them in which a T wave lies over the atrial waves."""
    has_p_waves: bool = False
    has_flutter_waves: bool = False
    one_to_one: bool = False
    """Whether there is one atrial cycle to each beat, so that the beats time it."""

    @property
    def has_cycle(self) -> bool:
        """Whether the cycle is that of waves which were seen to repeat, and not just the likeliest one."""
        return self.activity == "ventricular" or self.has_flutter_waves or self.one_to_one

    @property
    def locked_interval_s(self) -> float | None:
        """The RR interval if it is regular, so that each beat covers the same phase of the atrial waves."""
        return self.complexes.interval_s if self.activity == "atrial" and self.complexes.regular else None


class AtrialWaves(NamedTuple):
    """What lies between the QRS complexes, in the scored leads."""

    isolated_mv: FloatArray
    by_lead: FloatArray
    """Their autocorrelation."""
    flutter_s: float | None
    likeness: float
    """Of the waves before each QRS."""
    has_p_waves: bool
    """A uniform wave before each QRS at a resting rate, and no flutter waves."""


def assess(window: AnalysisWindow, wanted: Wanted = "auto") -> Rhythm:
    complexes, choice, atrial = find_waves(window, wanted)
    return _atrial(window, complexes, choice, atrial) if atrial else _ventricular(window, complexes, choice)


def find_waves(
    window: AnalysisWindow, wanted: Wanted = "auto"
) -> tuple[Complexes, Choice, AtrialWaves | None]:
    """The QRS complexes, the activity to analyse and, if that is atrial, the atrial waves."""
    complexes = waves.find_complexes(window)
    choice = choose_activity(window, complexes) if wanted == "auto" else Choice(wanted, "the user chose so")
    if choice.activity == "ventricular":
        return complexes, choice, None
    if not waves.leaves_room(complexes):
        raise AnalysisError("it has no QRS complexes with atrial waves in view between them")
    if len(window.beats) < _FEW_BEATS and window.duration_s < WINDOW_S / 2:
        raise AnalysisError(f"it holds only {len(window.beats)} beats in {window.duration_s:.1f} s")
    rate_hz, shown = window.rate_hz, complexes.clear
    isolated = waves.isolate(window.signals_mv[window.scored], rate_hz, "atrial", shown)
    by_lead = recurrence.autocorrelation(recurrence.normalise(isolated, shown, rate_hz), shown)
    flutter_s = cycle.flutter_cycle_s(by_lead, rate_hz, complexes)
    likeness = waves.p_wave_likeness(window, isolated)
    has_p_waves = flutter_s is None and likeness >= _least_p_wave_correlation(window, complexes)
    return complexes, choice, AtrialWaves(isolated, by_lead, flutter_s, likeness, has_p_waves)


def _atrial(window: AnalysisWindow, complexes: Complexes, choice: Choice, atrial: AtrialWaves) -> Rhythm:
    rate_hz, shown = window.rate_hz, complexes.clear
    isolated, by_lead, flutter_s, likeness, has_p_waves = atrial
    repeats = by_lead[:, slice(*map(window.samples, _RECURRENCE_LAGS_S))].max(axis=1)
    # V1 lies over the right atrium.
    v1 = find_standard([window.lead_names[row] for row in window.scored], "V1")
    row = int(repeats.argmax()) if v1 is None else v1
    repeat = float(np.clip(repeats[row], 0, 1))

    mixed = recurrence.normalise(recurrence.components(isolated), shown, rate_hz, together=True)
    shares = (mixed**2).sum(axis=1) / (mixed**2).sum()
    persistence = recurrence.persistence(shares @ recurrence.autocorrelation(mixed, shown), rate_hz)
    chance = _CHANCE * float((shares @ shares) * WINDOW_S / window.duration_s) ** _CHANCE_POWER
    score = _score(math.log(max(persistence, 1e-3) / chance) + _RECURRENCE_WEIGHT * repeat, "atrial")
    basis = (
        f"between the QRS complexes the waves of {window.lead_names[window.scored[row]]} repeat in the next cycle "
        f"with r = {repeat:.2f}, and those of all leads seconds later with r = {persistence:.2f} "
        f"({chance:.2f} by chance)"
    )

    # Respiratory sinus arrhythmia lowers the persistence, so uniform P waves set a floor to the score.
    if has_p_waves and likeness > score:
        score, basis = likeness, f"a uniform wave (r = {likeness:.2f}) precedes each QRS"
    one_to_one = not flutter_s and (has_p_waves or complexes.regular)
    cycle_s = float(waves.usual_intervals_s(window, complexes).mean()) if one_to_one else flutter_s
    if cycle_s is None:
        rest = recurrence.normalise(waves.without_t_waves(window, isolated, shown), shown, rate_hz)
        cycle_s = cycle.atrial_cycle_s(recurrence.autocorrelation(rest, shown), rate_hz)
    return Rhythm(
        activity="atrial",
        reason=choice.reason,
        doubt=choice.doubt,
        score=score,
        basis=basis,
        measures={
            "recurrence": repeat,
            "persistence": persistence,
            "chance": chance,
            "p_wave_likeness": likeness,
        },
        cycle_s=cycle_s,
        complexes=complexes,
        shown=shown,
        in_t_wave=waves.t_waves(window, complexes) & shown,
        has_p_waves=has_p_waves,
        has_flutter_waves=flutter_s is not None,
        one_to_one=one_to_one,
    )


def _least_p_wave_correlation(window: AnalysisWindow, complexes: Complexes) -> float:
    """The faster the rate, the likelier it is that what precedes each QRS is a T wave and no P wave."""
    interval_s = np.diff(window.beats).mean() / window.rate_hz
    if interval_s <= waves.RESTING_S:
        return 0.9 if interval_s > waves.TACHYCARDIA_S and complexes.width_s < _NARROW_S else np.inf
    return 0.6 if complexes.scatter < _SINUS_SCATTER else 0.8


def _ventricular(window: AnalysisWindow, complexes: Complexes, choice: Choice) -> Rhythm:
    rate_hz, shown = window.rate_hz, np.ones(window.n_samples, bool)
    isolated = waves.isolate(window.signals_mv[window.scored], rate_hz, "ventricular", shown)
    first_s, later_s = _NEXT_CYCLE_S[0], min(_LATER_S, window.duration_s / 2)
    # A slow rhythm's next cycle lies further off.
    longest_s = float(
        np.clip(1.2 * complexes.interval_s if complexes.regular else 0, _NEXT_CYCLE_S[1], later_s)
    )
    near = recurrence.best_match(isolated, rate_hz, (first_s, longest_s), in_size=True)
    # Over seconds the size may change with the gain, and only the shape counts.
    later = recurrence.best_match(
        isolated, rate_hz, (max(later_s - longest_s, first_s), later_s), in_size=False
    )
    mismatch = 1 - (1 - _LATER_WEIGHT) * near - _LATER_WEIGHT * later
    correlation = recurrence.autocorrelation(isolated, shown).mean(axis=0)
    return Rhythm(
        activity="ventricular",
        reason=choice.reason,
        doubt=choice.doubt,
        score=_score(-math.log(max(mismatch, 1e-3)), "ventricular"),
        basis=f"the waves match those of the next cycles by {near:.2f} in shape and size, "
        f"and those {later_s:.1f} s later by {later:.2f} in shape",
        measures={"concordance": near, "later_correlation": later},
        cycle_s=cycle.ventricular_cycle_s(correlation, rate_hz, longest_s),
        complexes=complexes,
        shown=shown,
        in_t_wave=~shown,
    )


def _score(evidence: float, activity: Activity) -> float:
    return 1 / (1 + math.exp(-STEEPNESS * (evidence - BOUNDARIES[activity])))
