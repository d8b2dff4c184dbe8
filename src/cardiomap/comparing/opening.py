"""Turn what a user names into studies, and give each a name."""

import re
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from cardiomap.core import SettingError
from cardiomap.study import Study, analyze, load

_SAVED = ("study.h5", "results.json")


def open_studies(given: Sequence[Any], options: Mapping[str, Any]) -> list[tuple[str, Study]]:
    """A name and a study for each. One study alone stands for its groups."""
    named, studies = [_split(each) for each in given], []
    if options and all(isinstance(source, Study) or _is_saved(source) for source, _ in named):
        raise SettingError(
            f"These studies are finished, so {', '.join(options)} would have no effect. Give it when you analyse them."
        )
    for source, number in named:
        study = load(source.parent if source.name in _SAVED else source) if _is_saved(source) else source
        if not isinstance(study, Study):
            study = analyze(source, **{"groups": None if number is None else [number], **options})
        if number is not None and number not in study.groups:
            raise SettingError(f"{source} has no analysed beat group {number}. Analyse it with --groups all.")
        studies.append(study if number is None else study.groups[number])
    if len(named) == 1:
        studies += studies[0].further_groups.values()
        named *= len(studies)
    if len(studies) < 2:
        raise SettingError("A comparison needs two recordings or studies, or one with two beat groups.")
    return list(zip(_names([source for source, _ in named], studies), studies, strict=True))


def _split(given: Any) -> tuple[Any, int | None]:
    """`PATH@1`, or the folder `group_1` of a saved study, names a group."""
    if not isinstance(given, str | PathLike):
        return given, None
    path = Path(given)
    if (inner := re.fullmatch(r"group_(\d{1,9})", path.name)) and (path.parent / "study.h5").is_file():
        return path.parent, int(inner[1])
    if (marked := re.fullmatch(r"(.+)@(\d{1,9})", str(path))) and not path.exists():
        return Path(marked[1]), int(marked[2])
    return path, None


def _is_saved(source: Any) -> bool:
    return isinstance(source, Path) and any(source.name == n or (source / n).is_file() for n in _SAVED)


def _names(sources: Sequence[Any], studies: Sequence[Study]) -> list[str]:
    """The shortest that tell the studies apart. Folders often name people, so they come only at need."""
    paths = [each if isinstance(each, Path) else Path() for each in sources]
    groups = [f", group {each.beats.group}" if each.beats and each.beats.group else "" for each in studies]
    names = [(paths[n].name or each.recording.name) + groups[n] for n, each in enumerate(studies)]
    for details in (
        [each.parent.name for each in paths],
        ["{:g} to {:g} s".format(*each.recording.span_s) for each in studies],
        [str(place + 1) for place in range(len(studies))],
    ):
        if len({*zip(names, details, strict=True)}) > len({*names}):
            names = [f"{name} ({more})" if more else name for name, more in zip(names, details, strict=True)]
    return names
