"""Make the groups agree with the beats' classes: one class in a group, and one group for a ventricular shape."""

import numpy as np

from cardiomap.beats.averaging import TYPICAL_OF
from cardiomap.beats.grouping import HALF_WIDTH_S, MOST_SHAPES
from cardiomap.beats.shapes import cut_beats, lead_mixing, match, windows_of
from cardiomap.core import AnalysisError, BeatSeries, BoolArray, FloatArray, IntArray, Recording
from cardiomap.core.arrays import TextArray
from cardiomap.core.sampling import spread

_SLACK_S = 0.08
# Shapes this near, by the distance of `shapes.py`, are one. Two single beats of one focus differ by their noise.
_SAME = 0.08
_MOST_LONE = 8  # In a long recording most lone beats are noise.
_KINDS = "NV/FQ"


def group_label(labels: TextArray) -> str:
    """The class of a group: that of most of its beats that are known, with premature conducted beats as N."""
    counts = [np.count_nonzero(labels == kind) for kind in _KINDS]
    counts[0] += np.count_nonzero(labels == "S")
    known = int(np.argmax(counts[:-1]))
    return _KINDS[known] if 2 * counts[known] > counts[-1] else "Q"


def label_of(series: BeatSeries, group: int) -> str:
    """Empty if the beats were not classified."""
    return series.classes and group_label(np.array([series.classes]).view("U1")[series.groups == group])


def regroup(
    coarse: Recording, series: BeatSeries, labels: TextArray, edited: BoolArray, *, only_edited: bool = False
) -> BeatSeries:
    """`series` is on the clock of `coarse`. A conducted beat that was `edited` joins a group if it fits one.

    With `only_edited` no other beat moves, so that the groups stay as the user made them.
    """
    times_s, groups = series.times_s.copy(), series.groups.copy()
    kinds = np.where(labels == "S", "N", labels)
    for number in range(groups.max() + 1):
        members = groups == number
        # An automatic Q says only that the beat could not be judged.
        movable = edited if only_edited else edited | (kinds != "Q")
        groups[members & (kinds != group_label(labels[members])) & movable] = -1
    for kind in "V/N":
        loose = np.flatnonzero(
            (kinds == kind) & (groups < 0) & (edited if kind == "N" or only_edited else True)
        )
        numbers = np.unique(groups[(kinds == kind) & (groups >= 0)])
        merge = kind != "N" and not only_edited
        if len(loose) or (len(numbers) > 1 and merge):
            # The user's own beats come first, so that they get a group whatever the limits.
            loose = loose[np.argsort(~edited[loose], kind="stable")]
            units = [*(np.flatnonzero(groups == n) for n in numbers), *loose[:, None]]
            _join(coarse, times_s, groups, units, merge=merge, found=kind != "N")
    # A beat that could not be judged, as in a run, belongs to a ventricular group if it has that shape.
    shapes = [np.flatnonzero(groups == n) for n in np.unique(groups[(kinds == "V") & (groups >= 0)])]
    if shapes and not only_edited and len(loose := np.flatnonzero((kinds == "Q") & (groups < 0) & ~edited)):
        _join(coarse, times_s, groups, [*shapes, *loose[:, None]], merge=False, found=False)
    return renumbered(times_s, groups, labels)


def merged(coarse: Recording, times_s: FloatArray, groups: IntArray, source: int, target: int) -> FloatArray:
    """The times once one group is aligned with another. It joins that one in `groups`."""
    units: list[IntArray] = [np.flatnonzero(groups == number) for number in (target, source)]
    _join(coarse, times_s := times_s.copy(), groups, units, merge=True, found=False, same=np.inf)
    return times_s


def renumbered(times_s: FloatArray, groups: IntArray, labels: TextArray) -> BeatSeries:
    """Without the beats that have no label, and with the groups after the first in order of size."""
    if not (kept := labels != "").any():
        raise AnalysisError("The corrections remove every beat.")
    times_s, groups, labels = times_s[kept], groups[kept], labels[kept]
    sizes = np.bincount(groups[groups >= 0], minlength=1)
    ranks = np.argsort(np.argsort(np.r_[-np.inf if sizes[0] else 0, -sizes[1:]], kind="stable"))
    order = np.argsort(times_s, kind="stable")
    return BeatSeries(
        times_s=times_s[order],
        groups=np.where(groups < 0, -1, ranks[groups])[order],
        classes="".join(labels[order]),
    )


def _join(
    coarse: Recording,
    times_s: FloatArray,
    groups: IntArray,
    units: list[IntArray],
    *,
    merge: bool,
    found: bool,
    same: float = _SAME,
) -> None:
    """Move each unit, a group or a lone beat, into the first one that is like it. Changes `times_s` and `groups`.

    Only if `merge` do groups move, and only if `found` do lone beats get groups of their own.
    """
    rate_hz = coarse.sampling_rate_hz
    half, slack = round(HALF_WIDTH_S * rate_hz), round(_SLACK_S * rate_hz)
    drawn = [each[spread(len(each), TYPICAL_OF)] for each in units]
    places = np.rint(times_s[np.concatenate(drawn)] * rate_hz).astype(np.int64)
    cuts = np.concatenate(list(cut_beats(coarse, np.sort(places), half + slack)))
    cuts = cuts[np.argsort(np.argsort(places))]
    starts = np.cumsum([0, *map(len, drawn)])
    templates = lead_mixing(cuts[:, :, slack:-slack]) @ (
        np.add.reduceat(cuts, starts[:-1]) / np.diff(starts)[:, None, None]
    ).astype(np.float32)
    # A template's beats were cut at whole samples, and their time zero lies this much later.
    later = np.add.reduceat(times_s[np.concatenate(drawn)] * rate_hz - places, starts[:-1]) / np.diff(starts)
    shifted, free = windows_of(templates, slack), np.ones(len(units), bool)
    grouped, n_lone = np.array([groups[each[0]] >= 0 for each in units]), 0
    for _ in range(MOST_SHAPES):
        if not free.any() or not (found or grouped[free.argmax()]):
            return
        free[leader := int(free.argmax())] = False
        distance, lag = (each[:, 0] for each in match(shifted, templates[leader, None]))
        alike = np.flatnonzero(free & (distance < same) & (merge | ~grouped))
        if not grouped[leader]:
            if not len(alike) and (n_lone := n_lone + 1) > _MOST_LONE:
                continue
            groups[units[leader]] = groups.max() + 1
        for unit in alike.tolist():
            times_s[units[unit]] += (lag[unit] + later[leader] - later[unit]) / rate_hz
            groups[units[unit]], free[unit] = groups[units[leader][0]], False
