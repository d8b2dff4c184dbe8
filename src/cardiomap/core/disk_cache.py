"""Keep on disk what takes seconds to build from the code alone."""

import hashlib
import json
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

import numpy as np

from cardiomap.core.encoding import Arrays, decode, encode
from cardiomap.core.errors import FormatError
from cardiomap.core.files import replacing

T = TypeVar("T")

_PACKAGE = Path(__file__).parent.parent
# Several installed versions may share the folder.
_KEPT = 4


def cache_folder() -> Path:
    """`CARDIOMAP_CACHE`, or else the folder `cardiomap` in the user's cache."""
    if given := os.environ.get("CARDIOMAP_CACHE"):
        return Path(given)
    usual = os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA")
    return (Path(usual) if usual else Path.home() / ".cache") / "cardiomap"


def from_disk(name: str, kind: type[T], build: Callable[[], T], sources: Sequence[str]) -> T:
    """The dataclass that `build` gives. It is built again if the files that match `sources` have changed.

    A file that is damaged is replaced, and a folder that cannot be written only costs the time.
    """
    digest = hashlib.sha256()
    for source in sorted(path for pattern in sources for path in _PACKAGE.glob(pattern)):
        digest.update(source.read_bytes())
    try:
        path = cache_folder() / f"{name}-{digest.hexdigest()[:16]}.npz"
    except RuntimeError:  # The account has no home folder.
        return build()
    with suppress(Exception), path.open("rb") as opened, np.load(opened) as file:
        return decode(json.loads(str(file["tree"])), kind, file)
    value = build()
    arrays: Arrays = {}
    tree = json.dumps(encode(value, arrays))
    with suppress(FormatError, OSError):
        with replacing(path) as partial:
            np.savez(partial, allow_pickle=False, tree=tree, **arrays)
        for old in sorted(path.parent.glob(f"{name}-*.npz"), key=os.path.getmtime)[:-_KEPT]:
            old.unlink()
    return value
