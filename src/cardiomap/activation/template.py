"""What the fit needs of the standard body. It is built once, and kept on disk."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from cardiomap.activation.lead_field import LeadField, Prior, build_lead_field
from cardiomap.activation.muscle import build_muscle
from cardiomap.anatomy import Template, standard_template
from cardiomap.core import FloatArray
from cardiomap.core.disk_cache import from_disk
from cardiomap.geometry.conductor import place_electrodes
from cardiomap.geometry.forward import bounded_medium
from cardiomap.geometry.remeshing import Remeshed

_NODES = 800
PRIOR = Prior(shift_mm=12.0, turn_deg=12.0, lead_gain=0.15)
_SOURCES = (
    "anatomy/*.py",
    "geometry/*.py",
    *(f"activation/{n}.py" for n in ("lead_field", "muscle", "template")),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class SolvedTemplate:
    body: Template
    mesh: Remeshed
    """From the nodes to the vertices of the body's ventricles."""
    field: LeadField
    """At the body's nine electrodes."""
    reading: FloatArray
    """Those electrodes × vertices of the torso."""
    covariance: FloatArray
    """Vertices of the torso × those electrodes: of the potentials of smooth random sources in a heart of any pose."""


@lru_cache(maxsize=1)
def solved_template() -> SolvedTemplate:
    return from_disk("template", SolvedTemplate, _solve, _SOURCES)


def _solve() -> SolvedTemplate:
    body = standard_template()
    nodes, mesh = body.ventricles.coarse(_NODES)
    muscle = build_muscle(nodes.surface, nodes.walls, nodes.segments)
    skin = build_lead_field(muscle, *bounded_medium(body.torso), PRIOR)
    reading = place_electrodes(body.torso, body.electrodes)[0]
    field = LeadField(
        muscle=muscle, prior=PRIOR, matrix=reading @ skin.matrix, by_pose=reading @ skin.by_pose
    )
    maps = np.hstack([each @ muscle.modes for each in (skin.matrix, *skin.by_pose)])
    return SolvedTemplate(
        body=body, mesh=mesh, field=field, reading=reading, covariance=maps @ (reading @ maps).T
    )
