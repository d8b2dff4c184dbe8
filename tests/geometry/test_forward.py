from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from cardiomap.core import Surface
from cardiomap.geometry import icosphere, transfer_matrix
from cardiomap.geometry.forward import bounded_medium
from cardiomap.geometry.integrals import layer_integrals
from validation.forward import cage_correlation, series_gain, sphere_errors, utah_correlation

HEART, TORSO = icosphere(40, 2), icosphere(100, 2)
SHELL = ((80.0, 0.2), (60.0, 1.0))


@pytest.fixture(scope="module")
def matrix():
    return transfer_matrix(HEART, TORSO)


def test_spheres_meet_the_series_and_converge_at_second_order():
    assert series_gain(1) == pytest.approx(3 * 0.4**2 / (1 + 2 * 0.4**3))
    coarse, middle, fine = (np.array(sphere_errors(subdivisions)) for subdivisions in (1, 2, 3))
    assert fine.max() < 0.01
    assert np.log2(coarse / fine).min() / 2 > 1.4 and np.log2(middle[0] / fine[0]) > 1.8


@pytest.mark.parametrize("layers", [SHELL, ((70.0, 3.0),)])
def test_layered_spheres_meet_the_series(layers):
    assert abs(series_gain(1, layers) / series_gain(1) - 1) > 0.15
    first, second, _ = sphere_errors(3, layers)
    assert first < 0.01 and second < 0.02


def test_a_lung_like_the_torso_changes_nothing_and_two_may_share_a_file(matrix):
    lungs = [
        replace(lung := icosphere(20, 1), vertices=lung.vertices + np.array([x, 0, 0])) for x in (70, -70)
    ]
    both = Surface(np.vstack([each.vertices for each in lungs]), np.vstack([lung.faces, lung.faces + 42]))
    np.testing.assert_allclose(transfer_matrix(HEART, TORSO, inner=[(both, 1.0)]), matrix, atol=1e-6)
    apart = transfer_matrix(HEART, TORSO, inner=[(each, 0.2) for each in lungs])
    np.testing.assert_allclose(transfer_matrix(HEART, TORSO, inner=[(both, 0.2)]), apart, atol=1e-6)
    assert np.abs(apart - matrix).max() > 1e-3


def test_the_integrals_meet_a_fine_sum():
    triangle = Surface(np.array([[0, 0, 0], [4, 0, 1], [1, 3, 0.0]]), np.array([[0, 1, 2]]))
    points = np.array([[1, 1, 2], [-2, 1, -1], [30, 5, 20.0]])
    double, single = np.empty((2, 3, 3))
    layer_integrals(triangle, points, double, single)
    u, v = (each.ravel() for each in np.meshgrid(*[(np.arange(400) + 0.5) / 400] * 2))
    hats, normal = np.array([1 - u, u * (1 - v), u * v]), np.cross(*triangle.vertices[1:])
    rays = (hats.T @ triangle.vertices)[:, None] - points
    weights, lengths = hats * u / (4 * np.pi * len(u)), np.linalg.norm(rays, axis=2)
    np.testing.assert_allclose(double, weights @ (rays @ normal / lengths**3), rtol=1e-3)
    np.testing.assert_allclose(single, weights @ (np.linalg.norm(normal) / lengths), rtol=1e-3)


def test_the_far_field_rule_changes_the_matrix_by_under_two_in_ten_thousand(monkeypatch):
    heart, torso = icosphere(40, 3), icosphere(100, 3)
    quick = transfer_matrix(heart, torso)
    monkeypatch.setattr("cardiomap.geometry.integrals.ANALYTIC_WITHIN", 1e4)
    assert 0 < np.linalg.norm(transfer_matrix(heart, torso) - quick) < 2e-4 * np.linalg.norm(quick)


def test_rows_sum_to_one_and_electrodes_may_lie_between_vertices(matrix):
    np.testing.assert_allclose(matrix.sum(axis=1), 1, atol=1e-12)
    weights, corners = np.array([0.2, 0.3, 0.5]), TORSO.faces[::9]
    between = transfer_matrix(HEART, TORSO, electrodes=weights @ TORSO.vertices[corners])
    np.testing.assert_allclose(between, weights @ matrix[corners], atol=1e-6)


@settings(max_examples=8)
@given(st.floats(-3, 1), st.integers(0, 99))
def test_unit_pose_and_vertex_order_do_not_matter(matrix, decades, seed):
    turn, order = Rotation.random(rng=seed).as_matrix(), np.random.default_rng(seed).permutation(162)
    heart, torso = (
        Surface(((each.vertices @ turn + 3000) * 10**decades)[order], np.argsort(order)[each.faces])
        for each in (HEART, TORSO)
    )
    np.testing.assert_allclose(transfer_matrix(heart, torso), matrix[np.ix_(order, order)], atol=1e-5)


def test_unused_vertices_keep_their_places(matrix):
    heart, torso = (
        Surface(np.vstack([[500, 0, 0], each.vertices]), each.faces + 1) for each in (HEART, TORSO)
    )
    padded = transfer_matrix(heart, torso)
    assert np.isnan(padded[0]).all() and not padded[1:, 0].any()
    np.testing.assert_allclose(padded[1:, 1:], matrix, atol=1e-6)


def test_a_dipole_in_a_bounded_sphere():
    sites, medium = bounded_medium(icosphere(100, 3))
    found = medium @ (sites[:, 2] / np.linalg.norm(sites, axis=1) ** 3)
    np.testing.assert_allclose(found, 3 * sites[:, 2] / 100**3, atol=0.01 * 3e-4)


def test_the_utah_tank(data):
    assert utah_correlation() >= 0.995
    assert cage_correlation() >= 0.99
