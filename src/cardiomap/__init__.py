"""Body surface potential mapping and ECG imaging. Research software, not a medical device.

Each name in `__init__.pyi` is imported when it is first used, so that importing the package takes no time.
"""

from pkgutil import iter_modules

import lazy_loader

__getattr__, __dir__, _names = lazy_loader.attach_stub(__name__, __file__)

# Without the subpackages, or `import *` would hide the standard library's `io`.
__all__ = sorted({*_names} - {"__version__", *(each.name for each in iter_modules(__path__))})
