"""Cut the skin of a whole body down to its torso."""

from collections.abc import Sequence

import numpy as np
from scipy.ndimage import binary_fill_holes, distance_transform_edt, label

from cardiomap.core import Surface
from cardiomap.geometry.mending import solid_of
from cardiomap.geometry.mesh import face_areas, longest_side, solidity
from cardiomap.geometry.voxels import Grid, largest_piece

# Set on `visible-man` (docs/evidence/anatomy.md).
# The length over the root of the area is about 1.35 for a whole body, and 0.7 for a torso.
_SLENDER = 1.1
# Limbs and the neck are thinner than this share of the trunk's depth.
_LIMB = 0.65


def is_whole_body(skin: Surface) -> bool:
    """Slender, and not convex as a tank is."""
    return longest_side(skin) > _SLENDER * np.sqrt(face_areas(skin).sum()) and solidity(skin) < 0.6


def trunk_of(pieces: Sequence[Surface], count: int, name: str) -> Surface:
    """The part of the body that a ball too wide for the limbs and the neck can reach, down to the groin."""
    points = np.vstack([each.vertices for each in pieces])
    grid = Grid.around(points, np.ptp(points, axis=0).max() / 220, 0)
    body = binary_fill_holes(solid_of(pieces, grid))
    depth = distance_transform_edt(body)
    radius = _LIMB * depth.max()
    core = largest_piece(depth > radius)
    # The thighs may be as thick, but they are two. The trunk is the stretch with one piece in each slice.
    slices = np.moveaxis(core, int(np.argmax(grid.shape)), 0)
    stretches = label([label(each, np.ones((3, 3)))[1] == 1 for each in slices])[0]
    slices[stretches != stretches[slices.sum(axis=(1, 2)).argmax()]] = False
    # The margin keeps the skin itself, where the ball would round it off.
    return grid.surface_of(largest_piece(body & (distance_transform_edt(~core) < 1.45 * radius)), count, name)
