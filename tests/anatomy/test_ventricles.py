"""Walls and segments, on muscle whose parts are known from how it is made."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cardiomap.anatomy import NEIGHBOURS, find_ventricles, segment_means, segment_name
from cardiomap.core import GeometryError
from cardiomap.geometry import icosphere
from cardiomap.geometry.mesh import volume
from tests.anatomy.shapes import cups


@pytest.mark.parametrize("lids", [False, True])
def test_walls_axis_and_segments_are_found_however_the_heart_lies(lids):
    muscle, walls = cups(lids)
    turn = Rotation.from_rotvec([2.0, -1, 0.5]).as_matrix()
    found = find_ventricles(replace(muscle, vertices=muscle.vertices @ turn.T + [300, -40, 7]))
    assert (found.walls == walls)[walls >= 0].mean() > 0.98
    assert found.axis.to_apex @ turn[:, 2] > np.cos(np.radians(3))
    assert found.axis.to_septum @ turn[:, 0] > np.cos(np.radians(5))
    assert found.axis.length_mm == pytest.approx(72, abs=4)
    # Seen from the apex with the septum on the left, the anterior wall is on top: here that is −y.
    places = {1: (0, -33, 10), 4: (-5, 33, 10), 5: (-28, 16, 10), 6: (-28, -16, 10), 8: (19, -11, 36)}
    places |= {
        9: (26, 15, 36),
        16: (-22, 0, 60),
        17: (0, 0, 82),
        18: (38, -32, 8),
        19: (70, 8, 10),
        20: (40, 0, 62),
    }
    for number, place in places.items():
        assert found.segments[np.linalg.norm(muscle.vertices - place, axis=1).argmin()] == number


def test_the_envelope_holds_the_muscle_and_both_cavities():
    muscle, _ = cups(False)
    x, y, z = np.mgrid[-40:80:1.0, -40:40:1.0, 0.5:85:1.0]
    left = (x / 34) ** 2 + (y / 34) ** 2 + (z / 82) ** 2 < 1
    right = ((x - 24) / 48) ** 2 + (y / 36) ** 2 + (z / 68) ** 2 < 1
    # The lids sag a little below the rim.
    assert volume(find_ventricles(muscle).envelope()) == pytest.approx((left | right).sum(), rel=0.06)


def test_coarse_ventricles_keep_their_labels_and_carry_values_back():
    found = find_ventricles(cups(False)[0])
    assert found.coarse(5000)[0] is found
    coarse, way = found.coarse(900)
    assert len(coarse.segments) == 900
    assert (way.carry_labels(coarse.walls) == found.walls).mean() > 0.95
    assert np.abs(way.carry(coarse.surface.vertices) - found.surface.vertices).mean() < 0.5
    assert found.left_minus_right_ms(np.where(found.segments > 17, 10.0, 50.0)) == pytest.approx(40)


def test_the_users_labels_override():
    muscle, _ = cups(False)
    own = np.arange(len(muscle.vertices)) % 20 + 1
    found = find_ventricles(replace(muscle, point_data={"segment": own}))
    assert np.array_equal(found.segments, own)
    assert segment_means(muscle, 2.0 * own, own) == pytest.approx(2 * np.arange(1, 21))
    with pytest.raises(GeometryError, match="has the segment 21"):
        find_ventricles(replace(muscle, point_data={"segment": own + 1}))


def test_a_surface_without_two_cavities_is_refused():
    for surface in (icosphere(40), cups(False, right=False)[0]):
        with pytest.raises(GeometryError, match="does not have two cavities"):
            find_ventricles(surface)


def test_names_and_neighbours():
    assert segment_name(5) == "basal inferolateral (5)"
    assert NEIGHBOURS[5] == (4, 6, 11)
    assert all(one in NEIGHBOURS[other] for one, others in NEIGHBOURS.items() for other in others)
