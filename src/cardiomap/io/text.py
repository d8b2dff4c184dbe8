"""Bytes to text. charset-normalizer tells the encoding."""

import codecs
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import TextIO

from charset_normalizer import from_bytes

from cardiomap.core import FormatError, SettingError
from cardiomap.core.limits import MOST_TEXT_BYTES
from cardiomap.io.files import check_size, opened, parsing, unreadable

# Left free to choose, the library takes short Western files for other code pages.
_ENCODINGS = ["utf_8", "utf_16", "utf_32", "cp1252"]
_named: ContextVar[str | None] = ContextVar("encoding", default=None)
_HEAD_BYTES, _LONGEST_LINE = 2**23, 2**25  # They bound memory.
OTHER_ENCODING = (
    "If it is text in UTF-16 without a byte-order mark, or in a code page other than Windows-1252, save it as UTF-8, "
    "or for a recording pass --read encoding=NAME, such as utf-16-le or cp1250."
)


@contextmanager
def using_encoding(name: str | None) -> Iterator[None]:
    """Read all text within this block in the encoding that the user named, if any."""
    try:
        token = _named.set(name and codecs.lookup(name).name.removesuffix("-sig"))
    except (LookupError, TypeError, ValueError):
        raise SettingError(f"The encoding {name!r} is not known. Give one such as cp1250.") from None
    try:
        yield
    finally:
        _named.reset(token)


def encoding_in(content: bytes) -> str | None:
    # The library checks that all the bytes decode, and then scores a sample as prose. Tables are no prose, and by
    # that score UTF-8 "−2" loses to cp1252 "âˆ’2". So the sample is the smallest, and no score is too bad.
    # UTF-16 without a mark could only be told by that score.
    allowed = [name] if (name := _named.get()) else _ENCODINGS
    best = from_bytes(
        content, steps=1, chunk_size=1, threshold=math.inf, cp_isolation=allowed, preemptive_behaviour=False
    ).best()
    return best.encoding if best else None


def encoding_of(path: Path) -> str:
    with opened(path) as file:
        start = file.read(min(path.stat().st_size, _HEAD_BYTES))
    if (encoding := encoding_in(start if len(start) < _HEAD_BYTES else _whole_characters(start))) is None:
        raise unreadable(path, f"is damaged, or is not text. {OTHER_ENCODING}")
    return encoding


def as_text(start: bytes) -> str | None:
    """The beginning of a file as text, or None if it is binary."""
    if (encoding := encoding_in(_whole_characters(start))) is None:
        return None
    text = start.decode(encoding, "replace").lstrip("\ufeff").rstrip("\0\x1a")
    return None if re.search(r"[\x00-\x08\x0e-\x19]", text) else re.sub(r"\r+\n?", "\n", text)


def _whole_characters(start: bytes) -> bytes:
    """Cut at a multiple of four bytes and after an ASCII byte, so that no character is split."""
    return start[: next((end for end in range(len(start) // 4 * 4, 0, -4) if start[end - 1] < 128), None)]


@contextmanager
def _opened_as_text(path: Path) -> Iterator[TextIO]:
    with parsing(path, "text"), path.open(encoding=encoding_of(path)) as file:
        try:
            yield file
        except UnicodeDecodeError:
            raise FormatError(
                f"{path.name} is damaged, or is not {file.encoding} throughout, as its first {_HEAD_BYTES >> 20} MB "
                "are. Save it as UTF-8, or for a recording pass --read encoding=NAME."
            ) from None


def read_text(path: Path) -> str:
    with _opened_as_text(path) as file:
        check_size(path, path.stat().st_size, MOST_TEXT_BYTES)
        return file.read().strip("\ufeff\0\x1a")


def lines_of(path: Path) -> Iterator[str]:
    """Each line with its end, which is always `\\n`."""
    with _opened_as_text(path) as file:
        while line := file.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                raise unreadable(
                    path, f"has a line of over {_LONGEST_LINE >> 20} MB. Save it with a column a lead."
                )
            yield line.strip("\ufeff\0\x1a")
