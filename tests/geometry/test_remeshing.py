import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from cardiomap.core import GeometryError, Surface
from cardiomap.geometry import icosphere
from cardiomap.geometry.crossings import check_crossings
from cardiomap.geometry.mesh import connected_parts, face_areas, nearest_points, sparse, volume
from cardiomap.geometry.remeshing import Remeshed, remesh, subdivide
from cardiomap.geometry.topology import closed_outward
from cardiomap.geometry.voxels import Grid, contour
from cardiomap.geometry.walking import Walker


@pytest.mark.parametrize(("subdivisions", "count"), [(5, 500), (2, 700)])
def test_a_sphere_gets_even_triangles_and_gives_values_back(subdivisions, count):
    sphere = icosphere(50, subdivisions)
    way = remesh(sphere, count)
    mesh = way.surface
    assert len(mesh.vertices) == count
    assert np.array_equal(closed_outward(mesh).faces, mesh.faces)
    assert volume(mesh) == pytest.approx(volume(sphere), rel=0.02)
    assert face_areas(mesh).max() < 3 * face_areas(mesh).min()
    assert np.abs(way.carry(mesh.vertices) - sphere.vertices).max() < 1
    assert np.linalg.norm(sphere.vertices[way.nearest_originals()[7]] - mesh.vertices[7]) < 10


def test_a_ring_keeps_its_hole_and_its_volume():
    grid = Grid.around(np.array([[-50.0, -50, -12], [50, 50, 12]]), 2.5, 0)
    x, y, z = np.moveaxis(grid.centres_mm, -1, 0)
    ring = grid.zero_level(np.hypot(np.hypot(x, y) - 38, z) - 12, 900, "a ring")
    check_crossings([closed_outward(ring)])
    assert len(ring.faces) == 2 * len(ring.vertices)
    assert volume(ring) == pytest.approx(2 * np.pi**2 * 38 * 12**2, rel=0.03)
    assert grid.inside(ring).sum() * 2.5**3 == pytest.approx(volume(ring), rel=0.01)


def test_values_do_not_jump_across_a_wall_thinner_than_a_triangle():
    ball = icosphere(60, 4)
    disc = Surface(ball.vertices * [1, 1, 0.03], ball.faces)
    way = remesh(disc, 400)
    middle = np.hypot(*disc.vertices[:, :2].T) < 40
    sides = way.carry_labels(np.sign(way.surface.vertices[:, 2]))
    assert np.array_equal(sides[middle], np.sign(disc.vertices[middle, 2]))


def test_the_contour_of_noise_is_closed_and_outward():
    points, faces = contour(np.random.default_rng(0).normal(size=(7, 6, 5)))
    noise = Surface(points, faces)
    closed_outward(noise)
    assert volume(noise) > 0


def test_walking_finds_the_nearest_point_of_a_convex_surface():
    sphere, points = subdivide(icosphere(50, 1)), np.random.default_rng(1).normal(size=(200, 3))
    points *= 60 / np.linalg.norm(points, axis=1, keepdims=True)
    exact = nearest_points(sphere, points).distances_mm
    assert Walker(sphere).nearest(points).distances_mm == pytest.approx(exact)


def test_an_unused_vertex_gets_no_value_and_an_unchanged_mesh_keeps_its_gaps_apart():
    sphere = icosphere(50, 2)
    way = remesh(Surface(np.vstack([sphere.vertices, [0, 0, 0]]), sphere.faces), 60)
    assert np.flatnonzero(np.isnan(way.carry(np.ones(60)))).tolist() == [162]
    assert way.carry_labels(np.ones(60, int))[-2:].tolist() == [1, -1]
    values = np.r_[np.nan, np.arange(161)]
    np.testing.assert_array_equal(Remeshed.unchanged(sphere).carry(values), values)


def test_an_open_surface_is_refused():
    sphere = icosphere(50, 2)
    with pytest.raises(GeometryError, match="is open"):
        remesh(Surface(sphere.vertices, sphere.faces[1:]), 60)


def test_the_parts_of_a_large_graph_are_scipys():
    pairs = np.random.default_rng(0).integers(0, 200_000, (120_000, 2))
    parts = connected_components(sparse(np.ones(1), *pairs.T, (200_000, 200_000)), directed=False)[1]
    assert np.array_equal(connected_parts(pairs, 200_000), np.unique(parts, return_index=True)[1][parts])
