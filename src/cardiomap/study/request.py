"""All that the user gave for one analysis."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self

from cardiomap.core import SettingError
from cardiomap.core.encoding import decode, jsonable
from cardiomap.geometry.orientation import Direction
from cardiomap.study.anatomy_files import SurfaceLike
from cardiomap.study.inputs import INPUT_FILES
from cardiomap.study.methods import METHODS
from cardiomap.study.settings import Given


@dataclass(frozen=True, eq=False, kw_only=True)
class Request:
    """The arguments of `analyze`, which describes them. Its input files are in `files`."""

    recording: Any
    only: Sequence[str] | None = None
    groups: str | Sequence[int] | None = None
    span_s: tuple[float, float] | None = None
    single_beat: bool = False
    qrs_ms: tuple[float, float] | None = None
    species: str | None = None
    sampling_rate_hz: float | None = None
    unit: str | None = None
    lead_names: Sequence[str] | None = None
    reading: Mapping[str, Any] | None = None
    exclude: Sequence[str] = ()
    kinds: Mapping[str, str] | None = None
    swap: Sequence[str] = ()
    invert: bool = False
    length_unit: str | None = None
    front: Direction | None = None
    up: Direction | None = None
    inner: Sequence[tuple[SurfaceLike, float]] = ()
    subject: str | None = None
    settings: Given | None = None
    files: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        if unknown := self.files.keys() - INPUT_FILES.keys():
            raise TypeError(f"analyze() got an unexpected keyword argument {min(unknown)!r}")
        named_methods(self.only)
        named_groups(self.groups)
        for name in ("span_s", "qrs_ms"):
            object.__setattr__(self, name, _pair(name, getattr(self, name)))

    @classmethod
    def of(cls, **arguments: Any) -> Self:
        """From the keywords of `analyze`."""
        files = {name: arguments.pop(name) for name in INPUT_FILES if name in arguments}
        return cls(**arguments, files=files)

    @property
    def beat_settings(self) -> dict[str, Any]:
        """The settings of `beats` that have an argument of their own."""
        swap = [self.swap] if isinstance(self.swap, str) else self.swap
        stated = {"species": self.species, "swap": swap, "invert": self.invert}
        qrs = dict(zip(("qrs_onset_ms", "qrs_end_ms"), self.qrs_ms or (), strict=False))
        return qrs | {key: value for key, value in stated.items() if value}

    def arguments(self) -> dict[str, Any]:
        """What a study records of it."""
        own = {each.name: getattr(self, each.name) for each in fields(self)}
        del own["settings"], own["files"]
        given = own | dict.fromkeys(INPUT_FILES) | dict(self.files)
        return {key: _describe(key, value) for key, value in given.items()}


def named_methods(only: Sequence[str] | None) -> tuple[str, ...]:
    names = [name.strip() for name in (only.split(",") if isinstance(only, str) else only or ())]
    if (unknown := [name for name in names if name not in METHODS]) or (only is not None and not names):
        raise SettingError(f"There is no method {(unknown or [''])[0]!r}. Choose among {', '.join(METHODS)}.")
    return tuple(names)


def named_groups(groups: str | Sequence[int] | None) -> tuple[int, ...] | Literal["all"] | None:
    if groups is None or (isinstance(groups, str) and groups == "all"):
        return groups  # type: ignore[return-value]
    listed = groups.split(",") if isinstance(groups, str) else jsonable(groups)
    texts = [str(each).strip() for each in (listed if isinstance(listed, list | range) else [listed])]
    if not all(text.isdecimal() and len(text) < 10 for text in texts):
        raise SettingError(f"The beat groups {groups!r} cannot be read. Give all, or numbers such as 1,3.")
    return tuple(map(int, texts))


def _pair(name: str, given: Any) -> tuple[float, float] | None:
    try:
        return None if given is None else decode(jsonable(given), tuple[float, float])
    except ValueError:
        raise SettingError(f"{name} is {given!r}. Give two finite numbers, a start and an end.") from None


def _describe(key: str, value: Any) -> Any:
    """A file goes by its name alone, since folders often name people."""
    if key == "inner":
        return [[_describe("torso", surface), float(conductivity)] for surface, conductivity in value]
    if key == "groups":
        return jsonable(named_groups(value))
    if key not in ("recording", *INPUT_FILES) or value is None:
        return jsonable(value)
    if key in ("torso", "heart", "ventricles", "segmentation") and isinstance(value, list | tuple):
        return ", ".join(_describe(key, each) for each in value)
    return Path(value).name if isinstance(value, str | PathLike) else f"<{type(value).__name__}>"
