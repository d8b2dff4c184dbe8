"""Keep boundaries and the chosen group with their beats, when an edit takes the beat that names them."""

from copy import deepcopy
from typing import Any

import numpy as np

from cardiomap.beats.labelling import nearest
from cardiomap.beats.settings import SAME_BEAT_S
from cardiomap.core import BeatSeries, FloatArray, IntArray


def groups_at(series: BeatSeries, times_s: FloatArray) -> IntArray:
    """The group of the beat at each time; -1 where there is none."""
    places = nearest(series.times_s, times_s)
    return np.where(np.abs(series.times_s[places] - times_s) <= SAME_BEAT_S, series.groups[places], -1)


def commonest(groups: IntArray) -> int | None:
    return int(np.bincount(groups[groups >= 0]).argmax()) if (groups >= 0).any() else None


def anchored(content: dict[str, Any], seen: BeatSeries, now: BeatSeries) -> dict[str, Any]:
    """What was set on a group of `seen` follows most of its beats, and is dropped if none of them has a group `now`.

    Both series are on the file's clock.
    """

    def moved(entry: dict[str, Any]) -> dict[str, Any] | None:
        if (group := groups_at(seen, named_s := np.array([entry["beat_s"]]))[0]) < 0:
            return entry
        members_s = seen.times_s[seen.groups == group]
        groups, own = groups_at(now, members_s), nearest(members_s, named_s)[0]
        if (heir := commonest(groups)) is None:
            return None
        # The beats of a group are aligned, so a boundary lies equally far from each.
        other_s = members_s[own if groups[own] == heir else np.flatnonzero(groups == heir)[0]]
        return entry | {"beat_s": entry["beat_s"] + float(other_s - members_s[own])}

    beats = (content := deepcopy(content))["corrections"].get("beats", {})
    if "boundaries" in beats:
        beats["boundaries"] = list(filter(None, map(moved, beats["boundaries"])))
    if isinstance(beats.get("group"), dict) and (group := moved(beats.pop("group"))):
        beats["group"] = group
    return content
