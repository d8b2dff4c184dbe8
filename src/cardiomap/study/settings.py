"""Gather each method's settings from files, tables and the command line."""

import json
import math
import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import is_dataclass
from os import PathLike
from pathlib import Path
from typing import Any, get_type_hints

from cardiomap.core import SettingError
from cardiomap.core.encoding import decode, jsonable
from cardiomap.study.methods import METHODS, method

Given = Mapping[str, Any] | str | PathLike[str]
"""Method → its `Settings` or a table of some of them; or a TOML file of such tables; or a `results.json`."""


class AllSettings(Mapping[str, Any]):
    """Method → its `Settings`. A method that nobody set or asked for is not imported."""

    def __init__(self, tables: Mapping[str, Mapping[str, Any]]) -> None:
        self._built = {name: _build(name, table) for name, table in tables.items()}

    def __getitem__(self, name: str) -> Any:
        if name not in self._built:
            self._built[name] = _build(name, {})
        return self._built[name]

    def __iter__(self) -> Iterator[str]:
        return (name for name in METHODS if name in self._built)

    def __len__(self) -> int:
        return len(self._built)


def merge(*layers: Given | None) -> dict[str, dict[str, Any]]:
    """Method → key → value, where a later layer wins."""
    merged: dict[str, dict[str, Any]] = {}
    for layer in layers:
        for name, table in (
            layer if isinstance(layer, Mapping) else _read(Path(layer)) if layer else {}
        ).items():
            if name not in METHODS or not (isinstance(table, Mapping) or is_dataclass(table)):
                raise SettingError(
                    f"Settings come in one table a method ({', '.join(METHODS)}); {name!r} is none."
                )
            merged.setdefault(name, {}).update(jsonable(table) if is_dataclass(table) else table)
    return merged


def parse_assignments(texts: Iterable[str]) -> dict[str, dict[str, Any]]:
    """Tables from texts such as `imaging.order=2`. A value is TOML, or else plain text."""
    tables: dict[str, dict[str, Any]] = {}
    for text in texts:
        target, equals, value = text.partition("=")
        name, dot, key = target.strip().partition(".")
        if not (equals and dot):
            raise SettingError(
                f"The setting {text!r} cannot be read. Write METHOD.KEY=VALUE, as in imaging.order=2."
            )
        try:
            parsed = tomllib.loads(f"value = {value}")["value"]
        except tomllib.TOMLDecodeError:
            parsed = value.strip()
        tables.setdefault(name, {})[key] = parsed
    return tables


def _read(path: Path) -> Mapping[str, Any]:
    try:
        text = path.read_text(encoding="utf-8-sig")
        return json.loads(text)["settings"] if text.lstrip().startswith("{") else tomllib.loads(text)
    except (OSError, ValueError, KeyError) as error:
        raise SettingError(
            f"The settings in {path} cannot be read ({error}). Give a TOML file, or the results.json of a study."
        ) from error


def _build(name: str, table: Mapping[str, Any]) -> Any:
    kind = method(name).Settings
    hints, values = get_type_hints(kind), {}
    for key, value in table.items():
        if key not in hints:
            raise SettingError(f"There is no setting {name}.{key}. Those of {name} are {', '.join(hints)}.")
        try:
            if not _finite(value):
                raise ValueError("a finite number")
            values[key] = decode(jsonable(value), hints[key])
        except ValueError as expected:
            raise SettingError(f"The setting {name}.{key} is {value!r}, but must be {expected}.") from None
    return kind(**values)


def _finite(value: Any) -> bool:
    if isinstance(value, Mapping):
        value = list(value.values())
    return (
        all(map(_finite, value))
        if isinstance(value, list | tuple)
        else not isinstance(value, float) or math.isfinite(value)
    )
