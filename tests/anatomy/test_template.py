from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cardiomap import read_electrodes, read_surface
from cardiomap.anatomy import NEIGHBOURS, fit_template, standard_template
from cardiomap.anatomy.envelope import fit_envelope
from cardiomap.anatomy.torso import FRONT, UP, Torso
from cardiomap.core import AnalysisError, Axes
from cardiomap.geometry import icosphere
from cardiomap.geometry.conductor import build_conductor, encloses
from cardiomap.geometry.mesh import centroid, nearest_points


def test_the_template_is_a_sound_body_with_the_heart_where_a_heart_is():
    body = standard_template()
    for heart in (body.heart, body.ventricles.surface):
        assert not build_conductor(body.torso, heart).repairs
    assert set(body.ventricles.segments) == set(range(1, 21))
    front, left, up = body.axes.body_coordinates(body.ventricles.axis.to_apex)
    assert min(front, left, -up) > 0.3
    points, segments = body.ventricles.surface.vertices, body.ventricles.segments
    assert segments[points[:, 2].argmax()] == 18
    sites = body.electrodes.select(["V1", "V6"]).positions_mm
    under = segments[np.linalg.norm(points - sites[:, None], axis=2).argmin(axis=1)]
    assert under[0] in (18, 19, 20)
    assert under[1] in (5, 6, 11, 12, 16)
    assert nearest_points(body.torso, body.electrodes.positions_mm).distances_mm.max() < 2


@pytest.mark.parametrize("front_only", [False, True])
def test_the_template_follows_a_vest_of_another_size_in_other_coordinates(front_only):
    vest = Torso(half_width_mm=140, half_depth_mm=92, waist=0.1).electrodes(vest=True)
    if front_only:
        vest = vest.select(np.array(vest.names)[vest.positions_mm[:, 1] < 0])
    turn, shift = Rotation.from_rotvec([0.4, 2, -1]).as_matrix(), np.array([500.0, 20, -80])
    vest = replace(vest, positions_mm=vest.positions_mm @ turn.T + shift)
    body = fit_template(vest, Axes(turn @ FRONT, turn @ UP))
    assert body.distance_mm < 3
    assert body.heart_scale == pytest.approx(np.sqrt(140 * 92 / (178 * 137)), abs=0.07)
    assert encloses(body.torso, body.heart.vertices).all()
    x, y, z = (centroid(body.heart) - shift) @ turn
    assert 10 < x < 45 and -55 < y < -15 and -30 < z < 10


def test_a_vest_on_a_real_chests_front_alone_finds_the_heart(data):
    folder = data / "torso" / "bodies" / "kit"
    vest = read_electrodes(folder / "electrodes.csv")
    body = fit_template(vest.select(np.array(vest.names)[vest.positions_mm[:, 1] < -70]), Axes(FRONT, UP))
    true = centroid(read_surface(folder / "ventricles.ply"))
    assert body.heart_scale < 1.15 and np.linalg.norm(centroid(body.ventricles.surface) - true) < 20


def test_too_few_electrodes_are_refused():
    body = standard_template()
    with pytest.raises(AnalysisError, match="16 or more"):
        fit_template(body.electrodes, body.axes)


@pytest.mark.parametrize("known", [True, False])
def test_an_envelope_gets_the_segments_of_its_ventricles(known):
    body = standard_template()
    turn = Rotation.from_rotvec([0.1, 0.15, -0.2] if known else [2, 1, -1]).as_matrix()
    heart = replace(body.heart, vertices=(body.heart.vertices * [1.2, 1.1, 1.05]) @ turn.T)
    found, true = (
        fit_envelope(heart, body.axes if known else None).segments,
        body.ventricles.segments_at(body.heart),
    )
    assert (found == true).mean() > 0.7
    assert np.mean([a == b or a in NEIGHBOURS[b] for a, b in zip(found, true, strict=True)]) > 0.97


def test_a_ball_without_axes_gets_no_segments():
    assert fit_envelope(icosphere(40), None) is None
