"""An adult's torso and ventricles, for a recording without images. `python -m tools.template` builds them."""

import json
from dataclasses import dataclass, replace
from functools import cache, cached_property
from pathlib import Path

import numpy as np
import scipy

from cardiomap.anatomy.torso import LEFT, STANDARD_SITES, UP, Torso
from cardiomap.anatomy.ventricles import Ventricles
from cardiomap.core import AnalysisError, Axes, Electrodes, FloatArray, IntArray, Surface
from cardiomap.core.encoding import decode
from cardiomap.core.leads import standard_name
from cardiomap.core.value import Value
from cardiomap.geometry.casting import cast
from cardiomap.geometry.mesh import nearest_points

FILE = Path(__file__).with_suffix(".npz")
# The size and the pose lie within those of the real bodies in the table of docs/evidence/anatomy.md.
TORSO = Torso(half_width_mm=178.0, half_depth_mm=137.0, waist=0.05)
# In LPS: the middle of the left ventricle's base, from the torso's axis at the level of V1 and V2, and two directions.
BASE_MM, _TO_APEX, _TO_SEPTUM = np.array([[36.0, -17, 3], [0.51, -0.75, -0.42], [-0.83, -0.58, 0.08]])
# The fit to a vest uses round figures, checked on the vests of `kit` and `hra-man` (validation/anatomy.py).
# Without chest leads, the middle of a vest is taken to lie this far below V1 and V2.
_VEST_MIDDLE_MM = 10.0
# For a vest that is taller than this, the torso is stretched in proportion.
_TALLEST_VEST_MM = 290.0
_FEWEST_ELECTRODES = 16


@dataclass(frozen=True, eq=False, kw_only=True)
class Template(Value):
    """A body in one frame, in mm. Anything computed on it must say "template".

    Parameters
    ----------
    torso
        Closed and wound outward.
    ventricles
        The muscle, with its walls and segments.
    electrodes
        RA, LA, LL and V1 to V6, on the torso. The limb sites are Mason and Likar's.
    axes
        Where the front and the head are.
    heart_scale
        The heart's size as a multiple of the standard one's.
    distance_mm
        The root mean square distance of a vest's electrodes from the torso; 0 without a vest.
    """

    torso: Surface
    ventricles: Ventricles
    electrodes: Electrodes
    axes: Axes
    heart_scale: float = 1.0
    distance_mm: float = 0.0

    @cached_property
    def heart(self) -> Surface:
        """The envelope of the ventricles."""
        return replace(self.ventricles.envelope(1200), name="the template's heart")


@dataclass(frozen=True, eq=False)
class Outline:
    """The outer surface of the template's heart, in the coordinates of its own long axis."""

    surface: Surface
    segments: IntArray


@dataclass(frozen=True, eq=False)
class TemplateShapes:
    body: Template
    outline: Outline
    outline_with_atria: Outline


@cache
def template_shapes() -> TemplateShapes:
    with np.load(FILE) as file:
        return decode(json.loads(str(file["tree"])), TemplateShapes, file)


def heart_pose() -> FloatArray:
    """The matrix that turns the template heart's own coordinates into LPS."""
    apex = _TO_APEX / np.linalg.norm(_TO_APEX)
    inferior = np.cross(apex, _TO_SEPTUM) / np.linalg.norm(np.cross(apex, _TO_SEPTUM))
    return np.column_stack([np.cross(inferior, apex), inferior, apex])


def standard_template() -> Template:
    """The standard body.

    Returns
    -------
    Template
        In LPS (+x left, +y back, +z up), with z = 0 at V1 and V2.
    """
    return template_shapes().body


def fit_template(electrodes: Electrodes, axes: Axes, standard: Template | None = None) -> Template:
    """Scale the template to a vest, and bring it into the vest's coordinates.

    The torso's width, depth and place are fitted, and its skin is then bent smoothly through the electrodes. Its
    height along the body comes from V1 to V6 if the vest has them, and else from the middle of the vest.

    Parameters
    ----------
    electrodes
        At least 16 positions on the trunk, in mm. RA, LA and LL are not used.
    axes
        The body's front and up in those coordinates.
    standard
        What `standard_template()` gives, if it is at hand.

    Returns
    -------
    Template
        Its meshes have the vertices and triangles of `standard_template()`, moved.

    Raises
    ------
    AnalysisError
        If the electrodes are too few, are a flat layout, or do not lie on a torso.
    """
    standard, names = standard or standard_template(), [standard_name(name) for name in electrodes.names]
    trunk = np.array([name not in STANDARD_SITES[:3] for name in names])
    if electrodes.layout != "3d" or trunk.sum() < _FEWEST_ELECTRODES:
        raise AnalysisError(
            f"The template is scaled to {_FEWEST_ELECTRODES} or more electrodes with x, y and z, which "
            f"{electrodes.name} does not have. Give those, or leave the table out to use the standard sites."
        )
    turn = np.column_stack([axes.left, -axes.front, axes.up])
    points = electrodes.positions_mm @ turn
    middle, stretch = _fit_cross_section(points[trunk])
    scale = _height_scale(stretch)
    chest = {row: STANDARD_SITES.index(name) for row, name in enumerate(names) if name in STANDARD_SITES[3:]}
    if chest:
        usual = standard.electrodes.positions_mm[list(chest.values()), 2]
        middle[2] = np.mean(points[list(chest), 2] - stretch[2] * usual)
    vest = (points[trunk] - middle) / stretch

    def skin(places: FloatArray) -> FloatArray:
        return (middle + stretch * _bend_to_vest(places, vest)) @ turn.T

    torso = replace(standard.torso, vertices=skin(standard.torso.vertices))
    gaps = nearest_points(torso, electrodes.positions_mm[trunk]).distances_mm
    distance = float(np.sqrt(np.mean(gaps**2)))
    if distance > 15 * scale:
        raise AnalysisError(
            f"The electrodes of {electrodes.name} lie {distance:.0f} mm from the template's torso, even when it is "
            "scaled to them. Check --front and --up, or give the person's own torso."
        )
    # The heart keeps its depth behind the chest wall.
    wall = TORSO.skin([BASE_MM @ LEFT], [0.0])
    shift = skin(wall)[0] + turn @ (scale * (BASE_MM - wall[0]))
    matrix = scale * turn
    shift -= matrix @ BASE_MM
    return Template(
        torso=torso,
        ventricles=standard.ventricles.moved(matrix, shift),
        electrodes=replace(standard.electrodes, positions_mm=skin(standard.electrodes.positions_mm)),
        axes=axes,
        heart_scale=float(scale),
        distance_mm=distance,
    )


def _height_scale(stretch: FloatArray) -> float:
    """The scale of the height and the heart. It follows a small chest's size, but only the root of a large one's."""
    size = float(np.sqrt(stretch[0] * stretch[1]))
    return min(size, size**0.5)


def _fit_cross_section(points: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The torso's origin and its stretch along each axis. Weak priors settle what a partial vest leaves open."""

    low, high = np.quantile(points, [0.02, 0.98], axis=0)
    span = max((high[0] - low[0]) / (2 * TORSO.half_width_mm), 0.2)

    def body(values: FloatArray) -> tuple[FloatArray, FloatArray]:
        height = max(_height_scale(np.exp(values[2:])), (high[2] - low[2]) / _TALLEST_VEST_MM)
        level = (low[2] + high[2]) / 2 + height * _VEST_MIDDLE_MM
        return np.array([*(100 * values[:2]), level]), np.array([*np.exp(values[2:]), height])

    def misfit(values: FloatArray) -> FloatArray:
        middle, stretch = body(values)
        gaps = _distance_outside_skin((points - middle) / stretch) * np.sqrt(stretch[:2].prod())
        priors = (values[2] - values[3]) / 0.15, (values[2] - np.log(span)) / 0.2
        # A vest on the flat front alone fits a huge torso best, so penalise one much wider than vest and standard.
        excess = np.maximum(values[2:] - np.log(max(span, 1)) - 0.15, 0) / 0.005
        return np.r_[gaps * np.sqrt(16 / len(gaps)) / 6, priors, excess]

    start = [(low[0] + high[0]) / 200, (low[1] + span * TORSO.half_depth_mm) / 100, *[np.log(span)] * 2]
    return body(scipy.optimize.least_squares(misfit, start, loss="soft_l1", diff_step=1e-4, max_nfev=30).x)


def _distance_outside_skin(points: FloatArray) -> FloatArray:
    """How far outside the standard torso each point lies, measured level from its axis."""
    origins = np.outer(np.clip(points[:, 2], TORSO.bottom_mm + 50, TORSO.top_mm - 50), UP)
    on_skin = cast(TORSO.level, origins, points - origins + 1e-9, 34)
    return np.linalg.norm(points - origins, axis=1) - np.linalg.norm(on_skin - origins, axis=1)


def _bend_to_vest(places: FloatArray, vest: FloatArray) -> FloatArray:
    """Move points of the standard skin in or out, by Gaussian regression of the vest's distances from it."""

    def kernel(one: FloatArray) -> FloatArray:
        return np.exp(-((one[:, None] - vest) ** 2).sum(axis=2) / (2 * 70.0**2))

    weights = np.linalg.solve(kernel(vest) + 0.2 * np.eye(len(vest)), _distance_outside_skin(vest))
    gaps = kernel(places) @ weights
    rays = places - np.outer(np.clip(places[:, 2], TORSO.bottom_mm + 50, TORSO.top_mm - 50), UP)
    return places + gaps[:, None] * rays / np.linalg.norm(rays, axis=1, keepdims=True)
