"""Compile the few loops that need it, when they are first called."""

import logging
import threading
from collections.abc import Callable
from functools import wraps
from inspect import isfunction
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

P = ParamSpec("P")
R = TypeVar("R")

_log = logging.getLogger("cardiomap.compiling")
_lock = threading.Lock()
_registered: set[Callable[..., Any]] = set()
# These fastmath flags let loops vectorise, and unlike full fastmath they keep NaN meaning "missing".
_OPTIONS: dict[str, Any] = {"fastmath": {"reassoc", "contract", "nsz", "arcp"}, "error_model": "numpy"}


def compiled(function: Callable[P, R]) -> Callable[P, R]:
    """Numba's `njit`, cached and free of the GIL, without importing Numba until the first call.

    The function may call plain functions of its own module, which are compiled with it. It compiles sooner if it
    fills arrays that it is given than if it makes its own.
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

    for helper in _helpers(function) - _registered:
        register_jitable(**_OPTIONS)(helper)
        _registered.add(helper)
    try:
        dispatcher: Any = njit(**_OPTIONS, nogil=True, cache=True)(function)
    except RuntimeError:  # Neither the install nor the home folder can be written.
        return njit(**_OPTIONS, nogil=True)(function)
    if not any(Path(dispatcher.stats.cache_path).glob(f"*.{function.__name__}-*")):
        _log.info("Compiling the numerical loops for this machine. Only the first run waits for that.")
    return dispatcher


def _helpers(function: Callable[..., Any]) -> set[Callable[..., Any]]:
    """The functions of its module that it calls, at any depth."""
    named = map(function.__globals__.get, function.__code__.co_names)
    direct = [each for each in named if isfunction(each) and each.__module__ == function.__module__]
    return {*direct}.union(*map(_helpers, direct))
