"""One module a method. Each public function takes a study and returns a matplotlib figure."""

from pkgutil import iter_modules

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach(__name__, [each.name for each in iter_modules(__path__)])
