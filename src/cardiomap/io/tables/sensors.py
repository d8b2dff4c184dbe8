"""The table of concentric ring sensors."""

import math
import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from cardiomap.core import FloatArray, FormatError, GeometryError, Recording
from cardiomap.core.recording import listed
from cardiomap.core.surface import MM_PER_UNIT
from cardiomap.core.value import Value
from cardiomap.io.files import PathLike
from cardiomap.io.tables.cells import is_missing
from cardiomap.io.tables.table import Table, read_table

PARTS = ("disc", "middle", "outer")

_NAME = ("name", "site", "sensor", "label")
_TEXTS = {
    "channel": ("channel", "lead", "output"),
    "disc": ("disc", "disk", "centre", "center"),
    "middle": ("middle", "middle ring"),
    "outer": ("outer", "outer ring"),
    "recording": ("recording", "file"),
}
_LENGTHS = ("x", "y", "radius", "diameter")
# Wide limits, which catch a wrong unit.
_FARTHEST_MM = 1000.0
_RADIUS_MM = (0.5, 100.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class RingSensor(Value):
    """One sensor in one placement. A name that comes in two placements is a shared site.

    Parameters
    ----------
    name
        The name of its site.
    channels
        The lead that is its output, or those of its disc, middle ring and outer ring.
    x_mm
        The distance to the person's left of the mid-sternal line.
    y_mm
        The height above the nipple line.
    radius_mm
        The radius of the outer ring. The middle ring has half.
    recording
        The recording of its placement; None for the one that is analysed.
    """

    name: str
    channels: tuple[str, ...]
    x_mm: float | None = None
    y_mm: float | None = None
    radius_mm: float | None = None
    recording: Path | Recording | None = None

    def __post_init__(self) -> None:
        place, radius, (least, most) = (self.x_mm, self.y_mm), self.radius_mm, _RADIUS_MM
        count = len(self.channels)
        if isinstance(self.channels, str) or len(set(self.channels)) != count or count not in (1, 3):
            fault = "needs either one channel, or three different ones for disc, middle and outer"
        elif place.count(None) == 1 or not all(abs(each or 0) <= _FARTHEST_MM for each in place):
            fault = f"needs both x and y, within {_FARTHEST_MM:g} mm, or neither"
        elif radius is not None and not least <= radius <= most:
            fault = f"has a radius of {radius:g} mm, but needs one from {least:g} to {most:g} mm"
        else:
            return
        raise GeometryError(f"The sensor {self.name!r} {fault}.")


def read_sensors(path: PathLike) -> tuple[RingSensor, ...]:
    """Read a table of ring sensors.

    Parameters
    ----------
    path
        A table with the columns `name`, `x_mm`, `y_mm` and `radius_mm`, then `channel` or `disc`, `middle` and
        `outer`, and perhaps `recording`. Without any column of channels, each name is a channel. A recording's path
        is absolute, or relative to the table.

    Returns
    -------
    tuple of RingSensor
        One for each row.
    """
    lengths = [name + unit for name in _LENGTHS for unit in ("", "_mm", "_cm")]
    table = read_table(path, expected=(*_NAME, *lengths, *(each[0] for each in _TEXTS.values())))
    if not table.rows:
        raise FormatError(f"{table.name} lists no sensor. Give a row for each.")
    texts = {key: table.texts(*names) for key, names in _TEXTS.items() if table.find(*names) is not None}
    names = texts["channel"] if "channel" in texts and table.find(*_NAME) is None else table.texts(*_NAME)
    if not set(texts) - {"recording"}:
        texts["channel"] = names
    x, y, radius, diameter = (_lengths_mm(table, name) for name in _LENGTHS)
    places = {"x_mm": x, "y_mm": y, "radius_mm": np.where(np.isnan(radius), diameter / 2, radius)}
    sensors = []
    for row, (name, line) in enumerate(zip(names, table.row_numbers, strict=True)):
        cells = {key: column[row] for key, column in texts.items() if not is_missing(column[row])}
        file = cells.pop("recording", None)
        where = f"Mend row {line} of {table.name}."
        if not name or not " ".join(name.split()).isprintable():
            raise FormatError(f"A sensor has no name, or one that cannot be printed. {where}")
        if tuple(cells) not in (("channel",), PARTS):
            raise FormatError(f"The sensor {name!r} needs either a channel, or {listed(PARTS)}. {where}")
        if len(set(texts.get("recording", ())) - {""}) and not file:
            raise FormatError(f"The sensor {name!r} names no recording, though others do. {where}")
        known = {key: None if math.isnan(each[row]) else float(each[row]) for key, each in places.items()}
        recording = Path(path).parent / file.replace("\\", "/") if file else None
        name, channels = " ".join(name.split()), tuple(cells.values())
        try:
            sensors.append(RingSensor(name=name, channels=channels, recording=recording, **known))
        except GeometryError as fault:
            raise GeometryError(f"{fault} {where}") from None
    return tuple(sensors)


def _lengths_mm(table: Table, name: str) -> FloatArray:
    """All NaN if there is no such column. One without a unit is in mm."""
    for suffix in ("", *MM_PER_UNIT):
        if (place := table.find(name + suffix)) is not None:
            unit = suffix or table.units[place].lower() or "mm"
            if unit not in MM_PER_UNIT:
                raise FormatError(
                    f"The column {name} of {table.name} is in {unit!r}. Give it in mm, cm or m."
                )
            return table.numbers(place) * MM_PER_UNIT[unit]
    if odd := [column for column in table.columns if re.match(rf"{name}[\W_]", column, re.IGNORECASE)]:
        raise FormatError(
            f"The column {odd[0]!r} of {table.name} is not known. Call it {name}_mm, and give mm."
        )
    return np.full(len(table.rows), np.nan)
