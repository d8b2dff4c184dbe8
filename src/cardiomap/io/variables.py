"""Find things among the named values of a MATLAB or NumPy file."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap.core.recording import listed
from cardiomap.io import matlab_file, npy
from cardiomap.io.files import head, unreadable

Scope = Mapping[str, Any]


def holds_variables(start: bytes) -> bool:
    return npy.is_npy(start) or npy.is_npz(start) or matlab_file.is_matlab(start)


def load(path: Path) -> tuple[str, Scope]:
    """The name of the format, and the variables."""
    start = head(path)
    if npy.is_npy(start):
        return "NumPy", {"array": npy.read_npy(path)}
    if npy.is_npz(start):
        return "NumPy", npy.read_npz(path)
    return "HDF5" if start.startswith(b"\x89HDF") else "MATLAB", matlab_file.variables(path)


def walk(value: Any, name: str = "", scope: Scope | None = None) -> Iterator[tuple[str, Any, Scope]]:
    """Every value at any depth, with its name as MATLAB writes it (`runs(2).ts`) and the struct that it is in."""
    yield name, value, scope or {}
    if isinstance(value, dict):
        for key, item in value.items():
            yield from walk(item, f"{name}.{key}" if name else key, value)
    elif isinstance(value, list):
        for number, item in enumerate(value, 1):
            yield from walk(item, f"{name}({number})", scope)


def field(scope: Scope, *names: str) -> Any:
    """The first of these fields that is there and not empty, in any case and with or without underscores or spaces."""
    folded = {re.sub("[_ ]", "", key.lower()): value for key, value in scope.items()}
    found = (folded[name] for name in names if folded.get(name) is not None)
    filled = (value for value in found if (math.prod(value.shape) if is_numeric(value) else len(value)))
    return next(filled, None)


def is_numeric(value: Any) -> bool:
    return hasattr(value, "dtype") and value.dtype.kind in "iufb"


def is_matrix(value: Any) -> bool:
    return is_numeric(value) and len(value.shape) == 2 and math.prod(value.shape) > 1


def is_stack(value: Any) -> bool:
    return is_numeric(value) and len(value.shape) == 3 and math.prod(value.shape) > 1


def numbers(value: Any) -> list[float]:
    """The numbers of a small array, of cells, or of a text such as `2048 Hz`."""
    if isinstance(value, str):
        match = re.fullmatch(r"\s*(\d+(?:[.,]\d*)?)\s*(k?)(?:hz)?\s*", value.lower())
        return [float(match[1].replace(",", ".")) * (1000 if match[2] else 1)] if match else []
    if isinstance(value, list):
        return [number for item in value for number in numbers(item)]
    small = is_numeric(value) and len(value.shape) < 3 and math.prod(value.shape) < 2**20
    return np.asarray(value, float).ravel().tolist() if small else []


def texts(value: Any, count: int) -> list[str] | None:
    """`value`, if it is `count` texts."""
    items = [value] if isinstance(value, str) else value
    fits = isinstance(items, list) and len(items) == count and all(isinstance(i, str) for i in items)
    return items if fits else None


def choose(path: Path, candidates: Mapping[str, Any], wanted: str | None, what: str) -> str:
    """The name of the one candidate, or of the one that the user asked for."""
    found = [
        name
        for name in candidates
        if wanted is None or name.endswith(f".{wanted}") or name.startswith((f"{wanted}.", f"{wanted}("))
    ]
    if wanted is not None and wanted in candidates:
        return wanted
    if len(found) == 1:
        return found[0]
    if not candidates:
        raise unreadable(path, f"holds no {what}. Check that it is the right file.")
    cause = f"several that could be the {what}" if found else f"no {what} called {wanted!r}"
    raise unreadable(
        path, f"holds {cause}. Choose among {listed(list(candidates), 8)} with --read variable=NAME."
    )
