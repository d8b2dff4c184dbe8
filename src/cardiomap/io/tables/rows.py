"""Cut the lines of a table into cells."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from cardiomap.core import FormatError
from cardiomap.core.limits import MOST_TABLE_ROWS
from cardiomap.io.files import unreadable
from cardiomap.io.tables.cells import is_number, trimmed

Row = tuple[int, list[str]]
"""The number of a line in the file, from 1, and its cells."""

_COMMENT_MARKS = ("#", "%", "//", "```")
_WORD = re.compile(r'"([^"]*)"|(\S+(?: (?:in )?[(\[][^)\]]*[)\]])?)')


def find_delimiter(lines: Sequence[str]) -> str | None:
    """None stands for runs of spaces."""
    if stated := re.fullmatch(r'"?sep=([^"\n])"?[,;]*\n?', "".join(lines[:1]), re.IGNORECASE):
        return stated[1]
    filled = [s.strip() for s in lines if s.strip(' \t\n,;"') and not s.startswith(_COMMENT_MARKS)]
    body = [line[:2000] for line in filled[len(filled) // 2 :][:40]]
    unquoted = [re.sub(r'"[^"]*"', "x", line) for line in body]

    def splits(delimiter: str) -> bool:
        return 2 * sum(delimiter in line for line in unquoted) >= max(1, len(body))

    if found := next((d for d in ";|\t" if splits(d)), None):
        # A tab may only pad commas, or align columns.
        if found == "\t" and all(",\t" in line or "\t," in line for line in unquoted):
            return ","
        cells = [cell.split() for line in unquoted for cell in line.split("\t")]
        padded = sum(len(words) > 2 and all(map(is_number, words)) for words in cells) >= len(body)
        return None if found == "\t" and padded else found
    words = [word for line in unquoted for word in line.split()]
    if splits(","):
        with_comma = [word for word in words if "," in word]
        decimals = [word for word in with_comma if re.fullmatch(r"[-+−]?[\d.:]+,\d+([eE][-+]?\d+)?", word)]
        if len(decimals) < 0.9 * len(with_comma):
            return ","
        if len(words) >= 2 * len(body):
            return None
        # One column with decimal commas, or two of whole numbers?
        if any("." in word or ":" in word for word in words):
            return ","
        # No whole number begins with 0, or is -0.
        if any(re.fullmatch(r"-0,\d+|-?\d+,0\d*[1-9]\d*", line) for line in filled[len(filled) // 10 :]):
            return ";"
        above = next((line for line in reversed(filled) if not is_number(line)), None)
        single = "," not in above if above else any(re.search(r"^-0,|,0\d", word) for word in words)
        return ";" if single else ","
    # One column, whose name may have spaces; or empty cells have hidden the delimiter.
    if len(words) < 1.5 * len(body):
        last = [re.sub(r'"[^"]*"', "", line) for line in lines[-3:]]
        return next((d for d in ";\t," if last and all(d in line for line in last)), ";")
    return None


def split_rows(path: Path, lines: Iterable[str], delimiter: str | None, first_line: int = 1) -> Iterator[Row]:
    if delimiter is None:
        for number, line in enumerate(lines, first_line):
            plain = not any(mark in line for mark in '"([')
            yield number, line.split() if plain else [quoted or word for quoted, word in _WORD.findall(line)]
        return
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    number = first_line
    try:
        for cells in reader:
            yield number, [trimmed(cell) for cell in cells]
            number = first_line + reader.line_num
    except csv.Error:
        raise FormatError(
            f"Row {number} of {path.name} has a quote that is never closed, or is no table. Mend it."
        ) from None


def is_comment(cells: Sequence[str]) -> bool:
    """`#N/A` and `#3` are values."""
    first = cells[0] if cells else ""
    return first.startswith(_COMMENT_MARKS) and not re.fullmatch(r"#(N/?[AV]|\d+|\w+/?0?[!?])", first)


def check_rows(path: Path, count: int) -> None:
    if count > MOST_TABLE_ROWS:
        raise unreadable(
            path, f"has more rows than the limit of {MOST_TABLE_ROWS}. Check that it is the right file."
        )
