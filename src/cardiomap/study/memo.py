"""Keep each stage's result under its inputs, so that it is computed once."""

from collections.abc import Callable, Hashable
from threading import RLock
from typing import Any, TypeVar

from cardiomap.core import AnalysisError

T = TypeVar("T")


class Memo:
    """Threads that ask for the same stage wait for each other. An `AnalysisError` is kept like a result."""

    def __init__(self) -> None:
        self._kept: dict[Hashable, tuple[Any, str | None]] = {}
        self._locks: dict[Hashable, Any] = {}
        self._round, self._used = 0, dict[Hashable, int]()

    def __contains__(self, key: Hashable) -> bool:
        return key in self._kept

    def forget(self, rounds: int) -> None:
        """End a round, and drop what the last `rounds` did not ask for."""
        self._round += 1
        for key in [key for key, used in self._used.copy().items() if used < self._round - rounds]:
            for each in (self._kept, self._locks, self._used):
                each.pop(key, None)

    def get(self, key: Hashable, compute: Callable[[], T], *, lasting: bool = False) -> T:
        if not lasting:
            self._used[key] = self._round
        with self._locks.setdefault(key, RLock()):
            if key not in self._kept:
                try:
                    self._kept[key] = compute(), None
                except AnalysisError as error:
                    self._kept[key] = None, str(error)
            result, reason = self._kept[key]
        if reason is not None:
            raise AnalysisError(reason)
        return result
