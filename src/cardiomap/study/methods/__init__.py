"""One module a method: what it takes from a study's context, and what it gives to the study's files.

Each has `Settings` and `Result` (frozen dataclasses; a result has `warnings`), `run(context, settings)`,
`summary(result)` and `tables(result)`. It may have `export(study, folder)` for files that are no tables.
"""

from collections.abc import Mapping, Sequence
from importlib import import_module
from types import ModuleType
from typing import Any

from numpy.typing import NDArray

METHODS = ("beats", "maps", "laplacian", "imaging", "high_frequency", "organization")

Table = Mapping[str, Sequence[Any] | NDArray[Any]]
"""Column name → values. None and NaN are written as empty cells."""


def method(name: str) -> ModuleType:
    """Imported late, so that a run pays only for the methods it uses."""
    return import_module(f"{__name__}.{name}")
