"""Bring electrodes from a digitiser's own coordinates onto the torso."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from cardiomap.core import Electrodes, FloatArray, GeometryError, Surface
from cardiomap.core.leads import LIMBS, find_leads, standard_name
from cardiomap.core.recording import listed
from cardiomap.core.surface import MM_PER_UNIT
from cardiomap.core.value import Value
from cardiomap.geometry.mesh import face_normals, nearest_points

# Assumed errors of a landmark and of an electrode, which weight them in the fit, and the largest misfit accepted.
# They are round figures with no published source.
_LANDMARK_MM, _ELECTRODE_MM = 5.0, 4.0
_WORST_LANDMARKS_MM = 30.0


@dataclass(frozen=True, kw_only=True)
class Registration(Value):
    """How well the electrodes fit the torso after they were registered to it.

    Parameters
    ----------
    landmarks
        The names of the landmarks that were used.
    landmark_distance_mm
        The RMS distance that is left between the two sets of landmarks.
    surface_distance_mm
        The RMS distance that is left from the electrodes to the skin.
    """

    landmarks: tuple[str, ...]
    landmark_distance_mm: float
    surface_distance_mm: float


def register_electrodes(
    electrodes: Electrodes, landmarks: Electrodes, torso: Surface
) -> tuple[Electrodes, Registration]:
    """Move electrodes rigidly onto a torso: first by landmarks, then by the surface as well.

    Parameters
    ----------
    electrodes
        In a digitiser's coordinates, in m, cm, mm or µm. The table holds the landmarks too.
    landmarks
        Three or more of those points, under the same names, in the torso's coordinates and in mm.
    torso
        In mm.

    Returns
    -------
    Electrodes
        In the torso's coordinates. They are not pressed onto the skin.
    Registration
        The distances that are left.

    References
    ----------
    Kabsch (1976) for the landmarks, and Chen and Medioni (1992) for the surface.
    """
    rows = find_leads(electrodes.names, landmarks.names)
    if len(rows) < 3 or electrodes.layout != "3d" or landmarks.layout != "3d":
        raise GeometryError(
            f"{landmarks.name} ({listed(landmarks.names, 4)}) shares {len(rows)} points with {electrodes.name}. "
            "Give three or more under the same names in both, with x, y and z."
        )
    own, wanted = list(rows.values()), landmarks.select(rows).positions_mm
    points = _by_landmarks(electrodes, own, wanted, landmarks.name)
    on_skin = [standard_name(name) not in LIMBS for name in electrodes.names]
    normals, middle = face_normals(torso), points.mean(axis=0)
    for _ in range(20):
        near = nearest_points(torso, points[on_skin])
        # Electrodes far off the skin count less.
        weights = 1 / np.hypot(_ELECTRODE_MM, near.distances_mm / 2)[:, None]
        along = np.vstack([normals[near.faces] * weights, np.tile(np.eye(3), (len(own), 1)) / _LANDMARK_MM])
        moving = np.vstack([points[on_skin], np.repeat(points[own], 3, axis=0)])
        gaps = np.vstack([near.positions_mm, np.repeat(wanted, 3, axis=0)]) - moving
        design = np.hstack([np.cross(moving - middle, along), along])
        step = np.linalg.lstsq(design, (gaps * along).sum(axis=1))[0]
        turn = scipy.spatial.transform.Rotation.from_rotvec(step[:3])
        points = turn.apply(points - middle) + middle + step[3:]
        if np.abs(step * [200, 200, 200, 1, 1, 1]).max() < 0.02:
            break
    return replace(electrodes, positions_mm=points, unit_known=True, space=torso.space), Registration(
        landmarks=tuple(electrodes.names[row] for row in own),
        landmark_distance_mm=_rms(points[own] - wanted),
        surface_distance_mm=_rms(points[on_skin] - nearest_points(torso, points[on_skin]).positions_mm),
    )


def _by_landmarks(electrodes: Electrodes, own: list[int], wanted: FloatArray, name: str) -> FloatArray:
    points = electrodes.positions_mm - electrodes.positions_mm[own].mean(axis=0)
    spread = np.linalg.svd(centred := wanted - wanted.mean(axis=0), compute_uv=False)
    if not spread[1] > 0.05 * spread[0] or not points[own].any():
        raise GeometryError(f"The landmarks of {name} lie on one line. Add one that lies off it.")
    ratio = _rms(centred) / _rms(points[own])
    points = points * min(MM_PER_UNIT.values(), key=lambda factor: abs(np.log(ratio / factor)))
    left, _, right = np.linalg.svd(points[own].T @ centred)
    hand = np.sign(np.linalg.det(left @ right))
    moved, mirrored = (points @ (left * [1, 1, sign]) @ right + wanted.mean(axis=0) for sign in (hand, -hand))
    distance = _rms(moved[own] - wanted)
    if distance > 2 * _LANDMARK_MM + 2 * _rms(mirrored[own] - wanted):
        raise GeometryError(
            f"{electrodes.name} is the mirror image of {name}. Check that left and right are not exchanged, and give "
            "both in right-handed coordinates."
        )
    if distance > _WORST_LANDMARKS_MM:
        raise GeometryError(
            f"The landmarks of {name} stay {distance:.0f} mm from those of {electrodes.name} at best. Check that "
            "each name stands for the same point in both."
        )
    return moved


def _rms(offsets: FloatArray) -> float:
    return float(np.sqrt((offsets**2).sum(axis=1).mean()))
