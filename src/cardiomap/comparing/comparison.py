"""Compare studies with the first of them."""

import json
from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path
from typing import Any

from cardiomap import io
from cardiomap._version import __version__
from cardiomap.beats.matching import Match, match_qrs
from cardiomap.comparing.maps import IsochroneChange, MapChange, isochrone_changes, map_change, mapped_beats
from cardiomap.comparing.mismatches import good_leads, mismatches, unshared
from cardiomap.comparing.opening import open_studies
from cardiomap.comparing.repeatability import Change, Repeatability, change, repeatabilities
from cardiomap.core import AnalysisError
from cardiomap.core.encoding import jsonable
from cardiomap.core.recording import listed
from cardiomap.core.value import BriefDict, Value
from cardiomap.study import Study
from cardiomap.study.folder import staging

MOVED_ELECTRODES = (
    "The limits hold with the electrodes left in place. Putting them on anew adds to them: "
    "the limit between visits is that of people with two records in the PTB database."
)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Comparison(Value):
    """A second study against a first. `compare` makes one.

    Parameters
    ----------
    names, before, after
        The two studies, and what they are called.
    measures, categories, not_compared
        Name → its change, for the numbers and for the texts that both have; and name → title where only one has it.
    match, maps, isochrones
        How alike the QRS complexes are, and the differences of the maps. None where there is no QRS or too few leads.
    warnings, further
        What differs besides the heart, and each further study against the same first one.
    """

    names: tuple[str, str]
    before: Study
    after: Study
    measures: dict[str, Change]
    categories: dict[str, Change]
    not_compared: dict[str, str]
    match: Match | None
    maps: MapChange | None
    isochrones: dict[str, IsochroneChange]
    warnings: tuple[str, ...]
    further: tuple["Comparison", ...] = ()

    @property
    def qrs_correlation(self) -> float | None:
        """Of the two QRS complexes, over all shared leads at their best alignment."""
        return self.match.correlation if self.match else None

    @property
    def pairs(self) -> tuple["Comparison", ...]:
        """This comparison and the further ones, in the order given."""
        return (self, *self.further)

    @property
    def ranked(self) -> tuple["Comparison", ...]:
        """`pairs`, the best match of the QRS first."""
        return tuple(sorted(self.pairs, key=lambda each: -each.match.correlation if each.match else 2))

    @property
    def ranking(self) -> list[dict[str, Any]]:
        """The rows of `ranking.csv`, each with the origin that was fitted to that study's beat."""
        rows = []
        for rank, pair in enumerate(self.ranked, 1):
            origin = pair.after.measures.get("activation_origin")
            leads = pair.match.by_lead if pair.match else {}
            row = {"rank": rank, "name": pair.names[1], "qrs_correlation": pair.qrs_correlation}
            row |= {"n_leads": len(leads), "worst_lead": min(leads, key=leads.__getitem__, default=None)}
            reason = origin.reason if origin else pair.after.why_absent("activation")
            rows.append(row | {"origin": origin and origin.value, "origin_reason": reason})
        return rows

    def summary(self) -> dict[str, Any]:
        """The content of `comparison.json`."""
        head = {"format_version": 1, "cardiomap_version": __version__, "note": MOVED_ELECTRODES}
        further = [each._summary() for each in self.further]
        return jsonable(head | self._summary() | {"ranking": self.ranking, "further": further})

    def _summary(self) -> dict[str, Any]:
        plain = ("names", "qrs_correlation", "not_compared", "warnings", "maps")
        return {
            **{key: getattr(self, key) for key in plain},
            "qrs_correlation_by_lead": self.match.by_lead if self.match else {},
            "measures": {name: each.summary() for name, each in self.measures.items()},
            "categories": {name: each.summary() for name, each in self.categories.items()},
            "isochrone_differences_ms": {name: each.difference_ms for name, each in self.isochrones.items()},
        }

    def save(self, folder: str | PathLike[str]) -> Path:
        """Write `comparison.json`, `comparison.csv` and `ranking.csv` into a folder, and return it."""
        with staging(Path(folder), "compare") as stage:
            write_comparison(self, stage)
        return Path(folder)

    def __repr__(self) -> str:
        return f"<Comparison of {listed([each.names[1] for each in self.pairs], 4)} with {self.names[0]}>"


def write_comparison(comparison: Comparison, stage: Path) -> None:
    text = json.dumps(comparison.summary(), indent=1, allow_nan=False)
    (stage / "comparison.json").write_text(text + "\n", encoding="utf-8")
    changes = [
        {"study": pair.names[1], "measure": name, **each.summary()}
        for pair in comparison.pairs
        for name, each in (pair.measures | pair.categories).items()
    ]
    for name, rows in (("comparison", changes), ("ranking", comparison.ranking)):
        io.write_table(stage / f"{name}.csv", {key: [row[key] for row in rows] for key in rows[0]})


def compare(before: Any, *after: Any, **options: Any) -> Comparison:
    """Compare recordings of one person, or beat groups, with the first; and rank them by the match of their QRS.

    Parameters
    ----------
    before
        A `Study` or one of its `groups`, the folder of a saved study, or a recording as `analyze` takes it.
        `"PATH@1"` is beat group 1 of a folder or file. Alone, it is compared with its own further groups.
    *after
        One or more of the same, such as later visits or the candidates of a pace map.
    **options
        Arguments of `analyze`, for those that are recordings.

    Returns
    -------
    Comparison
        Of the second with the first. Its `pairs` and `ranked` have all.
    """
    others = [each for given in after for each in (given if isinstance(given, list | tuple) else [given])]
    (name, first), *named = open_studies([before, *others], options)
    repeatable = repeatabilities(first)
    pair, *further = (_pair((name, other), first, study, repeatable) for other, study in named)
    return replace(pair, further=tuple(further))


def _pair(names: tuple[str, str], a: Study, b: Study, ours: dict[str, Repeatability]) -> Comparison:
    if len(unshared(a, b)) == len(good_leads(a)):
        raise AnalysisError(
            f"{names[0]} and {names[1]} have no good lead in common: one has {listed(good_leads(a), 4)}, and the "
            f"other {listed(good_leads(b), 4)}. Give the same electrodes the same names."
        )
    theirs, unlike, before, after = repeatabilities(b), list(mismatches(a, b)), a.measures, b.measures
    if any(each.beats and each.beats.group for each in (a, b)):
        # These are of a group's neighbours. Its own beat's origin is `activation_origin`.
        ours = {name: each for name, each in ours.items() if not name.startswith("ectopic_origin")}
        theirs = {name: each for name, each in theirs.items() if not name.startswith("ectopic_origin")}
    changes, match, maps = {}, None, None
    for method in a.results:
        for name in [each for each in a.measures_of(method) if each in ours and each in theirs]:
            doubts = (f"The {what} differ." for what, _, affects in unlike if {method, name} & {*affects})
            changes[name] = change(name, (before[name], after[name]), (ours[name], theirs[name]), doubts)
    if not changes:
        raise AnalysisError(
            f"{names[0]} and {names[1]} have no measure in common. Run the same methods on both."
        )
    with suppress(AnalysisError):
        if a.beat and b.beat:
            match, maps = match_qrs(a.beat, b.beat), map_change(*mapped_beats(a, a.beat, b.beat))
    warnings = [f"The {what} differ. {text}" for what, text, _ in unlike if text]
    for name, study in zip(names, (a, b), strict=True):
        if doubt := " ".join(dict.fromkeys(flag.doubt for flag in study.flags if "maps" in flag.affects)):
            warnings.append(f"The beat and maps of {name} are in doubt. {doubt}")
    if match is None:
        warnings.append(
            "The beats and maps are not compared, since one study has no QRS with clear boundaries."
        )
    return Comparison(
        names=names,
        before=a,
        after=b,
        measures=BriefDict({name: each for name, each in changes.items() if each.difference is not None}),
        categories=BriefDict({name: each for name, each in changes.items() if each.difference is None}),
        not_compared={name: (before | after)[name].title for name in ours | theirs if name not in changes},
        match=match,
        maps=maps,
        isochrones=isochrone_changes(a, b),
        warnings=tuple(warnings),
    )
