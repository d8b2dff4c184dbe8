"""Bytes to text. charset-normalizer tells the encoding."""

import codecs
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from charset_normalizer import from_bytes

from cardiomap.core import FormatError, SettingError
from cardiomap.core.limits import MOST_TEXT_BYTES
from cardiomap.io.files import check_size, opened, parsing

# Left free to choose, the library takes short Western files for other code pages. Where several of these fit, the
# lowest rank wins: cp1252 fits most UTF-8, and UTF-16 without a byte-order mark fits almost any bytes.
_RANKS = {"utf_8": 0, "utf_16": 0, "utf_32": 0, "cp1252": 1, "utf_16_le": 2, "utf_16_be": 2}
# The library's default of 0.2 rejects tables as noise. UTF-16 that is misread byte by byte scores 4.
_MOST_NOISE = 3.9
_named: ContextVar[str | None] = ContextVar("encoding", default=None)
_BLOCK_BYTES, _LONGEST_LINE = 2**16, 2**25  # They bound memory.
OTHER_ENCODING = (
    "If it is text in another encoding than UTF-8, UTF-16, UTF-32 or Windows-1252, save it as UTF-8, "
    "or for a recording pass --read encoding=NAME."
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


def encoding_in(content: bytes, among: Iterable[str] = _RANKS) -> str | None:
    allowed = [name] if (name := _named.get()) else list(among)
    found = from_bytes(content, cp_isolation=allowed, threshold=_MOST_NOISE, preemptive_behaviour=False)
    # Binary samples pass for UTF-16 without a byte-order mark, but only text is mostly ASCII.
    names = (each.encoding for each in found if _RANKS.get(each.encoding) != 2 or _mostly_ascii(str(each)))
    return min(names, key=lambda each: _RANKS.get(each, 0), default=None)


def _mostly_ascii(text: str) -> bool:
    return 2 * len(text.encode("ascii", "ignore")) > len(text)


def encoding_of(path: Path) -> str:
    """From the first block that is not plain ASCII, however late in the file that comes."""
    with opened(path) as file:
        first = block = file.read(_BLOCK_BYTES)
        while block and block.isascii():
            block = file.read(_BLOCK_BYTES)
        sample = block + (more if len(more := file.read(256)) < 256 else _whole_characters(more))
    if (encoding := encoding_in(sample or first)) is None:
        raise FormatError(f"{path.name} is damaged, or is not text. {OTHER_ENCODING}")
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


def read_text(path: Path) -> str:
    with parsing(path, "text"):
        check_size(path, path.stat().st_size, MOST_TEXT_BYTES)
        return path.read_text(encoding_of(path), "replace").strip("\ufeff\0\x1a")


def lines_of(path: Path) -> Iterator[str]:
    """Each line with its end, which is always `\\n`."""
    with parsing(path, "text"), path.open(encoding=encoding_of(path), errors="replace") as file:
        while line := file.readline(_LONGEST_LINE):
            if len(line) == _LONGEST_LINE:
                raise FormatError(
                    f"{path.name} has a line of over {_LONGEST_LINE >> 20} MB. Save it with a column a lead."
                )
            yield line.strip("\ufeff\0\x1a")
