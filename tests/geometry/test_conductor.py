from dataclasses import replace

import numpy as np
import pytest

from cardiomap.core import Electrodes, GeometryError, SettingError, Surface
from cardiomap.geometry import cap_holes, icosphere, transfer_matrix
from cardiomap.geometry.forward import forward_model
from cardiomap.geometry.mesh import area_vectors
from cardiomap.geometry.topology import closed_outward

HEART, TORSO = icosphere(40, 2, "heart.ply"), icosphere(100, 2, "torso.ply")


def moved(surface, *offset, rows=slice(None)):
    vertices = surface.vertices.copy()
    vertices[rows] += offset
    return replace(surface, vertices=vertices)


def joined(one, other):
    faces = np.vstack([one.faces, other.faces + len(one.vertices)])
    return replace(one, vertices=np.vstack([one.vertices, other.vertices]), faces=faces)


def pinched():
    """Two spheres that share one vertex."""
    small = icosphere(15, 1, "heart.ply")
    both = joined(small, replace(small, vertices=2 * small.vertices[0] - small.vertices))
    return replace(both, faces=np.where(both.faces == 42, 0, both.faces))


def twisted():
    """The projective plane."""
    faces = [[0, n, n % 5 + 1] for n in range(1, 6)] + [[1, 2, 4], [2, 3, 5], [3, 4, 1], [4, 5, 2], [5, 1, 3]]
    return Surface(np.random.default_rng(0).normal(0, 10, (6, 3)), np.array(faces), "heart.ply")


@pytest.mark.parametrize(
    ("heart", "message"),
    [
        (replace(HEART, faces=HEART.faces[1:]), r"is open: it has 1 hole.*vertex \d+ at \(.*imaging\.cap"),
        (replace(HEART, faces=np.vstack([HEART.faces, HEART.faces[:1]])), "is not manifold: 3 triangles"),
        (pinched(), "is not manifold: separate sheets touch at vertex 0"),
        (twisted(), "has no inside and outside"),
        (replace(HEART, faces=np.array([[0, 1, 2], [2, 1, 0]])), "encloses no volume"),
        (replace(HEART, faces=np.vstack([HEART.faces, [[0, 0, 1]]])), "has no area"),
        (moved(HEART, 70, 0, 0), r"crosses torso\.ply near \(9\d\."),
        (moved(HEART, *(-2.3 * HEART.vertices[0]), rows=0), "crosses itself"),
        (replace(TORSO, name="heart.ply"), r"crosses torso\.ply"),
        (moved(HEART, 300, 0, 0), r"lies outside torso\.ply"),
        (HEART.scaled(10), r"encloses torso\.ply.*same unit"),
        (HEART.scaled(0.1), "far too small.*same unit"),
        (joined(HEART, HEART.scaled(0.5)), "lies inside another piece of itself"),
    ],
)
def test_a_faulty_heart_is_named_with_its_fault(heart, message):
    with pytest.raises(GeometryError, match=rf"heart\.ply.*{message}"):
        transfer_matrix(heart, TORSO)


def test_faulty_torsos_and_lungs_are_refused():
    lung = icosphere(15, 1, "lung.ply")
    for torso, inner, message in [
        (joined(TORSO, moved(TORSO, 300, 0, 0)), [], r"torso\.ply.*several pieces"),
        (TORSO, [(lung, 0.2)], r"lung\.ply.*lies inside heart\.ply"),
        (TORSO, [(moved(lung, 45, 0, 0), 0.2)], r"heart\.ply crosses lung\.ply"),
        (TORSO, [(moved(lung, 200, 0, 0), 0.2)], r"lung\.ply.*lies outside"),
        (icosphere(100, 6, "torso.ply"), [], r"Decimate torso\.ply"),
    ]:
        with pytest.raises(GeometryError, match=message):
            transfer_matrix(HEART, torso, inner=inner)
    with pytest.raises(SettingError, match=r"conductivity of lung\.ply"):
        transfer_matrix(HEART, TORSO, inner=[(moved(lung, 70, 0, 0), -1)])
    with pytest.raises(SettingError, match="the heart as a Surface"):
        transfer_matrix("heart.ply", TORSO)


@pytest.mark.parametrize("step", [1, 2, 7])
def test_winding_is_repaired_and_said(step):
    faces = TORSO.faces.copy()
    faces[::step] = faces[::step, ::-1]
    with pytest.warns(UserWarning, match=rf"torso\.ply is repaired: {len(faces[::step])} of 320"):
        repaired = transfer_matrix(HEART, replace(TORSO, faces=faces))
    np.testing.assert_allclose(repaired, transfer_matrix(HEART, TORSO), atol=1e-6)


def test_an_open_cylinder_is_capped_flat():
    angles, heights = np.meshgrid(np.arange(30) * np.pi / 15, np.linspace(-100, 100, 11))
    vertices = np.column_stack([100 * np.cos(angles.ravel()), 100 * np.sin(angles.ravel()), heights.ravel()])
    a = np.arange(300)
    b = a - a % 30 + (a + 1) % 30
    tube = Surface(vertices, np.hstack([[a, b, b + 30], [a, b + 30, a + 30]]).T, "vest.ply")
    closed = closed_outward(capped := cap_holes(tube))
    np.testing.assert_array_equal(closed.faces, capped.faces)
    np.testing.assert_array_equal(closed.vertices[:330], vertices)
    volume = (area_vectors(closed) * closed.vertices[closed.faces[:, 0]]).sum() / 3
    assert volume == pytest.approx(200 * 15 * 100**2 * np.sin(np.pi / 15))
    assert "vest.ply was open and is capped" in forward_model(HEART, tube, cap=True).warnings[0]
    assert cap_holes(TORSO) is TORSO


def test_a_far_electrode_is_reported_with_its_distance():
    def electrodes(*scales):
        return Electrodes(
            ("A1", "A2", "A3", "A4"), TORSO.vertices[:4] * np.array(scales)[:, None], name="vest.csv"
        )

    with pytest.warns(UserWarning, match=r"Electrodes of vest\.csv .* A2 \(15 mm\)"):
        transfer_matrix(HEART, TORSO, electrodes=electrodes(1, 1.15, 1.02, 1))
    for scales in [(1, 1.8, 1, 1), (0.001,) * 4, (1.15,) * 4]:
        with pytest.raises(GeometryError, match=r"far from torso\.ply"):
            transfer_matrix(HEART, TORSO, electrodes=electrodes(*scales))


def test_repeated_vertices_are_told_from_holes():
    apart = Surface(HEART.vertices[HEART.faces.ravel()], np.arange(960).reshape(-1, 3), "heart.ply")
    faces = HEART.faces.copy()
    faces[0, 0] = 162
    slit = replace(HEART, vertices=HEART.vertices[[*range(162), HEART.faces[0, 0]]], faces=faces)
    for heart, count in ((apart, 960 - 162), (slit, 1)):
        for cap in (False, True):
            with pytest.raises(GeometryError, match=rf"heart\.ply.*seam of {count} repeated vertices.*Merge"):
                forward_model(heart, TORSO, cap=cap)
