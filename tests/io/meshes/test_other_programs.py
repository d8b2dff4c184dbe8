"""Files as segmentation and modelling programs write them."""

import gzip
from dataclasses import replace

import numpy as np
import pytest
from scipy.io import savemat
from scipy.io.matlab import MatlabObject

from cardiomap import CardiomapError, io
from cardiomap.geometry import icosphere
from tests.io.meshes import volumes
from tests.io.meshes.volumes import AFFINE, BLOCKS, PATIENT


@pytest.mark.parametrize("name", volumes.VOLUMES)
def test_a_volume_keeps_its_voxels_affine_and_space_and_no_name_of_a_patient(tmp_path, name):
    volume = io.read_volume(volumes.VOLUMES[name](tmp_path / name))
    assert np.array_equal(volume.layers[0], BLOCKS)
    assert volume.affine_mm == pytest.approx(AFFINE)
    assert volume.space == ("LPS" if "nrrd" in name else "RAS")
    names = {label: text.lower() for label, text in volume.names.items()}
    assert names == ({} if name.endswith(".gz") else {(0, 1): "body", (0, 2): "heart"})
    assert PATIENT not in repr(volume)


def test_overlapping_segments_are_layers(tmp_path):
    layers = np.array([BLOCKS > 0, BLOCKS == 2], np.uint8)
    volume = io.read_volume(
        volumes.seg_nrrd(tmp_path / "a.nrrd", layers, segments=(("Body", 0, 1), ("Heart", 1, 1)))
    )
    assert np.array_equal(volume.layers, layers)
    assert volume.names == {(0, 1): "Body", (1, 1): "Heart"}


@pytest.mark.parametrize("write", [volumes.nifti, volumes.seg_nrrd])
@pytest.mark.parametrize(
    ("labels", "affine", "cause"),
    [
        (np.random.default_rng(0).integers(0, 200, (20, 20, 20), np.uint8), AFFINE, "grey values"),
        (BLOCKS * np.float32(0.4), AFFINE, "grey values"),
        (BLOCKS.astype(np.int16) * 40 - 1000, AFFINE, "grey values"),
        (BLOCKS, AFFINE * [1, 1, 0, 1], "singular"),
        (BLOCKS, AFFINE[:, [0, 0, 2, 3]], "singular"),
    ],
)
def test_what_is_no_segmentation_is_refused(tmp_path, write, labels, affine, cause):
    with pytest.raises(CardiomapError, match=cause):
        io.read_volume(write(tmp_path / ("a.nii" if write is volumes.nifti else "a.nrrd"), labels, affine))


def test_a_volume_is_refused_before_its_memory_is_taken(tmp_path):
    path = volumes.nifti(tmp_path / "a.nii")
    content = path.read_bytes()
    path.write_bytes(content[:42] + np.array([2000] * 3, "<i2").tobytes() + content[48:])
    with pytest.raises(CardiomapError, match=r"2000 × 2000 × 2000 voxels; the limits are 400 million"):
        io.read_volume(path)
    header = volumes.seg_nrrd(path := tmp_path / "a.nrrd").read_bytes().partition(b"\n\n")[0]
    path.write_bytes(header + b"\n\n" + gzip.compress(bytes(2**22)))
    with pytest.raises(CardiomapError, match="more data than"):
        io.read_volume(path)
    path.write_bytes(header + b"\ndata file: ../other.raw\n\n")
    with pytest.raises(CardiomapError, match="not beside it"):
        io.read_volume(path)


def test_gltf_has_named_parts_in_their_places_in_mm(tmp_path):
    surface = io.read_surface(volumes.glb(tmp_path / "heart.glb"))
    atrium = surface.select(["left_atrium"])
    assert surface.vertices[atrium.faces].mean(axis=(0, 1)) == pytest.approx([100, 0, 0], abs=1e-3)
    assert (len(surface.faces), len(atrium.faces), surface.unit_known) == (160, 80, True)


@pytest.mark.parametrize("name", volumes.POINTS)
def test_slicers_points_state_their_space_and_leave_out_the_unplaced(tmp_path, name):
    found = io.read_any(volumes.POINTS[name](tmp_path / name))
    assert (found.names, found.space, found.positions_mm.tolist()) == (
        ("E1", "E2"),
        "RAS",
        [[1, 2, 3], [2, 2, 3]],
    )
    io.write_electrodes(tmp_path / "again.csv", found)
    assert io.read_electrodes(tmp_path / "again.csv").space == "RAS"


@pytest.mark.parametrize("name", ["a.ply", "a.vtp"])
def test_a_surfaces_space_is_written_and_read(tmp_path, name):
    io.write_surface(tmp_path / name, replace(icosphere(1, 0), space="RAS"))
    assert io.read_surface(tmp_path / name).space == "RAS"


def test_a_trirep_is_read(tmp_path):
    ball = icosphere(1, 1)
    fields = np.array([[(ball.vertices, ball.faces + 1.0)]], [("X", object), ("Triangulation", object)])
    savemat(tmp_path / "a.mat", {"heart": MatlabObject(fields, "TriRep")})
    assert np.array_equal(io.read_surface(tmp_path / "a.mat").faces, ball.faces)


def test_a_text_ply_is_read_by_rows_or_refused(tmp_path):
    header = "ply\nformat ascii 1.0\nelement vertex 3\n" + "".join(f"property float {a}\n" for a in "xyz")
    header += "element face 1\nproperty list uchar int vertex_indices\nend_header\n"
    (path := tmp_path / "a.ply").write_text(header + "0 0 0 3 1\n1 0 0 3 1\n0 1 0 3 1\n3 0 1 2 255\n")
    surface = io.read_surface(path)
    assert (surface.vertices.tolist(), surface.faces.tolist()) == (
        [[0, 0, 0], [1, 0, 0], [0, 1, 0]],
        [[0, 1, 2]],
    )
    assert "4 rows have more values" in surface.inferred[0]
    path.write_text(header + "0 0 0 3 1 0 0 3 0 1 0 3\n3 0 1 2\n")
    with pytest.raises(CardiomapError, match="more values than its header declares"):
        io.read_surface(path)
