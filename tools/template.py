"""Build and solve the template, and write the two files that the package ships: `python -m tools.template`.

Run it after any change to the heart's shape (`tools/template_heart.py`), the torso or the heart's pose
(`anatomy/template.py`), the labels (`anatomy/walls.py`, `anatomy/segments.py`), the speeds (`activation/muscle.py`),
the mean pose (`activation/template.py`) or the lead field.
 `tests/activation/test_shipped_template.py` fails until you do.
"""

import json
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from cardiomap.activation import template as solved
from cardiomap.activation.lead_field import build_lead_field
from cardiomap.activation.muscle import _links, build_muscle, link_delays
from cardiomap.anatomy import template as anatomy
from cardiomap.anatomy.torso import FRONT, UP
from cardiomap.core import Axes
from cardiomap.core.encoding import encode
from cardiomap.geometry.conductor import place_electrodes
from cardiomap.geometry.forward import bounded_medium
from tools.template_heart import template_outline, template_ventricles

TORSO_VERTICES = 900
NODES = 800


def build_shapes():
    torso = anatomy.TORSO
    body = anatomy.Template(
        torso=replace(torso.surface(TORSO_VERTICES), name="the template's torso"),
        ventricles=template_ventricles().moved(anatomy.heart_pose(), anatomy.BASE_MM),
        electrodes=replace(torso.electrodes(vest=False), name="the template's electrodes", unit_known=True),
        axes=Axes(FRONT, UP),
    )
    return anatomy.TemplateShapes(body, template_outline(False), template_outline(True))


def posed(muscle, pose):
    turn, shift = solved.mean_movement(muscle, pose)
    return replace(muscle, surface=replace(muscle.surface, vertices=muscle.surface.vertices @ turn.T + shift))


def solve(body, mesh):
    """The routes and the lead field on `mesh`, a coarser mesh of the body's ventricles."""
    nearest, prior = mesh.nearest_originals(), solved.PRIOR
    muscle = build_muscle(mesh.surface, body.ventricles.walls[nearest], body.ventricles.segments[nearest])
    sites, medium = bounded_medium(body.torso)
    skin = build_lead_field(muscle, sites, medium, prior)
    reading = place_electrodes(body.torso, body.electrodes)[0]
    field = build_lead_field(posed(muscle, solved.MEAN_POSE), sites, reading @ medium, prior)
    maps = np.hstack([each @ muscle.modes for each in (skin.matrix, *skin.by_pose)])
    return solved.SolvedTemplate(
        mesh=mesh, field=field, reading=reading, covariance=maps @ (reading @ maps).T
    )


def packed_routes(muscle):
    """The links between nodes, and the last node before the end of each route. These compress well."""
    first, second, *shapes = _links(muscle.surface)
    links = np.zeros_like(muscle.routes)
    links[:, first, second] = links[:, second, first] = link_delays(muscle.walls, first, second, *shapes)
    previous = np.array([dijkstra(csr_array(each), return_predecessors=True)[1] for each in links])
    # SciPy gives a route's own start a negative number. Starts go on the last axis, which compresses best.
    previous = np.where(previous < 0, np.arange(len(muscle.walls)), previous).mT
    return {
        "pairs": np.array([first, second], np.int16),
        "links": np.array(shapes, np.float32),
        "previous": np.ascontiguousarray(previous, np.int16),
    }


def write(path, value):
    arrays = {}
    tree = json.dumps(encode(value, arrays))
    if arrays.pop(solved.ROUTES, None) is not None:
        arrays |= packed_routes(replace(value.field.muscle, surface=value.mesh.surface))
    np.savez_compressed(path, tree=tree, **arrays)
    print(f"{path}: {path.stat().st_size / 1e6:.2f} MB")


def main():
    shapes = build_shapes()
    write(anatomy.FILE, shapes)
    write(solved.FILE, solve(shapes.body, shapes.body.ventricles.coarse(NODES)[1]))


if __name__ == "__main__":
    main()
