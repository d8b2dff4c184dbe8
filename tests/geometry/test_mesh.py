import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from cardiomap.core import Axes, GeometryError, Surface
from cardiomap.geometry import icosphere, mesh
from cardiomap.geometry.regions import region_means, regions_by_axes, regions_from_labels, total_activation_ms

SPHERE = icosphere(10, 3)
# A 2 × 2 square, with a vertex that no triangle uses.
SQUARE = Surface(
    np.array([[0, 0, 0], [2, 0, 0], [2, 2, 0], [0, 2, 0], [9, 9, 9.0]]), np.array([[0, 1, 2], [0, 2, 3]])
)
AXES = Axes(front=np.array([1.0, 0, 0]), up=np.array([0, 0, 1.0]))


def test_importing_loads_neither_scipy_nor_numba():
    code = "import sys, cardiomap.geometry; sys.exit('scipy' in sys.modules or 'numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_a_sphere_has_its_counts_area_and_normals():
    assert (len(SPHERE.vertices), len(SPHERE.faces)) == (642, 1280)
    assert mesh.vertex_areas(SPHERE).sum() == pytest.approx(400 * np.pi, rel=0.01)
    np.testing.assert_allclose(mesh.vertex_normals(SPHERE), SPHERE.vertices / 10, atol=0.02)


def test_the_laplacian_has_a_spheres_eigenvalue():
    height = SPHERE.vertices[:, 2]
    quotient = height @ mesh.cotangent_laplacian(SPHERE) @ height / (mesh.vertex_areas(SPHERE) @ height**2)
    assert quotient == pytest.approx(2 / 10**2, rel=0.01)


def test_operators_are_exact_for_a_ramp_on_an_open_mesh():
    ramp = SQUARE.vertices @ [3, -4, 0]
    np.testing.assert_allclose((mesh.gradient(SQUARE) @ ramp).reshape(-1, 3), [[3, -4, 0]] * 2, atol=1e-12)
    assert ramp @ mesh.cotangent_laplacian(SQUARE) @ ramp == pytest.approx(25 * 4)
    assert mesh.vertex_areas(SQUARE)[4] == 0 and not mesh.vertex_normals(SQUARE)[4].any()


@given(st.tuples(*[st.floats(-5, 12)] * 3))
def test_the_nearest_point_of_a_square_is_the_clipped_point(point):
    found, expected = mesh.nearest_points(SQUARE, np.array([point])), np.clip(point, 0, [2, 2, 0])
    np.testing.assert_allclose(found.matrix(5) @ SQUARE.vertices, [expected], atol=1e-6)
    assert found.distances_mm[0] == pytest.approx(np.linalg.norm(point - expected), abs=1e-6)


def test_the_left_region_is_to_the_left_and_back():
    regions = regions_by_axes(SPHERE, AXES)
    assert [regions[(SPHERE.vertices @ way).argmax()] for way in ([-1, 1, 0], [1, -1, 0])] == [0, 2]
    shares = np.bincount(regions, mesh.vertex_areas(SPHERE)) / mesh.vertex_areas(SPHERE).sum()
    np.testing.assert_allclose(shares, [0.5, 0.15, 0.35], atol=0.005)


def test_the_total_time_is_negative_when_the_right_is_late():
    regions, leftward = regions_by_axes(SPHERE, AXES), 50 + 4 * SPHERE.vertices[:, 1]
    assert total_activation_ms(SPHERE, leftward, regions) == pytest.approx(80)
    assert total_activation_ms(SPHERE, 100 - leftward, regions) == pytest.approx(-80)
    assert total_activation_ms(SPHERE, 100 - leftward, None) == pytest.approx(80)
    assert total_activation_ms(SPHERE, np.where(regions == 2, np.nan, leftward), regions) is None


def test_labels_are_names_or_codes():
    named = regions_from_labels(SQUARE, ["LV", " Left", "right", "", "left"], "labels.csv")
    coded = regions_from_labels(SQUARE, np.array([0, 0, 2, np.nan, 0]), "heart.ply")
    assert named.tolist() == coded.tolist() == [0, 0, 2, -1, -1]
    assert region_means(SQUARE, np.array([3.0, 6, 9, 0, 0]), named) == pytest.approx(
        {"left": 4, "middle": None, "right": 9}
    )


@pytest.mark.parametrize(
    ("labels", "message"),
    [
        ([0, 2], "5 vertices"),
        ([0, 1, 2, 3, 0], "'3' at vertex 3"),
        ([0, 0, 1, 1, 2], "no vertex in the right"),
    ],
)
def test_faulty_labels_are_refused(labels, message):
    with pytest.raises(GeometryError, match=rf"labels\.csv.*{message}"):
        regions_from_labels(SQUARE, labels, "labels.csv")
