"""Electrodes that were never placed, or that lie far off the surface of the others."""

import numpy as np

from cardiomap.core import BoolArray, Electrodes, Flag, FloatArray, Surface
from cardiomap.core.leads import LIMBS, standard_name
from cardiomap.core.recording import listed
from cardiomap.geometry.mesh import nearest_points

# Round figures with no published source.
_LEAST_ELECTRODES = 16
_NEIGHBOURS = 8
_NEAREST = 3
# Without a torso, an electrode is off if its height above its neighbours' planes exceeds both this many electrode
# spacings and this share of its distance from them.
_OFF_SPACINGS, _OFF_SINE = 1.0, 0.6
# With one, if its distance exceeds both this share of the torso's length and this multiple of the median distance.
_OFF_THE_TORSO, _TIMES_MEDIAN = 0.08, 5.0
_MOST_SHARE_OFF = 0.1


def without_unplaced(table: Electrodes, torso: Surface | None = None) -> tuple[Electrodes, tuple[Flag, ...]]:
    """The table without the electrodes whose position cannot be true, and a flag that names them."""
    trunk = [name for name in table.names if standard_name(name) not in LIMBS]
    if table.layout != "3d" or len(trunk) < _LEAST_ELECTRODES:
        return table, ()
    points = table.select(trunk).positions_mm
    blank = np.count_nonzero(points, axis=1) == 0
    # One electrode may be the origin of the coordinates, but not two.
    lost = blank & (blank.sum() > 1)
    if (~lost).sum() < _LEAST_ELECTRODES:
        return table, ()
    if torso is None:
        off = _off_the_surface(points[~lost])
    else:
        distances = nearest_points(torso, points[~lost]).distances_mm
        size = np.ptp(torso.vertices, axis=0).max()
        off = distances > max(_OFF_THE_TORSO * size, _TIMES_MEDIAN * np.median(distances))
    # If many are off, the fault lies in the table as a whole.
    lost[~lost] = off & (off.mean() <= _MOST_SHARE_OFF)
    if not lost.any():
        return table, ()
    names = tuple(name for name, gone in zip(trunk, lost, strict=True) if gone)
    unset = blank[lost].all()
    why = "at 0, 0, 0, as if never placed" if unset else "far off the surface of the other electrodes"
    message = (
        f"{table.name} puts {listed(names, 8)} {why}. Without a position a lead is left out of the maps, the "
        "Laplacian and imaging. Give the true one."
    )
    flag = Flag(kind="misplaced_leads", message=message, leads=names, spoils=("neighbours",))
    return table.select(name for name in table.names if name not in names), (flag,)


def _off_the_surface(points: FloatArray) -> BoolArray:
    """Whether each point lies steeply above or below the tangent planes of all its nearest points."""
    gaps = np.sqrt(sum(np.subtract.outer(axis, axis) ** 2 for axis in points.T))
    order = np.argsort(gaps - np.eye(len(points)), axis=1)[:, : _NEIGHBOURS + 2]
    spacing = np.median(np.take_along_axis(gaps, order, axis=1)[:, 2])
    off = np.zeros(len(points), bool)
    for row in np.flatnonzero(gaps[np.arange(len(points)), order[:, 1]] > _OFF_SPACINGS * spacing):
        heights, limits = [], []
        for other in order[row, 1 : _NEAREST + 1]:
            patch = points[order[other][order[other] != row][: _NEIGHBOURS + 1]]
            _, sizes, directions = np.linalg.svd(patch - patch.mean(axis=0))
            # The electrodes of one strip span no plane.
            flat = sizes[1] > max(1.5 * sizes[2], 0.2 * sizes[0])
            heights.append(abs(directions[2] @ (points[row] - points[other])) * flat)
            local = max(spacing, np.linalg.norm(patch[2] - patch[0]))
            limits.append(max(_OFF_SPACINGS * local, _OFF_SINE * gaps[row, other]))
        off[row] = np.greater(heights, limits).all()
    return off
