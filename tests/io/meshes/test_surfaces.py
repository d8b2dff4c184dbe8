import sys

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from cardiomap import io
from cardiomap.core import CardiomapError, FormatError, GeometryError, SettingError, Surface
from tests.io import files
from tests.io.files import FACES, VERTICES

VALUES = {"activation_ms": np.array([0, 1.5, np.nan, 3, 4, 5]), "region": np.arange(6.0)}


@pytest.mark.parametrize("name", files.SURFACES)
def test_each_format_keeps_vertices_and_winding(tmp_path, name):
    path = files.SURFACES[name](tmp_path / name)
    surface = io.read_any(path if name == "a.pts" else path.rename(tmp_path / "renamed"))
    assert_array_equal(surface.vertices, VERTICES)
    assert_array_equal(surface.faces, FACES)


@pytest.mark.parametrize("name", sorted(set(files.SURFACES) - {"a.obj", "a.pts"}))
def test_a_file_cut_short_is_refused(tmp_path, name):
    path = files.SURFACES[name](tmp_path / name)
    with pytest.raises(CardiomapError, match=name):
        io.read_any(files.put(path, path.read_bytes()[: path.stat().st_size * 3 // 4]))


@pytest.mark.parametrize("base", [0, 1])
def test_the_index_base_is_inferred_from_either_file(tmp_path, base):
    files.pts(tmp_path / "a.pts", base)
    for name in ("a.pts", "a.fac", "a"):
        surface = io.read_surface(tmp_path / name)
        assert_array_equal(surface.faces, FACES)
        assert f"from {base}" in surface.inferred[-1]


@pytest.mark.parametrize("base", [0, 1])
def test_unused_first_and_last_vertices_do_not_hide_the_base(tmp_path, base):
    vertices = np.array([[900, 0, 0], *VERTICES, [0, 900, 0]])
    path = files.mat(tmp_path / "a.mat", pts=vertices, fac=FACES + 1 + base)
    assert_array_equal(io.read_surface(path).faces, FACES + 1)
    assert_array_equal(io.read_surface(path).vertices, vertices)
    assert_array_equal(io.read_surface(path, index_base=1 - base).faces, FACES + 2 * base)


def test_polygons_become_triangles_and_vertex_values_are_kept(tmp_path):
    surface = io.read_surface(files.ply_text(tmp_path / "a.ply", [*FACES[:4], [4, 3, 2, 1]]))
    assert_array_equal(surface.faces, [*FACES[:4], [4, 3, 2], [4, 2, 1]])
    assert_array_equal(surface.point_data["region"], [7] * 6)


def test_a_text_ply_saved_as_utf_16(tmp_path):
    path = files.ply_text(tmp_path / "a.ply")
    assert_array_equal(io.read_surface(files.put(path, path.read_text(), "utf-16")).faces, FACES)


def test_faces_that_do_not_fit_the_vertices(tmp_path):
    with pytest.raises(GeometryError, match=r"a\.ply"):
        io.read_surface(files.ply_text(tmp_path / "a.ply", FACES * 2))
    with pytest.raises(FormatError, match=r"Put b\.fac beside it"):
        io.read_surface(files.put(tmp_path / "b.pts", files.rows(VERTICES)))


def test_several_surfaces_need_a_choice_in_version_7_3_too(tmp_path):
    mesh = {"vertices": VERTICES, "faces": FACES + 1.0}
    path = files.mat73(tmp_path / "a.mat", heart=mesh, torso=mesh | {"vertices": 2 * VERTICES})
    with pytest.raises(FormatError, match="heart, torso"):
        io.read_surface(path)
    assert_array_equal(io.read_surface(path, variable="torso").vertices, 2 * VERTICES)


@pytest.mark.parametrize("suffix", [".ply", ".vtp", ".vtk"])
def test_a_written_surface_reads_back_here_and_in_vtk(tmp_path, suffix):
    import pyvista

    path = tmp_path / f"a{suffix}"
    io.write_surface(path, Surface(VERTICES / 7, FACES, point_data=VALUES))
    ours, theirs = io.read_surface(path), pyvista.read(path)
    assert_array_equal(ours.vertices, VERTICES / 7)
    assert_array_equal(ours.faces, FACES)
    assert_allclose(theirs.points, VERTICES / 7, rtol=1e-6)
    assert_array_equal(theirs.regular_faces, FACES)
    for name, values in VALUES.items():
        assert_array_equal(ours.point_data[name], values)
        assert suffix == ".ply" or np.array_equal(theirs[name], values, equal_nan=True)


@pytest.mark.parametrize(
    ("suffix", "binary"),
    [(".vtk", False), (".vtu", True), (".ply", True), (".stl", False), (".obj", False)],
)
def test_what_vtk_writes(tmp_path, suffix, binary):
    import pyvista

    mesh = pyvista.PolyData.from_regular_faces(VERTICES, FACES)
    (mesh.cast_to_unstructured_grid() if suffix == ".vtu" else mesh).save(
        tmp_path / f"a{suffix}", binary=binary
    )
    surface = io.read_surface((tmp_path / f"a{suffix}").rename(tmp_path / "renamed"))
    assert_array_equal(surface.vertices[surface.faces], VERTICES[FACES])
    assert_array_equal(surface.vertices, VERTICES)


def test_vtk_cut_short_or_without_its_extra(tmp_path, monkeypatch):
    for path in (tmp_path / "a.vtk", tmp_path / "a.vtp"):
        io.write_surface(path, Surface(VERTICES, FACES))
        with pytest.raises(CardiomapError, match=path.name):
            io.read_surface(files.put(path, path.read_bytes()[:-60]))
    monkeypatch.setitem(sys.modules, "pyvista", None)
    with pytest.raises(FormatError, match=r"cardiomap\[vtk\]"):
        io.read_surface(tmp_path / "a.vtk")


def test_a_cell_with_vertices_that_do_not_exist_cannot_crash_us(tmp_path):
    text = "# vtk DataFile Version 3.0\n\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS 1 float\n0 0 0\n"
    with pytest.raises(CardiomapError, match=r"a\.vtk"):
        io.read_surface(
            files.put(tmp_path / "a.vtk", f"{text}CELLS 1 5\n4 0 9 2000000000 7\nCELL_TYPES 1\n10\n")
        )


def test_what_cannot_be_written(tmp_path):
    with pytest.raises(SettingError, match=r"\.ply, \.vtp or \.vtk"):
        io.write_surface(tmp_path / "a.stl", Surface(VERTICES, FACES))
    with pytest.raises(SettingError, match="one number a vertex"):
        io.write_surface(tmp_path / "a.ply", Surface(VERTICES, FACES, point_data={"short": np.zeros(2)}))


def test_public_meshes_agree_between_formats(data):
    sci = data / "formats/sci"
    for name in ("daltorso", "25feb97_sock_closed"):
        struct, lists = io.read_surface(sci / f"{name}.mat"), io.read_surface(sci / f"{name}.pts")
        assert_allclose(struct.vertices, lists.vertices, atol=0.01)
        assert_array_equal(struct.faces, lists.faces)
    thorax, converted = (
        io.read_surface(data / "formats/ecgsim/thorax.tri"),
        io.read_surface(data / "torso/nijmegen/torso.ply"),
    )
    assert_allclose(thorax.vertices, converted.vertices, atol=1e-3)
    assert_array_equal(np.sort(thorax.faces), np.sort(converted.faces))
