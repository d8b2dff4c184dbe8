"""Many records in one array of three axes, or in the cells or structs of one array."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from cardiomap.core import FormatError
from cardiomap.io.recordings.contents import Options

# At the usual rates, 100 samples are too few for a beat, and 500 can hold several.
_SHORT, _LONG = 100, 500


@dataclass(frozen=True)
class Archive:
    count: int
    layout: str
    """Where the records are, for a message."""
    take: Callable[[int], tuple[str, Any]]
    """The variable's name and the matrix of a record."""

    def record(self, path: Path, number: int | None) -> tuple[str, Any]:
        if number is None and self.count == 1:
            number = 0
        if number is None or number >= self.count:
            raise FormatError(
                f"{path.name} holds {self.count} records ({self.layout}). Choose one from 0 to {self.count - 1} "
                "with --read record=N, or in the column `record` of a manifest."
            )
        return self.take(int(number))


def of_stack(name: str, stack: Any, form: str, n_named: int, options: Options) -> Archive:
    """Choose the record axis that leaves the more ECG-like matrix. In a tie: NumPy's first, MATLAB's last."""
    shape = stack.shape

    def likelihood(axis: int) -> tuple[bool, ...]:
        leads, samples = sorted(shape[1:] if axis == 0 else shape[:-1])
        usual = (axis == 2) == (form == "MATLAB")
        return samples >= _SHORT, leads == n_named, leads == 12, samples >= _LONG, usual

    axis = {"first": 0, "last": 2}[options.records_in] if options.records_in else max((0, 2), key=likelihood)
    layout = f"along the {'last' if axis else 'first'} axis of {name}, {' × '.join(map(str, shape))}"
    return Archive(shape[axis], layout, lambda number: (name, stack.take(number, axis)))


def of_cells(matrices: Mapping[str, Any], largest: str) -> Archive | None:
    """The matrices that share an array with `largest`, such as `runs(1).ecg` and `runs(2).ecg`."""
    if not (match := re.fullmatch(r"(.*)\(\d+\)([^(]*)", largest)):
        return None
    names: list[str] = []
    while (name := f"{match[1]}({len(names) + 1}){match[2]}") in matrices:
        names.append(name)
    # Cells of one row each are the leads of one record as often as they are records.
    leads = {min(matrices[name].shape) for name in names}
    if largest not in names or len(names) < 2 or len(leads) > 1 or leads == {1}:
        return None
    layout = f"{names[0]} to {names[-1]}, which --read variable=NAME chooses too"
    return Archive(len(names), layout, lambda number: (names[number], matrices[names[number]]))
