"""Run every check that a beat allows."""

from collections.abc import Collection, Sequence
from dataclasses import replace

from cardiomap.checks import polarity, wording
from cardiomap.checks.bridges import bridged_flags
from cardiomap.checks.plugs import misplaced_flags
from cardiomap.checks.twelve_leads import MISTAKES, twelve_lead_flags
from cardiomap.checks.vest import LEAST_LEADS, Vest, vest_of
from cardiomap.core import Beat, Electrodes, Flag


def check_beat(
    beat: Beat,
    electrodes: Electrodes | None = None,
    *,
    channels: Sequence[str] = (),
    trusted: Collection[str] = (),
    adult: bool = True,
    ectopic: bool = False,
    conducted: bool = True,
) -> tuple[Flag, ...]:
    """Look for swapped cables, inverted polarity and bridged electrodes.

    Parameters
    ----------
    beat
        The averaged or single beat. Without QRS boundaries it is not judged.
    electrodes
        The positions of a vest or grid, under the names of their leads.
    channels
        The leads in the order of the amplifier's channels, if the beat lacks some.
    trusted
        Leads that are never called bridged.
    adult
        Whether it is an adult human's heart, which the model of the standard leads was learnt from.
    ectopic
        Whether the beat is not the recording's usual one.
    conducted
        Whether the beat is known to be conducted from the atria, even if it does not look so.

    Returns
    -------
    tuple of Flag
        Of the kinds `bridged`, `misplaced_leads`, `lead_reversal` and `polarity`.
    """
    if beat.qrs_onset_ms is None or beat.qrs_end_ms is None:
        return ()
    vest = vest_of(beat, electrodes)
    channels = channels or beat.lead_names
    flags, polarity_score = _check_vest(vest, channels, beat.lead_names, trusted) if vest else ([], 0.0)
    if polarity_score < polarity.INVERTED:
        evidence = "the maps of the QRS fit a spreading wavefront only with the opposite sign"
        flags.append(wording.inverted(evidence))
    if adult:
        sign = -1 if polarity_score < polarity.INVERTED else 1
        flagged = {name: flag.kind for flag in flags for name in flag.leads}
        standard = replace(beat, signals_mv=sign * beat.signals_mv, bad_leads={**beat.bad_leads, **flagged})
        undecided = abs(polarity_score) <= -polarity.INVERTED
        # The person's own map is better evidence than what is typical of other people.
        whole = vest_of(standard, electrodes, limbs=True)
        refuted = [each for each in MISTAKES if whole and whole.refutes(each.swap)]
        # Where the vest judges the chest leads, a ventricular beat needs no more evidence than another.
        conducted |= any("V1" in each.leads for each in refuted)
        flags += twelve_lead_flags(
            standard, ectopic=ectopic, polarity=undecided, conducted=conducted, refuted=refuted
        )
    return tuple(flags)


def _check_vest(
    vest: Vest, channels: Sequence[str], recorded: Sequence[str], trusted: Collection[str]
) -> tuple[list[Flag], float]:
    """The flags of bridged and misplaced leads, and the polarity score of the other leads; 0 if they are too few."""
    # Bridged leads can look swapped, so they go first.
    bridged = bridged_flags(vest, trusted)
    joined = {name for flag in bridged for name in flag.leads}
    if len(vest.names) - len(joined) < LEAST_LEADS:
        return bridged, 0.0
    misplaced, mended = misplaced_flags(vest.without(joined), channels, recorded)
    if not all(flag.leads for flag in misplaced):
        return misplaced, 0.0
    # Check again: leads from the back resemble each other, and look bridged when plugged in at the front.
    if joined & (moved := {name for flag in misplaced for name in flag.leads}):
        bridged = bridged_flags(vest, {*trusted, *moved})
    sound = mended.without({name for flag in misplaced if not flag.swap for name in flag.leads})
    score = polarity.polarity_score(sound) if len(sound.names) >= polarity.LEAST_LEADS else 0.0
    return bridged + misplaced, score
