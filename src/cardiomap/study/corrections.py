"""Corrections that a user made in the report: a few settings, tied to one recording."""

import json
from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import Any

from cardiomap.core import FormatError, SettingError
from cardiomap.core.encoding import jsonable
from cardiomap.study.archive import check_version
from cardiomap.study.methods import corrections_of
from cardiomap.study.study import Study

FORMAT_VERSION = 1
_LARGEST_BYTES = 1_000_000


def blank_corrections(study: Study) -> dict[str, Any]:
    """The content of a corrections file for this study's recording, with the corrections that it was made with."""
    made: dict[str, dict[str, Any]] = {}
    for name, _, key in (each.partition(".") for each in study.corrected):
        made.setdefault(name, {})[key] = study.corrected[f"{name}.{key}"]["corrected"]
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


def read_corrections(
    given: str | PathLike[str], fingerprint: str, span_s: tuple[float, float], single_beat: bool
) -> dict[str, dict[str, Any]]:
    """Method → setting → value, if the file was made for this recording, analysed in this way."""
    path = Path(given)
    try:
        with path.open("rb") as file:
            content = json.loads(file.read(_LARGEST_BYTES))
        if content["cardiomap"] != "corrections":
            raise ValueError("it is another kind of file")
        check_version(path, "corrections", content["format_version"], FORMAT_VERSION)
        made_for, tables = content["recording"], content["corrections"]
        if unknown := [
            f"{n}.{key}" for n, table in tables.items() for key in table.keys() - corrections_of(n).keys()
        ]:
            raise ValueError(f"{unknown[0]} cannot be corrected")
        if made_for["fingerprint"] != fingerprint:
            raise SettingError(
                f"{path.name} was made for another recording. Give the corrections saved from this one's report."
            )
        start_s, end_s = made_for["span_s"]
        if (
            max(abs(start_s - span_s[0]), abs(end_s - span_s[1])) > 1e-6
            or made_for["single_beat"] != single_beat
        ):
            flags = f"--span {start_s:g} {end_s:g}" + " --single-beat" * made_for["single_beat"]
            raise SettingError(
                f"{path.name} was made for another analysis of this recording. Run it with {flags}."
            )
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError) as error:
        cause = (
            error.strerror
            if isinstance(error, OSError)
            else f"it lacks {error}"
            if isinstance(error, KeyError)
            else error
        )
        raise FormatError(f"{path} is no corrections file ({cause}). Save one from the report.") from None
    return {name: dict(table) for name, table in tables.items()}


def changes(tables: Mapping[str, Mapping[str, Any]], automatic: Study | None) -> dict[str, dict[str, Any]]:
    """`method.setting` → its automatic and its corrected value. `automatic` is the study without them, if any."""
    results = {} if automatic is None else automatic.results
    found = {}
    for name, table in tables.items():
        for key, value in table.items():
            correction = corrections_of(name)[key]
            if name in results:
                before = correction.automatic(results[name], value)
            else:
                before = dict.fromkeys(value) if correction.by_name else None
            found[f"{name}.{key}"] = {"automatic": before, "corrected": value}
    return jsonable(found)
