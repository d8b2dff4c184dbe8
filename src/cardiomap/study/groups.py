"""Choose the beat groups that a study analyses."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import chain, islice
from typing import Literal

import numpy as np

from cardiomap.anatomy import Anatomy
from cardiomap.beats.matching import SAME_SHAPE, qrs_correlation, same_shape
from cardiomap.beats.regrouping import label_of
from cardiomap.beats.settings import AFTER_DETECTION
from cardiomap.core import AnalysisError, Beat, Recording
from cardiomap.study.context import Context

# Each group is another pass over the recording, and a polymorphic rhythm has dozens.
_MOST_FURTHER = 3
# A rarer group of a long recording is mostly noise.
_LEAST_SHARE = 0.01


def choose_groups(context: Context, asked: tuple[int, ...] | Literal["all"] | None) -> list[int]:
    """The groups beside the chosen one. The default does not depend on that choice, or on anyone's boundaries."""
    try:
        count = int(context.series.groups.max()) + 1
    except AnalysisError:
        return []
    if asked is not None:
        return list(range(count) if asked == "all" else asked)
    ectopic, frequent = ectopic_groups(context), _frequent(context)
    first, last = ([n for n in ectopic if (n in frequent) == wanted] for wanted in (True, False))
    return [
        0,
        *islice(chain(first, (n for n in _distinct(context) if n not in ectopic), last), _MOST_FURTHER),
    ]


def ectopic_groups(context: Context) -> list[int]:
    """The further groups of ventricular or paced beats, commonest first. Each has a shape of its own."""
    try:
        series = context.series
    except AnalysisError:
        return []
    return [number for number in range(1, series.groups.max() + 1) if label_of(series, number) in "V/"]


def _frequent(context: Context) -> list[int]:
    groups = context.series.groups
    return np.flatnonzero(np.bincount(groups[groups >= 0]) >= _LEAST_SHARE * len(groups)).tolist()


def _distinct(context: Context) -> Iterator[int]:
    """Commonest first, the further groups whose QRS is like that of no group before them."""
    shapes: list[Beat] = []
    for number in _frequent(context):
        with suppress(AnalysisError):
            beat = context.of_group(number).beat
            if None in (beat.qrs_onset_ms, beat.qrs_end_ms) or any(same_shape(beat, each) for each in shapes):
                continue
            shapes.append(beat)
            if number:
                yield number


def counterpart(context: Context, recording: Recording, number: int) -> Context | None:
    """The same kind of beat in the person's further recording of this `number`; None if it has none.

    Each recording numbers its groups anew. What the user set on the first one's leads and beats is left behind.
    """
    first = context.of_group(0)
    beats = {
        k: v
        for k, v in first.tables["beats"].items()
        if k not in ("bad_leads", "good_leads", "swap", *AFTER_DETECTION)
    }
    other = replace(
        first,
        recording=recording,
        whole=recording,
        start_s=0.0,
        fingerprint=f"{context.fingerprint}/{number}",
        anatomy=Anatomy(),
        inputs={},
        tables={"beats": beats},
    )
    if not context.group:
        return other
    best, likeness = None, SAME_SHAPE
    for each in map(other.of_group, _frequent(other)):
        with suppress(AnalysisError):
            if (found := qrs_correlation(context.beat, each.beat)) > likeness:
                best, likeness = each, found
    return best
