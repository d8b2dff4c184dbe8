"""The table for a paper: groups against each other, and each subject against themselves."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from cardiomap.cohort.groups import Groups, Row, person_values
from cardiomap.cohort.statistics import change, describe, holm, shift
from cardiomap.core import FloatArray, Measure
from cardiomap.core.value import Value

MOST_GROUPS = 8  # The pairs grow with the square, and more would not be legible in a plot.
_SUMMARY = ("n", "mean", "sd", "median")


@dataclass(frozen=True, eq=False)
class Contrast(Value):
    by: str
    within: str
    """The part of the cohort in words, such as `group healthy`; empty for all of it."""
    groups: Groups
    """Differences count from the earlier one."""
    paired: bool = False
    """Then there are two groups, with the same people in the same order."""


def levels_of(cells: Sequence[str]) -> list[str]:
    """In the manifest's order, each as it is first spelt."""
    spellings = {cell.casefold(): cell for cell in reversed(cells)}
    return [spellings[key] for key in dict.fromkeys(map(str.casefold, cells)) if key]


def paired_contrasts(
    rows: Sequence[Row], identities: Sequence[str], fingerprints: Sequence[str], pair: str
) -> tuple[list[Contrast], list[str]]:
    """Each later level against the first, also within each group; and the subjects that lack a level."""
    first, *later = levels = levels_of([row[pair] for row in rows])
    people: dict[str, dict[str, list[Row]]] = defaultdict(lambda: defaultdict(list))
    names: dict[str, str] = {}
    firsts: dict[str, Row] = {}
    for row, identity, fingerprint in zip(rows, identities, fingerprints, strict=True):
        names.setdefault(identity, row["subject"] or row["recording"])
        # A recording that is listed again would be its own partner.
        counts = row["status"] == "ok" and firsts.setdefault(fingerprint, row) is row
        people[identity][row[pair].casefold()] += [row] if counts else []
    lone = [
        f"{names[identity]} (no {', '.join(lacking)})"
        for identity, own in people.items()
        if (lacking := [level for level in levels if not own[level.casefold()]])
    ]
    contrasts = []
    for level in later:
        parts: dict[str, list[tuple[list[Row], list[Row]]]] = defaultdict(list)
        for own in people.values():
            if (before := own[first.casefold()]) and (after := own[level.casefold()]):
                parts[""].append((before, after))
                if len({row["group"] for row in before + after}) == 1:
                    parts[f"group {before[0]['group']}"].append((before, after))
        contrasts += [
            Contrast(pair, within, {first: [a for a, _ in both], level: [b for _, b in both]}, paired=True)
            for within, both in [*parts.items()][: 1 + MOST_GROUPS]
            if not within or len(both) < len(parts[""])
        ]
    return contrasts, lone


def group_contrasts(by: Mapping[str, Groups], control: str | None, pair: str | None) -> Iterator[Contrast]:
    """Each column's groups, also within each `group`. With `pair` its levels stay apart, and are never averaged."""
    mains = [*_largest(by["group"], control)]
    visits = [row[pair] for people in by["group"].values() for rows in people for row in rows] if pair else []
    for column, groups in by.items():
        parts: list[dict[str, str]] = [{pair: level} for level in levels_of(visits)] if pair else [{}]
        if len(mains) > 1 and "group" not in (column, pair):
            parts += [part | {"group": name} for name in mains for part in parts]
        for part in parts:
            kept = _largest(_within(groups, part), control)
            # A cohort of one group still gets its summary.
            if len(kept) > 1 or (kept and column == "group" and not pair):
                yield Contrast(column, ", ".join(f"{key} {level}" for key, level in part.items()), kept)


def _within(groups: Groups, part: Mapping[str, str]) -> Groups:
    def fitting(rows: list[Row]) -> list[Row]:
        return [row for row in rows if all(row[key].casefold() == part[key].casefold() for key in part)]

    if not part:
        return groups
    return {name: [*filter(None, map(fitting, people))] for name, people in groups.items()}


def _largest(groups: Groups, control: str | None) -> Groups:
    """In the manifest's order, but with the controls first."""
    kept = sorted(groups, key=lambda name: (name != control, -len(groups[name])))[:MOST_GROUPS]
    order = sorted(groups, key=lambda name: name != control)
    return {name: groups[name] for name in order if name in kept and groups[name]}


def paper_table(contrasts: Sequence[Contrast], measures: Mapping[str, Measure]) -> list[dict[str, Any]]:
    """A row for each measure and two groups: first without the values in doubt, then with them."""
    # `n_valid` describes the pool, not the person.
    numbers = [(name, each) for name, each in measures.items() if each.is_number and name != "n_valid"]
    numbers.sort(key=lambda item: not item[1].headline)
    table = []
    for sure in (True, False):
        families: dict[tuple[bool, str, str], list[dict[str, Any]]] = defaultdict(list)
        for contrast in contrasts:
            rows = [row for name, measure in numbers for row in _rows(contrast, name, measure, sure)]
            families[contrast.paired, contrast.by, contrast.within] += rows
            table += rows
        for family in families.values():
            for test in ("t_test_p", "rank_test_p"):
                for row, p in zip(family, holm([row[test] for row in family]), strict=True):
                    row[f"{test}_holm"] = p
    return table


def _rows(contrast: Contrast, name: str, measure: Measure, sure: bool) -> Iterator[dict[str, Any]]:
    # A lone group stands against an empty one.
    values: dict[str, FloatArray] = {"": np.empty(0)}
    circular, doubted = measure.circular, {"": 0}
    for group, people in contrast.groups.items():
        values[group], doubted[group] = person_values(people, name, circular=circular, sure=sure)
    for one, other in [*combinations(contrast.groups, 2)] or [(min(contrast.groups), "")]:
        first, second = values[one], values[other]
        if contrast.paired:
            first, second = (each[np.isfinite(first + second)] for each in (first, second))
        row: dict[str, Any] = {"doubts": "left out" if sure else "included", "paired": contrast.paired}
        row |= {"by": contrast.by, "within": contrast.within, "measure": name, "unit": measure.unit}
        for prefix, group, found in (("", one, first), ("other_", other, second)):
            summary = describe(found, circular=circular)
            row[f"{prefix}group"] = group
            row |= {prefix + key: getattr(summary, key) for key in _SUMMARY}
            row[f"{prefix}n_in_doubt"] = doubted[group]
        if any(row[key] for key in ("n", "other_n", "n_in_doubt", "other_n_in_doubt")):
            yield row | (change if contrast.paired else shift)(first, second, circular=circular)._asdict()


def paired_table(paper: Sequence[Mapping[str, Any]], doubts: str) -> list[dict[str, Any]]:
    """The pairs of the whole cohort, with the names of their own tests."""
    return [
        {"measure": row["measure"], "first_level": row["group"], "level": row["other_group"], "n": row["n"]}
        | {f"mean_{key}": row[key] for key in ("difference", "difference_low", "difference_high")}
        | {key.replace("rank_test", "wilcoxon"): p for key, p in row.items() if "_test_p" in key}
        | {"n_in_doubt": row["n_in_doubt"] + row["other_n_in_doubt"]}
        for row in paper
        if row["paired"] and not row["within"] and row["doubts"] == doubts
    ]
