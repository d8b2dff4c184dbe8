"""When each voxel of the ventricles is activated and recovers, in each kind of beat."""

from dataclasses import dataclass

import numpy as np

from cardiomap.core import BoolArray, FloatArray, IntArray
from cardiomap.simulate.body import Body, random_for
from cardiomap.simulate.heart import Heart
from cardiomap.simulate.tissue import Tissue, arrival_ms, smooth_noise

# Conduction velocities in mm/ms; the last is the endocardium's without Purkinje fibres. These and the terminals of the
# bundle branches were tuned on PTB records of healthy people and of bundle branch block.
_ALONG_FIBRES, _ACROSS_FIBRES, _PURKINJE, _ENDOCARDIUM = 0.53, 0.31, 1.2, 0.69
# A wave from a focus enters the Purkinje network backwards, and gets only this share of its extra speed.
_RETROGRADE = 0.45
# The septal layer that delays the wave in right bundle branch block.
_BORDER_MM, _BORDER_SLOWING = 6.5, 2.1
_SCAR_SPEED, _SCAR_STRENGTH = 0.5, 0.3
# The blood on both sides of the septum short-circuits part of its current.
_SEPTAL_STRENGTH = 0.7
# The terminals of the bundle branches: angle and height as in `Heart.wall`, and delay in ms.
_LEFT_BRANCH = ((-10, 0.23, 0), (83, 0.2, 4), (-72, 0.43, 9), (170, 0.5, 20), (35, 0.72, 13))
_RIGHT_BRANCH = ((12, 0.67, 16),)
_RIGHT_SEPTUM = ((-5, 0.53, 14),)

SITES = {
    "rv_apex": (0, 0.93, True),
    "rv_outflow": (55, -0.15, True),
    "rv_lateral": (-10, 0.15, True),
    "lv_apex": (180, 0.98, False),
    "lv_anterior": (115, 0.3, False),
    "lv_lateral": (185, 0.1, False),
    "lv_inferior": (-105, 0.25, False),
}


@dataclass(frozen=True, eq=False)
class Excitation:
    """One cycle of a tissue, a value for each node."""

    tissue: Tissue
    activation_ms: FloatArray
    recovery_ms: FloatArray
    strength: FloatArray
    """The share of each voxel that is living muscle."""
    cycle_ms: float | None = None
    """The cycle length of a re-entrant circuit, in which the last nodes adjoin the first."""


@dataclass(frozen=True, kw_only=True, eq=False)
class Pathway:
    """How a beat gets into the ventricles."""

    left_branch: bool = True
    right_branch: bool = True
    focus: FloatArray | None = None
    """A pacing site, an ectopic focus or a circuit's exit, in the heart's coordinates."""


@dataclass(frozen=True, eq=False)
class Scar:
    centre: FloatArray
    radius_mm: float

    def density(self, points: FloatArray) -> FloatArray:
        """1 in the core, ½ at the radius and 0 well outside it."""
        return np.clip((self.radius_mm - np.linalg.norm(points - self.centre, axis=1)) / 10 + 0.5, 0, 1)


def focus_at(heart: Heart, site: str) -> FloatArray:
    """Leads in the right ventricle touch the endocardium; those on the left lie on the epicardium."""
    degrees, to_apex, right = SITES[site]
    ventricles, point = heart.ventricles, heart.wall(degrees, to_apex, right=right)
    tissue = ventricles.tissue
    return tissue.points[tissue.nearest(point, ventricles.right_endocardium if right else None)]


def excite(body: Body, pathway: Pathway, scar: Scar | None, cycle_ms: float) -> Excitation:
    """Activation from QRS onset, and recovery at the given cycle length."""
    ventricles, rng = body.heart.ventricles, random_for(body.seed, "conduction")
    points = ventricles.tissue.points
    damage = np.zeros(len(points)) if scar is None else scar.density(points)
    # Uneven conduction fragments the wavefront, which gives the QRS its high frequencies.
    uneven = 0.06 * smooth_noise(points, 25, rng) + (0.1 + 0.25 * damage) * smooth_noise(points, 5, rng)
    slowing = np.exp(uneven) / rng.uniform(0.95, 1.05) / (1 - damage * (1 - _SCAR_SPEED))
    fast = _endocardial_speeds(body.heart, pathway, rng) * (1 - damage)
    if pathway.focus is None and not pathway.right_branch:
        # The wave crosses to the right ventricle slowly, from cell to cell, and then joins the network there.
        depth = -body.heart.left.level(points)
        border = (depth > -2) & (depth < _BORDER_MM) & (body.heart.right.level(points) < 3)
        slowing[border], fast[border] = _BORDER_SLOWING * slowing[border], 0

    def slowness(first: IntArray, second: IntArray, direction: FloatArray) -> FloatArray:
        along = (ventricles.fibres @ direction) ** 2
        muscle = slowing * np.sqrt(along / _ALONG_FIBRES**2 + (1 - along) / _ACROSS_FIBRES**2)
        return 1 / np.maximum(2 / (muscle[first] + muscle[second]), np.minimum(fast[first], fast[second]))

    starts = _starts(body.heart, pathway, damage < 0.5, rng)
    activation = arrival_ms(ventricles.tissue, slowness, starts) - min(starts.values())
    strength = (1 - damage * (1 - _SCAR_STRENGTH)) * (1 - (1 - _SEPTAL_STRENGTH) * ventricles.septal)
    return Excitation(ventricles.tissue, activation, _recovery(body, activation, damage, cycle_ms), strength)


def recovery_share(cycle_ms: float | FloatArray) -> FloatArray:
    """The duration of an action potential, as a share of that at 60 beats a minute."""
    return np.clip(np.asarray(cycle_ms) / 1000, 0.2, 1.6) ** 0.42


def _endocardial_speeds(heart: Heart, pathway: Pathway, rng: np.random.Generator) -> FloatArray:
    ventricles = heart.ventricles
    # The network thins out towards the valves.
    network = np.clip((ventricles.tissue.points[:, 2] + 18) / 20, 0, 1) * rng.uniform(0.92, 1.08)
    if pathway.focus is not None:
        network *= _RETROGRADE
    elif not pathway.left_branch:
        network[ventricles.left_endocardium] = 0
    layer = ventricles.left_endocardium | ventricles.right_endocardium
    return layer * (_ENDOCARDIUM + (_PURKINJE - _ENDOCARDIUM) * network)


def _starts(heart: Heart, pathway: Pathway, alive: BoolArray, rng: np.random.Generator) -> dict[int, float]:
    ventricles, starts = heart.ventricles, {}
    if pathway.focus is not None:
        starts[ventricles.tissue.nearest(pathway.focus)] = 0.0
    for right, ends, layer, conducts in (
        (False, _LEFT_BRANCH, ventricles.left_endocardium, pathway.left_branch),
        (False, _RIGHT_SEPTUM, ventricles.right_endocardium, pathway.right_branch),
        (True, _RIGHT_BRANCH, ventricles.right_endocardium, pathway.right_branch),
    ):
        for degrees, to_apex, delay_ms in ends:
            turn, slide, lag = rng.uniform(-1, 1, 3) * [7, 0.05, 0.12]
            point = heart.wall(degrees + turn, to_apex + slide, right=right)
            if conducts:
                starts[ventricles.tissue.nearest(point, layer & alive)] = delay_ms * (1 + lag)
    return starts


def _recovery(body: Body, activation_ms: FloatArray, damage: FloatArray, cycle_ms: float) -> FloatArray:
    """The epicardium and the apex recover first though they are activated later, so the T wave is upright."""
    ventricles, rng = body.heart.ventricles, random_for(body.seed, "recovery")
    points = ventricles.tissue.points
    rest, through_wall, to_apex = np.array([325, 26, 0.22]) * (1 + rng.uniform(-1, 1, 3) * [0.04, 0.15, 0.3])
    thick = body.heart.left.level(points) < 1
    duration = rest - through_wall * (ventricles.depth - 0.5) * np.where(thick, 1, 0.45)
    duration -= 0.2 * (points[:, 0] - 10)
    duration += 45 * damage - to_apex * (points[:, 2] - 10) + 1.5 * smooth_noise(points, 50, rng)
    # Coupling through the muscle evens out part of the differences in activation.
    evened = activation_ms.mean() + 0.8 * (activation_ms - activation_ms.mean())
    return evened + (duration - 25) * recovery_share(cycle_ms)
