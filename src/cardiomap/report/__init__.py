"""Figures, animations and the HTML report.

Each name is imported when it is first used, so that the numbers can be printed without loading matplotlib.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

__all__ = ["figures", "save_animation", "show", "write_cohort_report", "write_report"]

_HOMES = {
    "save_animation": "animation",
    "show": "notebook",
    "write_cohort_report": "cohort_page",
    "write_report": "page",
}

if TYPE_CHECKING:
    from cardiomap.report import figures
    from cardiomap.report.animation import save_animation
    from cardiomap.report.cohort_page import write_cohort_report
    from cardiomap.report.notebook import show
    from cardiomap.report.page import write_report


def __getattr__(name: str) -> Any:
    if name == "figures":
        return import_module(f"{__name__}.figures")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
