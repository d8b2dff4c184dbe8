"""The table that lists a cohort's recordings."""

import hashlib
import re
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path, PureWindowsPath

from cardiomap import io
from cardiomap.core import FormatError, SettingError
from cardiomap.core.recording import listed
from cardiomap.io.tables.cells import folded
from cardiomap.io.units import split_unit
from cardiomap.study.inputs import INPUT_FILES, personal_files

_MOST_FAULTS_SHOWN = 40  # About a screenful.


@dataclass(frozen=True, kw_only=True, slots=True)
class Entry:
    cells: dict[str, str]
    """The row as it was written. The columns that cardiomap knows have their names in lower case."""
    base: Path
    """The folder that its paths count from."""
    folder: str
    """The folder of its results, inside the cohort's. It stays the same when other rows are added or removed."""

    @property
    def files(self) -> dict[str, Path | list[Path]]:
        """Argument of `analyze` → its file, or its several."""
        found = {name: list(each.values()) for name, each in self._paths.items()}
        return {name: paths if len(paths) > 1 else paths[0] for name, paths in found.items()}

    @property
    def paths(self) -> list[Path]:
        return [path for each in self._paths.values() for path in each.values()]

    @property
    def _paths(self) -> dict[str, dict[str, Path]]:
        """Column → each path as it is written → its place. Semicolons part several."""
        found = {}
        for name in filter(self.cells.get, personal_files()):
            cell = self.cells[name]
            several = name in INPUT_FILES and INPUT_FILES[name].several and not (self.base / cell).exists()
            texts = [text.strip() for text in cell.split(";") if several and text.strip()] or [cell]
            found[name] = {text: _located(text, self.base) for text in texts}
        return found

    @property
    def record(self) -> str:
        return self.cells.get("record", "")

    @property
    def listed(self) -> list[str]:
        """The cells that tell what is analysed."""
        return [f"{name} {cell}" for name in (*personal_files(), "record") if (cell := self.cells.get(name))]

    @property
    def name(self) -> str:
        """For messages."""
        return self.cells["recording"] + (f" record {self.record}" if self.record.isdecimal() else "")

    def as_listed(self, message: str) -> str:
        """The message with each path as the manifest has it, since the folders above often name people."""
        for text, path in (pair for each in self._paths.values() for pair in each.items()):
            message = message.replace(str(path), text)
        return message


def read_manifest(path: Path) -> list[Entry]:
    """Raises one error that lists all faults by row. It does not check that the files exist."""
    known = (*personal_files(), "group", "subject")
    table = io.read_table(path, expected=known)
    # The whole heading must fit, since `torso_cm` is the user's own and names no file.
    names = {place: name for place, each in enumerate(table.headings) if (name := folded(each)) in known}
    for name in {"recording", "group", "subject"} - {*names.values()}:
        if (place := table.find(name)) is not None:
            names[place] = name
    columns = [names.get(place, name or f"column_{place + 1}") for place, name in enumerate(table.headings)]
    rows = [dict(zip(columns, map(sys.intern, row), strict=True)) for row in table.rows]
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
        more = f"\n  and {hidden} more" if (hidden := len(faults) - _MOST_FAULTS_SHOWN) > 0 else ""
        raise FormatError(f"{path.name} cannot be used. Give each row a recording and a group.{lines}{more}")
    return entries_of(rows, path.resolve().parent)


def entries_of(rows: Sequence[dict[str, str]], base: Path) -> list[Entry]:
    seen: Counter[str] = Counter()
    entries = []
    for row in rows:
        record = row.get("record", "")
        source = row["recording"] + (f" record {record}" if record.isdecimal() else "")
        seen[source] += 1
        digest = hashlib.sha256(f"{source} {seen[source]}".encode()).hexdigest()[:8]
        stem = re.sub(r"[^\w-]", "_", PureWindowsPath(row["recording"]).stem, flags=re.ASCII)[:40]
        # An archive's records share their stem, and eight hex digits would collide among a million.
        stem += f"-{record}" if record.isdecimal() else ""
        entries.append(Entry(cells=row, base=base, folder=f"recordings/{stem}-{digest}"))
    return entries


def _located(text: str, beside: Path) -> Path:
    """A manifest made on Windows has backslashes."""
    return beside / (text if (beside / text).exists() else text.replace("\\", "/"))


def usual_traits(columns: Sequence[str]) -> list[str]:
    return [name for wanted in ("sex", "gender", "age") for name in columns if _bare(name) == wanted]


def _bare(name: str) -> str:
    return split_unit(name)[0].casefold()


def spelt_as_in(wanted: str, names: Sequence[str], what: str) -> str:
    """The group or column that the user means. If that leaves only one, case and a unit do not count."""
    for found in (
        [name for name in names if name == wanted],
        [name for name in names if name.casefold() == wanted.strip().casefold()],
        [name for name in names if _bare(name) == wanted.strip().casefold()],
    ):
        if len(found) == 1:
            return found[0]
    raise SettingError(f"The manifest has no {what} {wanted!r}. Choose among {listed(names)}.")
