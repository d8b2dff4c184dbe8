"""Choose the beats of a recording that get a map, and fit each."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from cardiomap.activation.fitting import fit_beat, is_wide
from cardiomap.activation.model import FEWEST_LEADS, Model, choose_model
from cardiomap.activation.result import WIDE_QRS_MS, Activation, BeatFit
from cardiomap.activation.settings import Settings
from cardiomap.activation.waveforms import levelled_qrs
from cardiomap.anatomy import Anatomy
from cardiomap.core import AnalysisError, Beat, IntArray

# A group is frequent with this share of the beats. It has two beats at least, or it would be no group.
_FREQUENT = 0.01
# Breathing and noise can split one shape into several groups, whose QRS then correlate better than this.
_SAME_SHAPE = 0.9


def analyze_activation(
    beat: Beat,
    group: int,
    groups: IntArray,
    average: Callable[[int], Beat],
    anatomy: Anatomy,
    settings: Settings,
    *,
    named: bool = False,
    species: str | None = None,
    doubts: Sequence[str] = (),
) -> Activation:
    """Fit `beat`, of `group`, if it is wide or the method is `named`; and each other frequent group that is wide.

    `groups` has the group of every beat of the recording, and `average` gives a group's beat.
    """
    models: dict[tuple[str, ...], Model] = {}
    notes: list[str] = []

    def fit(each: Beat, number: int) -> BeatFit:
        leads = each.unipolar().lead_names
        if leads not in models:
            models[leads] = choose_model(each, anatomy, settings, species)
        found = fit_beat(each, models[leads], settings, number)
        return replace(found, doubts=(*doubts, *found.doubts))

    analysed, reason = None, None
    try:
        if not named and not is_wide(beat):
            raise AnalysisError(
                f"The QRS is under {WIDE_QRS_MS:.0f} ms, so its map could not be trusted. To fit it anyway, name it: "
                "--only activation."
            )
        analysed = fit(beat, group)
    except AnalysisError as error:
        reason = str(error)
    ectopic, shapes = list[BeatFit](), [beat]
    counts = np.bincount(groups[groups >= 0])
    frequent = [
        int(each) for each in np.flatnonzero(counts >= _FREQUENT * len(groups)) if each not in (0, group)
    ]
    # With too few leads no group could be fitted, so none is averaged.
    for number in frequent if len(beat.lead_names) >= FEWEST_LEADS - 1 else ():
        if len(ectopic) == settings.ectopic_groups:
            break
        try:
            other = average(number)
            if is_wide(other) and not any(_alike(other, each) for each in shapes):
                ectopic.append(fit(other, number))
                shapes.append(other)
        except AnalysisError as error:
            notes.append(f"The origin of beat group {number} was not found. {error}")
    if analysed is None and not ectopic:
        raise AnalysisError(" ".join(filter(None, (reason, *notes[:1]))))
    result = Activation(analysed=analysed, ectopic=tuple(ectopic), reason=reason)
    for each in result.fits:
        if own := [text for text in each.doubts if text not in doubts]:
            notes.append(f"Activation through the wall, beat group {each.group}: {' '.join(own)}")
    return replace(result, warnings=tuple(notes))


def _alike(one: Beat, other: Beat) -> bool:
    """Whether both are wide, with the same QRS."""
    with suppress(AnalysisError):
        shared = [name for name in one.good().lead_names if name not in other.bad_leads]
        first, second = (levelled_qrs(each.select(shared)).ravel() for each in (one, other))
        return is_wide(other) and first @ second > _SAME_SHAPE * np.linalg.norm(first) * np.linalg.norm(
            second
        )
    return False
