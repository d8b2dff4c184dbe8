"""The shipped template is what today's code gives. If not, run `python -m tools.template`."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from cardiomap.activation import template as solved
from cardiomap.anatomy import template as anatomy
from cardiomap.core.encoding import encode
from cardiomap.geometry.mesh import vertex_areas
from cardiomap.geometry.walking import Walker
from tools import template as tool


def test_the_files_are_small():
    assert anatomy.FILE.stat().st_size + solved.FILE.stat().st_size < 3e6


def test_the_shapes_and_labels_are_current():
    """Remeshing differs with the processor's rounding, so shapes are compared and not vertices."""

    def labelled(shapes):
        muscle, outlines = shapes.body.ventricles, (shapes.outline, shapes.outline_with_atria)
        yield shapes.body.torso, np.zeros(len(shapes.body.torso.vertices), int)
        yield from ((muscle.surface, labels) for labels in (muscle.walls, muscle.segments))
        yield from ((each.surface, each.segments) for each in outlines)

    shipped, built = anatomy.template_shapes(), tool.build_shapes()
    assert shipped.body.electrodes.positions_mm == pytest.approx(built.body.electrodes.positions_mm, abs=0.01)
    for (old, old_labels), (new, new_labels) in zip(labelled(shipped), labelled(built), strict=True):
        assert len(old.vertices) == len(new.vertices)
        assert Walker(new).nearest(old.vertices).distances_mm.mean() < 0.2
        same_mesh = np.allclose(old.vertices, new.vertices, atol=1e-3)
        assert not same_mesh or (old_labels == new_labels).mean() > 0.999
        assert (new_labels[KDTree(new.vertices).query(old.vertices)[1]] == old_labels).mean() > 0.85
        shares = [
            np.bincount(labels, vertex_areas(mesh), 21) / vertex_areas(mesh).sum()
            for mesh, labels in ((old, old_labels), (new, new_labels))
        ]
        assert shares[0] == pytest.approx(shares[1], abs=0.01)


def test_the_routes_and_the_lead_field_are_current():
    shipped, old, new = solved.solved_template(), {}, {}
    assert len(shipped.mesh.surface.vertices) == tool.NODES
    assert encode(shipped, old) == encode(tool.solve(shipped.body, shipped.mesh), new)
    for path, array in new.items():
        # The lead field is solved in single precision, and differenced.
        tolerance = 1e-6 if path == solved.ROUTES else 1e-3
        assert np.abs(old[path] - array).max() <= tolerance * np.abs(array).max(), path
