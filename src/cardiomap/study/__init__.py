"""Run the methods on a recording, and keep what they find.

Names in `__init__.pyi` are imported on first use, so that the command line can read the declarations here at no cost.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
