"""Locate a peak more finely than one sample."""

import numpy as np
from numpy.typing import ArrayLike

from cardiomap.core.arrays import FloatArray


def peak_offset(before: ArrayLike, at: ArrayLike, after: ArrayLike) -> FloatArray:
    """Samples from the middle of three values to the top of the parabola through them; 0 if it has no top."""
    bend = np.subtract(at, before) + np.subtract(at, after)
    return np.divide(np.subtract(after, before), 2 * bend, out=np.zeros(np.shape(bend)), where=bend > 0)
