"""The choices in fitting activation through the wall."""

from dataclasses import dataclass
from typing import Literal, get_args

from cardiomap.core import SettingError

Foci = Literal["auto", "one", "several"]


@dataclass(frozen=True, kw_only=True)
class Settings:
    """The choices in fitting activation through the wall."""

    foci: Foci = "auto"
    """`auto` takes several foci for a narrow QRS, and for a wide one only if they fit much better than one."""
    template: bool = False
    """Use the template although the person's own ventricles are given."""
    ectopic_groups: int = 3
    """The most further beat groups that are located, commonest first."""

    def __post_init__(self) -> None:
        if self.foci not in get_args(Foci):
            raise SettingError(f"activation.foci is {self.foci!r}. Choose among {', '.join(get_args(Foci))}.")
        if self.ectopic_groups < 0:
            raise SettingError(f"activation.ectopic_groups is {self.ectopic_groups}. Give 0 or more.")
