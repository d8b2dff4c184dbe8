import numpy as np
import pytest

from cardiomap.core import Surface
from cardiomap.geometry.casting import triangulate
from cardiomap.geometry.cutting import cut_away
from cardiomap.geometry.mesh import volume


@pytest.mark.parametrize("direction", [(0, 0, 1.0), (0, -1.0, 0), (0.6, 0, 0.8)])
def test_half_of_a_hollow_ball_is_closed_with_half_its_volume(direction):
    points, faces = triangulate(lambda p: np.linalg.norm(p, axis=1) - 30, np.zeros(3), 400)
    shell = Surface(np.vstack([points, 0.7 * points]) + 50, np.vstack([faces, faces[:, ::-1] + len(points)]))
    part, way = cut_away(shell, np.array(direction), 0.5)
    assert volume(part) == pytest.approx(volume(shell) / 2, rel=0.02)
    assert (way.carry(shell.vertices @ direction) - 50 * sum(direction)).max() == pytest.approx(0, abs=0.2)
