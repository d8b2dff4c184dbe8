"""The choices in fitting activation through the wall."""

from dataclasses import dataclass
from typing import Literal, get_args

from cardiomap.core import SettingError
from cardiomap.core.value import Value

Foci = Literal["auto", "one", "several"]


@dataclass(frozen=True, kw_only=True)
class Settings(Value):
    """The choices in fitting activation through the wall.

    Parameters
    ----------
    foci
        `one`, `several`, or `auto`, which takes several only if they fit much better or one does not fit.
    template
        Use the template although the person's own ventricles are given.
    ectopic_groups
        The most further beat groups that get maps, figures and measures, commonest first. With 0 none is located.
    """

    foci: Foci = "auto"
    template: bool = False
    ectopic_groups: int = 3

    def __post_init__(self) -> None:
        if self.foci not in get_args(Foci):
            raise SettingError(f"activation.foci is {self.foci!r}. Choose among {', '.join(get_args(Foci))}.")
        if self.ectopic_groups < 0:
            raise SettingError(f"activation.ectopic_groups is {self.ectopic_groups}. Give 0 or more.")
