import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from cardiomap.anatomy import labels
from cardiomap.anatomy.surfaces import ventricles_of
from cardiomap.cohort.manifest import read_manifest
from cardiomap.core import GeometryError
from cardiomap.core.volume import LabelVolume
from cardiomap.geometry.mesh import face_normals, volume
from cardiomap.study.anatomy_files import open_anatomy
from cardiomap.study.reading import reading_options
from tests.io.meshes.volumes import nifti

RADII, MIDDLE = np.array([55.0, 40, 45]), np.array([200.0, -30, 15])


def surface_of_volume(given, role, warnings=None):
    return labels.surface_of_volumes([given], role, None, [] if warnings is None else warnings)


def surfaces_of_segmentation(given, wanted, roles):
    return labels.surfaces_of_segmentation([given], wanted, roles, [])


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
        values = np.select(
            [
                within(points, (24, 24, 72)),
                within(points, (34, 34, 82)),
                within(points, (43, 31, 62), (24, 0, 0)),
            ],
            [2, 1, 3],
        )
        return np.where(points[..., 2] > 0, values, 4 * (values > 0) * (points[..., 2] > -8))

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


# Every name of TotalSegmentator's tasks that has a word of the heart, the body or the lungs in it.
NOT_OURS = """brachiocephalic_trunk vertebrae_body body_extremities torso_fat pericardial_effusion
epicardial_adipose_tissue pleural_effusion
lung_vessels lung_trachea_bronchia lung_covid_infiltrate lung_nodules lung_airways lung_airways_wall lung_arteries
lung_veins lung_pleural septum_pellucidum ventricle ventricle_frontal_horn_left ventricle_occipital_horn_right
ventricle_temporal_horn_right ventricle_body_left ventricle_body_right ventricle_trigone_left third_ventricle
fourth_ventricle left_ventricular_outflow_tract right_coronary_cusp coronary_arteries pulmonary_vein pulmonary_artery
thoracic_cavity mediastinum skeletal_muscle aorta"""
KINDS = {
    **dict.fromkeys(NOT_OURS.split()), "heart": "heart", "heart_myocardium": "muscle", "heart_atrium_left": "atrium",
    "atrial_appendage_left": "atrium", "heart_ventricle_left": "left", "heart_ventricle_right": "right",
    "pericardium": "sac", "body_trunc": "trunk", "body": "torso", "skin": "torso", "lung_left": "lung",
    "lung_upper_lobe_right": "lung", "Body of sternum": None, "celiac trunk": None, "case07_BodyMask": "torso",
    "Superior lobe of left lung": "lung", "right ventricle of heart": "right", "1234567890" * 7 + " x": None,
}  # fmt: skip


def test_names_of_other_organs_are_not_taken_for_ours():
    found = {name: labels.kind_of(name) for name in KINDS}
    assert {name: None if kind in ("other", "outlet") else kind for name, kind in found.items()} == KINDS


@pytest.mark.parametrize(("steps", "thick_mm"), [((2, 2, 2), 3), ((3, 3, 3), 9), ((2, 2, 8), 5)])
@pytest.mark.parametrize("half_height", [100, 140])
def test_a_shell_of_skin_with_a_hole_and_open_ends_is_filled(steps, thick_mm, half_height):
    def skin(points):
        inner = within(points, (160 - thick_mm, 110 - thick_mm, 1e6)) | within(points, 25, (0, 110, 0))
        return within(points, (160, 110, 1e6)) & ~inner & (np.abs(points[..., 2]) < 104)

    given = scan(skin, steps, (170, 120, half_height))
    height = given.layers.any(axis=(0, 1, 2)).sum() * steps[2]
    surface = surface_of_volume(given, "torso", warnings := [])
    assert volume(surface) == pytest.approx(np.pi * 160 * 110 * height, rel=0.04)
    assert not warnings


@pytest.mark.parametrize(
    ("label_at", "role", "cause"),
    [
        (lambda p: within(p, 20), "heart", "has 33 ml, where 60 to 2,500 are usual"),
        (lambda p: within(p, 50), "torso", "where 3,000 to 150,000 are usual"),
        (lambda p: within(p, 40) | (p // 2 % 2 == 0).all(axis=-1), "heart", "keeps only 2"),
    ],
)
def test_an_odd_size_or_a_loss_of_voxels_gives_a_warning(label_at, role, cause):
    surface_of_volume(scan(label_at, (2, 2, 2), (70, 70, 70)), role, warnings := [])
    assert cause in " ".join(warnings)


@pytest.fixture(scope="module")
def tasks(tmp_path_factory):
    """As TotalSegmentator writes two tasks, but on grids of their own."""
    folder = tmp_path_factory.mktemp("person")
    body = scan(lambda p: within(p, (160, 110, 1e6)), (5, 5, 5), (170, 120, 100))
    heart = scan(lambda p: within(p, RADII) * (1 + (p[..., 0] > 30)), (-3, 3, 3), (62, 62, 62))
    for name, source, mask in (
        ("body/body_trunc", body, body.layers),
        ("body/body", body, body.layers + 1 > 0),
        ("total/heart", heart, heart.layers == 1),
        ("total/atrial_appendage_left", heart, heart.layers == 2),
        ("total/aorta", heart, heart.layers > 2),
    ):
        (folder / name).parent.mkdir(exist_ok=True)
        nifti(folder / f"{name}.nii.gz", mask[0].astype(np.uint8), source.affine_mm)
    for name in ("brachiocephalic_trunk.nii.gz", "statistics.json"):
        (folder / "total" / name).write_text("never read")
    nifti(folder / "all.nii.gz", heart.layers[0], heart.affine_mm, {1: "heart", 2: "atrial_appendage_left"})
    return folder


@pytest.mark.parametrize("cell", ["total;body", "*/*.nii.gz", "all.nii.gz; body/body_trunc.nii.gz"])
def test_folders_patterns_and_files_of_several_tasks_go_together(tasks, cell):
    (tasks / "people.csv").write_text(f"recording,group,segmentation\na.edf,a,{cell}\n")
    (entry,) = read_manifest(tasks / "people.csv")
    anatomy = open_anatomy(None, {"segmentation": entry.files["segmentation"]}, reading_options({}))
    assert volume(anatomy.torso) == pytest.approx(np.pi * 160 * 110 * 200, rel=0.02)
    assert volume(anatomy.heart) == pytest.approx(4 / 3 * np.pi * RADII.prod(), rel=0.02)
    assert anatomy.heart.vertices.max(axis=0) == pytest.approx(MIDDLE + RADII, abs=1.5)
    assert not anatomy.warnings


@pytest.mark.parametrize("name", ["total", "all.nii.gz"])
def test_a_task_without_the_body_gives_no_torso(tasks, name):
    with pytest.raises(GeometryError, match="the torso"):
        open_anatomy(None, {"torso": tasks / name}, reading_options({}))
