"""Mending, units, RAS and LPS, and registration."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cardiomap import io
from cardiomap.anatomy import register_electrodes
from cardiomap.anatomy.frame import assemble_anatomy
from cardiomap.anatomy.surfaces import ventricles_of, working_mesh
from cardiomap.anatomy.torso import Torso
from cardiomap.core import GeometryError, Surface
from cardiomap.geometry import icosphere
from cardiomap.geometry.crossings import is_sound
from cardiomap.geometry.mesh import compact, joined, volume
from cardiomap.geometry.voxels import Grid
from cardiomap.study.anatomy_files import open_anatomy
from cardiomap.study.reading import reading_options
from tests.anatomy.shapes import cups

BODY = Torso(160, 110, 0.08)
TORSO, VEST, BALL = BODY.surface(500), BODY.electrodes(vest=True), icosphere(40, 2)
HEART, FLIP = replace(BALL, vertices=BALL.vertices + np.array([30, -35, -10])), np.array([-1, -1, 1])
TURNED = replace(HEART, vertices=HEART.vertices * FLIP)


def test_a_sound_coarse_mesh_is_used_as_it_is():
    anatomy = assemble_anatomy(None, torso=TORSO, heart=HEART, electrodes=VEST)
    assert (anatomy.heart_mesh, anatomy.flags) == (None, ())
    assert np.array_equal(anatomy.torso.vertices, TORSO.vertices)


def test_repeated_vertices_a_hole_and_a_speck_are_mended():
    corners = BALL.vertices[BALL.faces[1:]].reshape(-1, 3)
    loose, speck = Surface(corners, np.arange(len(corners)).reshape(-1, 3)), icosphere(1, 0)
    way = working_mesh(joined([loose, speck], "a.ply"), "heart", notes := [])
    assert is_sound(way.surface)
    assert volume(way.surface) == pytest.approx(volume(BALL))
    carried = way.carry(way.surface.vertices)
    assert np.array_equal(carried[:-12], corners) and np.isnan(carried[-12:]).all()
    assert all(word in notes[0] for word in ("795 repeated vertices", "1 speck", "capped"))


def test_overlapping_parts_become_their_union():
    ball = icosphere(40, 3)
    way = working_mesh(
        joined([ball, replace(ball, vertices=ball.vertices + np.array([40, 0, 0]))], "a"), "heart", []
    )
    assert is_sound(way.surface)
    assert volume(way.surface) == pytest.approx((8 / 3 - 5 / 12) * np.pi * 40**3, rel=0.03)
    assert np.isnan(way.weights[ball.vertices[:, 0].argmax()]).all()


def test_open_pieces_that_do_not_quite_meet_are_joined():
    muscle, walls = cups(False)
    owners = walls[muscle.faces].max(axis=1)
    pieces = [compact(replace(muscle, faces=muscle.faces[owners == wall])) for wall in (-1, 0, 1, 2)]
    found = ventricles_of(joined([each.scaled(1 + 1e-3 * n) for n, each in enumerate(pieces)], "a"), [])
    assert volume(found.closed.surface) == pytest.approx(volume(muscle), rel=0.04)
    assert (found.walls[-len(pieces[3].vertices) :] == 2).mean() > 0.9


def test_a_whole_body_in_cm_is_cut_to_its_torso():
    grid = Grid.around(np.array([[-900.0, -120, -1250], [900, 120, 560]]), 25, 0)
    limbs = [((0, 0, 250), (170, 120, 330)), ((0, 0, 250), (40, 40, 400)), ((0, 0, 680), (75, 85, 100))]
    limbs += [((side * 100, 0, -400), (65, 65, 520)) for side in (1, -1)] + [((0, 0, 420), (800, 40, 40))]
    levels = [
        (((grid.centres_mm + np.array([0, 0, 250]) - at) / radii) ** 4).sum(axis=-1) ** 0.25 - 1
        for at, radii in limbs
    ]
    anatomy = assemble_anatomy(None, torso=grid.zero_level(np.min(levels, axis=0), 1500, "skin").scaled(0.1))
    width, depth, height = np.ptp(anatomy.torso.vertices, axis=0)
    assert 340 < width < 480 and abs(depth - 240) < 15 and 640 < height < 800
    assert any("cut down to its torso" in note for note in anatomy.inferred)


def test_micrometres_are_inferred_beside_a_file_that_is_known_to_be_in_mm():
    anatomy = assemble_anatomy(None, torso=TORSO.scaled(1000), heart=replace(HEART, unit_known=True))
    assert anatomy.torso.vertices == pytest.approx(TORSO.vertices)
    assert np.array_equal(anatomy.heart.vertices, HEART.vertices)


@pytest.mark.parametrize("others", [{"torso": replace(TORSO, space="LPS")}, {"electrodes": VEST}])
def test_ras_is_converted(others):
    anatomy = assemble_anatomy(None, heart=replace(TURNED, space="RAS"), **others)
    assert np.array_equal(anatomy.heart.vertices, HEART.vertices)
    assert not anatomy.flags
    assert any("converted from RAS to LPS" in note for note in anatomy.inferred)


def test_a_stated_space_that_already_fits_the_others_is_left():
    anatomy = assemble_anatomy(None, heart=replace(HEART, space="RAS"), electrodes=VEST, torso=TORSO)
    assert np.array_equal(anatomy.heart.vertices, HEART.vertices)


@pytest.mark.parametrize(
    "others",
    [{"torso": TORSO, "electrodes": VEST}, {"electrodes": VEST}, {"electrodes": BODY.electrodes(vest=False)}],
)
def test_a_heart_at_the_back_or_on_the_right_is_flagged(others):
    assert not assemble_anatomy(None, heart=HEART, **others).flags
    (flag,) = assemble_anatomy(None, heart=TURNED, **others).flags
    assert (flag.kind, "high_frequency" in flag.affects) == ("frame", True)
    assert "at the back and on the right" in flag.message


def digitised(mirror=1):
    rng = np.random.default_rng(0)
    moved = (
        Rotation.from_rotvec([1, 2, 0.3]).apply(VEST.positions_mm + rng.normal(0, 1, (193, 3))) / 1000 + 0.4
    )
    marks = VEST.select(["RA", "LA", "LL", "4"])
    return replace(VEST, positions_mm=moved * [mirror, 1, 1]), replace(
        marks, positions_mm=marks.positions_mm + rng.normal(0, 5, (4, 3))
    )


def test_a_digitisers_electrodes_in_metres_are_registered_better_than_their_landmarks_are_known():
    table, marks = digitised()
    anatomy = assemble_anatomy(None, torso=TORSO, electrodes=table, landmarks=marks)
    assert np.linalg.norm(anatomy.electrodes.positions_mm - VEST.positions_mm, axis=1).mean() < 3.5
    assert 0.8 < anatomy.registration.surface_distance_mm < 2.5
    assert anatomy.axes.front == pytest.approx([0, -1, 0])


def test_faulty_landmarks_are_refused():
    table, marks = digitised()
    for given, cause in (
        ((table, marks.select(["RA", "LA"])), "three or more"),
        ((table, VEST.select(["4", "5", "6"])), "on one line"),
        (digitised(-1), "mirror image"),
    ):
        with pytest.raises(GeometryError, match=cause):
            register_electrodes(*given, TORSO)


def test_pieces_in_a_folder_and_a_table_of_segments(tmp_path):
    upper = HEART.vertices[HEART.faces, 2].mean(axis=1) > -10
    halves = [compact(replace(HEART, faces=HEART.faces[part])) for part in (upper, ~upper)]
    for name, half in zip("ab", halves, strict=True):
        io.write_surface(tmp_path / f"{name}.ply", half)
    count = sum(len(half.vertices) for half in halves)
    (table := tmp_path / "own.csv").write_text(
        "segment\n" + "basal inferolateral (5)\n" + "18\n" * (count - 1)
    )
    anatomy = open_anatomy(None, {"heart": tmp_path, "segments": table}, reading_options({}))
    assert volume(anatomy.solved_heart) == pytest.approx(volume(HEART))
    assert anatomy.segments.numbers.tolist() == [5] + [18] * (count - 1)
    with pytest.raises(GeometryError, match=f"has {count} segments"):
        open_anatomy(None, {"heart": tmp_path / "a*.ply", "segments": table}, reading_options({}))
