"""Swapped cables and inverted polarity in the standard leads: does undoing a mistake make the beat much likelier?"""

from collections.abc import Collection
from dataclasses import dataclass
from itertools import combinations

import numpy as np

from cardiomap.checks import wording
from cardiomap.checks.model import LEADS, QRS, learnt, levels_of, mean_levels, soft_sign
from cardiomap.core import Beat, Flag, FloatArray
from cardiomap.core.leads import find_leads

# The thresholds here and in `MISTAKES` were chosen on Chapman records, with PTB's and LUDB's false alarms in view.

_LEAST_LEADS = 6
_WIDE_MS = 130.0
_P_WAVE_MS = 120.0
_MOST_MISTAKES = 3
# A ventricular beat may have any axis, so inversion needs higher log odds.
_INVERTED_LOG_ODDS, _INVERTED_IF_WIDE = 1.0, 3.0
# Brings the log odds of polarity to the scale of the log likelihoods, to choose between explanations.
_POLARITY_WEIGHT = 3.0
# A ventricular beat may have any progression across the chest. Chosen on 89 such beats of PTB-XL, Chapman and INCART.
_CHEST_GAIN_IF_VENTRICULAR = 18.0
_BETWEEN_LEGS = 0.05  # The largest lead between the legs, as a share of the other two bipolar leads.


@dataclass(frozen=True, eq=False)
class Mistake:
    title: str
    swap: tuple[str, ...]
    undo: FloatArray
    """Takes `LEADS` as they were recorded to what they should be."""
    least_gain: float
    """The log likelihood that undoing it must gain. It is higher for mistakes that real ECGs can mimic."""

    @property
    def leads(self) -> tuple[str, ...]:
        return tuple(sorted({lead for text in self.swap for lead in text.split("=")}, key=_ORDER.index))


def _limbs(title: str, swap: str, undo: list[list[int]], least_gain: float) -> Mistake:
    matrix = np.eye(len(LEADS))
    matrix[:2, :2] = undo
    return Mistake(f"The cables of {title} may be swapped", (swap,), matrix, least_gain)


def _chest(title: str, pairs: list[tuple[int, int]], least_gain: float) -> Mistake:
    order = np.arange(len(LEADS))
    for a, b in pairs:
        order[[a + 1, b + 1]] = b + 1, a + 1
    return Mistake(title, tuple(f"V{a}=V{b}" for a, b in pairs), np.eye(len(LEADS))[order], least_gain)


_ORDER = ("RA", "LA", "LL", *LEADS[2:])
MISTAKES = (
    _limbs("the right and left arm (RA, LA)", "RA=LA", [[-1, 0], [-1, 1]], 3.0),
    _limbs("the right arm and left leg (RA, LL)", "RA=LL", [[1, -1], [0, -1]], 5.0),
    _limbs("the left arm and left leg (LA, LL)", "LA=LL", [[0, 1], [1, 0]], 10.0),
    _chest("The cables of V1 to V6 may be in reverse order", [(1, 6), (2, 5), (3, 4)], 6.0),
    *(
        _chest(f"The cables of V{a} and V{b} may be swapped", [(a, b)], 13.0)
        for a, b in combinations(range(1, 7), 2)
    ),
)
_UNDO = np.array([np.eye(len(LEADS)), *(each.undo for each in MISTAKES), -np.eye(len(LEADS))])
_TOUCHED = (_UNDO[1:-1] != _UNDO[0]).any(axis=2)
_LEAST_GAINS = np.array([each.least_gain for each in MISTAKES])


def twelve_lead_flags(
    beat: Beat,
    *,
    ectopic: bool = False,
    polarity: bool = True,
    conducted: bool = True,
    refuted: Collection[Mistake] = (),
) -> list[Flag]:
    """A flag for each mistake in an adult's I, II and V1 to V6, in the order in which to undo them.

    Six of the eight leads must be good, or derivable. An `ectopic` beat may come from anywhere, so only the likeness of
    the leads in the QRS counts, as for a wide beat without a P wave. Unless the beat is known to be `conducted`, or
    looks so, chest swaps need more evidence. `polarity` is whether to judge that, and other evidence rules out the
    `refuted` mistakes.
    """
    flags = _right_leg_flags(beat)
    levels, present = levels_of(beat)
    if flags:
        present[:2] = False
    if present.sum() < _LEAST_LEADS:
        return flags
    numbers, (onset, end) = learnt(), beat.qrs_ms
    usual = not ectopic and beat.start_ms <= onset - _P_WAVE_MS
    from_atria = usual and (end - onset < _WIDE_MS or beat.p_onset_ms is not None)
    whole = from_atria and beat.t_end_ms is not None
    model, wave = (numbers.conducted, slice(None)) if whole else (numbers.any_qrs, QRS)
    possible = np.append(~_TOUCHED[:, ~present].any(axis=1), usual and polarity)
    # The QRS alone hardly shows the left arm swapped with the left leg.
    possible[2] &= whole
    possible[:-1] &= [each not in refuted for each in MISTAKES]
    stricter = _TOUCHED[:, 2:].any(axis=1) & (ectopic or not (conducted or from_atria))
    least_gains = np.where(stricter, _CHEST_GAIN_IF_VENTRICULAR, _LEAST_GAINS)
    least_odds = _INVERTED_LOG_ODDS if from_atria else _INVERTED_IF_WIDE
    for _ in range(_MOST_MISTAKES):
        undone = _UNDO @ levels
        likelihood = model.log_likelihood(undone[..., wave], present)
        upright = (soft_sign(undone) * numbers.upright)[:, present].sum(axis=(1, 2)) * usual
        clear = np.append(likelihood[1:-1] - likelihood[0] > least_gains, upright[-1] > least_odds)
        if not (clear & possible).any():
            break
        # Once something is wrong, the best explanation is named, even if its own gain is small.
        best = int(np.where(possible, (likelihood + _POLARITY_WEIGHT * upright)[1:], -np.inf).argmax())
        levels, possible[best] = undone[best + 1], False
        flags.append(
            _flag(MISTAKES[best])
            if best < len(MISTAKES)
            else wording.inverted("the P wave, QRS and T wave look far more typical with the opposite sign")
        )
    return flags


def _flag(mistake: Mistake) -> Flag:
    other = " Dextrocardia looks the same." if mistake is MISTAKES[0] else ""
    return Flag(
        kind="lead_reversal",
        message=f"{mistake.title}: the ECG is far more typical with the leads swapped back.{other} Check the ECG. "
        f"{wording.undo(mistake.swap)}",
        leads=mistake.leads,
        spoils=("chest_positions" if "V" in mistake.swap[0] else "limb_positions",),
        swap=mistake.swap,
    )


def _right_leg_flags(beat: Beat) -> list[Flag]:
    """With an arm's cable on the right leg, one bipolar lead lies between the legs, and the other two are alike."""
    names = ("I", "II", "III")
    found = find_leads(beat.lead_names, names)
    if "I" not in found or "II" not in found:
        return []
    rows = list(found.values())
    # The lead between the legs is often marked as flat, but the other two must be good.
    if sum(beat.lead_names[row] in beat.bad_leads for row in rows) > 1:
        return []
    one, two, *three = mean_levels(beat.select(beat.lead_names[row] for row in rows), *beat.qrs_ms, 12)
    sizes = np.ptp([one, two, two - one], axis=1)
    if not sizes.min() < _BETWEEN_LEGS * np.median(sizes):
        return []
    # Einthoven's law tells this from a channel that is merely dead.
    if three and not np.ptp(two - one - three[0]) < 2 * _BETWEEN_LEGS * sizes[:2].max():
        return []
    flat = int(sizes.argmin())
    cables = ("both arms and both legs", "the right arm and right leg", "the left arm and right leg")[flat]
    message = (
        f"Lead {names[flat]} is nearly flat, so the cables of {cables} may be swapped. That changes "
        "Wilson's terminal and with it the chest leads, and cannot be undone. Record again if you can."
    )
    leads = (("RA", "LA", "LL", "RL"), ("RA", "RL"), ("LA", "RL"))[flat]
    return [Flag(kind="lead_reversal", message=message, leads=leads, spoils=("limb_positions",))]
