"""The isointegral maps of a cohort's rows, packed: objects for each row would take four times the memory."""

from array import array
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from cardiomap.maps.controls import SubjectMaps
from cardiomap.maps.isointegral import Integrals


class _Kind(NamedTuple):
    layout: str
    sites: tuple[str, ...]
    has_stt: bool
    simulated: bool


class People:
    def __init__(self, n_rows: int) -> None:
        self.fingerprints, self.subjects = [""] * n_rows, [""] * n_rows
        self.kinds: list[_Kind | None] = [None] * n_rows
        """None for a row without maps."""
        self._shared: dict[_Kind, _Kind] = {}
        self._values, self._starts = array("d"), np.zeros(n_rows, int)

    def put(self, place: int, person: SubjectMaps) -> None:
        maps = person.integrals
        kind = _Kind(person.layout, maps.sites, maps.stt_mv_ms is not None, person.simulated)
        self.kinds[place], self._starts[place] = self._shared.setdefault(kind, kind), len(self._values)
        for each in (maps.qrs_mv_ms, maps.stt_mv_ms, maps.qrst_mv_ms):
            self._values.extend(() if each is None else each.tolist())

    def get(self, place: int) -> SubjectMaps:
        kind, start = self.kinds[place], self._starts[place]
        assert kind is not None
        values = np.array(self._values[start : start + len(kind.sites) * (3 if kind.has_stt else 1)])
        qrs, stt, qrst = values.reshape(3, -1) if kind.has_stt else (values, None, None)
        return SubjectMaps(
            layout=kind.layout,
            integrals=Integrals(sites=kind.sites, qrs_mv_ms=qrs, stt_mv_ms=stt, qrst_mv_ms=qrst),
            fingerprint=self.fingerprints[place],
            subject=self.subjects[place] or None,
            simulated=kind.simulated,
        )


@dataclass(frozen=True)
class Some(Sequence[SubjectMaps]):
    """Each is unpacked only when it is read."""

    people: People
    places: Sequence[int]

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, index: Any) -> Any:
        return self.people.get(self.places[index])
