"""The template's routes and lead field. The package ships them solved, by `python -m tools.template`."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from cardiomap.activation.lead_field import LeadField, Prior
from cardiomap.anatomy import Template, standard_template
from cardiomap.core import FloatArray, IntArray
from cardiomap.core.encoding import decode
from cardiomap.geometry.remeshing import Remeshed

FILE = Path(__file__).with_suffix(".npz")
ROUTES = "/field/muscle/routes"
# Round figures. The shift and the turn are about the spread of the real hearts in docs/anatomy.md.
PRIOR = Prior(shift_mm=12.0, turn_deg=12.0, lead_gain=0.15)


@dataclass(frozen=True, eq=False, kw_only=True)
class SolvedTemplate:
    mesh: Remeshed
    """From the nodes to the vertices of the body's ventricles."""
    field: LeadField
    """At the body's nine electrodes."""
    reading: FloatArray
    """Those electrodes × vertices of the torso."""
    covariance: FloatArray
    """Vertices of the torso × those electrodes: of the potentials of smooth random sources in a heart of any pose."""

    @property
    def body(self) -> Template:
        return standard_template()


@cache
def solved_template() -> SolvedTemplate:
    with np.load(FILE) as file:
        routes = np.array([*map(_routes, file["links"], file["previous"])])
        return decode(json.loads(str(file["tree"])), SolvedTemplate, {**file, ROUTES: routes})


def _routes(links: FloatArray, previous: IntArray) -> FloatArray:
    """Starts × ends: the times of the fastest routes, which are too large to ship as they are.

    `previous` is ends × starts: the node before each route's end. Each pass doubles the number of links summed.
    """
    starts = np.arange(len(links))
    times = np.take_along_axis(links, previous, axis=1)
    back = (previous.astype(np.intp) * len(links) + starts).ravel()
    total = times.ravel().astype(float)
    while (back != (further := back[back])).any():
        total, back = total + total[back], further
    return np.ascontiguousarray(total.reshape(links.shape).T, np.float32)
