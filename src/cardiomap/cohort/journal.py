"""Keep each row as it finishes, so that a stopped cohort goes on where it was.

The file has a line of JSON for each row, and a later line replaces an earlier one. A line that was cut short by a
crash is skipped. Titles and units, which all rows share, are stored once in lines of their own.
"""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import orjson

from cardiomap.cohort.worker import Heading, Outcome
from cardiomap.core.encoding import jsonable
from cardiomap.core.files import replacing, unwritable
from cardiomap.maps import Integrals
from cardiomap.maps.controls import SubjectMaps

_PLAIN = ("measures", "notes", "fingerprint", "simulated", "key", "inputs", "outputs", "writes")
_ROW = re.compile(rb'{"row":"([^"]*)"')


class Journal:
    def __init__(self, folder: Path) -> None:
        self._path = folder / ".cardiomap-rows.jsonl"
        self._headings: dict[str, Heading] = {}
        self._n_lines = 0

    def earlier(self, names: set[str]) -> Iterator[tuple[str, Outcome]]:
        """The latest outcome of each of these rows that has one."""
        headings: dict[str, Heading] = {}
        for _, line in self._current(names):
            with suppress(KeyError, TypeError, ValueError):
                if "row" in line:
                    yield line["row"], _outcome(line, headings)
                else:
                    headings |= line["headings"]

    def is_empty(self) -> bool:
        return not any(map(_ROW.match, self._lines()))

    def add(self, finished: Iterable[tuple[str, Outcome]]) -> None:
        lines: list[dict[str, Any]] = []
        for name, outcome in finished:
            if new := {n: each for n, each in outcome.headings.items() if self._headings.get(n) != each}:
                self._headings |= new
                lines.append({"headings": new})
            lines.append(_line(name, outcome))
            self._n_lines += 1
        try:
            self._path.parent.mkdir(parents=True, exist_ok=True)
            with self._path.open("ab") as file:
                # Start each with a newline, in case a crash left the previous line unfinished.
                file.write(b"".join(b"\n" + orjson.dumps(line) for line in lines))
        except OSError as error:
            raise unwritable(self._path, error) from error

    def keep_only(self, names: set[str]) -> None:
        """Drop the other rows, and the lines that later ones replaced."""
        if self._n_lines <= len(names):
            return
        with replacing(self._path) as partial, partial.open("wb") as file:
            file.writelines(b"\n" + text.strip() for text, _ in self._current(names))

    def _current(self, names: set[str]) -> Iterator[tuple[bytes, dict[str, Any]]]:
        last, self._n_lines = {}, 0
        for place, text in enumerate(self._lines()):
            if row := _ROW.match(text):
                self._n_lines += 1
                last[row[1].decode(errors="replace")] = place
        wanted = {place for name, place in last.items() if name in names}
        for place, text in enumerate(self._lines()):
            if place in wanted or not _ROW.match(text):
                with suppress(orjson.JSONDecodeError):
                    if isinstance(line := orjson.loads(text), dict):
                        yield text, line

    def _lines(self) -> Iterator[bytes]:
        with suppress(OSError), self._path.open("rb") as file:
            yield from file


def _line(name: str, outcome: Outcome) -> dict[str, Any]:
    person = outcome.person
    return {
        "row": name,
        "maps": person and {"layout": person.layout, **jsonable(person.integrals)},
        **{key: getattr(outcome, key) for key in _PLAIN},
    }


def _outcome(line: dict[str, Any], headings: dict[str, Heading]) -> Outcome:
    if not line["measures"].keys() <= headings.keys():
        raise KeyError("A kill cut the line of headings short.")
    person = None
    if (maps := line["maps"]) is not None:
        layout, sites = maps.pop("layout"), tuple(maps.pop("sites"))
        arrays: dict[str, Any] = {
            key: None if each is None else np.array(each, float) for key, each in maps.items()
        }
        person = SubjectMaps(
            layout=layout,
            integrals=Integrals(sites=sites, **arrays),
            fingerprint=line["fingerprint"],
            simulated=line["simulated"],
        )
    return Outcome(headings=headings, person=person, **{key: line[key] for key in _PLAIN})
