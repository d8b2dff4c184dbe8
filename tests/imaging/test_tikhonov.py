from dataclasses import replace

import numpy as np
import pytest

from cardiomap.core import GeometryError, Surface
from cardiomap.geometry.mesh import cotangent_laplacian, vertex_areas
from cardiomap.imaging import factorise
from cardiomap.imaging.regularisation import l_curve
from tests.imaging.spheres import HEART, beat, electrograms, transfer


def penalty(order):
    stiffness = cotangent_laplacian(HEART).toarray()
    return [np.eye(162), stiffness, stiffness / vertex_areas(HEART) @ stiffness][order]


@pytest.mark.parametrize("order", [0, 1, 2])
def test_one_factorisation_gives_the_minimiser_for_every_lambda(order):
    system, matrix = factorise(transfer(), HEART, order), transfer() - transfer().mean(axis=0)
    largest = np.linalg.eigvalsh(matrix @ np.linalg.pinv(penalty(order), 1e-10) @ matrix.T)[-1]
    for value in (0.003, 0.1):
        direct = np.linalg.pinv(matrix.T @ matrix + value**2 * largest * penalty(order), 1e-12) @ matrix.T
        np.testing.assert_allclose(
            system.inverse(value), direct - transfer().mean(axis=0) @ direct, atol=1e-5
        )


def test_a_held_out_error_is_that_of_a_fit_without_the_lead():
    signals, matrix = beat().signals_mv[:, 100], transfer()
    centred = matrix - matrix.mean(axis=0)
    weight = 0.02**2 * np.linalg.eigvalsh(centred @ np.linalg.pinv(penalty(1), 1e-10) @ centred.T)[-1]
    fit = np.linalg.solve(matrix[1:].T @ matrix[1:] + weight * penalty(1), matrix[1:].T @ signals[1:])
    errors = factorise(matrix, HEART, 1).held_out_errors(signals[:, None], 0.02)
    assert errors[0, 0] == pytest.approx(signals[0] - matrix[0] @ fit)


def test_the_corner_and_creso_agree_with_differences_along_the_curve():
    curve = l_curve(factorise(transfer(), HEART, 0), beat(noise_mv=0.02).signals_mv[:, 60:170])
    dx, dy = np.gradient(np.log(curve.residual)), np.gradient(np.log(curve.penalty))
    bend = (dx * np.gradient(dy) - dy * np.gradient(dx)) / np.hypot(dx, dy) ** 3
    assert curve.choices["l_curve"] == pytest.approx(curve.regularisation[bend.argmax()], rel=0.1)
    creso = curve.penalty**2 + np.gradient(curve.penalty**2, np.log(curve.regularisation), edge_order=2)
    first = np.flatnonzero((creso[1:-1] > creso[:-2]) & (creso[1:-1] > creso[2:]))[0] + 1
    assert curve.choices["creso"] == pytest.approx(curve.regularisation[first], rel=0.1)


@pytest.mark.parametrize("rule", ["robust_gcv", "l_curve", "creso"])
def test_each_rule_follows_the_noise_and_comes_near_the_best(rule):
    system, true, chosen = factorise(transfer(), HEART, 1), electrograms(np.arange(60.0, 170)), []
    true -= transfer().mean(axis=0) @ true
    for noise in (0.005, 0.05):
        signals = beat(noise_mv=noise).signals_mv[:, 60:170]
        chosen.append(l_curve(system, signals).choices[rule])
        found, *others = (
            np.linalg.norm(system.inverse(v) @ signals - true)
            for v in (chosen[-1], *np.geomspace(1e-4, 1, 17))
        )
        assert found < 1.3 * min(others)
    assert chosen[1] > 2 * chosen[0]


def test_a_matrix_or_heart_that_cannot_be_solved_is_refused():
    with pytest.raises(GeometryError, match="same row"):
        factorise(np.ones((30, 162)) / 162, HEART, 1)
    two = Surface(
        np.vstack([HEART.vertices, HEART.vertices + 100]), np.vstack([HEART.faces, HEART.faces + 162])
    )
    with pytest.raises(GeometryError, match=r"two\.ply is not one piece: vertex 162"):
        factorise(np.tile(transfer(), 2), replace(two, name="two.ply"), 1)
