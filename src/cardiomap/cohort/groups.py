"""Sort a cohort's people into groups by the manifest's columns, and compare the groups."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from itertools import combinations, product
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from cardiomap.cohort.columns import RowView
from cardiomap.cohort.statistics import describe, difference
from cardiomap.core import FloatArray, Measure
from cardiomap.core.recording import listed

Row = Mapping[str, Any]
Groups = dict[str, list[list[Row]]]
"""Group → people → their rows."""

TABLES = ("statistics", "differences", "types", "statistics_without_doubts", "differences_without_doubts")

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


def group_people(
    rows: Sequence[Row], identities: Sequence[str], column: str, paired: bool = False
) -> tuple[Groups, list[str]]:
    """The groups, and warnings of analysed rows that join none and, unless `paired`, of people who join several.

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
    memberships = Counter(identity for people in groups.values() for identity in people)
    if not paired and (shared := sum(count > 1 for count in memberships.values())):
        warnings.append(
            f"Several groups by {column} share {shared} of the people, but their tests assume different people. "
            f"To compare each subject with themselves, give --pair {column}."
        )
    return {name: list(people.values()) for name, people in groups.items()}, warnings


def reason_column(measure: str) -> str:
    of_index = measure in ("vulnerability_index_mv_ms", "vulnerability_percentile", "alpha")
    return "vulnerability_reason" if of_index else f"{measure}_reason"


def person_values(
    people: list[list[Row]], measure: str, *, circular: bool = False, sure: bool = False
) -> tuple[FloatArray, int]:
    """Each person's mean over their recordings, or NaN; and the number of values in doubt, which `sure` leaves out."""
    rows = [row for rows in people for row in rows]
    values, reasons = _cells(rows, measure).astype(float), _cells(rows, reason_column(measure))
    doubted = np.isfinite(values) & np.array([isinstance(each, str) for each in reasons.tolist()], bool)
    values[doubted & sure] = np.nan
    if len(rows) > len(people):
        starts = np.cumsum([0, *map(len, people)])[:-1]
        terms = np.exp(1j * np.radians(values)) if circular else values
        sums, counts = (
            np.add.reduceat(np.nan_to_num(terms), starts),
            np.add.reduceat(1 * np.isfinite(values), starts),
        )
        values = np.where(counts, np.angle(sums, deg=True) if circular else sums / counts.clip(1), np.nan)
    return values, int(doubted.sum())


def _cells(rows: Sequence[Row], column: str) -> NDArray[Any]:
    if rows and isinstance(first := rows[0], RowView) and column in first.columns.arrays:
        return first.columns.arrays[column][[row.place for row in cast(list[RowView], rows)]]
    return np.array(
        [row[column] for row in rows] if rows and column in rows[0] else [None] * len(rows), object
    )


def compare_groups(
    by: Mapping[str, Groups], measures: Mapping[str, Measure]
) -> dict[str, list[dict[str, Any]]]:
    """Rows for the tables `statistics` and `differences`, with and without the values in doubt, and `types`."""
    tables: dict[str, list[dict[str, Any]]] = {name: [] for name in TABLES}
    numbers = [(name, each.circular) for name, each in measures.items() if each.is_number]
    for column, groups in by.items():
        for (measure, circular), suffix in product(numbers, ("", "_without_doubts")):
            head, values = {"by": column, "measure": measure}, {}
            for name, people in groups.items():
                found, doubted = person_values(people, measure, circular=circular, sure=bool(suffix))
                if (summary := describe(found, circular=circular)).n:
                    values[name] = found[np.isfinite(found)]
                if summary.n or doubted:
                    row = head | {"group": name} | asdict(summary) | {"n_in_doubt": doubted}
                    tables[f"statistics{suffix}"].append(row)
            largest = sorted(values, key=lambda name: -len(values[name]))[:_MOST_COMPARED]
            tables[f"differences{suffix}"] += [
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
