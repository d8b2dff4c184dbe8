"""One module a method. Each public function takes a study and returns a matplotlib figure."""

from importlib import import_module
from types import ModuleType

from cardiomap.study.methods import METHODS


def __getattr__(name: str) -> ModuleType:
    if name in __dir__():
        return import_module(f"{__name__}.{name}")
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*METHODS, "segments", "vulnerability", "cohort"]
