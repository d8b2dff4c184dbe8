"""What the text of one cell means."""

import math
import re
import unicodedata
from collections.abc import Iterable

_MISSING = {
    "", "nan", "-nan", "na", "n/a", "#n/a", "#na", "#nv", "null", "none", "-", "--", "—", "–", "?", ".",
    "missing", "<na>",
}  # fmt: skip
_TIDY = str.maketrans(
    {"−": "-", "–": "-", "\xa0": None, "\u202f": None, "\u2009": None, "'": None, "’": None}
)
_GROUPED = {
    False: re.compile(r"[-+]?[1-9]\d{0,2}(?:(?:,\d{3})+\.\d*|(?:,\d{3}){2,}|(?: \d{3})+(?:\.\d*)?)"),
    True: re.compile(r"[-+]?[1-9]\d{0,2}(?:(?:\.\d{3})+,\d*|(?:\.\d{3}){2,}|(?: \d{3})+(?:,\d*)?)"),
}
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_CLOCK = re.compile(
    r"['\[ ]*(?:\d+ days? |[\d./-]{6,10}[T ]+)?(?:(\d{1,4}):)?(\d{1,4}):(\d\d(?:[.,]\d*)?)"
    r" ?(?:([AP])M|Z|[+-]\d\d:?\d\d)?(?: [\d./-]{6,10})?['\] ]*",
    re.IGNORECASE,
)


def folded(name: str) -> str:
    """A column's name without case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def is_value(cell: str) -> bool:
    return is_number(cell) or clock_s(cell) is not None


def without_empty_end(cells: list[str]) -> list[str]:
    return cells[: max((place for place, cell in enumerate(cells, 1) if cell), default=0)]


def trimmed(cell: str) -> str:
    return cell.replace("\xa0", " ").strip().strip("\ufeff\u200b").strip()


def is_missing(cell: str) -> bool:
    return cell.lower() in _MISSING


def number(cell: str, decimal_comma: bool) -> float | None:
    """NaN for a cell that stands for no value, None for one that is no number."""
    if "_" in cell or len(cell) > 400:
        return None
    try:
        return float(cell.replace(",", ".") if decimal_comma else cell)
    except ValueError:
        if is_missing(cell):
            return math.nan
    text = unicodedata.normalize("NFKC", cell.translate(_TIDY))
    if _GROUPED[decimal_comma].fullmatch(text):
        text = text.replace(" ", "").replace("." if decimal_comma else ",", "")
    # Fortran writes 1.5D-03.
    text = re.sub(r"(?<=\d)[dD](?=[-+]\d)", "e", text)
    return None if text == cell else number(text, decimal_comma)


def is_number(cell: str) -> bool:
    """With either decimal mark."""
    return not is_missing(cell) and (number(cell, True) is not None or number(cell, False) is not None)


def clock_s(cell: str) -> float | None:
    """Seconds of `h:mm:ss.fff` or `m:ss.fff`. A date beside it is ignored."""
    if not (match := _CLOCK.fullmatch(cell)):
        return None
    hours = int(match[1] or 0)
    if match[4]:
        hours = hours % 12 + 12 * (match[4].upper() == "P")
    return 3600 * hours + 60 * int(match[2]) + float(match[3].replace(",", "."))


def decimal_mark(cells: Iterable[str]) -> tuple[bool, str | None]:
    """Whether the decimal mark is a comma, and a cell that may hold a thousands separator instead, if any."""
    found = [cell.translate(_TIDY) for cell in cells if is_number(cell)]
    commas = [cell for cell in found if cell.rfind(",") > cell.rfind(".") and cell.count(",") == 1]
    points = [cell for cell in found if cell.rfind(".") > cell.rfind(",") and cell.count(".") == 1]
    if not commas:
        return False, None
    if all(_THOUSANDS.fullmatch(cell) for cell in commas):
        small = [cell for cell in found if re.fullmatch(r"-?[1-9]\d\d", cell)]
        if points or len(small) > len(found) / 3:
            return False, commas[0]
    elif points and all(_THOUSANDS.fullmatch(cell) for cell in points):
        return True, points[0]
    return True, None


def shown(cell: str) -> str:
    """A cell for a message. One that could be a person's name, number or birth date is not shown."""
    harmless = len(cell) <= 12 and not re.search(r"[^\W\d_]{4}|\d{5}|\d+[./-]\w+[./-]\d", cell)
    return repr(cell) if harmless and re.search(r"\d|^.{0,3}$", cell) else "text"
