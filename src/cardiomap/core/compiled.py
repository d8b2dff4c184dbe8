"""Compile the few loops that need it, when they are first called."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

_lock = threading.Lock()
# These let loops vectorise, and unlike full fastmath they keep NaN meaning "missing".
_SAFE_MATH = {"reassoc", "contract", "nsz", "arcp"}


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Numba's `njit`, cached and free of the GIL, without importing Numba until the first call.

    A compiled function cannot call another one: nest its helpers inside it.
    """
    dispatcher: Any = None

    @wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        nonlocal dispatcher
        if dispatcher is None:
            with _lock:
                dispatcher = dispatcher or _compile(function)
        return dispatcher(*args, **kwargs)

    return call


def _compile(function: Callable[..., Any]) -> Any:
    from numba import njit

    from cardiomap.core.numba_cache import MendingCache

    dispatcher: Any = njit(nogil=True, fastmath=_SAFE_MATH, error_model="numpy")(function)
    # Raised where neither the install nor the home folder can be written.
    with suppress(RuntimeError):
        dispatcher._cache = MendingCache(function)
    return dispatcher
