"""Match a table of ring sensors to the recordings of its placements."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap import io
from cardiomap.core import CardiomapError, GeometryError, LeadKind, Recording, SettingError
from cardiomap.core.leads import find_lead
from cardiomap.core.recording import listed
from cardiomap.io.tables.sensors import RingSensor, read_sensors

_SAME_PLACE_MM = 10.0


def gather_sensors(given: Any, recording: Recording, source: Any = None) -> tuple[RingSensor, ...]:
    """The sensors of a file or a list. Those of `recording`, which came from `source`, are first and name none."""
    from cardiomap.laplacian.joining import unlinked

    is_file = isinstance(given, str | PathLike)
    name = Path(given).name if is_file else "the list of sensors"
    placements = _by_placement(read_sensors(given) if is_file else _as_sensors(given))
    own = _own_placement(list(placements), recording, source, name)
    groups = [_matched([replace(each, recording=None) for each in placements.pop(own)], recording, name)]
    groups += placements.values()
    sites: dict[str, RingSensor] = {}
    for group in groups:
        for what, names in (
            ("site", [each.name for each in group]),
            ("channel", [channel for each in group for channel in each.channels]),
        ):
            if repeated := [each for each, count in Counter(names).items() if count > 1]:
                raise GeometryError(
                    f"{name} has the {what} {repeated[0]!r} twice in one placement. Remove one, or name each "
                    "placement's file in a column `recording`."
                )
        for sensor in group:
            first = sites.setdefault(sensor.name, sensor)
            places = np.array([(each.x_mm, each.y_mm) for each in (first, sensor)], float)
            if (gap := np.linalg.norm(places[1] - places[0])) > _SAME_PLACE_MM:
                raise GeometryError(
                    f"{name} has the site {sensor.name!r} at two places {gap:.0f} mm apart. A sensor that was "
                    "moved is at a new site: give that its own name."
                )
    if apart := unlinked(np.array([np.isin(list(sites), [each.name for each in group]) for group in groups])):
        raise GeometryError(
            f"In {name}, {_placement_name(groups[apart[0]][0].recording)} shares no site with {recording.name}, not "
            "even through other placements. Give the sensors that stayed in place the same name in each."
        )
    return tuple(sensor for group in groups for sensor in group)


def sensor_kinds(sensors: Sequence[RingSensor]) -> dict[str, LeadKind]:
    """Lead → kind for the analysed recording, so that no sensor's channel is re-referenced or mapped."""
    return {name: LeadKind.RING for each in sensors if each.recording is None for name in each.channels}


def further_placements(
    sensors: Sequence[RingSensor], first: Recording
) -> Iterator[tuple[Recording, list[RingSensor]]]:
    """Each other recording that the sensors name, with its own sensors."""
    for source, own in _by_placement(sensors).items():
        if source is not None:
            recording = _open(source, first)
            own = _matched([replace(each, recording=None) for each in own], recording, "The sensor table")
            yield recording.with_kinds(sensor_kinds(own)), own


def _open(source: Path | Recording, first: Recording) -> Recording:
    """A file that states no rate or unit takes those of the first placement."""
    try:
        return io.as_recording(source)
    except CardiomapError as fault:
        rate_hz, unit = first.sampling_rate_hz, first.units[0]
        try:
            recording = io.as_recording(source, sampling_rate_hz=rate_hz, unit=unit)
        except CardiomapError:
            raise fault from None
    note = f"{recording.name} is read at {rate_hz:g} Hz and in {unit}, as {first.name} is."
    return replace(recording, warnings=(*recording.warnings, note))


def _by_placement(sensors: Sequence[RingSensor]) -> dict[Path | Recording | None, list[RingSensor]]:
    placements: dict[Path | Recording | None, list[RingSensor]] = {}
    for sensor in sensors:
        source = sensor.recording
        key = Path(source).resolve() if isinstance(source, str | PathLike) else source
        placements.setdefault(key, []).append(sensor)
    return placements


def _placement_name(source: Path | Recording | None) -> str:
    return source.name if isinstance(source, Recording) else Path(source or "").name


def _matched(sensors: Sequence[RingSensor], recording: Recording, table: str) -> list[RingSensor]:
    """The sensors with their channels spelled as the recording spells them."""
    leads = recording.lead_names
    if missing := [name for each in sensors for name in each.channels if find_lead(leads, name) is None]:
        raise GeometryError(
            f"{table} names channels that {recording.name} does not have: {listed(missing, 8)}. "
            f"Its leads are {listed(leads)}. Correct the names, or remove those sensors."
        )
    return [
        replace(each, channels=tuple(leads[recording.index(name)] for name in each.channels))
        for each in sensors
    ]


def _as_sensors(given: Any) -> list[RingSensor]:
    """Anything with a `RingSensor`'s attributes will do, as the simulator's sensors have."""
    if not isinstance(given, Sequence) or not given or not all(hasattr(each, "channels") for each in given):
        raise SettingError("The sensors must be the path of a table, or a list of laplacian.RingSensor.")
    keys = [key.name for key in fields(RingSensor)]
    return [RingSensor(**{key: getattr(each, key) for key in keys if hasattr(each, key)}) for each in given]


def _own_placement(
    keys: list[Path | Recording | None], recording: Recording, source: Any, table: str
) -> Path | Recording | None:
    path = Path(source).resolve() if isinstance(source, str | PathLike) else None
    files = [key for key in keys if isinstance(key, Path)]
    for found in (
        [key for key in keys if key is None or key is source or key == path],
        # A WFDB record may be named with or without its suffix.
        [key for key in files if path and key.with_suffix("") == path.with_suffix("")],
        [key for key in files if key.name == recording.name and not (path and key.exists())],
    ):
        if len(found) == 1:
            return found[0]
    raise GeometryError(
        f"{recording.name} is not among the recordings of {table}, which are "
        f"{listed([_placement_name(key) for key in keys], 6)}, counted from the table's folder. "
        "Analyse one of those, or correct the column `recording`."
    )
