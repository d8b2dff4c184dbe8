"""Write files atomically, and record which input files are read."""

import errno
import glob
import os
import secrets
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from cardiomap.core.errors import FormatError

_read: ContextVar[Callable[[Path], None] | None] = ContextVar("read", default=None)


class LockedError(FormatError):
    """A file may not be changed, as on Windows while a spreadsheet shows it."""


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path with the same suffix, which takes the place of `path` if the block succeeds."""
    partial = path.with_name(f".{path.stem}.{secrets.token_hex(4)}.partial{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield partial
            with partial.open("rb+") as written:
                os.fsync(written.fileno())
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise unwritable(path, error) from error


def unwritable(path: Path, error: OSError) -> FormatError:
    """The error to raise, with the remedy that fits its cause."""
    text = f"{path} could not be written: {error.strerror or error}."
    if isinstance(error, PermissionError) and path.is_file():
        return LockedError(
            f"{text} If another program has it open, close it there. Otherwise check its rights."
        )
    full = error.errno in (errno.ENOSPC, errno.EFBIG, getattr(errno, "EDQUOT", errno.ENOSPC))
    remedy = "Free some space" if full else "Check its rights"
    return FormatError(f"{text} {remedy} or choose another folder.")


@contextmanager
def noting_reads(note: Callable[[Path], None]) -> Iterator[None]:
    """Call `note` with each input file as it is opened inside the block."""
    token = _read.set(note)
    try:
        yield
    finally:
        _read.reset(token)


def note_read(*paths: Path) -> None:
    if (note := _read.get()) is not None:
        for path in paths:
            note(path)


def matching(pattern: Path) -> list[Path]:
    """Only `*` and `?` are special, since names often have brackets."""
    return sorted(map(Path, glob.glob(str(pattern).replace("[", "[[]"))))  # noqa: PTH207
