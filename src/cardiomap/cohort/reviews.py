"""What the user decided about each row in the workbench. It lies in the cohort's folder, and every run reads it."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cardiomap.cohort.manifest import Entry
from cardiomap.core import FormatError
from cardiomap.core.encoding import decode
from cardiomap.study.corrections import FILE_NAME

VERDICT = "verdict.json"
EXCLUDED = "Excluded in review"


@dataclass(frozen=True)
class Review:
    verdict: str = ""
    """`accepted` or `excluded`; empty while the row is open."""
    reason: str = ""
    fingerprint: str = ""
    """Of the recording that was judged."""
    corrected: bool = False

    @property
    def state(self) -> str:
        return "corrected" if self.corrected and self.verdict != "excluded" else self.verdict


def review_folder(output: Path, entry: Entry) -> Path:
    return output / "reviews" / Path(entry.folder).name


def reviewed_file(output: Path, entry: Entry) -> Path | None:
    """The corrections that were made in the review. They include the manifest's, and take their place."""
    return path if (path := review_folder(output, entry) / FILE_NAME).is_file() else None


def read_review(folder: Path) -> Review:
    def content(path: Path) -> Any:
        return json.loads(path.read_bytes()) if path.exists() else {}

    try:
        verdict, made = content(folder / VERDICT), content(folder / FILE_NAME)
        return decode(verdict | {"corrected": any(made.get("corrections", {}).values())}, Review)
    except (OSError, ValueError, TypeError, AttributeError) as error:
        raise FormatError(
            f"The review in {folder} cannot be read ({error}). Mend or remove its files."
        ) from None


def read_reviews(output: Path, entries: Sequence[Entry]) -> dict[int, Review]:
    """Place among the entries → its review, for those that have one."""
    there = {each.name for each in output.glob("reviews/*")}
    return {
        place: read_review(review_folder(output, entry))
        for place, entry in enumerate(entries if there else ())
        if Path(entry.folder).name in there
    }
