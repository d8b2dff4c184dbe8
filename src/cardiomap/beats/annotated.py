"""The user's own beats, in place of those that are detected."""

from typing import NamedTuple

import numpy as np

from cardiomap.beats.labelling import nearest
from cardiomap.beats.settings import SAME_BEAT_S
from cardiomap.core import FloatArray, FormatError, Recording
from cardiomap.core.arrays import TextArray

# Another person's beats, or another rate's, coincide with about a third of the true ones by chance.
_LEAST_COINCIDING = 0.7
# Our choice: annotations may miss a few beats at either end, but not a part of the recording.
_MOST_UNMARKED, _MOST_UNMARKED_SHARE = 3, 0.05


class MarkedBeats(NamedTuple):
    """On the clock of the analysed span. A label is empty where the class is left to cardiomap."""

    name: str
    times_s: FloatArray
    labels: TextArray


def check_annotations(marked: MarkedBeats, detected_s: FloatArray, recording: Recording) -> None:
    """Refuse annotations that cannot be of this recording."""
    name, marked_s, _ = marked
    if not len(marked_s):
        raise FormatError(f"{name} has no beat in the analysed span. Give this recording's annotations.")
    if not len(detected_s):
        return
    inside = (detected_s >= marked_s[0] - 1) & (detected_s <= marked_s[-1] + 1)
    if (~inside).sum() > max(_MOST_UNMARKED, _MOST_UNMARKED_SHARE * len(detected_s)):
        raise FormatError(
            f"{name} covers {inside.sum()} of the {len(detected_s)} beats that are found in {recording.name}, so it is "
            "of another length or sampling rate. Give this recording's annotations, or choose theirs with --span."
        )
    shares = [
        np.mean(np.abs(among[nearest(among, own)] - own) <= SAME_BEAT_S)
        for own, among in ((marked_s, detected_s), (detected_s, marked_s))
    ]
    if max(shares) < _LEAST_COINCIDING:
        raise FormatError(
            f"Only {shares[0]:.0%} of the beats in {name} lie on a QRS of {recording.name}, so it is of another "
            "recording or sampling rate. Give this recording's annotations."
        )
