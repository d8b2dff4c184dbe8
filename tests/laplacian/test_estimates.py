from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

from cardiomap.core import AnalysisError, Electrodes, SettingError
from cardiomap.laplacian import ring_laplacian, surface_laplacian, virtual_rings
from validation.laplacian import ESTIMATES, at_origin, dipole_field, grid, relative_error, sphere_error


def named(positions, layout="3d"):
    return Electrodes(tuple(map(str, range(len(positions)))), positions, layout)


@pytest.mark.parametrize(("estimate", "order"), [*zip(ESTIMATES, (2, 2, 4), strict=True), ("surface", 2)])
def test_each_estimate_converges_at_its_order(estimate, order):
    assert np.log2(relative_error(estimate, 4) / relative_error(estimate, 2)) == pytest.approx(order, abs=0.1)


@pytest.mark.parametrize("turn", [0.1, np.pi / 4, 2.0])
def test_turning_the_sensor_changes_nothing(turn):
    for estimate in ESTIMATES:
        assert at_origin(estimate, 18, turn) == pytest.approx(at_origin(estimate, 18), rel=1e-5)
    assert at_origin("surface", 5, turn) == pytest.approx(at_origin("surface", 5), rel=1e-3)


def test_a_square_grid_has_the_nine_point_formula_and_an_edge():
    montage = surface_laplacian(grid(5, 10))
    expected = np.pad([[1, 4, 1], [4, -20, 4], [1, 4, 1]], 1) / 600
    assert montage.matrix[12] == pytest.approx(expected.ravel())
    assert (montage.edge.reshape(5, 5) == np.pad(np.zeros((3, 3)), 1, constant_values=1)).all()


@pytest.mark.parametrize("stretch", [1, 4])
@settings(max_examples=6)
@given(seed=st.integers(0, 1000))
def test_uneven_electrodes_are_exact_for_a_quadratic_in_any_order(stretch, seed):
    random = np.random.default_rng(seed)
    positions = grid(5, 20).positions_mm * [stretch, 1, 0] + random.uniform(-4, 4, (25, 3)) * [1, 1, 0]
    montage, order, (x, y, _) = surface_laplacian(named(positions)), random.permutation(25), positions.T
    found = montage.matrix @ (3 * x * x - x * y + 2 * y * y + 40 * x + 7)
    assert found[montage.matrix.any(axis=1)] == pytest.approx(10, rel=1e-3)
    assert montage.matrix.any(axis=1).reshape(5, 5)[1:-1, 1:-1].all()
    assert surface_laplacian(named(positions[order])).matrix == pytest.approx(
        montage.matrix[np.ix_(order, order)]
    )


def test_on_a_sphere_the_error_falls_with_the_square_of_the_spacing():
    assert sphere_error(150) / sphere_error(600) == pytest.approx(4, rel=0.2)
    assert sphere_error(150, rings=True) < 0.05


def test_strips_on_a_tilted_cylinder_and_their_edges():
    turn, z = (each.ravel() for each in np.meshgrid(np.arange(16) * np.pi / 8, np.arange(12) * 15.0))
    positions = np.column_stack([150 * np.cos(turn), 150 * np.sin(turn), z])
    montage = surface_laplacian(named(Rotation.from_rotvec([0.4, -0.9, 0.2]).apply(positions)))
    field = np.cos(turn) * np.cos(z / 90)
    assert (montage.edge == np.isin(z, [0, 165])).all()
    found = montage.matrix @ field / -(150.0**-2 + 90.0**-2)
    assert found[~montage.edge] == pytest.approx(field[~montage.edge], abs=0.04)


@pytest.mark.parametrize("estimate", ESTIMATES)
def test_a_virtual_ring_reads_what_a_real_one_would(estimate):
    electrodes = grid(9, 12)
    montage = virtual_rings(electrodes, radius_mm=18, estimate=estimate)
    found = montage.matrix[40] @ dipole_field(electrodes.positions_mm)[0]
    assert found == pytest.approx(at_origin(estimate, 18), rel=0.015)
    assert (~montage.edge).sum() == 25


def test_an_electrode_nearly_on_another_does_not_blow_up_the_noise():
    positions = np.vstack([grid(5, 20).positions_mm, [0.3, 0.2, 0], [20, 20, 0]])
    assert np.abs(surface_laplacian(named(positions)).matrix[12]).sum() < 10 / 20**2


@pytest.mark.parametrize(
    "positions",
    [
        np.outer(range(12), [10, 5, 2]),
        grid(2, 20).positions_mm,
        grid(6, 20).positions_mm[:12],
        np.ones((9, 3)),
    ],
)
def test_too_few_or_collinear_electrodes_are_refused(positions):
    with pytest.raises(AnalysisError, match="too few, or lie along one line"):
        surface_laplacian(named(positions))


def test_bad_arguments_are_refused():
    with pytest.raises(SettingError, match="tripolar"):
        ring_laplacian(0, 1, 2, estimate="cubic")
    with pytest.raises(SettingError, match="radius"):
        ring_laplacian(0, 1, 2, radius_mm=0)
    with pytest.raises(AnalysisError, match="x and y in mm"):
        virtual_rings(replace(grid(5, 1), layout="grid"))
