"""Numba's cache on disk, made proof against damage, a full disk and other processes."""

import logging
from contextlib import suppress
from typing import Any

from numba.core.caching import FunctionCache

_log = logging.getLogger("cardiomap.compiling")


class MendingCache(FunctionCache):  # type: ignore[misc]
    """Whatever cannot be loaded is compiled again, and whatever cannot be saved is used all the same."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            # Numba's own method first imports all that it needs to compile, which takes as long as a short study.
            found = self._load_overload(sig, target_context)
            # Two processes that save at once can leave the index pointing at the code for other types.
            if found is not None and tuple(found.signature.args) != tuple(sig):
                raise ValueError("compiled for other types")
        except Exception:
            found = None
            with suppress(OSError):
                self.flush()
        if found is None:
            _log.info("Compiling the numerical loops for this machine. Only the first run waits for that.")
        return found

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)
