from dataclasses import replace

import numpy as np
import pytest

from cardiomap import read_electrodes, read_surface
from cardiomap.core import AnalysisError, Axes, Electrodes, GeometryError, SettingError
from cardiomap.geometry.interpolation import interpolation_matrix
from cardiomap.geometry.orientation import find_axes
from cardiomap.geometry.unrolling import unroll
from tests.synthetic import cylinder, lead_vectors

AXES = Axes([1, 0, 0], [0, 0, 1])
STANDARD = {
    "V1": (105, -20, 10), "V2": (105, 20, 10), "V3": (100, 50, -10), "V4": (90, 85, -30), "V5": (60, 135, -30),
    "V6": (5, 160, -30), "RA": (60, -130, 170), "LA": (60, 130, 170), "LL": (80, 110, -200),
}  # fmt: skip


def test_the_cut_is_on_the_right_with_the_front_before_the_back():
    sheet = unroll(cylinder(depth_mm=100, width_mm=100), AXES)
    assert sheet.wraps
    assert sheet.girth_mm == pytest.approx(200 * np.pi, rel=0.01)
    front_left_back = np.array([[100, 0, 50], [0, 100, 0], [-100, 0, -50.0]])
    expected = np.array([[0.25, 50], [0.5, 0], [0.75, -50]]) * [sheet.girth_mm, 1]
    assert sheet.place(front_left_back) == pytest.approx(expected, abs=0.1)


def test_other_coordinates_give_the_same_sheet():
    electrodes = cylinder()
    turned = replace(electrodes, positions_mm=electrodes.positions_mm[:, [1, 2, 0]] + [400, -50, 7])
    one, other = unroll(electrodes, AXES), unroll(turned, find_axes(turned, None, front="+z", up="0,1,0"))
    assert other.points_mm[8:] == pytest.approx(one.points_mm[8:] + np.array([0, -50]))


def test_a_patch_is_mapped_over_its_own_extent():
    electrodes = cylinder(columns=32, depth_mm=150, width_mm=150)
    sheet = unroll(electrodes.select(electrodes.names[4 * 8 : 13 * 8]), AXES)
    assert not sheet.wraps
    assert np.diff(sheet.x_range_mm) == pytest.approx(150 * np.pi / 2, rel=0.01)


def test_electrodes_on_a_line_make_no_sheet():
    with pytest.raises(AnalysisError, match="one line"):
        unroll(Electrodes(tuple("ABCDE"), np.outer(range(5), [10, 20, 0]), "flat"))


@pytest.mark.parametrize("order", [(0, 1, 2), (1, 2, 0), (2, 0, 1)])
def test_standard_leads_tell_the_axes(order):
    axes = find_axes(Electrodes(tuple(STANDARD), np.array(list(STANDARD.values()))[:, order]), None)
    assert axes.known
    assert np.array([axes.front, axes.left, axes.up]) == pytest.approx(np.eye(3)[:, order])


def test_mirrored_coordinates_are_refused():
    with pytest.raises(GeometryError, match="mirror"):
        find_axes(Electrodes(tuple(STANDARD), np.array(list(STANDARD.values())) * [1, -1, 1]), None)


@pytest.mark.parametrize("front", ["north", "0,0,0", "+z"])
def test_a_direction_that_is_none_is_refused(front):
    with pytest.raises(SettingError):
        find_axes(cylinder(), None, front=front, up="+z")


def test_a_guess_is_marked_and_has_the_heart_on_the_left(data):
    folder = data / "torso" / "kit"
    torso, heart = (read_surface(folder / f"{name}.ply") for name in ("torso", "heart"))
    axes = find_axes(read_electrodes(folder / "electrodes.csv"), torso, heart)
    assert not axes.known
    assert (heart.vertices.mean(axis=0) - torso.vertices.mean(axis=0)) @ axes.left > 20


def test_interpolation_keeps_the_electrodes_values_and_a_constant():
    sheet = unroll(cylinder(), AXES)
    assert interpolation_matrix(sheet, sheet.names, sheet.points_mm) == pytest.approx(np.eye(128), abs=1e-3)
    assert interpolation_matrix(sheet, sheet.names, sheet.lattice(10, 15)).sum(axis=-1) == pytest.approx(1)


def test_interpolation_follows_a_dipoles_field_across_the_cut_and_converges():
    fine = cylinder(17, 45)
    true, errors = lead_vectors(fine.positions_mm, (0, -30, 0)), []
    for electrodes in (cylinder(5, 8), cylinder(9, 16)):
        sheet = unroll(electrodes, AXES)
        matrix = interpolation_matrix(sheet, sheet.names, sheet.place(fine.positions_mm))
        errors.append(np.linalg.norm(matrix @ lead_vectors(electrodes.positions_mm, (0, -30, 0)) - true))
    assert errors[1] < min(errors[0] / 4, 0.01 * np.linalg.norm(true))
