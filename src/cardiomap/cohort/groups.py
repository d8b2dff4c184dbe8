"""Sort a cohort's people into groups by the manifest's columns, and compare the groups."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import combinations
from typing import Any

import numpy as np

from cardiomap.cohort.statistics import describe, difference

Row = Mapping[str, Any]
Groups = dict[str, list[list[Row]]]
"""Group → people → their rows."""

_MOST_LEVELS = 5
_MOST_COMPARED = 12


def as_number(text: str) -> float | None:
    try:
        return number if np.isfinite(number := float(text.replace(",", "."))) else None
    except ValueError:
        return None


def group_people(rows: Sequence[Row], identities: Sequence[str], column: str) -> Groups:
    """A further column of many different numbers, such as age, is split at its median. Empty cells join no group."""
    texts = [row[column] if row["status"] == "ok" else "" for row in rows]
    numbers = {text: as_number(text) for text in set(texts) if text}
    known = [number for text in texts if (number := numbers.get(text)) is not None]
    if column != "group" and len(set(known)) > _MOST_LEVELS:
        middle = float(np.median(known))
        texts = [
            "" if (n := numbers.get(text)) is None else f"{'>' if n > middle else '≤'} {middle:g}"
            for text in texts
        ]
    spellings: dict[str, str] = {}
    groups: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    for row, identity, text in zip(rows, identities, texts, strict=True):
        if text:
            groups[spellings.setdefault(text.casefold(), text)][identity].append(row)
    return {name: list(people.values()) for name, people in groups.items()}


def values_of(people: list[list[Row]], measure: str) -> list[float]:
    """One a person: the mean over their recordings, since those are not independent."""
    each = ([row[measure] for row in rows if row.get(measure) is not None] for rows in people)
    return [sum(values) / len(values) for values in each if values]


def compare_groups(by: Mapping[str, Groups], measures: Sequence[str]) -> dict[str, list[dict[str, Any]]]:
    """Rows for the tables `statistics`, `differences` and `types`."""
    tables: dict[str, list[dict[str, Any]]] = {"statistics": [], "differences": [], "types": []}
    for column, groups in by.items():
        for measure in measures:
            values = {name: found for name, people in groups.items() if (found := values_of(people, measure))}
            head = {"by": column, "measure": measure}
            tables["statistics"] += [
                head | {"group": name} | asdict(describe(values[name])) for name in values
            ]
            largest = sorted(values, key=lambda name: -len(values[name]))[:_MOST_COMPARED]
            tables["differences"] += [
                head | {"group": one, "other_group": other} | asdict(difference(values[one], values[other]))
                for one, other in combinations([name for name in values if name in largest], 2)
            ]
        for name, people in groups.items():
            types = Counter(
                rows[0]["autocorrelation_type"] for rows in people if rows[0].get("mean_r") is not None
            )
            counts = {f"type_{kind}": types[kind] for kind in ("I", "II", "III")} | {"no_type": types[None]}
            tables["types"] += [{"by": column, "group": name} | counts] if types else []
    return tables
