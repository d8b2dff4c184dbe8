"""Text in whichever encoding it was saved."""

import codecs
import locale
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from cardiomap.core import FormatError
from cardiomap.core.limits import MOST_TEXT_BYTES
from cardiomap.io.files import head, parsing, whole

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8-sig"),
)
_LONGEST_LINE = 2**25


def encoding_of(start: bytes) -> str:
    """By the byte-order mark or zero bytes, else UTF-8 if valid, else the system's or the Western code page."""
    if marked := next((name for mark, name in _MARKS if start.startswith(mark)), None):
        return marked
    even, odd = (start[parity:512:2] for parity in (0, 1))
    for name, zeros, others in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if zeros.count(0) > 0.6 * len(zeros) and others.count(0) <= 0.02 * len(others):
            return name
    decoded = codecs.getincrementaldecoder("utf-8")("replace").decode(start)
    faults = decoded.count("\ufffd")
    # A stray byte does not make UTF-8 a code page.
    if not faults or len(decoded) - len(decoded.encode("ascii", "ignore")) > 2 * faults:
        return "utf-8"
    return system if (system := locale.getencoding().lower()).startswith("cp") else "cp1252"


def decode(field: bytes) -> str:
    """A field of a binary header."""
    try:
        return field.decode()
    except UnicodeDecodeError:
        return field.decode("cp1252", "replace")


def as_text(start: bytes) -> str | None:
    """The beginning of a file as text, or None if it is binary."""
    text = start.decode(encoding_of(start), "replace").lstrip("\ufeff").rstrip("\0\x1a")
    return None if re.search(r"[\x00-\x08\x0e-\x19]", text) else re.sub(r"\r+\n?", "\n", text)


def read_text(path: Path) -> str:
    content = whole(path, MOST_TEXT_BYTES)
    text = content.decode(encoding_of(content), "replace").strip("\ufeff\0\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def lines_of(path: Path) -> Iterator[str]:
    """Each line with its end, which is always `\\n`."""
    with parsing(path, "text"), path.open(encoding=encoding_of(head(path, 2**22)), errors="replace") as file:
        while line := file.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                raise FormatError(
                    f"{path.name} has a line of over {_LONGEST_LINE >> 20} MB. Save it with a column a lead."
                )
            yield line.strip("\ufeff\0\x1a")


def text_of(codes: np.ndarray) -> str | list[str]:
    """A matrix of character codes as its one row, or a list of its rows."""
    if not codes.size:
        return ""
    rows = [
        row.astype("<u4").tobytes().decode("utf-32-le", "replace").strip(" \0")
        for row in codes.reshape(len(codes), -1)
    ]
    return rows[0] if len(rows) == 1 else rows
