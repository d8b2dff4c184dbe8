"""A cohort under review: its rows, the user's verdicts, and the table that follows from them."""

import json
from dataclasses import asdict
from functools import lru_cache, partial
from pathlib import Path
from threading import Lock
from typing import Any

from cardiomap.cohort import analyze_cohort
from cardiomap.cohort.journal import Journal
from cardiomap.cohort.origin import finished_run, run_options
from cardiomap.cohort.reviews import VERDICT, Review, read_review, read_reviews, review_folder
from cardiomap.cohort.worker import Outcome, row_arguments
from cardiomap.core import FormatError, SettingError
from cardiomap.core.files import replacing
from cardiomap.core.recording import listed
from cardiomap.report.cohort_page import write_cohort_page
from cardiomap.report.cohort_tables import short_names
from cardiomap.report.page import write_page
from cardiomap.review.session import ConflictError, Session
from cardiomap.study.request import Request

_LONGEST_REASON = 500


class CohortRows:
    """Rows count from 1, as in `cardiomap row`. One that failed has no beats to see, and is not among them."""

    def __init__(self, folder: Path) -> None:
        self._folder, self._lock = folder, Lock()
        self._entries, self._shared = finished_run(folder)
        numbers = {entry.folder: number for number, entry in enumerate(self._entries, 1)}
        found = [(*_concerns(each), numbers[name]) for name, each in Journal(folder).earlier(set(numbers))]
        if not found:
            raise FormatError(
                f"No recording of the cohort in {folder} was analysed. `status` in cohort.csv says why."
            )
        self._why = {row: why for _, why, row in sorted(found, key=lambda each: (each[0], each[2]))}
        self._names = short_names([entry.cells for entry in self._entries])
        # Going back to the last recording keeps its undo.
        self._open = lru_cache(3)(self._opened)

    def _opened(self, row: int) -> Session:
        if row not in self._why:
            raise SettingError(f"The cohort has no analysed row {row}. Choose one from the list.")
        entry = self._entries[row - 1]
        return Session(Request.of(**row_arguments(self._shared, entry)), review_folder(self._folder, entry))

    def session(self, row: int) -> Session:
        with self._lock:
            return self._open(row)

    def rows(self) -> list[dict[str, Any]]:
        reviews = read_reviews(self._folder, self._entries)
        return [
            {
                "row": row,
                "name": (entry := self._entries[row - 1]).name.replace(
                    path := entry.cells["recording"], self._names[path]
                ),
                "group": entry.cells["group"],
                "why": why,
                "verdict": (review := reviews.get(row - 1, Review())).verdict and review.state,
                "reason": review.reason,
                "saved": [review.verdict, review.reason],
            }
            for row, why in self._why.items()
        ]

    def judge(self, row: int, asked: dict[str, Any]) -> None:
        verdict, reason = asked["verdict"], " ".join(str.split(asked["reason"]))
        if verdict not in ("accepted", "excluded", "") or len(reason) > _LONGEST_REASON:
            raise SettingError(f"Accept or exclude it, with a reason of at most {_LONGEST_REASON} letters.")
        if verdict == "excluded" and not reason:
            raise SettingError("An exclusion needs its reason. Type one.")
        with (session := self.session(row)).changing(asked["revision"]):
            if [(before := read_review(session.path.parent)).verdict, before.reason] != asked["seen"]:
                raise ConflictError(
                    "This recording was judged elsewhere, as in another tab. Check that verdict first."
                )
            content = asdict(Review(verdict, reason if verdict else "", session.context.fingerprint))
            del content["corrected"]
            with replacing(session.path.with_name(VERDICT)) as path:
                path.write_text(json.dumps(content) + "\n", encoding="utf-8")

    def write(self, row: int, revision: str) -> str:
        options, shared = run_options(self._folder), dict(self._shared)
        if formats := options.pop("formats"):
            options["write_person"] = partial(write_page, formats=formats)
            options["write_cohort"] = partial(write_cohort_page, formats=formats)
        only, settings = shared.pop("only"), shared.pop("settings")
        rows = analyze_cohort(
            folder=self._folder, only=only, settings=settings, arguments=shared, **options
        ).rows
        failed = sum(each["status"] != "ok" and each.get("review") != "excluded" for each in rows)
        note = f" {failed} of its rows failed; `status` says why." if failed else ""
        return f"Written: {self._folder / 'cohort.csv'}.{note}"


def _concerns(outcome: Outcome) -> tuple[tuple[int, int, int], str]:
    """A key that sorts flagged rows first and doubted ones next, and the same in words."""
    flags, bad = outcome.notes["flags"].split(), outcome.notes["bad_leads"]
    readings = outcome.measures.items()
    doubts = [
        outcome.headings[name]["title"] for name, (value, *_, why) in readings if why and value is not None
    ]
    parts = {
        "flagged": [each.replace("_", " ") for each in flags],
        "in doubt": doubts,
        "bad leads": bad.split(),
    }
    words = "; ".join(f"{title}: {listed(each, 3)}" for title, each in parts.items() if each)
    return (-len(flags), -len(doubts), -len(bad.split())), words
