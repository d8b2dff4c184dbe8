"""What is public: the names in each package's `__all__`, the figures, and the classes that these hand out."""

import dataclasses
import inspect
import pkgutil
from functools import cache
from importlib import import_module
from typing import get_args, get_type_hints

import cardiomap
from cardiomap.study.methods import METHODS, method


@cache
def public():
    """Full name → function or class, each under the first name by which it is found."""
    packages = [each.name for each in pkgutil.iter_modules(cardiomap.__path__, "cardiomap.") if each.ispkg]
    found = {}
    for module in map(import_module, ("cardiomap", *packages, "cardiomap.io.streams")):
        for name in getattr(module, "__all__", ()):
            found.setdefault(id(value := getattr(module, name)), (f"{module.__name__}.{name}", value))
    figures = cardiomap.report.figures
    for each in pkgutil.iter_modules(figures.__path__, f"{figures.__name__}."):
        for name, value in vars(import_module(each.name)).items():
            returns = inspect.isfunction(value) and value.__annotations__.get("return")
            if (
                getattr(returns, "__name__", returns) == "Figure"
                and value.__module__ == each.name
                and name[0] != "_"
            ):
                found.setdefault(id(value), (f"{each.name}.{name}", value))
    return {
        name: value
        for name, value in found.values()
        if inspect.isfunction(value) or (inspect.isclass(value) and value.__module__.startswith("cardiomap"))
    }


def _hints(thing):
    try:
        return get_type_hints(thing)
    except NameError:
        # Names that are imported for the type checker only; `Study` has its methods' results so.
        return {}


def public_values():
    """Every dataclass that is public, or is reached from one through fields and results."""
    waiting = [
        *public().values(),
        *(getattr(method(name), part) for name in METHODS for part in ("Result", "Settings")),
    ]
    waiting += [each.type for each in dataclasses.fields(cardiomap.Study)]
    found = set()
    while waiting:
        thing = waiting.pop()
        waiting += get_args(thing)
        if inspect.isfunction(thing):
            waiting.append(_hints(thing).get("return"))
        elif inspect.isclass(thing) and dataclasses.is_dataclass(thing) and thing not in found:
            found.add(thing)
            waiting += [hint for name, hint in _hints(thing).items() if name[0] != "_"]
            waiting += [
                each.fget
                for name, each in vars(thing).items()
                if isinstance(each, property) and name[0] != "_"
            ]
    return sorted(found, key=lambda kind: (kind.__module__, kind.__name__))
