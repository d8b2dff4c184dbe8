"""Run the methods on a recording, and keep what they find.

Each name is imported when it is first used, so that the command line can read the declarations here at no cost.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["Study", "analyze", "load"]

_HOMES = {"Study": "study", "analyze": "analysis", "load": "storage"}

if TYPE_CHECKING:
    from cardiomap.study.analysis import analyze
    from cardiomap.study.storage import load
    from cardiomap.study.study import Study


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
