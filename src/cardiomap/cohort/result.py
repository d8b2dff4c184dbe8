"""A cohort's results, put together from those of its recordings."""

import html
import json
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

from cardiomap import io
from cardiomap._version import __version__
from cardiomap.cohort.columns import RowView
from cardiomap.cohort.comparing import COLUMNS, add_vulnerability, identify, possible_controls
from cardiomap.cohort.contrasts import Contrast, group_contrasts, paired_contrasts, paired_table, paper_table
from cardiomap.cohort.equal_pools import drawn
from cardiomap.cohort.experiments import Halves, PoolSize, compare_halves, index_by_pool_size, matched_halves
from cardiomap.cohort.gathering import NOTES, PARTS, Gathered
from cardiomap.cohort.groups import Groups, Row, as_range, compare_groups, group_people
from cardiomap.cohort.parquet import write_parquet
from cardiomap.cohort.people import Some
from cardiomap.core import Measure
from cardiomap.core.encoding import jsonable
from cardiomap.core.interop import data_frame
from cardiomap.core.recording import listed
from cardiomap.core.value import BriefList, Value
from cardiomap.maps.vulnerability import MOST_RANKED
from cardiomap.study.controls import ControlGroup

_LEAST_FOR_EXPERIMENTS = 6  # Three in each half, so that everyone has two controls.


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Cohort(Value):
    """The results of many recordings, with the statistics of their groups.

    Parameters
    ----------
    name
        The name of the manifest.
    folder
        Where the results were written.
    rows
        The rows of `cohort.csv`, in the manifest's order. They are dicts, or with `table_only` read-only views.
    groups
        Column → group → its people → their rows, for `group` and each further column that defines groups.
    comparisons
        The name of each CSV file of statistics, such as `paper_table` or `paired` → its rows.
    control
        The group that all were compared with; None if each was compared with their own.
    controls
        The maps of that group, or else of the largest. `halves` and `pool_sizes` are computed on it.
    controls_name
        The name of the group in `controls`.
    matched_on
        The columns by which the two halves were matched.
    halves
        The comparison of two matched halves of the controls, for each measure.
    pool_sizes
        The controls' vulnerability index for each number of controls that they are compared with.
    simulated
        Whether the signals come from the simulator.
    n_reused
        The number of recordings whose results were there already.
    arguments
        The arguments that the run was given.
    measures
        Column → an example of its measure, for the title and the unit. Only those that somebody has.
    warnings
        Warnings about the cohort as a whole, such as a recording that is listed twice.
    contrasts
        The groups behind each part of `paper_table.csv`.
    unpaired
        With `pair`, the subjects that lack a partner, each with what is missing.
    """

    name: str
    folder: Path
    rows: list[Row]
    groups: dict[str, Groups]
    comparisons: dict[str, list[dict[str, Any]]]
    control: str | None
    controls: ControlGroup | None
    controls_name: str
    matched_on: tuple[str, ...]
    halves: tuple[Halves, ...]
    pool_sizes: tuple[PoolSize, ...]
    simulated: bool
    n_reused: int
    arguments: dict[str, Any]
    measures: dict[str, Measure] = field(default_factory=dict)
    warnings: tuple[str, ...] = ()
    contrasts: tuple[Contrast, ...] = ()
    unpaired: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return f"<Cohort {self.name}: {sum(row['status'] == 'ok' for row in self.rows)} of {len(self.rows)} analysed>"

    def _repr_html_(self) -> str:
        """For Jupyter: the groups' sizes, the recordings that failed, and the warnings."""
        rows = [(f"group {name}", f"{len(people)} people") for name, people in self.groups["group"].items()]
        failed = [row for row in self.rows if row["status"] != "ok"]
        rows += [(str(row["recording"]), str(row["status"])) for row in failed[:20]]
        rows += [("warning", text) for text in self.warnings[:20]]
        cell = '<td style="text-align:left">{}</td>'
        body = "".join(f"<tr>{''.join(cell.format(html.escape(each)) for each in row)}</tr>" for row in rows)
        return (
            f"<p><b>{html.escape(repr(self)[1:-1])}</b></p><table>{body}</table>"
            '<p><code>to_pandas()</code> gives the recordings, and <code>to_pandas("statistics")</code> the groups.</p>'
        )

    def to_pandas(self, table: str = "cohort") -> Any:
        """Give one of the cohort's tables as a pandas table.

        Parameters
        ----------
        table
            The name of its CSV file: `cohort`, which has one row for each recording, or another such as `paper_table`,
            `paired` or `statistics`.

        Returns
        -------
        pandas.DataFrame
            With the columns of that file. A number that could not be measured is NaN.
        """
        return data_frame({"cohort": self._columns(), **self._tables()}, table, "The cohort").infer_objects()

    def _tables(self) -> dict[str, list[dict[str, Any]]]:
        halves = [
            {"measure": each.measure, "half": half} | asdict(part) | asdict(each.difference)
            for each in self.halves
            for half, part in (("A", each.first), ("B", each.second))
        ]
        return self.comparisons | {"halves": halves, "pool_sizes": [asdict(each) for each in self.pool_sizes]}

    def _columns(self) -> dict[str, Any]:
        first = self.rows[0]
        return (
            first.columns.arrays
            if isinstance(first, RowView)
            else {name: [row[name] for row in self.rows] for name in first}
        )

    def write(self, stage: Path) -> None:
        columns, tables = self._columns(), self._tables()
        io.write_table(stage / "cohort.csv", columns)
        write_parquet(stage / "cohort.parquet", columns, self.measures)
        for name, rows in tables.items():
            if rows:
                io.write_table(
                    stage / f"{name}.csv", {column: [row[column] for row in rows] for column in rows[0]}
                )
        head = {
            "format_version": 1,
            "cardiomap_version": __version__,
            "manifest": self.name,
            "simulated": self.simulated,
            "warnings": self.warnings,
            "unpaired": self.unpaired,
        }
        facts = {"control": self.control, "experiments_on": self.controls_name, "matched_on": self.matched_on}
        text = json.dumps(jsonable(head | facts | self.arguments | tables), indent=1)
        (stage / "cohort.json").write_text(text + "\n", encoding="utf-8")
        if self.controls is not None and (self.control or len(self.groups["group"]) == 1):
            self.controls.save(stage / "controls.h5")


def assemble(
    gathered: Gathered,
    *,
    control: str | None,
    by: Sequence[str],
    match: Sequence[str],
    seed: int,
    pair: str | None,
    pool: int | None,
    as_dicts: bool,
    **facts: Any,
) -> Cohort:
    entries, table = gathered.entries, gathered.columns
    identities, warnings = identify(gathered)
    members = possible_controls(gathered)
    members = {key: drawn(gathered.people, each, seed) if pool else each for key, each in members.items()}
    warnings += add_vulnerability(gathered, members, control, pool)
    reviewed = ("review", "review_reason") if gathered.reviews else ()
    ours = list(
        dict.fromkeys(["status", *reviewed, *COLUMNS, *gathered.measured_columns(), *NOTES, "results"])
    )
    # A manifest may have a `status` of its own.
    reserved = {*ours, *(f"{name}_{part}" for name in gathered.measures for part in PARTS)}
    theirs = {}
    for name in entries[0].cells:
        column = name
        while column in reserved or (column != name and column in entries[0].cells):
            column = f"manifest_{column}"
        theirs[name] = column
    for place, entry in enumerate(entries):
        for name, column in theirs.items():
            table.put(column, place, entry.cells[name])
    table.arrange([*theirs.values(), *ours])
    rows: list[Row] = [RowView(table, place) for place in range(len(entries))]
    rows = list(map(dict, rows)) if as_dicts else rows
    measures = {
        name: each for name in ours if (each := gathered.measures.get(name)) and each.value is not None
    }
    groups, pair = {}, pair and theirs[pair]
    for column in dict.fromkeys(theirs[name] for name in ("group", *by)):
        groups[column], left_out = group_people(rows, identities, column, paired=bool(pair))
        warnings += left_out
    contrasts, lone = (
        paired_contrasts(rows, identities, gathered.people.fingerprints, pair) if pair else ([], [])
    )
    if lone:
        warnings.append(
            f"These subjects lack a partner, and are left out of those pairs: {listed(lone, 40)}."
        )
    contrasts += group_contrasts(groups, control, pair)
    tables = {"paper_table": (paper := paper_table(contrasts, measures)), **compare_groups(groups, measures)}
    tables["paired"] = paired_table(paper, "included")
    tables["paired_without_doubts"] = paired_table(paper, "left out")
    sizes = Counter({key: len(found) for key, found in members.items() if control in (None, key[0])})
    chosen = members[sizes.most_common(1)[0][0]] if sizes else []
    # The halves cost the square of their size, so with a pool the experiments take a random sample.
    sample = chosen[: MOST_RANKED if pool else None]
    firsts = sorted({identities[place]: place for place in reversed(sample)}.values())
    halves: tuple[Halves, ...] = ()
    curve: tuple[PoolSize, ...] = ()
    if len(firsts) >= _LEAST_FOR_EXPERIMENTS:
        once = ControlGroup.of(Some(gathered.people, firsts))
        traits = [tuple(_trait(entries[place].cells[column]) for column in match) for place in firsts]
        halves, curve = compare_halves(once, matched_halves(traits, seed)), index_by_pool_size(once, seed)
    return Cohort(
        rows=BriefList(rows),
        groups=groups,
        measures=measures,
        comparisons=tables,
        contrasts=tuple(contrasts),
        unpaired=tuple(lone),
        warnings=tuple(warnings),
        control=control,
        controls=ControlGroup.of(Some(gathered.people, chosen)) if chosen else None,
        controls_name=sizes.most_common(1)[0][0][0] if sizes else "",
        matched_on=tuple(match),
        halves=halves,
        pool_sizes=curve,
        simulated=gathered.simulated,
        **facts,
    )


def _trait(text: str) -> tuple[float, str]:
    ends = as_range(text)
    return (0.0, text.casefold()) if ends is None else (ends[0], "")
