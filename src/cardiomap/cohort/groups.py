"""Sort a cohort's people into groups by the manifest's columns, and compare the groups."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import combinations
from typing import Any

import numpy as np

from cardiomap.cohort.columns import RowView
from cardiomap.cohort.statistics import describe, difference
from cardiomap.core import Measure
from cardiomap.core.recording import listed

Row = Mapping[str, Any]
Groups = dict[str, list[list[Row]]]
"""Group → people → their rows."""

_MOST_LEVELS = 5  # A column with more distinct numbers is taken as continuous.
_MOST_COMPARED = 12  # Only the largest groups are compared, as the pairs grow with the square.
# Archives hide the oldest ages, as "> 89" or "90+".
_BOUND = re.compile(r"(?P<sign>[<>≤≥]=?|over|under)?\s*(?P<number>[-\d.,]+)\s*(?P<plus>\+)?", re.IGNORECASE)


def as_number(text: str) -> float | None:
    try:
        return number if np.isfinite(number := float(text.replace(",", "."))) else None
    except ValueError:
        return None


def as_range(text: str) -> tuple[float, float] | None:
    """The least and greatest number that a cell may stand for."""
    if (number := as_number(text)) is not None:
        return number, number
    found = _BOUND.fullmatch(text.strip())
    if found is None or (number := as_number(found["number"])) is None:
        return None
    sign = (found["sign"] or ">=").lower()
    if sign[0] in ">≥o":
        return number + 1e-9 * (sign in (">", "over")), np.inf
    return -np.inf, number


def group_people(rows: Sequence[Row], identities: Sequence[str], column: str) -> tuple[Groups, list[str]]:
    """The groups, and a warning that names the analysed rows that join none.

    A further column of many different numbers, such as age, is split at its median.
    """
    texts = [row[column] if row["status"] == "ok" else "" for row in rows]
    ranges = {text: as_range(text) for text in set(texts) if text}
    known = [ends[0] if np.isfinite(ends[0]) else ends[1] for text in texts if (ends := ranges.get(text))]
    if column != "group" and len(set(known)) > _MOST_LEVELS:
        middle = float(np.median(known))
        sides = {
            text: f"> {middle:g}" if ends[0] > middle else f"≤ {middle:g}" if ends[1] <= middle else ""
            for text, ends in ranges.items()
            if ends
        }
        texts = [sides.get(text, "") for text in texts]
    lost = [
        f"{row['recording']} ({row[column] or 'empty'})"
        for row, text in zip(rows, texts, strict=True)
        if row["status"] == "ok" and not text
    ]
    warnings = (
        [f"The groups by {column} leave out {listed(lost, 8)}, whose cell fits no group."] if lost else []
    )
    spellings: dict[str, str] = {}
    groups: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row, identity, text in zip(rows, identities, texts, strict=True):
        if text:
            groups[spellings.setdefault(text.casefold(), text)][identity].append(row)
    return {name: list(people.values()) for name, people in groups.items()}, warnings


def values_of(people: list[list[Row]], measure: str, *, circular: bool = False) -> list[float]:
    """One a person: the mean over their recordings, since those are not independent."""
    rows = [row for rows in people for row in rows]
    if rows and isinstance(first := rows[0], RowView):
        places = [row.place for row in rows if isinstance(row, RowView)]
        found = first.columns.arrays[measure][places].astype(float)
    else:
        found = np.array([row.get(measure) for row in rows], float)
    if len(rows) > len(people):
        each = np.split(found, np.cumsum([len(rows) for rows in people])[:-1])
        found = np.array(
            [own[0] if len(own) == 1 else describe(own, circular=circular).mean for own in each], float
        )
    return found[np.isfinite(found)].tolist()


def compare_groups(
    by: Mapping[str, Groups], measures: Mapping[str, Measure]
) -> dict[str, list[dict[str, Any]]]:
    """Rows for the tables `statistics`, `differences` and `types`."""
    tables: dict[str, list[dict[str, Any]]] = {"statistics": [], "differences": [], "types": []}
    for column, groups in by.items():
        for measure, circular in ((name, each.circular) for name, each in measures.items() if each.is_number):
            values = {
                name: found
                for name, people in groups.items()
                if (found := values_of(people, measure, circular=circular))
            }
            head = {"by": column, "measure": measure}
            tables["statistics"] += [
                head | {"group": name} | asdict(describe(values[name], circular=circular)) for name in values
            ]
            largest = sorted(values, key=lambda name: -len(values[name]))[:_MOST_COMPARED]
            tables["differences"] += [
                head
                | {"group": one, "other_group": other}
                | asdict(difference(values[one], values[other], circular=circular))
                for one, other in combinations([name for name in values if name in largest], 2)
            ]
        for name, people in groups.items():
            types = Counter(
                rows[0]["autocorrelation_type"] for rows in people if rows[0].get("mean_r") is not None
            )
            counts = {f"type_{kind}": types[kind] for kind in ("I", "II", "III")} | {"no_type": types[None]}
            tables["types"] += [{"by": column, "group": name} | counts] if types else []
    return tables
