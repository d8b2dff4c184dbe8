"""The template's routes and lead field. The package ships them solved, by `python -m tools.template`."""

import json
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np

from cardiomap.activation.lead_field import LeadField, Prior
from cardiomap.anatomy import Template, standard_template
from cardiomap.core import FloatArray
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
        # Routes are symmetric. To keep the file small it holds their upper triangles, in 16 bits.
        count = len(file["/field/muscle/walls"])
        upper = np.zeros((len(steps := file["route_steps"]), count, count), np.float32)
        upper[:, *np.triu_indices(count, 1)] = steps * file["route_step"]
        return decode(json.loads(str(file["tree"])), SolvedTemplate, {**file, ROUTES: upper + upper.mT})
