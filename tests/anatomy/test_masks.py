import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cardiomap.anatomy.labels import surface_of_volume, surfaces_of_segmentation
from cardiomap.anatomy.surfaces import ventricles_of
from cardiomap.core import GeometryError
from cardiomap.core.volume import LabelVolume
from cardiomap.geometry.mesh import face_normals, volume

RADII, MIDDLE = np.array([55.0, 40, 45]), np.array([200.0, -30, 15])


def scan(label_at, steps, half_mm, turn=(0, 0, 0), names=()):
    shape = np.ceil(2 * np.array(half_mm) / np.abs(steps)).astype(int)
    affine = np.eye(4)
    affine[:3, :3] = Rotation.from_rotvec(turn).as_matrix() * steps
    affine[:3, 3] = MIDDLE - affine[:3, :3] @ (shape - 1.3) / 2
    points = np.moveaxis(np.indices(shape), 0, -1) @ affine[:3, :3].T + affine[:3, 3] - MIDDLE
    named = {(0, n): name for n, name in enumerate(names, 1)}
    return LabelVolume(layers=label_at(points).astype(np.uint8)[None], affine_mm=affine, names=named)


def within(points, radii, middle=0):
    return (((points - middle) / radii) ** 2).sum(axis=-1) < 1


@pytest.mark.parametrize(
    ("steps", "error_mm", "degrees"), [((-1.5, 1.5, 1.5), 0.2, 4), ((1.4, -1.4, 8), 0.6, 7)]
)
def test_an_ellipsoid_comes_back_smooth_from_oblique_flipped_and_thick_voxels(steps, error_mm, degrees):
    surface = surface_of_volume(
        scan(lambda p: within(p, RADII), steps, (62, 62, 68), (0.3, 0.2, 0.5)), "heart"
    )
    assert volume(surface) == pytest.approx(4 / 3 * np.pi * RADII.prod(), rel=0.015)
    assert 45 * np.abs(np.linalg.norm((surface.vertices - MIDDLE) / RADII, axis=1) - 1).mean() < error_mm
    normals = (surface.vertices[surface.faces].mean(axis=1) - MIDDLE) / RADII**2
    cosines = (normals * face_normals(surface)).sum(axis=1) / np.linalg.norm(normals, axis=1)
    assert np.degrees(np.arccos(cosines.clip(max=1))).mean() < degrees


def chest(points):
    """A tube that the scan cuts off at both ends, with a lung that it cuts open too."""
    body, lung = within(points, (160, 110, 1e6)), within(points, (40, 60, 1e6), (-80, 0, 0))
    return (body & ~lung) * 1 + within(points, RADII, (30, -30, 0))


def test_a_segmentation_gives_a_capped_solid_torso_and_its_heart():
    found = surfaces_of_segmentation(
        scan(chest, (5, 5, 5), (170, 120, 100), names=("Body", "heart")), {}, ["torso", "heart"]
    )
    assert volume(found["torso"]) == pytest.approx(np.pi * 160 * 110 * 200, rel=0.02)
    assert len(found["torso"].faces) == 2 * len(found["torso"].vertices) - 4
    assert any("capped" in note for note in found["torso"].inferred)
    assert found["heart"].vertices.mean(axis=0) - MIDDLE == pytest.approx([30, -30, 0], abs=1.5)


def test_a_right_ventricle_that_is_only_a_cavity_gets_a_wall():
    def chambers(points):
        points = points + np.array([15, 0, 40])
        labels = np.select(
            [
                within(points, (24, 24, 72)),
                within(points, (34, 34, 82)),
                within(points, (43, 31, 62), (24, 0, 0)),
            ],
            [2, 1, 3],
        )
        return np.where(points[..., 2] > 0, labels, 4 * (labels > 0) * (points[..., 2] > -8))

    names = ("heart_myocardium", "heart_ventricle_left", "heart_ventricle_right", "heart_atrium_right")
    found = surfaces_of_segmentation(
        scan(chambers, (2, 2, 2), (64, 44, 54), names=names), {}, ["heart", "ventricles"]
    )
    assert list(found) == ["ventricles"]
    assert "has no wall" in found["ventricles"].inferred[0]
    axis = ventricles_of(found["ventricles"], []).axis
    assert min(axis.to_apex[2], axis.to_septum[0]) > 0.99


@pytest.mark.parametrize(
    ("label_at", "names", "wanted", "cause"),
    [
        (lambda p: 0 * p[..., 0], (), {}, "is empty: all its voxels are 0"),
        (chest, (), {}, r"does not say which of its labels \(1, 2\)"),
        (chest, (), {"heart": 7}, "has no label '7'. Choose among 1, 2"),
        (chest, ("a", "b", "heart"), {"heart": "heart"}, "The label 'heart' .* is empty"),
        (lambda p: within(p, 9), (), {"heart": 1}, "too little for a surface"),
    ],
)
def test_faulty_labels_are_named(label_at, names, wanted, cause):
    with pytest.raises(GeometryError, match=cause):
        surfaces_of_segmentation(
            scan(label_at, (10, 10, 10), (170, 120, 100), names=names), wanted, ["heart"]
        )
