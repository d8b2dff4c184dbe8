"""Body surface potential mapping and ECG imaging. Research software, not a medical device.

Each name in `__init__.pyi` is imported when it is first used, so that importing the package takes no time.
"""

import lazy_loader

from cardiomap._version import __version__ as __version__

__getattr__, __dir__, _ = lazy_loader.attach_stub(__name__, __file__)

# Without the subpackages, or `import *` would hide the standard library's `io`.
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
