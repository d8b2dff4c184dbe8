"""Open a saved study."""

import json
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from os import PathLike
from pathlib import Path
from typing import Any

from cardiomap.core import Measure
from cardiomap.core.encoding import Arrays, decode, jsonable
from cardiomap.study.archive import check_version, reading_archive
from cardiomap.study.methods import METHODS, method
from cardiomap.study.study import FORMAT_VERSION, Study, result_fields


def load(folder: str | PathLike[str]) -> Study:
    """Open a saved study.

    Parameters
    ----------
    folder
        The folder of results, or its `study.h5`.

    Returns
    -------
    Study
        As it was saved, also by an earlier release.
    """
    path = Path(folder)
    archive = path if path.is_file() else path / "study.h5"
    summary: Mapping[str, Any] = {}
    with suppress(OSError, ValueError, KeyError, TypeError):
        summary = dict(json.loads(archive.with_name("results.json").read_bytes()))
        if archive != path:
            # A later release may keep the rest of a study elsewhere, but will state its version here.
            check_version(path / "results.json", "study", summary["format_version"], FORMAT_VERSION)
    with reading_archive(archive, "study", FORMAT_VERSION) as (tree, arrays):
        study = _decoded(tree, arrays)
    return study if "measured" in tree else _as_it_was_summarised(study, summary)


def _decoded(tree: Mapping[str, Any], arrays: Arrays) -> Study:
    stored = {**tree, **tree.get("further", {})}
    results = {
        name: decode(stored[name], method(name).Result, arrays)
        for name in METHODS
        if stored.get(name) is not None
    }
    facts = {
        each.name: decode(tree[each.name], each.type, arrays)
        for each in fields(Study)
        if each.name in tree and each.name not in (*METHODS, "further", "further_groups")
    }
    if unknown := [name for name in tree.get("further", {}) if name not in METHODS]:
        reason = "The file has its result, which opens once the method is registered."
        facts["skipped"] |= dict.fromkeys(unknown, reason)
    groups = {int(number): _decoded(each, arrays) for number, each in tree.get("further_groups", {}).items()}
    return Study(**facts, **result_fields(results), further_groups=groups)


def _as_it_was_summarised(study: Study, summary: Mapping[str, Any]) -> Study:
    """Version 0.2 kept its finished measures in `results.json` alone. They stand in for those worked out today."""
    with suppress(KeyError, TypeError, ValueError):
        names = ("recording", "settings", "arguments", "corrected")
        # The folder may hold the results of another run than this file's.
        if not all(_holds(jsonable(getattr(study, name)), summary[name]) for name in names):
            return study
        saved = summary["measures"]
        measured = {
            name: {key: _as_saved(each, saved[key]) for key, each in own.items() if key in saved}
            for name, own in study.measured.items()
        }
        return replace(study, measured=measured)
    return study


def _holds(now: Mapping[str, Any], saved: Mapping[str, Any]) -> bool:
    return all(now[key] == saved[key] for key in saved)


def _as_saved(measure: Measure, saved: Mapping[str, Any]) -> Measure:
    bounds = None if saved["low"] is None else (saved["low"], saved["high"])
    return replace(
        measure,
        bounds=bounds,
        **{key: saved[key] for key in ("title", "value", "unit", "interval", "reason")},
    )
