"""The parts of the model against analysis."""

import numpy as np
import pytest

from cardiomap.activation.lead_field import Prior, build_lead_field, movement
from cardiomap.activation.muscle import build_muscle
from cardiomap.activation.template import solved_template
from cardiomap.activation.waveforms import BIN_TIMES, binned
from cardiomap.anatomy import EPICARDIUM, LEFT_ENDOCARDIUM
from cardiomap.core import AnalysisError, Surface
from cardiomap.geometry.casting import triangulate


def ball(radius, count=300):
    return Surface(*triangulate(lambda p: np.linalg.norm(p, axis=1) - radius, np.zeros(3), count))


def solid(surface):
    count = len(surface.vertices)
    return build_muscle(surface, np.zeros(count, np.int8), np.ones(count, np.int8))


def test_an_activated_cap_gives_its_solid_angle_and_is_positive_ahead_of_the_front():
    muscle, sites = solid(ball(30, 500)), np.array([[0, 0, 200.0], [0, 0, -200]])
    field = build_lead_field(muscle, sites, np.eye(2), Prior(1, 1))
    lower = muscle.surface.vertices[:, 2] < 0
    # The front is the equator's disc, on its way up.
    expected = (1 - 200 / np.hypot(200, 30)) / 2
    assert field.matrix @ lower == pytest.approx([expected, -expected], rel=0.03)
    assert np.abs(field.matrix.sum(axis=1)).max() < 1e-4 * expected


def test_the_change_with_the_pose_is_that_of_a_moved_heart():
    muscle, sites = solid(ball(30)), 150 * np.eye(3)
    prior, pose = Prior(2, 2), np.array([1, 0, -1, 0, 1, 0.0])
    field = build_lead_field(muscle, sites, np.eye(3), prior)
    turn, shift = movement(muscle, prior, pose)
    moved = solid(Surface(muscle.surface.vertices @ turn.T + shift, muscle.surface.faces))
    change = build_lead_field(moved, sites, np.eye(3), prior).matrix - field.matrix
    assert np.linalg.norm(np.tensordot(pose, field.by_pose, 1) - change) < 0.06 * np.linalg.norm(change)


def test_a_route_crosses_the_wall_slowly_but_never_the_cavity():
    muscle = solved_template().field.muscle
    points, lining = muscle.surface.vertices, np.flatnonzero(muscle.walls == LEFT_ENDOCARDIUM)
    lateral, septal = (lining[muscle.segments[lining] == each] for each in (11, 8))
    straight = np.linalg.norm(points[lateral, None] - points[septal], axis=2)
    assert np.median(muscle.routes[0][np.ix_(lateral, septal)] * 1.8 / straight) == pytest.approx(
        np.pi / 2, abs=0.2
    )
    outer = np.flatnonzero(muscle.walls == EPICARDIUM)
    assert np.median(muscle.routes[0][np.ix_(lateral, outer)].min(axis=1)) == pytest.approx(
        9.5 / 0.6, rel=0.25
    )


def test_ventricles_in_two_pieces_are_refused():
    one = ball(20, 60)
    count = len(one.vertices)
    both = Surface(np.vstack([one.vertices, one.vertices + 200]), np.vstack([one.faces, one.faces + count]))
    with pytest.raises(AnalysisError, match="several pieces"):
        solid(both)


def test_each_node_is_added_at_its_time():
    sums = binned(np.array([[0, 0.5, 0.5, 1]]), np.array([[1.0, 2, 3, 4]]))[0, :, 0]
    assert dict(zip(BIN_TIMES[sums > 0], sums[sums > 0], strict=True)) == {0: 1, 0.5: 5, 1: 4}
