"""The template's routes and lead field. The package ships them solved, by `python -m tools.template`."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from cardiomap.activation.lead_field import LeadField, Prior, movement
from cardiomap.activation.muscle import Muscle, link_delays
from cardiomap.anatomy import Template, standard_template
from cardiomap.core import FloatArray, IntArray
from cardiomap.core.encoding import decode
from cardiomap.geometry.remeshing import Remeshed

FILE = Path(__file__).with_suffix(".npz")
ROUTES = "/field/muscle/routes"
# Round figures. The shift and the turn are about the spread of the real hearts in docs/evidence/anatomy.md.
PRIOR = Prior(shift_mm=12.0, turn_deg=12.0, lead_gain=0.15)
MEAN_POSE = np.array([-5.0, 11.0, 4.0, 13.0, 2.0, -3.0])
"""Of the heart among the standard electrodes: mm along, and degrees about, the axes to the left, the back and the head.
Fitted to real ectopic beats by validation/activation_tuning.py."""


@dataclass(frozen=True, eq=False, kw_only=True)
class SolvedTemplate:
    mesh: Remeshed
    """From the nodes to the vertices of the body's ventricles."""
    field: LeadField
    """At the body's nine electrodes, with the heart in its `MEAN_POSE`."""
    reading: FloatArray
    """Those electrodes × vertices of the torso."""
    covariance: FloatArray
    """Vertices of the torso × those electrodes: of the potentials of smooth random sources in a heart of any pose."""

    @property
    def body(self) -> Template:
        return standard_template()


def mean_movement(muscle: Muscle, pose: FloatArray = MEAN_POSE) -> tuple[FloatArray, FloatArray]:
    """The rotation and the shift that take the body's heart to the mean pose."""
    return movement(muscle, Prior(shift_mm=1.0, turn_deg=1.0), pose)


@cache
def solved_template() -> SolvedTemplate:
    with np.load(FILE) as file:
        walls, (first, second) = file["/field/muscle/walls"], file["pairs"]
        by_speed = link_delays(walls, first, second, *file["links"])
        links, routes = np.zeros((len(walls), len(walls)), np.float32), []
        for delays, previous in zip(by_speed, file["previous"], strict=True):
            links[first, second] = links[second, first] = delays
            routes.append(_routes(links, previous))
        arrays = {**file, ROUTES: np.array(routes, order="C")}
        return decode(json.loads(str(file["tree"])), SolvedTemplate, arrays)


def _routes(links: FloatArray, previous: IntArray) -> FloatArray:
    """Starts × ends: the times of the fastest routes, which are too large to ship as they are.

    `previous` is ends × starts: the node before each route's end. Each pass doubles the number of links summed.
    """
    starts = np.arange(len(links))
    times = np.take_along_axis(links, previous, axis=1)
    back = (previous.astype(np.intp) * len(links) + starts).ravel()
    total = times.ravel()
    while (added := total.take(back)).any():
        total += added
        back = back.take(back)
    return total.reshape(links.shape).T
