"""The corrections file: what a user changed in one recording.

Format 2 names a beat by its time in the file and a lead by the file's channel, so that neither depends on the other
corrections. Format 1 counted boundaries from the chosen group's time zero, and named leads as they are after any swap.
"""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

from cardiomap.beats.settings import BOUNDARIES, P_BOUNDARIES
from cardiomap.core import FormatError, SettingError
from cardiomap.core.encoding import decode, jsonable
from cardiomap.study.archive import check_version
from cardiomap.study.context import Context
from cardiomap.study.methods import corrections_of
from cardiomap.study.settings import Tables
from cardiomap.study.study import Study

FORMAT_VERSION = 2
LEAD_LISTS = ("bad_leads", "good_leads")
MARKS = (*P_BOUNDARIES, *BOUNDARIES)
FILE_NAME = "corrections.json"
"""Under which the workbench saves it."""
LARGEST_BYTES = 1_000_000


@dataclass(frozen=True, kw_only=True)
class Corrections:
    name: str = ""
    version: int = FORMAT_VERSION
    tables: Tables = field(default_factory=dict)
    boundaries: tuple[tuple[float, dict[str, float]], ...] = ()
    """The time of a beat, and boundaries of its group in ms from that time."""
    group_s: float | None = None
    """The time of a beat of the group to analyse."""


def blank_corrections(study: Study) -> dict[str, Any]:
    """The content of a corrections file for this study's recording, with the corrections that it was made with."""
    made: dict[str, dict[str, Any]] = {}
    for name, _, key in (each.partition(".") for each in study.corrected):
        value = study.corrected[f"{name}.{key}"]["corrected"]
        if name == "beats" and key in LEAD_LISTS:
            value = [study.recording.channel_of(lead) for lead in value]
        elif name == "beats" and key == "group" and study.beats is not None:
            value = {"beat_s": study.beats.middle_beat_s}
        elif name == "beats" and key in MARKS and value is not None:
            continue
        made.setdefault(name, {})[key] = value
    for group in study.groups.values():
        own = {key: group.corrected.get(f"beats.{key}", {}).get("corrected") for key in MARKS}
        if group.beats is not None and (own := {key: ms for key, ms in own.items() if ms is not None}):
            made.setdefault("beats", {}).setdefault("boundaries", []).append(
                {"beat_s": group.beats.middle_beat_s} | own
            )
    facts = study.recording
    recording = {
        "fingerprint": facts.fingerprint,
        "span_s": list(facts.span_s),
        "single_beat": facts.single_beat,
    }
    return {
        "cardiomap": "corrections",
        "format_version": FORMAT_VERSION,
        "recording": recording,
        "corrections": made,
    }


def read_corrections(given: str | PathLike[str] | Mapping[str, Any] | None, context: Context) -> Corrections:
    """From a file or its content, if that was made for this recording, analysed in this way."""
    if given is None:
        return Corrections()
    path = Path("corrections={…}" if isinstance(given, Mapping) else given)
    try:
        if not isinstance(given, Mapping):
            with path.open("rb") as file:
                given = dict(json.loads(file.read(LARGEST_BYTES)))
        if given["cardiomap"] != "corrections":
            raise ValueError("it is another kind of file")
        check_version(path, "corrections", given["format_version"], FORMAT_VERSION)
        made = _parsed(path.name, given["format_version"], given["corrections"])
        _check_recording(path.name, given["recording"], context)
    except OSError as error:
        cause = error.strerror
    except KeyError as error:
        cause = f"it lacks {error}"
    except (ValueError, TypeError, AttributeError, RecursionError) as error:
        cause = str(error)
    else:
        return made
    raise FormatError(f"{path} is no corrections file ({cause}). Save one from the report.")


def _parsed(name: str, version: int, content: Mapping[str, Mapping[str, Any]]) -> Corrections:
    tables = {method: dict(table.items()) for method, table in content.items()}
    beats = tables.get("beats", {})
    boundaries = [
        _boundaries(entry) for entry in _value("boundaries", beats.pop("boundaries", []), list[Any])
    ]
    group_s = (
        _value("beat_s", beats.pop("group")["beat_s"], float)
        if isinstance(beats.get("group"), Mapping)
        else None
    )
    for method, table in tables.items():
        if unknown := table.keys() - corrections_of(method).keys():
            raise ValueError(f"{method}.{min(unknown)} cannot be corrected")
    return Corrections(
        name=name, version=version, tables=tables, boundaries=tuple(boundaries), group_s=group_s
    )


def _boundaries(entry: Any) -> tuple[float, dict[str, float]]:
    times = {
        key: _value(key, value, float) for key, value in _value("boundaries", entry, dict[str, Any]).items()
    }
    if unknown := times.keys() - {"beat_s", *MARKS}:
        raise ValueError(f"{min(unknown)} is no boundary")
    return times.pop("beat_s"), times


def _value(name: str, given: Any, kind: Any) -> Any:
    try:
        return decode(jsonable(given), kind)
    except ValueError as expected:
        raise ValueError(f"{name} must be {expected}") from None


def _check_recording(name: str, made_for: Mapping[str, Any], context: Context) -> None:
    if made_for["fingerprint"] != context.fingerprint:
        raise SettingError(
            f"{name} was made for another recording. Give the corrections saved from this one's report."
        )
    (start_s, end_s), single_beat = made_for["span_s"], made_for["single_beat"]
    apart_s = max(abs(start_s - context.span_s[0]), abs(end_s - context.span_s[1]))
    if apart_s > 1e-6 or single_beat != context.single_beat:
        flags = f"--span {start_s:g} {end_s:g}{' --single-beat' if single_beat else ''}"
        raise SettingError(f"{name} was made for another analysis of this recording. Run it with {flags}.")
