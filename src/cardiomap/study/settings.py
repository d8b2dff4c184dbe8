"""Gather each method's settings from files, tables and the command line."""

import json
import math
import reprlib
import tomllib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import is_dataclass
from functools import cache
from os import PathLike
from pathlib import Path
from typing import Any, get_type_hints

from cardiomap.core import FormatError, SettingError
from cardiomap.core.encoding import decode, jsonable
from cardiomap.io.files import existing
from cardiomap.io.text import read_text
from cardiomap.study.methods import METHODS, corrections_of, method

Given = Mapping[str, Any] | str | PathLike[str] | list[Any]
"""Method → its `Settings` or a table of some of them; a TOML file of such tables; a `results.json`; or a list of
any of these, where a later one wins."""
Tables = Mapping[str, Mapping[str, Any]]
"""Method → setting → value."""


class StudySettings(dict[str, dict[str, Any]]):
    """The settings of a finished study, which know the recording that their boundaries and bad leads belong to."""

    def __init__(
        self, tables: Mapping[str, Any], fingerprint: str = "", span_s: Sequence[float] = ()
    ) -> None:
        super().__init__(tables)
        self.source = fingerprint, tuple(span_s)


class AllSettings(Mapping[str, Any]):
    """Method → its `Settings`. A method that nobody set or asked for is not imported."""

    def __init__(self, tables: Tables) -> None:
        self._built = {name: _build(name, table) for name, table in tables.items()}

    def __getitem__(self, name: str) -> Any:
        if name not in self._built:
            self._built[name] = _build(name, {})
        return self._built[name]

    def __iter__(self) -> Iterator[str]:
        return (name for name in METHODS if name in self._built)

    def __len__(self) -> int:
        return len(self._built)


def merge(
    *layers: Given | None,
    source: tuple[str, tuple[float, float]] | None = None,
    dropped: list[str] | None = None,
) -> dict[str, dict[str, Any]]:
    """Method → key → value, where a later layer wins.

    What can be corrected belongs to one recording. From an earlier study it is taken only if that had this `source`,
    a fingerprint and span. `dropped` gains the names of the values that were left behind.
    """
    merged: dict[str, dict[str, Any]] = {}
    for layer in layers:
        if isinstance(layer, list):
            layer = merge(*layer, source=source, dropped=dropped)
        tables = layer if isinstance(layer, Mapping) else _read(Path(layer)) if layer else {}
        for name, table in tables.items():
            if name not in METHODS or not (isinstance(table, Mapping) or is_dataclass(table)):
                raise SettingError(
                    f"Settings come in one table a method ({', '.join(METHODS)}); {name!r} is none."
                )
            values = dict(jsonable(table) if is_dataclass(table) else table)
            if isinstance(tables, StudySettings) and tables.source != source:
                defaults = jsonable(method(name).Settings())
                for key in corrections_of(name):
                    if values.pop(key, defaults[key]) != defaults[key] and dropped is not None:
                        dropped.append(f"{name}.{key}")
            merged.setdefault(name, {}).update(values)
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
        except (tomllib.TOMLDecodeError, RecursionError):
            parsed = value.strip()
        tables.setdefault(name, {})[key] = parsed
    return tables


def _read(path: Path) -> Mapping[str, Any]:
    try:
        text = read_text(existing(path))
        if text.lstrip().startswith("{"):
            results = json.loads(text)
            made_for = results.get("recording") or {}
            tables = StudySettings(
                results["settings"], made_for.get("fingerprint", ""), made_for.get("span_s", ())
            )
            # A cohort's settings, like a table that the user wrote, were meant for any recording.
            found = tables if made_for else dict(tables)
        else:
            found = tomllib.loads(text)
    except (FormatError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = (
            "its values are nested too deeply"
            if isinstance(error, RecursionError)
            else str(error).rstrip(".")
        )
        raise SettingError(
            f"The settings in {path} cannot be read ({cause}). Give a TOML file, or the results.json of a study."
        ) from None
    return found


_hints = cache(get_type_hints)


def _build(name: str, table: Mapping[str, Any]) -> Any:
    kind = method(name).Settings
    hints, values = _hints(kind), {}
    for key, value in table.items():
        if key not in hints:
            raise SettingError(f"There is no setting {name}.{key}. Those of {name} are {', '.join(hints)}.")
        try:
            if not _finite(value):
                raise ValueError("a finite number")
            values[key] = decode(jsonable(value), hints[key])
        except RecursionError:
            raise SettingError(
                f"The setting {name}.{key} is nested too deeply. Give a plain value."
            ) from None
        except ValueError as expected:
            raise SettingError(
                f"The setting {name}.{key} is {reprlib.repr(value)}, but must be {expected}."
            ) from None
    return kind(**values)


def _finite(value: Any) -> bool:
    if isinstance(value, Mapping):
        value = list(value.values())
    return (
        all(map(_finite, value))
        if isinstance(value, list | tuple)
        else not isinstance(value, float) or math.isfinite(value)
    )
