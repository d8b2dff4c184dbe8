"""Compile the few loops that need it, when they are first called."""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from inspect import isfunction
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

_lock = threading.Lock()
_registered: set[Callable[..., Any]] = set()
# These let loops vectorise, and unlike full fastmath they keep NaN meaning "missing".
_SAFE_MATH = {"reassoc", "contract", "nsz", "arcp"}
_OPTIONS: dict[str, Any] = {
    "fastmath": _SAFE_MATH,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Numba's `njit`, cached and free of the GIL, without importing Numba until the first call.

    The function may neither make nor return an array, which halves the time to compile it. It may call plain
    functions of its own module, which are compiled with it.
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
    from numba.extending import register_jitable

    from cardiomap.core.numba_cache import MendingCache

    for helper in _helpers(function) - _registered:
        register_jitable(**_OPTIONS, no_cpython_wrapper=True)(helper)
        _registered.add(helper)
    dispatcher: Any = njit(**_OPTIONS, nogil=True)(function)
    # Raised where neither the install nor the home folder can be written.
    with suppress(RuntimeError):
        dispatcher._cache = MendingCache(function)
    return dispatcher


def _helpers(function: Callable[..., Any]) -> set[Callable[..., Any]]:
    """The functions of its module that it calls, at any depth."""
    named = map(function.__globals__.get, function.__code__.co_names)
    direct = [each for each in named if isfunction(each) and each.__module__ == function.__module__]
    return {*direct}.union(*map(_helpers, direct))
