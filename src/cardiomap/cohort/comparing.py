"""Find the rows that belong to one person, and compare each person's maps with the controls'."""

from collections import Counter, defaultdict

from cardiomap.cohort.equal_pools import match_in_pools
from cardiomap.cohort.gathering import Gathered
from cardiomap.cohort.people import Some
from cardiomap.core.recording import listed
from cardiomap.study.controls import ControlGroup
from cardiomap.study.methods.maps import vulnerability_measures

Members = dict[tuple[str, str], list[int]]
"""Group and layout → the rows with such maps."""

INDEX = "vulnerability_index_mv_ms"
COLUMNS = (
    INDEX,
    "vulnerability_percentile",
    "alpha",
    "best_control",
    "n_valid",
    "pool_size",
    "vulnerability_reason",
)


def identify(gathered: Gathered) -> tuple[list[str], list[str]]:
    """An identity for each row, shared by rows of one subject or recording; and warnings of repeated recordings."""
    rows: dict[str, list[int]] = defaultdict(list)
    people, counts = gathered.people, Counter(gathered.people.fingerprints)
    for place, fingerprint in enumerate(people.fingerprints):
        if fingerprint and counts[fingerprint] > 1:
            rows[fingerprint].append(place)
    subjects = [entry.cells.get("subject", "").strip().casefold() for entry in gathered.entries]
    same_as: dict[str, str] = {}

    def first(subject: str) -> str:
        while subject in same_as:
            subject = same_as[subject]
        return subject

    warnings = []
    for places in rows.values():
        named = list(dict.fromkeys(first(subjects[place]) for place in places if subjects[place]))
        same_as |= dict.fromkeys(named[1:], named[0]) if named else {}
        names = listed([gathered.entries[place].name for place in places], 4)
        warnings.append(
            f"{names} are the same recording, so they count as one person and are never compared."
        )
        for place in places:
            subjects[place] = named[0] if named else ""
            gathered.warn(place, warnings[-1])
    people.subjects = list(map(first, subjects))
    pairs = enumerate(zip(people.subjects, people.fingerprints, strict=True))
    identities = [f"subject {name}" if name else recording or str(n) for n, (name, recording) in pairs]
    return identities, warnings


def possible_controls(gathered: Gathered) -> Members:
    members: Members = defaultdict(list)
    for place, kind in enumerate(gathered.people.kinds):
        if kind and kind.has_stt:
            members[gathered.entries[place].cells["group"], kind.layout].append(place)
    return members


def add_vulnerability(
    gathered: Gathered, members: Members, control: str | None, pool: int | None
) -> list[str]:
    """Fill `COLUMNS`, against the `control` group or else each person's own. Warns of rows too short of a `pool`."""
    columns, short = gathered.columns, []
    tested: Members = defaultdict(list)
    for place, kind in enumerate(gathered.people.kinds):
        if kind and (key := (control or gathered.entries[place].cells["group"], kind.layout)) in members:
            tested[key].append(place)
        elif kind:
            columns.put(
                "vulnerability_reason", place, f"No control has QRS and ST-T maps over {kind.layout}."
            )
    for key, rows in tested.items():
        places, people = members[key], Some(gathered.people, rows)
        controls = ControlGroup.of(Some(gathered.people, places))
        if pool:
            found, percentiles, n_ranked = match_in_pools(controls, people, pool)
        else:
            found = controls.match(people)
            percentiles, n_ranked = controls.rank(people, found)
        for row, (place, person) in enumerate(zip(rows, people, strict=True)):
            best, pool_size = int(found.best[row]), int(found.pool_size[row])
            reason = None if best >= 0 else controls.why_none(person, pool_size)
            if pool and not pool_size and not controls.obstacle(person):
                reason = f"A pool of {pool} needs {pool + 1} controls with maps at the same sites."
                short.append(gathered.entries[place].name)
            measures = vulnerability_measures(
                found.index_mv_ms[row],
                found.alpha[row],
                int(found.n_valid[row]) if pool_size else None,
                "the controls",
                reason,
                percentiles[row],
                int(n_ranked[row]),
            )
            for name, each in measures.items():
                gathered.add_value(place, name, each)
            flagged = columns.get("vulnerability_reason", place)
            columns.put("vulnerability_reason", place, measures[INDEX].doubted(flagged).reason)
            columns.put("best_control", place, gathered.entries[places[best]].name if best >= 0 else None)
            columns.put("pool_size", place, pool_size)
    remedy = "no vulnerability index. Give a smaller --pool, or a larger --control group."
    return [f"For want of controls, {listed(short, 8)} got {remedy}"] if short else []
