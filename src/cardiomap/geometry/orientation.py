"""Find which way a body faces in the coordinates of its geometry."""

from collections.abc import Sequence

import numpy as np

from cardiomap.core import Axes, Electrodes, FloatArray, GeometryError, SettingError, Surface
from cardiomap.core.leads import find_standards

Direction = str | Sequence[float] | FloatArray
"""An axis such as `+x` or `-y`, or three numbers."""

# Rough places on an adult, in mm to the front, the left and up.
_LANDMARKS = {
    "V1": (100, -25, 0),
    "V2": (100, 25, 0),
    "V3": (100, 55, -20),
    "V4": (90, 90, -40),
    "V5": (55, 140, -40),
    "V6": (0, 160, -40),
    "RA": (40, -160, 150),
    "LA": (40, 160, 150),
    "LL": (50, 100, -240),
}
_LEAST_LANDMARKS = 5
# Axes within this round angle of the file's own are snapped to them.
_SNAP = np.cos(np.radians(25))


def find_axes(
    electrodes: Electrodes | None,
    torso: Surface | None,
    heart: Surface | None = None,
    *,
    front: Direction | None = None,
    up: Direction | None = None,
) -> Axes:
    """From `front` and `up`, else the standard leads among the electrodes, else a guess that is marked as one."""
    given_front, given_up = (None if each is None else _vector(each) for each in (front, up))
    if given_front is not None and given_up is not None:
        return Axes(given_front, given_up)
    if electrodes is not None and (found := axes_of_leads(electrodes)) is not None:
        front = found.front if given_front is None else given_front
        return Axes(front, found.up if given_up is None else given_up)
    sites = None if electrodes is None else electrodes.positions_mm
    body = sites if torso is None else torso.vertices
    if body is None:
        raise GeometryError(
            "The body's axes cannot be found without electrodes or a torso. Give one of them."
        )
    if given_up is None:
        given_up = _guess_up(body if sites is None else sites, body, given_front)
    if given_front is None:
        given_front = _guess_front(body, sites, heart, given_up)
    return Axes(given_front, given_up, known=False)


def _vector(direction: Direction) -> FloatArray:
    try:
        if isinstance(direction, str):
            text = direction.strip().lower()
            if text.lstrip("+-") in ("x", "y", "z"):
                return np.eye(3)["xyz".index(text[-1])] * (-1 if text[0] == "-" else 1)
            direction = [float(part) for part in text.split(",")]
        vector = np.array(direction, float).reshape(3)
        if np.isfinite(vector).all() and vector.any():
            return vector / np.linalg.norm(vector)
    except ValueError:
        pass
    raise SettingError(
        f"The direction {direction!r} cannot be read. Give an axis such as +x or -y, or three numbers."
    )


def axes_of_leads(electrodes: Electrodes) -> Axes | None:
    """From the chest and limb electrodes, if enough of them are there and lie as they should."""
    if len(rows := find_standards(electrodes.names, _LANDMARKS)) < _LEAST_LANDMARKS:
        return None
    found = electrodes.positions_mm[list(rows.values())]
    usual = np.array([_LANDMARKS[name] for name in rows], float)
    found, usual = found - found.mean(axis=0), usual - usual.mean(axis=0)
    left, strengths, right = np.linalg.svd(usual.T @ found)
    hand = np.sign(np.linalg.det(left @ right))
    scale = np.linalg.norm(usual) * np.linalg.norm(found) + 1e-30
    misfit, mirrored_misfit = (1 - (strengths @ [1, 1, sign]) / scale for sign in (hand, -hand))
    if mirrored_misfit < min(misfit / 3, misfit - 0.02):
        raise GeometryError(
            f"The standard leads in {electrodes.name} lie as in a mirror, so left and right would be exchanged. "
            "Give right-handed coordinates: change the sign of one coordinate, in every file."
        )
    if misfit > 0.15:
        return None
    front, _, up = (left * [1, 1, hand]) @ right
    # Scanners and digitisers are set up along the body, more exactly than electrodes are placed.
    if min(np.abs(front).max(), np.abs(up).max()) > _SNAP:
        front, up = (np.sign(each) * (np.abs(each) == np.abs(each).max()) for each in (front, up))
    return Axes(front, up)


def check_axes(electrodes: Electrodes, axes: Axes) -> None:
    """Refuse axes by which the chest electrodes do not run from the front of the chest round to its left."""
    rows = find_standards(electrodes.names, _LANDMARKS)
    chest = [name for name in rows if name.startswith("V")]
    if len(chest) < _LEAST_LANDMARKS:
        return
    if len(rows) == len(_LANDMARKS):
        # Mirrored chest leads also fit axes that are turned by 90°. With the limb leads, this detects the mirror.
        axes_of_leads(electrodes)
    found = axes.body_coordinates(electrodes.positions_mm[[rows[name] for name in chest]])
    usual = np.array([_LANDMARKS[name] for name in chest], float)
    found, usual = found - found.mean(axis=0), usual - usual.mean(axis=0)
    # Leads that fit no axes at all are no evidence against the given ones.
    misfits = (found * usual).sum() < 0.7 * np.linalg.norm(found) * np.linalg.norm(usual)
    if misfits and axes_of_leads(electrodes):
        raise GeometryError(
            f"V1 to V6 in {electrodes.name} do not run from the sternum to the left side by the given front and up. "
            "Leave out --front and --up, which the leads show, or correct them."
        )
    if found[:, 1] @ usual[:, 1] < -0.7 * np.linalg.norm(found[:, 1]) * np.linalg.norm(usual[:, 1]):
        raise GeometryError(
            f"V1 to V6 in {electrodes.name} run to the right by the given front and up, so left and right would be "
            "exchanged. Correct --front and --up, or give right-handed coordinates."
        )


def _guess_up(sites: FloatArray, body: FloatArray, front: FloatArray | None) -> FloatArray:
    """The axis that the electrodes go around: +z, unless another is clearly better."""
    scaled = (sites - (body.min(axis=0) + body.max(axis=0)) / 2) / (np.ptp(body, axis=0) + 1e-9)
    radii = [np.linalg.norm(np.delete(scaled, axis, 1), axis=1) for axis in range(3)]
    holes = np.quantile(radii, 0.05, axis=1)
    holes[2] = 1.5 * holes[2] + 0.01
    # The normal of a flat patch cannot be up.
    holes[np.ptp(body, axis=0) < 0.1 * np.ptp(body, axis=0).max()] = -1
    if front is not None:
        holes[np.abs(front).argmax()] = -2
    return np.eye(3)[holes.argmax()]


def _guess_front(
    body: FloatArray, sites: FloatArray | None, heart: Surface | None, up: FloatArray
) -> FloatArray:
    """Along the body's thinnest axis, towards the heart, or else towards most electrodes."""
    depths = np.ptp(body, axis=0)
    axis = int(np.where(np.arange(3) == np.abs(up).argmax(), np.inf, depths).argmin())
    middle = (body[:, axis].min() + body[:, axis].max()) / 2
    lean = 0.0 if heart is None else (heart.vertices[:, axis].mean() - middle) / depths[axis]
    if abs(lean) < 0.08 and sites is not None:
        lean = np.sign(sites[:, axis] - middle).mean() / 2
    # Otherwise follow convention: x to the front, or y to the back as in DICOM.
    return np.eye(3)[axis] * (np.sign(lean) if abs(lean) >= 0.08 else -1 if axis == 1 else 1)
