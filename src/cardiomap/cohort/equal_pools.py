"""The vulnerability index against the same number of controls for everyone, in linear time."""

import hashlib
from collections.abc import Sequence
from dataclasses import fields, replace

import numpy as np

from cardiomap.cohort.people import People
from cardiomap.core import FloatArray, IntArray
from cardiomap.maps.controls import SubjectMaps
from cardiomap.maps.vulnerability import MOST_RANKED, Matches, pools_by_sites, vulnerability_index
from cardiomap.study.controls import ControlGroup


def drawn(people: People, places: Sequence[int], seed: int) -> list[int]:
    """In a random order of people, which does not change when others join or leave the manifest."""
    return sorted(
        places, key=lambda place: hashlib.sha256(f"{seed} {people.get(place).identity}".encode()).digest()
    )


def match_in_pools(
    controls: ControlGroup, people: Sequence[SubjectMaps], size: int
) -> tuple[Matches, FloatArray, IntArray]:
    """Each against the first `size` other people who have all their sites; their percentile; and of how many."""
    maps, own, others = controls.numbered(people)
    rows = _candidates(others, size)
    qrs, stt, others = controls.qrs_mv_ms[rows], controls.stt_mv_ms[rows], others[rows]

    def match(tested: FloatArray, who: IntArray, pool: IntArray) -> Matches:
        # The pool has one to spare, who stands in for a member who is tested.
        spared = np.where(np.isin(who, others[pool]), who, others[pool[-1]])
        return vulnerability_index(tested, qrs[pool], stt[pool], people=spared, control_people=others[pool])

    found = vulnerability_index(maps, qrs[:0], stt[:0])
    shares, counts = np.full(len(people), np.nan), np.zeros(len(people), int)
    for tested, sites, fit in pools_by_sites(maps, qrs + stt):
        if len(fit) <= size:
            continue
        part = match(maps[tested], own[tested], pool := fit[: size + 1])
        part = replace(part, best=np.where(part.best < 0, -1, rows[pool][part.best]))
        for each in fields(Matches):
            getattr(found, each.name)[tested] = getattr(part, each.name)
        theirs = match(np.where(sites, qrs[fit] + stt[fit], np.nan), others[fit], pool).index_mv_ms
        who, theirs = others[fit][np.isfinite(theirs)], theirs[np.isfinite(theirs)]
        for row in tested[part.best >= 0]:
            signs = np.sign(found.index_mv_ms[row] - theirs[who != own[row]])
            shares[row], counts[row] = 50 + 50 * signs.mean() if len(signs) else np.nan, len(signs)
    return found, shares, counts


def pool_of(controls: ControlGroup, person: SubjectMaps, size: int) -> ControlGroup:
    """The controls that `match_in_pools` gives this person."""
    maps, own, others = controls.numbered([person])
    sites, rows = np.isfinite(maps[0]), _candidates(others, size)
    whole = np.isfinite((controls.qrs_mv_ms + controls.stt_mv_ms)[rows][:, sites]).all(axis=1)
    rows = rows[whole & (others[rows] != own)][:size]
    return replace(
        controls,
        qrs_mv_ms=controls.qrs_mv_ms[rows],
        stt_mv_ms=controls.stt_mv_ms[rows],
        people=tuple(controls.people[row] for row in rows),
        recordings=tuple(controls.recordings[row] for row in rows),
    )


def _candidates(people: IntArray, size: int) -> IntArray:
    """Each person's first row, and no more than a percentile needs."""
    return np.sort(np.unique(people, return_index=True)[1])[: size + MOST_RANKED]
