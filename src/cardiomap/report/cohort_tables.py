"""A cohort's numbers as the tables of its report."""

import re
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any, cast

from cardiomap.cohort import Cohort
from cardiomap.cohort.comparing import COLUMNS
from cardiomap.cohort.groups import Row, as_number
from cardiomap.core import Flag, Measure
from cardiomap.core.flag import FlagKind
from cardiomap.core.recording import listed
from cardiomap.report.parts import Listing
from cardiomap.report.record import in_words
from cardiomap.report.style import with_minus
from cardiomap.study.inputs import personal_files

_DESCRIBED = ("n", "Mean ± SD", "Median (95 % interval)")
# The folders of an absolute path. One may hold spaces, but not the end of a clause or of a file's name.
_FOLDERS = re.compile(
    r"""(?<![^\s'"(])(?:[A-Za-z]:|\\)?[/\\](?!\s)(?:(?:(?![.,:;]\s|\.\w+\s|\s[/\\])[^/\\\n])+[/\\])*"""
)
_FILTERED = "An earlier filter distorts some measures"
_TESTS = ("p, t-test", "p, Mann-Whitney")


def digits(measure: Measure) -> int:
    """A group's mean is finer than one person's value."""
    return max(measure.digits, 1)


def _number(measure: Measure, value: float | None) -> str:
    return "" if value is None else with_minus(f"{value:z.{digits(measure)}f}")


def interval(measure: Measure, low: float | None, high: float | None) -> str:
    return "" if low is None else f"{_number(measure, low)} to {_number(measure, high)}"


def _described(measure: Measure, found: Row) -> list[str]:
    ends = interval(measure, found["median_low"], found["median_high"])
    spread = "" if found["sd"] is None else f" ± {_number(measure, found['sd'])}"
    return [
        str(found["n"]),
        _number(measure, found["mean"]) + spread,
        _number(measure, found["median"]) + (f" ({ends})" if ends else ""),
    ]


def _tests(found: Row) -> list[str]:
    values = found["t_test_p"], found["mann_whitney_p"]
    return ["no test" if p is None else "< 0.001" if p < 0.001 else f"{p:.3f}" for p in values]


def _by_measure(cohort: Cohort, rows: Sequence[tuple[str, Sequence[str]]]) -> list[list[str]]:
    """Only the first row of each measure names it."""
    return [
        ["" if place and rows[place - 1][0] == measure else cohort.measures[measure].label, *cells]
        for place, (measure, cells) in enumerate(rows)
    ]


def comparisons(cohort: Cohort, by: str) -> list[Listing]:
    statistics, differences, types = (
        [row for row in cohort.comparisons[table] if row["by"] == by]
        for table in ("statistics", "differences", "types")
    )
    kinds = ("type_I", "type_II", "type_III", "no_type")
    return [
        Listing(
            "Statistics",
            ("Measure", "Group", *_DESCRIBED),
            _by_measure(
                cohort,
                [
                    (row["measure"], [row["group"], *_described(cohort.measures[row["measure"]], row)])
                    for row in statistics
                ],
            ),
        ),
        Listing(
            "Differences: two-tailed, and not corrected for the number of tests",
            ("Measure", "Groups", *_TESTS),
            _by_measure(
                cohort,
                [
                    (row["measure"], [f"{row['group']} against {row['other_group']}", *_tests(row)])
                    for row in differences
                ],
            ),
        ),
        Listing(
            "People of each autocorrelation type",
            ("Group", "Type I", "Type II", "Type III", "No type"),
            [[row["group"], *(str(row[kind]) for kind in kinds)] for row in types],
        ),
    ]


def halves(cohort: Cohort) -> Listing:
    rows = [
        (each.measure, [name, *_described(cohort.measures[each.measure], asdict(half)), *tests])
        for each in cohort.halves
        if each.measure in cohort.measures
        for name, half, tests in (
            ("A", each.first, _tests(asdict(each.difference))),
            ("B", each.second, ["", ""]),
        )
    ]
    matched = f", matched on {' and '.join(cohort.matched_on)}" if cohort.matched_on else ""
    title = f"The group “{cohort.controls_name}”, split at random into two halves{matched}"
    return Listing(title, ("Measure", "Half", *_DESCRIBED, *_TESTS), _by_measure(cohort, rows))


def without_folders(text: str) -> str:
    return _FOLDERS.sub("", text)


def failures(cohort: Cohort, most: int) -> Listing:
    names = short_names(cohort.rows)
    rows = [
        (names[row["recording"]], row["group"], without_folders(row["status"]))
        for row in cohort.rows
        if row["status"] != "ok"
    ]
    return Listing("Recordings that failed", ("Recording", "Group", "Reason"), rows[:most])


def flags(cohort: Cohort) -> list[str]:
    """For each kind of flag, what it suspects and the recordings that raised it."""
    raised: dict[str, list[Row]] = {}
    for row in cohort.rows:
        for kind in (row.get("flags") or "").split():
            raised.setdefault(kind, []).append(row)
    texts, names = [], short_names(cohort.rows) if raised else {}
    for kind, rows in raised.items():
        which = listed([names[row["recording"]] for row in rows], 4)
        what = _FILTERED if kind == "filtered" else Flag(kind=cast(FlagKind, kind), message="").doubt
        texts.append(f"{what.removesuffix('.')} in {len(rows)} of {len(cohort.rows)} recordings: {which}.")
    return texts


def in_doubt(row: Row, name: str) -> bool:
    reason = "vulnerability_reason" if name in COLUMNS else f"{name}_reason"
    return bool(row.get(reason)) and row[name] is not None


def short_names(rows: Sequence[Row]) -> dict[str, str]:
    """Recording → its name, with only as many folders as tell the recordings apart: folders often name people."""
    parts = {row["recording"]: re.split(r"[/\\]", row["recording"]) for row in rows}
    for depth in range(1, max(map(len, parts.values())) + 1):
        names = {path: "/".join(each[-depth:]) for path, each in parts.items()}
        if len(set(names.values())) == len(names):
            break
    return names


def people(cohort: Cohort, rows: Sequence[Row]) -> dict[str, Any]:
    """`header`, and `rows` of cells, each a text and the number to sort by."""
    columns, names = list(rows[0]), short_names(rows)
    own = [
        name
        for name in columns[: columns.index("status")]
        if name not in personal_files() and any(row[name] for row in rows)
    ]
    titles = {
        name: title
        for name, title in (
            {"flags": "Flags"}
            | {name: each.label for name, each in cohort.measures.items()}
            | {"bad_leads": "Bad leads"}
        ).items()
        if any(row.get(name) not in (None, "") for row in rows)
    }

    def cell(row: Row, name: str) -> tuple[str, float | None]:
        value, measure = row[name], cohort.measures.get(name)
        if value is None:
            return "", None
        doubt = " ?" if in_doubt(row, name) else ""
        if measure is not None and measure.is_number:
            return (str(value) if isinstance(value, int) else _number(measure, value)) + doubt, value
        return in_words(value) + doubt, None

    # Without a folder for each recording, the user needs a row's number to run `cardiomap row`.
    numbered = not any(row["results"] for row in rows) and any(row["status"] == "ok" for row in rows)
    return {
        "numbered": numbered,
        "warnings": [without_folders(row["warnings"] or "") for row in rows],
        "header": ["Recording", *(["Row"] if numbered else []), *own, "Status", *titles.values()],
        "rows": [
            [
                (names[row["recording"]], None),
                *([(str(number), number)] if numbered else []),
                *((row[name], as_number(row[name])) for name in own),
                ("failed" if row["status"] != "ok" else "warnings" if row["warnings"] else "ok", None),
                *(cell(row, name) for name in titles),
            ]
            for number, row in enumerate(rows, 1)
        ],
    }
