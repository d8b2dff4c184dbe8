"""The methods of a study. Each is declared once, by a module that takes from the context, calls, and declares.

The manual's page on the architecture lists what such a module has.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any

METHODS = {
    name: f"{__name__}.{name}"
    for name in (
        "beats",
        "vectorcardiogram",
        "maps",
        "laplacian",
        "imaging",
        "activation",
        "high_frequency",
        "organization",
    )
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
    of_group: bool = False
    """Whether it belongs to one group's beat, and so means nothing for another group."""

    @property
    def by_name(self) -> bool:
        return "{}" in self.title


def register(name: str, module: str) -> None:
    """Add a method of your own, which the importable `module` declares. It runs after the built-in ones."""
    if not name.isidentifier() or METHODS.setdefault(name, module) != module:
        raise ValueError(f"A method cannot be called {name!r}. Give a new name that is a Python identifier.")


def title(name: str, *, short: bool = False) -> str:
    """What the report calls a method."""
    module = method(name) if name in METHODS else None
    full = getattr(module, "TITLE", name)
    return getattr(module, "SHORT_TITLE", full) if short else full


def method(name: str) -> ModuleType:
    """Imported late, so that a run pays only for the methods it uses."""
    return import_module(METHODS[name])


def of_recording(name: str) -> bool:
    """Whether a method works on the whole recording, and not on one beat group."""
    return getattr(method(name), "SCOPE", "group") == "recording"


def corrections_of(name: str) -> Mapping[str, Correction]:
    """Setting → its correction."""
    return getattr(method(name), "CORRECTIONS", {}) if name in METHODS else {}
