"""The cells of an Excel workbook."""

import zipfile
from pathlib import Path
from typing import Any

from cardiomap.core.limits import MOST_TEXT_BYTES
from cardiomap.io.files import check_size, opened, parsing, silenced, unreadable
from cardiomap.io.tables.cells import trimmed
from cardiomap.io.tables.rows import Row, check_rows


def sheet_rows(path: Path) -> tuple[list[Row], list[str]]:
    """The rows of the first visible sheet with a table, and a note of which that is. Formulas give their last value."""
    import openpyxl

    # openpyxl raises errors of every kind, and warns of styles that do not matter here.
    with parsing(path, "as an .xlsx workbook", (Exception,)), opened(path) as file, silenced():
        with zipfile.ZipFile(file) as archive:
            check_size(path, sum(entry.file_size for entry in archive.infolist()), MOST_TEXT_BYTES)
            if "[Content_Types].xml" not in archive.namelist():
                raise unreadable(path, "is an archive, not a table. Unpack it, or save it as CSV or .xlsx.")
        book = openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
        fallback: list[Row] = []
        for place, sheet in enumerate(sheets, 1):
            # Other programs write a wrong size.
            sheet.reset_dimensions()
            rows = []
            for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
                check_rows(path, line)
                if any(value is not None for value in values):
                    rows.append((line, [_text(value) for value in values]))
            if sum(sum(map(bool, cells)) > 1 for _, cells in rows) > 1:
                return rows, [f"Sheet {place} of {len(sheets)} is read."] if len(sheets) > 1 else []
            fallback = fallback or rows
        return fallback, []


def _text(value: Any) -> str:
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if value is None else trimmed(str(value))
