"""Compile the few loops that need it, when they are first called."""

import threading
from collections.abc import Callable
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

    options: dict[str, Any] = {"nogil": True, "fastmath": _SAFE_MATH, "error_model": "numpy"}
    try:
        return njit(cache=True, **options)(function)
    except RuntimeError:  # Neither the install nor the home folder can be written.
        return njit(**options)(function)
