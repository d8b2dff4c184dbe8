"""The methods of a study. Each is declared once, by a module that takes from the context, calls, and declares.

A module has `TITLE`, `Settings` and `Result` (frozen dataclasses; a result has `warnings`), `run(context, settings)`,
`summary(result)`, `tables(result)` and `measures(result, study)`. It may have `SHORT_TITLE`, `CORRECTIONS`, and
`export(study, folder)` for files that are no tables.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any

METHODS = {
    name: f"{__name__}.{name}"
    for name in ("beats", "maps", "laplacian", "imaging", "high_frequency", "organization")
}
"""Name → the module that declares it, in the order in which they run."""

Table = Mapping[str, Sequence[Any] | Any]
"""Column name → a list or an array. None and NaN are written as empty cells."""


@dataclass(frozen=True)
class Correction:
    """A setting that belongs to one recording, and that the user can make in its report."""

    title: str
    """With `{}` for the name, where the correction is by lead or by site."""
    automatic: Callable[[Any, Any], Any]
    """From the result without corrections and the corrected value, the value that it replaces."""
    verdict: str = ""
    """For a list of leads: what it says of them."""


def method(name: str) -> ModuleType:
    """Imported late, so that a run pays only for the methods it uses."""
    return import_module(METHODS[name])


def corrections_of(name: str) -> Mapping[str, Correction]:
    """Setting → its correction."""
    return getattr(method(name), "CORRECTIONS", {}) if name in METHODS else {}
