"""Open a user's file, and turn whatever goes wrong into a message."""

import logging
import os
import struct
import threading
import warnings
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import BinaryIO

import numpy as np
from numpy.typing import NDArray

from cardiomap.core import CardiomapError, FormatError
from cardiomap.core.files import note_read
from cardiomap.core.limits import MOST_BYTES_IN_MEMORY

PathLike = str | os.PathLike[str]

# Warning filters, loggers and matplotlib's settings belong to the whole process. Reading and drawing both change and
# restore them, so they share this lock.
PROCESS_SETTINGS = threading.RLock()
# What parsing raises on a field that is missing or no number.
MALFORMED = (ValueError, LookupError, ArithmeticError, EOFError, RecursionError, struct.error, zlib.error)


def existing(given: PathLike, *suffixes: str) -> Path:
    """The absolute path of a file that is not empty. Each of `suffixes` is tried if there is no such file."""
    if not isinstance(given, str | os.PathLike):
        raise FormatError(f"A path to a file is needed, not a value of type {type(given).__name__}.")
    text = os.fspath(given)
    if "://" in text:
        raise FormatError(f"{text} is an address, and cardiomap reads only local files. Download it first.")
    try:
        path = Path(text).expanduser().absolute()
        found = next((p for p in (path, *(Path(f"{path}{s}") for s in suffixes)) if p.is_file()), None)
        if found is None:
            cause = "is no ordinary file" if path.exists() else "does not exist"
            cause = "is a folder" if path.is_dir() else cause
            raise FormatError(f"{text} {cause}. Check the path, and name the file itself.")
        if found.stat().st_size == 0:
            raise FormatError(f"{found.name} is empty. Copy or export it again.")
    except (OSError, ValueError, RuntimeError) as error:
        raise FormatError(f"{text} cannot be opened: {error}. Check the path.") from error
    note_read(found)
    return found


def beside(path: Path, *suffixes: str) -> Path | None:
    """The file with the same stem and one of these suffixes, in lower or upper case."""
    others = (path.with_suffix(each) for suffix in suffixes for each in (suffix, suffix.upper()))
    return next((other for other in others if other != path and other.is_file()), None)


def named_file(header: Path, name: str) -> Path:
    """A file that a header names. It must lie in the header's folder or below it."""
    path = header.parent / name
    if Path(name).is_absolute() or ".." in Path(name).parts:
        path = header.parent / Path(name).name
    if path.is_file():
        return path
    # Copies from Windows and from CDs change the case of names.
    for other in header.parent.iterdir():
        if other.name.lower() == path.name.lower() and other.is_file():
            return other
    raise FormatError(
        f"{header.name} needs the file {path.name}, which is missing. Put it in the same folder."
    )


def unreadable(path: Path, fault: str) -> FormatError:
    """`fault` continues a sentence that begins with the file's name, and ends with the remedy."""
    return FormatError(f"{path.name} {fault}")


def damaged(path: Path, cause: str) -> FormatError:
    return unreadable(path, f"is damaged or cut short: {cause}. Copy or export it again.")


@contextmanager
def parsing(path: Path, what: str, faults: tuple[type[Exception], ...] = MALFORMED) -> Iterator[None]:
    """Turn `faults` into a `FormatError`. Their own text is dropped, as it may quote a patient's data."""
    note_read(path)
    try:
        with np.errstate(all="ignore"):
            yield
    except CardiomapError:
        raise
    except MemoryError:
        raise unreadable(path, "does not fit in memory. Export a part of it.") from None
    except ImportError as error:
        # Some libraries import their parts only when they first read.
        raise FormatError(
            f"{path.name} cannot be read, since a library that reads it fails to load ({error}). "
            "Install or upgrade that library with pip."
        ) from error
    except OSError as error:
        if error.errno is None:
            raise damaged(path, f"it is not valid {what}") from None
        raise unreadable(path, f"cannot be read: {error.strerror}. Check the file and its rights.") from None
    except faults:
        raise damaged(path, f"it is not valid {what}") from None


@contextmanager
def silenced(logger: str | None = None) -> Iterator[list[warnings.WarningMessage]]:
    """Collect a library's warnings and mute its logger, since both may quote a patient's data."""
    with (
        PROCESS_SETTINGS,
        warnings.catch_warnings(record=True, action="always") as caught,
        ExitStack() as undo,
    ):
        if logger:
            muted = logging.getLogger(logger)
            undo.callback(setattr, muted, "disabled", muted.disabled)
            muted.disabled = True
        yield caught


@contextmanager
def opened(path: Path) -> Iterator[BinaryIO]:
    """A handle of the caller's own, so that threads share no position."""
    with parsing(path, "data", ()), path.open("rb") as file:
        yield file


def head(path: Path, size: int = 4096) -> bytes:
    with opened(path) as file:
        return file.read(size)


def check_size(path: Path, size: float, most: int = MOST_BYTES_IN_MEMORY) -> None:
    if size > most:
        raise FormatError(
            f"{path.name} holds {size / 2**20:.0f} MB, and the limit for this format is {most // 2**20} MB. "
            "Export a part of it, or use a format that is read in blocks (EDF, BDF, WFDB, .npy, MATLAB v7.3)."
        )


def read_bytes(path: Path, most: int = MOST_BYTES_IN_MEMORY) -> bytes:
    with opened(path) as file:
        check_size(path, os.fstat(file.fileno()).st_size, most)
        return file.read()


def read_into(file: BinaryIO, offset: int, buffer: NDArray[np.generic]) -> None:
    """Read into all of a contiguous array."""
    file.seek(offset)
    if file.readinto(buffer.reshape(-1).view(np.uint8)) != buffer.nbytes:  # type: ignore[attr-defined]
        raise damaged(Path(file.name), "it has shrunk since it was opened")


def needs_extra(path: Path, what: str, extra: str) -> FormatError:
    return unreadable(path, f"is {what}, which needs an extra. Run: pip install 'cardiomap[{extra}]'")
