"""The table that lists a cohort's recordings."""

import hashlib
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from cardiomap import io
from cardiomap.core import FormatError, SettingError
from cardiomap.core.recording import listed
from cardiomap.study.inputs import personal_files

_MOST_FAULTS_SHOWN = 40


@dataclass(frozen=True, kw_only=True)
class Entry:
    cells: dict[str, str]
    """The row as it was written. The columns that cardiomap knows have their names in lower case."""
    files: dict[str, Path]
    folder: str
    """Of its results, inside the cohort's. It stays the same when other rows come or go."""


def read_manifest(path: Path) -> list[Entry]:
    """All its faults are raised together, by row. Whether its files exist is no concern here."""
    known = (*personal_files(), "group", "subject")
    table = io.read_table(path, expected=known)
    names = {place: name for name in known if (place := table.find(name)) is not None}
    columns = [names.get(place, name or f"column_{place + 1}") for place, name in enumerate(table.columns)]
    rows = [dict(zip(columns, row, strict=True)) for row in table.rows]
    faults = [f"it has no column {name!r}" for name in ("recording", "group") if name not in columns]
    faults += [
        f"it has several columns called {name!r}" for name, count in Counter(columns).items() if count > 1
    ]
    faults += [] if rows else ["it lists no recording"]
    spellings: dict[str, str] = {}
    for number, row in zip(table.row_numbers, rows, strict=True):
        faults += [
            f"row {number}: the {name} is empty" for name in ("recording", "group") if row.get(name) == ""
        ]
        group = row.get("group", "")
        if (first := spellings.setdefault(group.casefold(), group)) != group:
            faults.append(f"row {number}: the group {group!r} is spelt {first!r} above")
    if faults:
        lines = "".join(f"\n  {fault}" for fault in faults[:_MOST_FAULTS_SHOWN])
        more = f"\n  and {len(faults) - _MOST_FAULTS_SHOWN} more" * (len(faults) > _MOST_FAULTS_SHOWN)
        raise FormatError(f"{path.name} cannot be used. Give each row a recording and a group.{lines}{more}")
    seen: Counter[str] = Counter()
    entries = []
    for row in rows:
        seen[row["recording"]] += 1
        digest = hashlib.sha256(f"{row['recording']} {seen[row['recording']]}".encode()).hexdigest()[:8]
        stem = re.sub(r"[^\w-]", "_", PureWindowsPath(row["recording"]).stem, flags=re.ASCII)[:40]
        files = {
            name: _located(row[name], path.resolve().parent) for name in personal_files() if row.get(name)
        }
        entries.append(Entry(cells=row, files=files, folder=f"recordings/{stem}-{digest}"))
    return entries


def _located(text: str, beside: Path) -> Path:
    """A manifest made on Windows has backslashes."""
    return beside / (text if (beside / text).exists() else text.replace("\\", "/"))


def spelt_as_in(wanted: str, names: Sequence[str], what: str) -> str:
    """The group or column that the user means, in any letter case."""
    for name in names:
        if name.casefold() == wanted.strip().casefold():
            return name
    raise SettingError(f"The manifest has no {what} {wanted!r}. Choose among {listed(names)}.")
