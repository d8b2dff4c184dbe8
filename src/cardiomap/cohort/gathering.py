"""Collect the rows' outcomes as they come, and keep of each only what the cohort's results need."""

from collections.abc import Mapping, Sequence
from itertools import chain

from cardiomap.cohort.columns import Columns
from cardiomap.cohort.manifest import Entry
from cardiomap.cohort.people import People
from cardiomap.cohort.reviews import EXCLUDED, Review
from cardiomap.cohort.worker import Outcome
from cardiomap.core import Measure

NOTES = ("bad_leads", "skipped", "flags", "warnings")
PARTS = ("low", "high", "reason")


class Gathered:
    def __init__(self, entries: Sequence[Entry], reviews: Mapping[int, Review] | None = None) -> None:
        self.entries, self.reviews = entries, reviews or {}
        self.columns = Columns(len(entries))
        self.measures: dict[str, Measure] = {}
        """An example of each, with a value if any row has one."""
        self.people = People(len(entries))
        self.simulated = False
        # Rows finish in any order. Ordering measures by the first row that has them keeps the columns reproducible.
        self._first_rows: dict[tuple[str, ...], int] = {}

    def add(self, place: int, outcome: Outcome) -> None:
        put = self.columns.put
        if review := self.reviews.get(place):
            # A verdict does not pass to a file that has taken the recording's place.
            review = (
                review if review.fingerprint == outcome.fingerprint else Review(corrected=review.corrected)
            )
            put("review", place, review.state or None)
            put("review_reason", place, review.reason or None)
            if review.verdict == "excluded":
                outcome = Outcome(status=f"{EXCLUDED}: {review.reason}", outputs=outcome.outputs)
        put("status", place, outcome.status)
        put("results", place, self.entries[place].folder if outcome.outputs else None)
        put("vulnerability_reason", place, outcome.notes.get("vulnerability") or None)
        for name in NOTES:
            put(name, place, outcome.notes.get(name))
        names = tuple(outcome.measures)
        self._first_rows[names] = min(self._first_rows.get(names, place), place)
        for name, (value, bounds, interval, reason) in outcome.measures.items():
            if name not in self.measures or (value is not None and self.measures[name].value is None):
                self.measures[name] = Measure(
                    value=value, bounds=bounds, interval=interval, reason=reason, **outcome.headings[name]
                )
            put(name, place, value)
            if bounds:
                put(f"{name}_low", place, bounds[0])
                put(f"{name}_high", place, bounds[1])
            if reason:
                put(f"{name}_reason", place, reason)
        if outcome.person is not None:
            self.people.put(place, outcome.person)
        self.people.fingerprints[place] = outcome.fingerprint
        self.simulated |= outcome.simulated

    def add_value(self, place: int, name: str, measure: Measure) -> None:
        if name not in self.measures or self.measures[name].value is None:
            self.measures[name] = measure
        self.columns.put(name, place, measure.value)

    def warn(self, place: int, text: str) -> None:
        self.columns.put("warnings", place, f"{text} {self.columns.get('warnings', place) or ''}".strip())

    def measured_columns(self) -> list[str]:
        """The values, and then the ends of intervals and the reasons that some row has."""
        names = list(dict.fromkeys(chain(*sorted(self._first_rows, key=self._first_rows.__getitem__))))
        return names + [
            column for name in names for part in PARTS if (column := f"{name}_{part}") in self.columns.arrays
        ]
