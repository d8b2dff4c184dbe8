"""A control group: the isointegral maps of people to compare others with."""

import hashlib
import secrets
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Self

import numpy as np

from cardiomap.core import AnalysisError, FloatArray, SettingError
from cardiomap.core.arrays import number_or_none
from cardiomap.core.encoding import decode
from cardiomap.core.leads import standard_name
from cardiomap.core.recording import listed
from cardiomap.maps import Integrals, Matches, departure_map, vulnerability_index, vulnerability_map
from cardiomap.study.archive import reading_archive, write_archive

if TYPE_CHECKING:
    from cardiomap.study.study import Study

FORMAT_VERSION = 1
_KIND = "control group"


@dataclass(frozen=True, eq=False, kw_only=True)
class Person:
    """What a comparison needs of one recording."""

    layout: str
    """The kind of sites and their reference, in words. Maps of different layouts are never compared."""
    integrals: Integrals
    fingerprint: str
    subject: str | None = None
    simulated: bool = False

    @classmethod
    def of(cls, study: "Study", subject: str | None = None) -> Self:
        if study.maps is None:
            raise AnalysisError(f"{study.recording.name} has no maps. {study.skipped['maps']}")
        return cls(
            layout=study.maps.layout,
            integrals=study.maps.integrals,
            fingerprint=study.recording.fingerprint,
            subject=subject,
            simulated=study.recording.simulated,
        )

    @property
    def identity(self) -> str:
        """Without a subject, only the recording tells who this is."""
        return (
            f"subject {self.subject.strip().casefold()}" if self.subject else f"recording {self.fingerprint}"
        )

    @property
    def sites(self) -> list[str]:
        return [standard_name(site) or site for site in self.integrals.sites]

    def on(self, sites: Sequence[str], values: FloatArray | None) -> FloatArray:
        """One of this person's maps at those sites, NaN where it has none."""
        known = {} if values is None else dict(zip(self.sites, values, strict=True))
        return np.array([known.get(site, np.nan) for site in sites])


@dataclass(frozen=True, eq=False, kw_only=True)
class ControlGroup:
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
    def from_studies(cls, studies: Sequence["Study"], subjects: Sequence[str] | None = None) -> Self:
        """Give `subjects` if anyone has several recordings, or may be tested later."""
        named: Sequence[str | None] = [None] * len(studies) if subjects is None else subjects
        if len(named) != len(studies):
            raise SettingError(
                f"There are {len(named)} subjects for {len(studies)} studies. Give one for each."
            )
        people = [Person.of(study, subject) for study, subject in zip(studies, named, strict=True)]
        for study, person in zip(studies, people, strict=True):
            if person.integrals.stt_mv_ms is None:
                raise AnalysisError(
                    f"{study.recording.name} has no T wave, so it cannot be a control. Leave it out."
                )
        if len(layouts := sorted({person.layout for person in people})) != 1:
            raise SettingError(
                f"A control group needs maps of one layout, and these have: {listed(layouts) or 'none'}."
            )
        return cls.of(people)

    @classmethod
    def of(cls, people: Sequence[Person]) -> Self:
        """Of people of one layout, over the sites that most of them have."""
        counts = Counter(site for person in people for site in person.sites)
        sites, salt = tuple(site for site in counts if counts[site] >= len(people) / 2), secrets.token_hex(16)
        return cls(
            layout=people[0].layout,
            sites=sites,
            qrs_mv_ms=np.array([person.on(sites, person.integrals.qrs_mv_ms) for person in people]),
            stt_mv_ms=np.array([person.on(sites, person.integrals.stt_mv_ms) for person in people]),
            people=tuple(_digest(salt, person.identity) for person in people),
            recordings=tuple(_digest(salt, person.fingerprint) for person in people),
            salt=salt,
            simulated=any(person.simulated for person in people),
        )

    def save(self, path: str | PathLike[str]) -> None:
        write_archive(Path(path), _KIND, FORMAT_VERSION, self)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        with reading_archive(Path(path), _KIND, FORMAT_VERSION) as (tree, arrays):
            group: Self = decode(tree, cls, arrays)
            if not group.qrs_mv_ms.shape == group.stt_mv_ms.shape == (len(group.people), len(group.sites)):
                raise ValueError("its maps do not fit its sites")
            return group

    def member(self, person: Person) -> str:
        """The digest under which this person is, or would be, in the group."""
        recording = _digest(self.salt, person.fingerprint)
        if not person.subject and recording in self.recordings:
            return self.people[self.recordings.index(recording)]
        return _digest(self.salt, person.identity)

    def obstacle(self, person: Person) -> str | None:
        """Why this person cannot be compared with the group at all."""
        if person.integrals.qrst_mv_ms is None:
            return "The beat has no T wave with a clear end, so there is no QRST map."
        if person.layout != self.layout:
            return f"The maps are over {person.layout}, but those of the controls over {self.layout}."
        if (shared := len(set(person.sites) & set(self.sites))) < max(3, len(self.sites) / 2):
            return f"Only {shared} of the controls' {len(self.sites)} sites were measured."
        return None

    def match(self, people: Sequence[Person]) -> Matches:
        """The vulnerability index of each."""
        numbers = {digest: number for number, digest in enumerate(self.people)}
        maps = [
            each.on(self.sites, None if self.obstacle(each) else each.integrals.qrst_mv_ms) for each in people
        ]
        return vulnerability_index(
            np.array(maps),
            self.qrs_mv_ms,
            self.stt_mv_ms,
            people=np.array([numbers.get(self.member(person), -1) for person in people]),
            control_people=np.array([numbers[digest] for digest in self.people]),
        )

    def why_none(self, person: Person, pool_size: int) -> str:
        """The reason why `match` gave this person no index."""
        return self.obstacle(person) or (
            f"None of the {pool_size} comparisons has |α| ≤ 1."
            if pool_size
            else "No other person among the controls has maps at the same sites."
        )


def _digest(salt: str, text: str) -> str:
    return hashlib.sha256(f"{salt}{text}".encode()).hexdigest()[:16]


@dataclass(frozen=True, eq=False, kw_only=True)
class Vulnerability:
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


def compare(person: Person, controls: ControlGroup) -> Vulnerability:
    """The vulnerability index with its maps, and the departure maps."""
    found, usable = controls.match([person]), controls.obstacle(person) is None
    has = np.isin(controls.sites, person.sites) & usable
    sites, best = tuple(np.array(controls.sites)[has].tolist()), int(found.best[0])
    qrs, stt = controls.qrs_mv_ms[:, has], controls.stt_mv_ms[:, has]
    pool = ~np.isnan(qrs + stt).any(axis=1) & (np.array(controls.people) != controls.member(person))
    pooled = {"qrs": qrs[pool], "stt": stt[pool], "qrst": (qrs + stt)[pool]} if usable else {}
    own = {key: person.on(sites, getattr(person.integrals, f"{key}_mv_ms")) for key in pooled}
    maps = {"qrst": own["qrst"]} if usable else {}
    if best >= 0:
        residue = vulnerability_map(own["qrst"], qrs[best], stt[best], float(found.alpha[0]))
        maps |= {"control_qrs": qrs[best], "control_stt": stt[best], "vulnerability": residue}
    return Vulnerability(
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
