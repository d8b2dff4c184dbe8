"""Surfaces and the fields between them. Importing this loads neither SciPy nor Numba."""

from cardiomap.geometry.capping import cap_holes
from cardiomap.geometry.forward import transfer_matrix
from cardiomap.geometry.shapes import icosphere

__all__ = ["cap_holes", "icosphere", "transfer_matrix"]
