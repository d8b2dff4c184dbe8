"""A cohort's numbers as the tables of its report."""

import re
from collections.abc import Sequence
from dataclasses import asdict
from functools import lru_cache
from typing import Any, cast

from cardiomap.cohort import Cohort
from cardiomap.cohort.groups import Row, as_number, reason_column
from cardiomap.core import Flag, Measure
from cardiomap.core.flag import FlagKind
from cardiomap.core.recording import listed
from cardiomap.report.parts import Listing, with_minus
from cardiomap.report.record import in_words
from cardiomap.study.inputs import personal_files

_DESCRIBED = ("n", "Mean ± SD", "Median (95 % interval)")
# The folders of an absolute path. One may hold spaces, but not the end of a clause or of a file's name.
_FOLDERS = re.compile(
    r"""(?<![^\s'"(])(?:[A-Za-z]:|\\)?[/\\](?!\s)(?:(?:(?![.,:;]\s|\.\w+\s|\s[/\\])[^/\\\n])+[/\\])*"""
)
_FILTERED = "An earlier filter distorts some measures"
_TESTS = ("p, t-test", "p, Mann-Whitney")
_PAPER_TESTS = {False: ("Welch", "Mann-Whitney"), True: ("paired t", "Wilcoxon")}


def _number(measure: Measure, value: float | None) -> str:
    """A group's mean is finer than one person's value, so it has at least one decimal."""
    return "" if value is None else with_minus(f"{value:z.{max(measure.digits, 1)}f}")


def _mean(measure: Measure, mean: float | None, sd: float | None) -> str:
    return _number(measure, mean) + ("" if sd is None else f" ± {_number(measure, sd)}")


def _ranged(measure: Measure, found: Row, key: str) -> str:
    low, high = (_number(measure, found[f"{key}_{end}"]) for end in ("low", "high"))
    return _number(measure, found[key]) + (f" ({low} to {high})" if low else "")


def _described(measure: Measure, found: Row) -> list[str]:
    return [str(found["n"]), _mean(measure, found["mean"], found["sd"]), _ranged(measure, found, "median")]


def _tests(found: Row, keys: Sequence[str] = ("t_test_p", "mann_whitney_p")) -> list[str]:
    values = (found[key] for key in keys)
    return ["no test" if p is None else "< 0.001" if p < 0.001 else f"{p:.3f}" for p in values]


def paper(cohort: Cohort, doubts: str) -> list[Listing]:
    """A table for each two groups of `paper_table.csv`."""
    tables: dict[tuple[str, ...], list[list[str]]] = {}
    for row in (row for row in cohort.comparisons.get("paper_table", ()) if row["doubts"] == doubts):
        measure, one, other = cohort.measures[row["measure"]], row["group"], row["other_group"]
        sides = [("", one), ("other_", other)] if other else [("", one)]
        cells = [("Measure", measure.label)]
        for side, name in sides:
            cells.append((f"{name}: n", str(row[f"{side}n"])))
            cells.append((f"{name}: mean ± SD", _mean(measure, row[f"{side}mean"], row[f"{side}sd"])))
        if other:
            cells.append(("Difference (95 % interval)", _ranged(measure, row, "difference")))
            for key, name in zip(("t_test_p", "rank_test_p"), _PAPER_TESTS[row["paired"]], strict=True):
                plain, corrected = _tests(row, (key, f"{key}_holm"))
                cells += [(f"p, {name}", plain), (f"p, {name}, corrected", corrected)]
        else:
            cells.append((f"{one}: median", _number(measure, row["median"])))
        counts = [str(row[f"{side}n_in_doubt"]) for side, _ in sides]
        cells.append((f"In doubt, {doubts}", " and ".join(counts) if set(counts) != {"0"} else ""))
        title = contrast_title(row["by"], row["within"], row["paired"])
        title += f": {other} minus {one}" if other else ""
        tables.setdefault((title, *(head for head, _ in cells)), []).append([text for _, text in cells])
    return [Listing(title, tuple(header), rows) for (title, *header), rows in tables.items()]


def contrast_title(by: str, within: str, paired: bool) -> str:
    return f"{'Paired by' if paired else 'By'} {by}" + (f", within {within}" if within else "")


def _by_measure(cohort: Cohort, rows: Sequence[tuple[str, Sequence[str]]]) -> list[list[str]]:
    """Only the first row of each measure names it."""
    return [
        ["" if place and rows[place - 1][0] == measure else cohort.measures[measure].label, *cells]
        for place, (measure, cells) in enumerate(rows)
    ]


def comparisons(cohort: Cohort, by: str) -> list[Listing]:
    def rows(table: str) -> list[Row]:
        return [row for row in cohort.comparisons.get(table, ()) if row["by"] == by]

    listings = []
    for suffix, words in (("_without_doubts", "without the values in doubt"), ("", "of all values")):
        described = [
            (name, [row["group"], *_described(cohort.measures[name], row), str(row["n_in_doubt"] or "")])
            for row in rows(f"statistics{suffix}")
            for name in [row["measure"]]
        ]
        header = ("Measure", "Group", *_DESCRIBED, "Left out" if suffix else "In doubt")
        listings.append(Listing(f"Statistics {words}", header, _by_measure(cohort, described)))
    kinds = ("type_I", "type_II", "type_III", "no_type")
    types = [[row["group"], *(str(row[kind]) for kind in kinds)] for row in rows("types")]
    titles = ("Group", "Type I", "Type II", "Type III", "No type")
    return [*listings, Listing("People of each autocorrelation type", titles, types)]


def halves(cohort: Cohort) -> Listing:
    rows = []
    for each in (each for each in cohort.halves if each.measure in cohort.measures):
        measure, tests = cohort.measures[each.measure], _tests(asdict(each.difference))
        rows.append((each.measure, ["A", *_described(measure, asdict(each.first)), *tests]))
        rows.append((each.measure, ["B", *_described(measure, asdict(each.second)), "", ""]))
    matched = f", matched on {' and '.join(cohort.matched_on)}" if cohort.matched_on else ""
    title = f"The group “{cohort.controls_name}”, split at random into two halves{matched}"
    return Listing(title, ("Measure", "Half", *_DESCRIBED, *_TESTS), _by_measure(cohort, rows))


@lru_cache(1024)
def without_folders(text: str) -> str:
    return _FOLDERS.sub("", text)


def failures(cohort: Cohort, most: int) -> Listing:
    names = short_names(cohort.rows)
    failed = [row for row in cohort.rows if row["status"] != "ok"][:most]
    rows = [(names[row["recording"]], row["group"], without_folders(row["status"])) for row in failed]
    excluded = any(row.get("review") == "excluded" for row in cohort.rows)
    title = "Recordings that failed" + (" or were excluded" if excluded else "")
    return Listing(title, ("Recording", "Group", "Reason"), rows)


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


def doubt(row: Row, name: str) -> str:
    """Why this value is in doubt, if it is."""
    return without_folders(row.get(reason_column(name)) or "") if row[name] is not None else ""


def short_names(rows: Sequence[Row]) -> dict[str, str]:
    """Recording → its name, with only as many folders as tell the recordings apart: folders often name people."""
    names = {row["recording"]: "" for row in rows}
    for depth in range(1, 2 + max(path.count("/") + path.count("\\") for path in names)):
        names = {path: "/".join(re.split(r"[/\\]", path)[-depth:]) for path in names}
        if len(set(names.values())) == len(names):
            break
    return names


def people(cohort: Cohort, rows: Sequence[Row]) -> dict[str, Any]:
    """`header`, and `rows` of cells, each a text, the number to sort by, and a doubt or a warning."""
    columns, names = list(rows[0]), short_names(rows)
    own = [name for name in columns[: columns.index("status")] if name not in personal_files()]
    own = [name for name in own if any(row[name] for row in rows)]
    titles = {"review": "Review", "review_reason": "Reason in review", "flags": "Flags"}
    titles |= {name: each.label for name, each in cohort.measures.items()} | {"bad_leads": "Bad leads"}
    titles = {name: titles[name] for name in titles if any(row.get(name) not in (None, "") for row in rows)}

    def cell(row: Row, name: str) -> tuple[str, float | None, str]:
        value, measure = row[name], cohort.measures.get(name)
        if value is None:
            return "", None, ""
        if measure is not None and measure.is_number:
            return str(value) if isinstance(value, int) else _number(measure, value), value, doubt(row, name)
        return in_words(value), None, doubt(row, name) if measure else ""

    def status(row: Row) -> tuple[str, None, str]:
        if row["status"] != "ok":
            word = "excluded" if row.get("review") == "excluded" else "failed"
            return word, None, without_folders(row["status"])
        return "warnings" if row["warnings"] else "ok", None, without_folders(row["warnings"] or "")

    # Without a folder for each recording, the user needs a row's number to run `cardiomap row`.
    numbered = not any(row["results"] for row in rows) and any(row["status"] == "ok" for row in rows)
    return {
        "numbered": numbered,
        "status": 1 + numbered + len(own),
        "header": ["Recording", *(["Row"] if numbered else []), *own, "Status", *titles.values()],
        "rows": [
            [
                (names[row["recording"]], None, ""),
                *([(str(number), number, "")] if numbered else []),
                *((row[name], as_number(row[name]), "") for name in own),
                status(row),
                *(cell(row, name) for name in titles),
            ]
            for number, row in enumerate(rows, 1)
        ],
    }
