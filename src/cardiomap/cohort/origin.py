"""Keep in a cohort's folder which manifest and arguments its results come from."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from cardiomap.cohort.journal import Journal
from cardiomap.cohort.listing import list_entries
from cardiomap.cohort.manifest import Entry
from cardiomap.cohort.stamps import relative
from cardiomap.core import CardiomapError, FormatError
from cardiomap.core.files import replacing
from cardiomap.study.reading import reading_options

_RUN = ".cardiomap-run.json"


def entries_in(manifest: Path, output: Path, arguments: Mapping[str, Any]) -> list[Entry]:
    return list_entries(manifest, output, reading_options(arguments.get("reading") or {})["recording"])


def note_run(
    output: Path,
    manifest: Path,
    entries: Sequence[Entry],
    arguments: Mapping[str, Any] | None = None,
    options: Mapping[str, Any] | None = None,
) -> None:
    """The `arguments` mark a run as finished. They are left out if one is an object that JSON cannot hold."""
    run = {"manifest": relative(manifest.resolve(), output), **_digests(entries)}
    text = json.dumps(run)
    if arguments is not None:
        files = {name: relative(each, output) for name, each in arguments.items() if isinstance(each, Path)}
        plain = {name: each for name, each in arguments.items() if name not in files}
        with suppress(TypeError):
            text = json.dumps(run | {"files": files, "arguments": plain, "options": options})
    with replacing(output / _RUN) as partial:
        partial.write_text(text, encoding="utf-8")


def check_same_cohort(output: Path, manifest: Path, entries: Sequence[Entry]) -> None:
    """A cohort is its manifest, however that is edited. One that has moved is known by its rows."""
    try:
        run = json.loads((output / _RUN).read_bytes())
        earlier = (output / run["manifest"]).resolve()
    except (OSError, ValueError, KeyError, TypeError):
        return
    if earlier == manifest.resolve() or Journal(output).is_empty():
        return
    try:
        entries_in(earlier, output, {})
    except CardiomapError:
        if run.get("rows") == _digests(entries)["rows"]:
            return
    raise FormatError(
        f"{output} holds the results of another cohort, {run['manifest']}. Nothing was replaced. "
        "Choose another folder, or edit that manifest to change its cohort."
    )


def finished_run(output: Path) -> tuple[list[Entry], dict[str, Any]]:
    """The rows and the arguments of `analyze` from which the table in this folder was made."""
    try:
        run = json.loads((output / _RUN).read_bytes())
        shared = run["arguments"] | {name: (output / each).resolve() for name, each in run["files"].items()}
        manifest = output / run["manifest"]
    except (OSError, ValueError, KeyError, TypeError):
        raise FormatError(
            f"{output} holds no finished cohort. Give the output folder of `cardiomap cohort`, or resume that run."
        ) from None
    entries = entries_in(manifest, output, shared)
    if any(run.get(key, now) != now for key, now in _digests(entries).items()):
        raise FormatError(
            f"The rows of {manifest.name} have changed since the table was made. Run the cohort again."
        )
    return entries, shared


def run_options(output: Path) -> dict[str, Any]:
    """The manifest and the cohort's own options, with which a finished run can be repeated."""
    try:
        run = json.loads((output / _RUN).read_bytes())
        return run["options"] | {"manifest": (output / run["manifest"]).resolve()}
    except (OSError, ValueError, KeyError, TypeError):
        raise FormatError(
            f"{output} does not say how its cohort was run. Run `cardiomap cohort` again, which uses the review."
        ) from None


def _digests(entries: Sequence[Entry]) -> dict[str, str]:
    def digest(texts: Iterable[str]) -> str:
        return hashlib.sha256("".join(texts).encode()).hexdigest()[:24]

    return {
        "rows": digest(entry.folder for entry in entries),
        "listed": digest(str(entry.listed) for entry in entries),
    }
