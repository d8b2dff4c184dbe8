"""Which way the body faces in the coordinates of its geometry."""

from dataclasses import dataclass

import numpy as np

from cardiomap.core.arrays import FloatArray, read_only
from cardiomap.core.errors import SettingError
from cardiomap.core.value import Value


@dataclass(frozen=True, eq=False)
class Axes(Value):
    """The directions of the body in the right-handed coordinates of its geometry.

    Parameters
    ----------
    front, up
        Three numbers each, towards the chest and the head. They are made orthonormal.
    known
        False if they were guessed. Figures may then use them, but no result takes its sign from them.
    """

    front: FloatArray
    up: FloatArray
    known: bool = True

    def __post_init__(self) -> None:
        up, front = np.asarray(self.up, float), np.asarray(self.front, float)
        if up.shape != (3,) or front.shape != (3,) or not np.linalg.norm(np.cross(up, front)) > 1e-9:
            raise SettingError("Front and up must be two different directions, such as --front +x --up +z.")
        up = up / np.linalg.norm(up)
        front = front - (front @ up) * up
        object.__setattr__(self, "up", read_only(up))
        object.__setattr__(self, "front", read_only(front / np.linalg.norm(front)))

    @property
    def left(self) -> FloatArray:
        """To the person's own left."""
        return np.cross(self.up, self.front)

    def body_coordinates(self, points: FloatArray) -> FloatArray:
        """Points × 3 as distances to the front, the left and up."""
        return points @ np.array([self.front, self.left, self.up]).T
