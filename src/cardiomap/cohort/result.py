"""A cohort's results, put together from those of its recordings."""

import json
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from cardiomap import io
from cardiomap._version import __version__
from cardiomap.cohort.experiments import (
    Halves,
    PoolSize,
    compare_halves,
    index_by_pool_size,
    matched_halves,
)
from cardiomap.cohort.groups import Groups, as_number, compare_groups, group_people
from cardiomap.cohort.manifest import Entry
from cardiomap.cohort.worker import Outcome
from cardiomap.core import Measure
from cardiomap.core.arrays import number_or_none
from cardiomap.core.encoding import jsonable
from cardiomap.maps.controls import SubjectMaps
from cardiomap.maps.vulnerability import few_valid
from cardiomap.study.controls import ControlGroup
from cardiomap.study.methods.maps import vulnerability_measures

_VULNERABILITY = (
    "vulnerability_index_mv_ms",
    "vulnerability_percentile",
    "alpha",
    "best_control",
    "n_valid",
    "pool_size",
    "vulnerability_reason",
)
_INDEX_MEASURES = vulnerability_measures(0.0, 0.0, 0, "the controls", None, 0.0)
_LEAST_FOR_EXPERIMENTS = 6


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Cohort:
    name: str
    """Of the manifest."""
    folder: Path
    rows: list[dict[str, Any]]
    """Those of `cohort.csv`: one a recording, in the manifest's order."""
    groups: dict[str, Groups]
    """For `group` and each further column that defines groups."""
    comparisons: dict[str, list[dict[str, Any]]]
    """The rows of `statistics.csv`, `differences.csv` and `types.csv`."""
    control: str | None
    """The group that all were compared with; None if each was compared with their own."""
    controls: ControlGroup | None
    """That group, or else the largest. The two experiments are made on it."""
    controls_name: str
    matched_on: tuple[str, ...]
    halves: tuple[Halves, ...]
    pool_sizes: tuple[PoolSize, ...]
    simulated: bool
    n_reused: int
    """Recordings whose results were there already."""
    arguments: dict[str, Any]
    measures: dict[str, Measure] = field(default_factory=dict)
    """Column → an example of its measure, for the title and the unit. Only those that somebody has."""

    def __repr__(self) -> str:
        return f"<Cohort {self.name}: {sum(row['status'] == 'ok' for row in self.rows)} of {len(self.rows)} analysed>"

    def write(self, stage: Path) -> None:
        halves = [
            {"measure": each.measure, "half": half} | asdict(part) | asdict(each.difference)
            for each in self.halves
            for half, part in (("A", each.first), ("B", each.second))
        ]
        tables = self.comparisons | {
            "halves": halves,
            "pool_sizes": [asdict(each) for each in self.pool_sizes],
        }
        for name, rows in ({"cohort": self.rows} | tables).items():
            if rows:
                io.write_table(
                    stage / f"{name}.csv", {column: [row[column] for row in rows] for column in rows[0]}
                )
        head = {
            "format_version": 1,
            "cardiomap_version": __version__,
            "manifest": self.name,
            "simulated": self.simulated,
        }
        facts = {"control": self.control, "experiments_on": self.controls_name, "matched_on": self.matched_on}
        text = json.dumps(jsonable(head | facts | self.arguments | tables), indent=1)
        (stage / "cohort.json").write_text(text + "\n", encoding="utf-8")
        if self.controls is not None and (self.control or len(self.groups["group"]) == 1):
            self.controls.save(stage / "controls.h5")


def assemble(
    entries: Sequence[Entry],
    outcomes: Sequence[Outcome],
    *,
    control: str | None,
    by: Sequence[str],
    match: Sequence[str],
    seed: int,
    **facts: Any,
) -> Cohort:
    # A row without a subject is of whoever another row says this same recording is of.
    named = {
        outcome.person.fingerprint: entry.cells["subject"]
        for entry, outcome in zip(entries, outcomes, strict=True)
        if outcome.person and entry.cells.get("subject")
    }
    people = [
        outcome.person
        and replace(
            outcome.person, subject=entry.cells.get("subject") or named.get(outcome.person.fingerprint)
        )
        for entry, outcome in zip(entries, outcomes, strict=True)
    ]
    # Group and layout → the rows that can serve as controls.
    members: dict[tuple[str, str], dict[int, SubjectMaps]] = defaultdict(dict)
    for place, person in enumerate(people):
        if person and person.integrals.stt_mv_ms is not None:
            members[entries[place].cells["group"], person.layout][place] = person
    rows = _rows(entries, outcomes, _vulnerability(entries, outcomes, people, members, control))
    measures = {
        name: each for name, each in _INDEX_MEASURES.items() if any(row[name] is not None for row in rows)
    }
    for outcome in outcomes:
        measures |= {
            n: each for n, each in outcome.measures.items() if each.value is not None and n not in measures
        }
    measures = {name: measures[name] for name in rows[0] if name in measures}
    identities = [
        person.identity
        if person
        else f"subject {entry.cells.get('subject') or entry.files['recording']}".casefold()
        for entry, person in zip(entries, people, strict=True)
    ]
    columns = [f"manifest_{name}" if f"manifest_{name}" in rows[0] else name for name in ("group", *by)]
    groups = {column: group_people(rows, identities, column) for column in dict.fromkeys(columns)}
    sizes = Counter({key: len(found) for key, found in members.items() if control in (None, key[0])})
    chosen = members[sizes.most_common(1)[0][0]] if sizes else {}
    firsts = sorted({person.identity: place for place, person in reversed(chosen.items())}.values())
    halves: tuple[Halves, ...] = ()
    curve: tuple[PoolSize, ...] = ()
    if len(firsts) >= _LEAST_FOR_EXPERIMENTS:
        once = ControlGroup.of([chosen[place] for place in firsts])
        traits = [tuple(_trait(entries[place].cells[column]) for column in match) for place in firsts]
        halves, curve = compare_halves(once, matched_halves(traits, seed)), index_by_pool_size(once, seed)
    return Cohort(
        rows=rows,
        groups=groups,
        measures=measures,
        comparisons=compare_groups(groups, [name for name, each in measures.items() if each.is_number]),
        control=control,
        controls=ControlGroup.of(list(chosen.values())) if chosen else None,
        controls_name=sizes.most_common(1)[0][0][0] if sizes else "",
        matched_on=tuple(match),
        halves=halves,
        pool_sizes=curve,
        simulated=any(outcome.simulated for outcome in outcomes),
        n_reused=sum(outcome.reused for outcome in outcomes),
        **facts,
    )


def _trait(text: str) -> tuple[float, str]:
    number = as_number(text)
    return (0.0, text.casefold()) if number is None else (number, "")


def _vulnerability(
    entries: Sequence[Entry],
    outcomes: Sequence[Outcome],
    people: Sequence[SubjectMaps | None],
    members: dict[tuple[str, str], dict[int, SubjectMaps]],
    control: str | None,
) -> list[dict[str, Any]]:
    cells: list[dict[str, Any]] = [
        {"vulnerability_reason": outcome.notes.get("no_maps")} for outcome in outcomes
    ]
    tested: dict[tuple[str, str], dict[int, SubjectMaps]] = defaultdict(dict)
    for place, person in enumerate(people):
        if person:
            key = (control or entries[place].cells["group"], person.layout)
            tested[key][place] = person
            cells[place] = {"vulnerability_reason": f"No control has QRS and ST-T maps over {person.layout}."}
    for key in (key for key in tested if key in members):
        controls, places = ControlGroup.of(list(members[key].values())), list(members[key])
        found = controls.match(list(tested[key].values()))
        percentiles, _ = controls.rank(list(tested[key].values()), found)
        for row, (place, person) in enumerate(tested[key].items()):
            best, pool_size = int(found.best[row]), int(found.pool_size[row])
            values = (
                number_or_none(found.index_mv_ms[row]),
                number_or_none(percentiles[row]),
                number_or_none(found.alpha[row]),
                entries[places[best]].cells["recording"] if best >= 0 else None,
                int(found.n_valid[row]) if pool_size else None,
                pool_size,
                few_valid(int(found.n_valid[row])) if best >= 0 else controls.why_none(person, pool_size),
            )
            cells[place] = dict(zip(_VULNERABILITY, values, strict=True))
    return cells


def _rows(
    entries: Sequence[Entry], outcomes: Sequence[Outcome], indices: Sequence[dict[str, Any]]
) -> list[dict[str, Any]]:
    names = dict.fromkeys(name for outcome in outcomes for name in outcome.measures)
    # Column → a measure and its part. The ends of an interval and a reason are there only if somebody has them.
    measured = {name: (name, "value") for name in names} | {
        f"{name}_{part}": (name, part)
        for name in names
        for part in ("low", "high", "reason")
        if any(getattr(outcome.measures.get(name), part, None) is not None for outcome in outcomes)
    }
    rows = []
    for entry, outcome, index in zip(entries, outcomes, indices, strict=True):
        ours: dict[str, Any] = {"status": outcome.status} | {
            column: index.get(column) for column in _VULNERABILITY
        }
        ours |= {
            column: getattr(outcome.measures.get(name), part, None)
            for column, (name, part) in measured.items()
        }
        ours |= {column: outcome.notes.get(column) for column in ("bad_leads", "skipped", "warnings")}
        ours["results"] = entry.folder if outcome.status == "ok" else None
        # A manifest may have a `status` of its own.
        rows.append(
            {f"manifest_{name}" if name in ours else name: cell for name, cell in entry.cells.items()} | ours
        )
    return rows
