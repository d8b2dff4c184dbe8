"""Tell whether files have changed. A file is hashed again only if its size or times have."""

import hashlib
import os
import time
from collections.abc import Iterable, Mapping
from functools import lru_cache
from pathlib import Path

from cardiomap.core.files import matching

Stamps = dict[str, tuple[str, str]]
"""Path from a base folder → what the file system said of the file, and the digest of its content."""

# Some file systems keep times in steps of two seconds, so a newer file can change without its time changing.
_SETTLED_S = 2.0


def stamp(paths: Iterable[Path], base: Path) -> Stamps:
    stamps = {}
    for path in sorted(paths):
        state = _state(path)
        stamps[relative(path, base)] = state, _digest(path, state)
    return stamps


def changed(stamps: Mapping[str, tuple[str, str]], base: Path) -> str | None:
    """The first of these files that is no longer as it was."""
    for name, (state, digest) in stamps.items():
        now = _state(path := base / name)
        if not (state and now == state) and _digest(path, now) != digest:
            return name
    return None


def relative(path: Path, base: Path) -> str:
    """The path from `base`, which hides the folders above both; the absolute path if it is on another drive."""
    try:
        return Path(os.path.relpath(path, base)).as_posix()
    except ValueError:
        return str(path)


def _state(path: Path) -> str:
    """The file's size, times and inode; empty if it is missing or too new for them to be trusted."""
    try:
        found = path.stat()
    except OSError:
        return ""
    settled = time.time() - max(found.st_mtime, found.st_ctime) > _SETTLED_S
    return f"{found.st_size} {found.st_mtime_ns} {found.st_ctime_ns} {found.st_ino}" if settled else ""


def _digest(path: Path, state: str) -> str:
    return _digest_once(path, state) if state else _digest_once.__wrapped__(path, state)


@lru_cache(256)
def _digest_once(path: Path, state: str) -> str:
    """An archive is the input of many rows, and is read for this only once."""
    try:
        # A folder or a pattern stands for the names that it takes in.
        if not path.is_file() and (found := [*path.iterdir()] if path.is_dir() else matching(path)):
            return hashlib.sha256(repr(sorted(each.name for each in found)).encode()).hexdigest()[:24]
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()[:24]
    except OSError:
        return "unreadable"
