"""Figures, animations and the HTML report.

Names in `__init__.pyi` are imported on first use, so that the numbers can be printed without loading matplotlib.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
