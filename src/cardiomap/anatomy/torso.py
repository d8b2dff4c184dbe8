"""A smooth torso and the places of its electrodes.

Coordinates are DICOM's: x to the person's left, y to the back, z up, with z = 0 on the nipple line.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cardiomap.core import Electrodes, FloatArray, Surface
from cardiomap.geometry.casting import cast, triangulate

LEFT, FRONT, UP = np.array([[1.0, 0, 0], [0, -1.0, 0], [0, 0, 1.0]])
STANDARD_SITES = ("RA", "LA", "LL", "V1", "V2", "V3", "V4", "V5", "V6")

# Each site's share of the girth from the sternum to the left, and its height in mm: round figures for the usual
# chest sites, and for Mason and Likar's limb sites.
_STANDARD = (
    (-0.20, 165), (0.20, 165), (0.12, -265),
    (-0.026, 2), (0.026, 2), (0.066, -20), (0.107, -42), (0.17, -42), (0.235, -42),
)  # fmt: skip
# The vest's 23 strips of 8 electrodes lie closer on the front and the left, as those of real vests do.
_STRIPS = (
    -0.455, -0.39, -0.325, -0.26, -0.2, -0.15, -0.11, -0.075, -0.042, -0.012, 0.016, 0.046,
    0.078, 0.112, 0.148, 0.185, 0.222, 0.26, 0.3, 0.342, 0.386, 0.432, 0.485,
)  # fmt: skip
_ROWS_MM = (135, 92, 54, 18, -20, -58, -100, -150)


@dataclass(frozen=True)
class Torso:
    half_width_mm: float
    half_depth_mm: float
    waist: float
    """By what share the width falls from the nipple line to the waist."""
    top_mm: float = 205.0
    bottom_mm: float = -310.0

    def level(self, points: FloatArray) -> FloatArray:
        """Negative inside. It has derivatives of every order, which ring sensors need."""
        x, y, z = points.T
        width = self.half_width_mm * (1 + self.waist * np.tanh(z / 160))
        depth = self.half_depth_mm * (1 - 0.22 * np.tanh(((z + 50) / 330) ** 2) * (1 + np.tanh(z / 100)))
        across, through = (x / width) ** 2, (y / depth) ** 2
        along = ((2 * z - self.top_mm - self.bottom_mm) / (self.top_mm - self.bottom_mm)) ** 4
        return across * (0.6 + 0.4 * across) + through * (0.85 + 0.15 * through) + along**2 - 1

    def surface(self, count: int) -> Surface:
        centre = UP * (self.top_mm + self.bottom_mm) / 2
        return Surface(*triangulate(self.level, centre, count), name="the simulated torso")

    def normals(self, points: FloatArray) -> FloatArray:
        steps = 0.01 * np.eye(3)
        slopes = np.column_stack([self.level(points + step) - self.level(points - step) for step in steps])
        return slopes / np.linalg.norm(slopes, axis=1, keepdims=True)

    def girth_mm(self) -> float:
        return 2 * float(self._arc_lengths()[1][-1])

    def skin(self, along_mm: ArrayLike, height_mm: ArrayLike) -> FloatArray:
        """Points on the skin, by their distance left of the sternum along the nipple line, and their height."""
        along = np.asarray(along_mm, float)
        angles, lengths = self._arc_lengths()
        turns = np.sign(along) * np.interp(abs(along), lengths, angles)
        return self._ray(turns, np.asarray(height_mm, float))

    def electrodes(self, *, vest: bool) -> Electrodes:
        """The vest, numbered from 1 down each strip, then the nine sites of the standard ECG."""
        places = [(turn, height) for turn in _STRIPS for height in _ROWS_MM] if vest else []
        names = (*(str(number + 1) for number in range(len(places))), *STANDARD_SITES)
        turns, heights = np.array([*places, *_STANDARD]).T
        return Electrodes(names, self.skin(turns * self.girth_mm(), heights), name="the simulated electrodes")

    def _ray(self, angles: FloatArray, heights_mm: FloatArray) -> FloatArray:
        directions = np.outer(np.sin(angles), LEFT) + np.outer(np.cos(angles), FRONT)
        return cast(self.level, np.outer(heights_mm, UP), directions)

    def _arc_lengths(self) -> tuple[FloatArray, FloatArray]:
        angles = np.linspace(0, np.pi, 181)
        steps = np.linalg.norm(np.diff(self._ray(angles, 0 * angles), axis=0), axis=1)
        return angles, np.concatenate([[0], steps.cumsum()])
