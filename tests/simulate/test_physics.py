"""The parts of the simulator against what theory gives."""

import numpy as np
import pytest

from cardiomap.geometry.forward import bounded_medium
from cardiomap.simulate.activation import Excitation
from cardiomap.simulate.body import build_body, dipole_potentials
from cardiomap.simulate.tissue import Tissue, arrival_ms
from cardiomap.simulate.waves import DOUBLE_LAYER_MV, Leads


def block(*shape):
    return Tissue(np.ones(shape, bool), np.zeros(3), 2.0)


def test_arrival_is_distance_over_speed():
    tissue = block(15, 15, 15)
    times = arrival_ms(tissue, lambda first, *_: np.full(len(first), 2.0), {0: 5.0})
    ratio = (times[1:] - 5) / (2 * tissue.distances(np.zeros(3))[1:])
    assert times[0] == pytest.approx(5)
    assert ratio.min() > 1 - 1e-9
    assert ratio.max() < 1.06
    assert ratio.mean() < 1.03


def test_a_wave_goes_round_a_gap_and_does_not_jump_it():
    mask = np.ones((3, 20, 1), bool)
    mask[1, :-1] = False
    tissue = Tissue(mask, np.zeros(3), 2.0)
    times = arrival_ms(tissue, lambda first, *_: np.ones(len(first)), {0: 0.0})
    assert times[tissue.nearest(np.array([4.0, 0, 0]))] == pytest.approx(2 * 38, rel=0.04)


@pytest.mark.parametrize("axis", range(3))
def test_a_plane_wave_is_a_dipole_of_its_area_for_as_long_as_it_travels(axis):
    body, tissue = build_body(0), block(10, 10, 10)
    cells = len(body.lead_field(np.array([[0, -200.0, 0]])))
    # Three leads that each see one component of any dipole.
    leads = Leads(body, np.tile(np.eye(3, dtype=np.float32), (cells, 1, 1)), 4000.0)
    times = tissue.points[:, axis] / 0.5
    excitation = Excitation(tissue=tissue, activation_ms=times, recovery_ms=times, strength=np.ones(1000))
    wave = leads.wave(excitation, leads.dipoles(tissue), [times], ((1, 0, 0.3),))
    at = wave.values[0][:, np.round(np.array([-3, 5, 18, 31, 39]) / leads.tick_ms).astype(int) - wave.start]
    expected = np.outer(np.eye(3)[axis], [0, 1, 1, 1, 0]) * DOUBLE_LAYER_MV * 20**2
    np.testing.assert_allclose(at, expected, atol=0.01 * expected.max())


def test_a_heart_that_is_depolarised_all_over_gives_no_potential():
    body = build_body(0)
    leads = Leads(body, body.lead_field(body.torso.electrodes(vest=False).positions_mm), 1000.0)
    field = leads.node_field(body.heart.atria)
    assert abs(field.sum(axis=0)).max() < 1e-5 * abs(field).sum(axis=0).max()


def test_the_lead_field_is_that_of_a_finer_mesh():
    body = build_body(0)
    sites, matrix = bounded_medium(body.torso.surface(2500))
    points = body.heart.ventricles.tissue.points[::500]
    cells = body.cells_of(points)
    fine = dipole_potentials(body._cells.data[cells], body.heart.from_body(sites)) @ matrix.T
    ours = body.lead_field(sites)[cells].reshape(fine.shape)
    errors = np.linalg.norm(ours - fine, axis=1) / np.linalg.norm(fine, axis=1)
    assert errors.max() < 0.02
