"""A control group: the isointegral maps of people to compare others with."""

import hashlib
import secrets
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from itertools import chain
from typing import Self

import numpy as np

from cardiomap.core import FloatArray, IntArray
from cardiomap.core.arrays import number_or_none
from cardiomap.core.leads import standard_name
from cardiomap.core.recording import listed
from cardiomap.core.value import Value
from cardiomap.geometry.mesh import connected_parts
from cardiomap.maps.isointegral import Integrals
from cardiomap.maps.vulnerability import (
    Matches,
    departure_map,
    percentiles,
    vulnerability_index,
    vulnerability_map,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class SubjectMaps:
    """What a comparison needs of one recording."""

    layout: str
    """The kind of sites and their reference, in words. Maps of different layouts are never compared."""
    integrals: Integrals
    fingerprint: str
    subject: str | None = None
    simulated: bool = False

    @property
    def identity(self) -> str:
        """Without a subject, only the recording tells who this is."""
        subject = self.subject
        return f"subject {subject.strip().casefold()}" if subject else f"recording {self.fingerprint}"

    @property
    def sites(self) -> list[str]:
        return [*_standard_sites(self.integrals.sites)]

    def on(self, sites: Sequence[str], values: FloatArray | None) -> FloatArray:
        """One of this person's maps at those sites, NaN where it has none."""
        if values is not None and self.sites == [*sites]:
            return np.asarray(values, float)
        known = {} if values is None else dict(zip(self.sites, values, strict=True))
        return np.array([known.get(site, np.nan) for site in sites])


@dataclass(frozen=True, eq=False, kw_only=True)
class ControlMaps(Value):
    """Recordings × sites, NaN at a bad lead. It holds no names: a person is known by a salted digest."""

    layout: str
    sites: tuple[str, ...]
    qrs_mv_ms: FloatArray
    stt_mv_ms: FloatArray
    people: tuple[str, ...]
    recordings: tuple[str, ...]
    salt: str
    simulated: bool

    @classmethod
    def of(cls, people: Sequence[SubjectMaps]) -> Self:
        """Of people of one layout, over the sites that most of them have."""
        counts = Counter(site for person in people for site in person.sites)
        sites, salt = tuple(site for site in counts if counts[site] >= len(people) / 2), secrets.token_hex(16)
        (qrs, stt), subjects, recordings, simulated = np.empty((2, len(people), len(sites))), [], [], False
        for row, person in enumerate(people):
            qrs[row], stt[row] = (
                person.on(sites, each) for each in (person.integrals.qrs_mv_ms, person.integrals.stt_mv_ms)
            )
            subjects.append(_digest(salt, person.identity))
            recordings.append(_digest(salt, person.fingerprint))
            simulated |= person.simulated
        return cls(
            layout=people[0].layout,
            sites=sites,
            qrs_mv_ms=qrs,
            stt_mv_ms=stt,
            people=tuple(subjects),
            recordings=tuple(recordings),
            salt=salt,
            simulated=simulated,
        )

    def member(self, person: SubjectMaps) -> str:
        """The digest under which this person is, or would be, in the group. The recording outranks the subject."""
        recording = _digest(self.salt, person.fingerprint)
        if recording in self.recordings:
            return self.people[self.recordings.index(recording)]
        return _digest(self.salt, person.identity)

    def persons(self, people: Sequence[SubjectMaps]) -> tuple[IntArray, IntArray]:
        """A number for each of `people` and for each control. Whoever shares a subject or a recording shares it."""
        own = ((_digest(self.salt, each.identity), _digest(self.salt, each.fingerprint)) for each in people)
        pairs = np.fromiter(chain(own, zip(self.people, self.recordings, strict=True)), ("S16", 2))
        digests, nodes = np.unique(pairs, return_inverse=True)
        numbers = connected_parts(nodes, len(digests))[nodes[:, 0]]
        numbers = np.unique(numbers, return_inverse=True)[1]
        return numbers[: len(people)], numbers[len(people) :]

    def obstacle(self, person: SubjectMaps) -> str | None:
        """Why this person cannot be compared with the group at all."""
        if person.integrals.qrst_mv_ms is None:
            return "The beat has no T wave with a clear end, so there is no QRST map."
        if person.layout != self.layout:
            return f"The maps are over {person.layout}, but those of the controls over {self.layout}."
        if (shared := len(set(person.sites) & set(self.sites))) < max(3, len(self.sites) / 2):
            return f"Only {shared} of the controls' {len(self.sites)} sites were measured."
        return None

    def match(self, people: Sequence[SubjectMaps]) -> Matches:
        """The vulnerability index of each."""
        maps, own, others = self.numbered(people)
        return vulnerability_index(maps, self.qrs_mv_ms, self.stt_mv_ms, people=own, control_people=others)

    def rank(self, people: Sequence[SubjectMaps], found: Matches) -> tuple[FloatArray, IntArray]:
        """Place each vulnerability index among the controls' own, at the same pool size.

        Parameters
        ----------
        people
            Those who are tested.
        found
            What `match` gave for them.

        Returns
        -------
        percentiles, counts
            One value a person: from 0 to 100, or NaN without an index; and how many controls were ranked.
        """
        maps, own, others = self.numbered(people)
        return percentiles(found, maps, self.qrs_mv_ms, self.stt_mv_ms, own, others)

    def numbered(self, people: Sequence[SubjectMaps]) -> tuple[FloatArray, IntArray, IntArray]:
        """Their QRST maps over the group's sites, and the numbers that `persons` gives."""
        maps = (
            each.on(self.sites, None if self.obstacle(each) else each.integrals.qrst_mv_ms) for each in people
        )
        return np.fromiter(maps, (float, (len(self.sites),))), *self.persons(people)

    def why_none(self, person: SubjectMaps, pool_size: int) -> str:
        """The reason why `match` gave this person no index."""
        return self.obstacle(person) or (
            f"None of the {pool_size} comparisons has |α| ≤ 1."
            if pool_size
            else "No other person among the controls has maps at the same sites."
        )


@lru_cache(64)
def _standard_sites(sites: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(standard_name(site) or site for site in sites)


def _digest(salt: str, text: str) -> str:
    return hashlib.sha256(f"{salt}{text}".encode()).hexdigest()[:16]


@dataclass(frozen=True, eq=False, kw_only=True)
class Vulnerability(Value):
    """One person against a control group. Maps are over `sites`."""

    index_mv_ms: float | None
    reason: str | None
    """Why there is no index."""
    alpha: float | None
    best_control: int | None
    """Its row in the control group."""
    n_valid: int
    pool_size: int
    simulated_controls: bool
    sites: tuple[str, ...]
    left_out: tuple[str, ...]
    """Sites of the controls that this person lacks."""
    maps_mv_ms: dict[str, FloatArray]
    """`qrst`, and with an index also `control_qrs`, `control_stt` and `vulnerability`."""
    departures: dict[str, FloatArray]
    """Of `qrs`, `stt` and `qrst`, in SDs of the controls."""
    percentile: float | None = None
    """Of the index among the controls' own, at the same pool size."""
    n_ranked: int | None = None
    """How many of the controls' own indices that rests on."""


def compare(person: SubjectMaps, controls: ControlMaps) -> Vulnerability:
    """The vulnerability index with its maps, and the departure maps."""
    found, usable = controls.match([person]), controls.obstacle(person) is None
    has = np.isin(controls.sites, person.sites) & usable
    sites, best = tuple(np.array(controls.sites)[has].tolist()), int(found.best[0])
    qrs, stt = controls.qrs_mv_ms[:, has], controls.stt_mv_ms[:, has]
    pool = ~np.isnan(qrs + stt).any(axis=1) & np.not_equal(*controls.persons([person]))
    pooled = {"qrs": qrs[pool], "stt": stt[pool], "qrst": (qrs + stt)[pool]} if usable else {}
    own = {key: person.on(sites, getattr(person.integrals, f"{key}_mv_ms")) for key in pooled}
    maps = {"qrst": own["qrst"]} if usable else {}
    if best >= 0:
        residue = vulnerability_map(own["qrst"], qrs[best], stt[best], float(found.alpha[0]))
        maps |= {"control_qrs": qrs[best], "control_stt": stt[best], "vulnerability": residue}
    percentile, n_ranked = controls.rank([person], found)
    return Vulnerability(
        percentile=number_or_none(percentile[0]),
        n_ranked=int(n_ranked[0]),
        index_mv_ms=number_or_none(found.index_mv_ms[0]),
        reason=None if best >= 0 else controls.why_none(person, int(found.pool_size[0])),
        alpha=number_or_none(found.alpha[0]),
        best_control=best if best >= 0 else None,
        n_valid=int(found.n_valid[0]),
        pool_size=int(found.pool_size[0]),
        simulated_controls=controls.simulated,
        sites=sites,
        left_out=tuple(site for site in controls.sites if site not in sites) if usable else (),
        maps_mv_ms=maps,
        departures={key: departure_map(own[key], pooled[key]) for key in pooled if pool.sum() >= 2},
    )


def comparison_warnings(found: Vulnerability, simulated: bool) -> list[str]:
    """`simulated` is of the tested recording."""
    warnings = []
    if found.reason:
        warnings.append(f"There is no vulnerability index. {found.reason}")
    if found.index_mv_ms is not None and found.index_mv_ms < 1e-6:
        warnings.append(
            "A control has these very maps. If that is this person, give the same --subject as there."
        )
    if found.left_out:
        warnings.append(
            f"The comparison with the controls leaves out the bad or absent leads {listed(found.left_out)}."
        )
    if found.simulated_controls and not simulated:
        warnings.append("The control group holds simulated people.")
    return warnings
