"""Open a saved study."""

import json
from contextlib import suppress
from dataclasses import fields
from os import PathLike
from pathlib import Path

from cardiomap.core.encoding import decode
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
    # A later release may keep the rest of a study elsewhere, but will state its version here.
    with suppress(OSError, ValueError, KeyError, TypeError):
        stated = json.loads((path / "results.json").read_bytes())["format_version"]
        check_version(path / "results.json", "study", stated, FORMAT_VERSION)
    with reading_archive(path if path.is_file() else path / "study.h5", "study", FORMAT_VERSION) as (
        tree,
        arrays,
    ):
        stored = tree | tree.get("further", {})
        results = {
            name: decode(stored[name], method(name).Result, arrays)
            for name in METHODS
            if stored.get(name) is not None
        }
        facts = {
            each.name: decode(tree[each.name], each.type, arrays)
            for each in fields(Study)
            if each.name in tree and each.name not in (*METHODS, "further")
        }
        if unknown := [name for name in tree.get("further", {}) if name not in METHODS]:
            reason = "The file has its result, which opens once the method is registered."
            facts["skipped"] |= dict.fromkeys(unknown, reason)
        return Study(**facts, **result_fields(results))
