"""Open the files that a study is given. Each may be a path, or the value that its file would hold."""

from collections.abc import Callable, Mapping
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap import io
from cardiomap.core import GeometryError, Recording, SettingError
from cardiomap.study.inputs import INPUT_FILES

_YES_OR_NO = {"true": True, "yes": True, "1": True, "false": False, "no": False, "0": False}
# Key of `--read` → the parser of its text, and what to ask for if parsing fails.
_RECORDING_KEYS: dict[str, tuple[Callable[[str], Any], str]] = {
    "sampling_rate_hz": (float, "a number"),
    "unit": (str, ""),
    "lead_names": (lambda text: [name.strip() for name in text.split(",")], ""),
    "variable": (str, ""),
    "leads_in": (str, ""),
    "time_unit": (str, ""),
    "referenced": (lambda text: _YES_OR_NO[text.lower()], "true or false"),
    "record": (int, "a whole number, counted from 0"),
    "records_in": (str, ""),
    "encoding": (str, ""),
}


def reading_options(given: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """File → the keywords for its reader, from keys such as `leads_in` or `torso.index_base`."""
    known = [
        *_RECORDING_KEYS,
        *(f"{name}.{key}" for name, each in INPUT_FILES.items() for key in each.reading),
        "inner.labels",
    ]
    options: dict[str, dict[str, Any]] = {name: {} for name in ("recording", "inner", *INPUT_FILES)}
    for name, value in given.items():
        if name not in known:
            raise SettingError(f"--read has no key {name!r}. Choose among {', '.join(known)}.")
        if name in _RECORDING_KEYS and isinstance(value, str):
            convert, wanted = _RECORDING_KEYS[name]
            try:
                value = convert(value)
            except (ValueError, KeyError):
                raise SettingError(f"--read {name}={value} cannot be read. Give {wanted}.") from None
        file, _, key = name.rpartition(".")
        options[file or "recording"][key] = (
            int(value) if key == "index_base" and value in ("0", "1") else value
        )
    return options


def open_recording(given: Any, options: Mapping[str, Any], **stated: Any) -> Recording:
    """`stated` is the rate, unit and names that the user gave."""
    if not options:
        return io.as_recording(given, **stated)
    if not isinstance(given, str | PathLike):
        raise SettingError("`reading` tells how to read a file, and the recording is none. Leave it out.")
    return io.read_recording(given, **with_stated(options, **stated))


def with_stated(options: Mapping[str, Any], **stated: Any) -> dict[str, Any]:
    """The keys of `--read` together with the options that say the same, such as `--rate`."""
    stated = {key: value for key, value in stated.items() if value is not None}
    if twice := [key for key in stated if key in options and not np.array_equal(stated[key], options[key])]:
        raise SettingError(f"{twice[0]} is given twice, in --read and by itself. Leave one out.")
    return {**options, **stated}


def open_labels(given: Any, column: str = "region") -> tuple[Any, str]:
    """A label for each vertex, or None; and what to call them in an error."""
    if not isinstance(given, str | PathLike):
        return given, f"`{column}s`"
    table = io.read_table(given, expected=("vertex", column))
    labels = np.array(table.texts(0 if len(table.columns) == 1 else column))
    if table.find("vertex") is not None:
        order = np.argsort(numbers := table.numbers("vertex"))
        if not any(np.array_equal(numbers[order], np.arange(len(numbers)) + base) for base in (0, 1)):
            raise GeometryError(
                f"{table.name} must list each vertex once, counted from 0 or 1. Mend its column `vertex`."
            )
        labels = labels[order]
    return labels.tolist(), table.name


def open_transfer(given: Any) -> tuple[Any, str]:
    """The matrix, and what to call it in a message."""
    if isinstance(given, str | PathLike):
        return io.read_matrix(given), Path(given).name
    return given, "the transfer matrix"
