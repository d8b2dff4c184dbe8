from functools import cache

import numpy as np

from cardiomap.geometry.voxels import Grid


def _level(points, x, radii):
    return (np.linalg.norm((points - [x, 0, 0]) / radii, axis=-1) - 1) * min(radii)


@cache
def cups(lids, right=True):
    """Two half ellipsoids with the apex at +z and the right one at +x; and each vertex's wall, −1 near the base."""

    def levels(points):
        left, other = _level(points, 0, (34, 34, 82)), _level(points, 24, (48, 36, 68)) + 999 * (not right)
        pools = (
            _level(points, 0, (24, 24, 72)),
            np.maximum(_level(points, 24, (43, 31, 62)), -left) + 999 * (not right),
        )
        return np.minimum(left, other), *pools

    grid = Grid.around(np.array([[-36.0, -38, -6], [74, 38, 84]]), 2.5, 0)
    outer, *pools = levels(grid.centres_mm)
    height = grid.centres_mm[..., 2]
    pool = np.maximum(np.minimum(*pools), -height) if lids else np.minimum(*pools)
    muscle = grid.zero_level(np.max([outer, -pool, -height - 5 * lids], axis=0), 1800, "cups")
    walls = np.abs(levels(muscle.vertices)).argmin(axis=0)
    return muscle, np.where(muscle.vertices[:, 2] > 4, walls, -1)
