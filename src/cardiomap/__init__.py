"""Body surface potential mapping and ECG imaging. Research software, not a medical device.

Each name is imported when it is first used, so that importing the package takes no time.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cardiomap._version import __version__ as __version__

_HOMES = {
    "CardiomapError": "core",
    "Electrodes": "core",
    "Recording": "core",
    "Surface": "core",
    "read_electrodes": "io",
    "read_recording": "io",
    "read_surface": "io",
    "Study": "study",
    "analyze": "study",
    "load": "study",
    "analyze_cohort": "cohort",
    "ControlGroup": "study.controls",
    "Estimator": "study.estimator",
    "learn_estimator": "study.estimator",
}
_PACKAGES = (
    *("core", "io", "beats", "geometry", "anatomy", "study", "cohort", "live", "report", "simulate"),
    *("maps", "laplacian", "imaging", "high_frequency", "organization", "vectorcardiogram", "activation"),
)

__all__ = [
    "CardiomapError",
    "ControlGroup",
    "Electrodes",
    "Estimator",
    "Recording",
    "Study",
    "Surface",
    "analyze",
    "analyze_cohort",
    "learn_estimator",
    "load",
    "read_electrodes",
    "read_recording",
    "read_surface",
]

if TYPE_CHECKING:
    from cardiomap.cohort import analyze_cohort
    from cardiomap.core import CardiomapError, Electrodes, Recording, Surface
    from cardiomap.io import read_electrodes, read_recording, read_surface
    from cardiomap.study import Study, analyze, load
    from cardiomap.study.controls import ControlGroup
    from cardiomap.study.estimator import Estimator, learn_estimator


def __getattr__(name: str) -> Any:
    if name in _PACKAGES:
        return import_module(f"{__name__}.{name}")
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted([*_HOMES, *_PACKAGES, "__version__"])
