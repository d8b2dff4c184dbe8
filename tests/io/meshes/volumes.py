"""Label volumes, glTF and 3D Slicer's files, for the tests and the fuzzer."""

import json

import nibabel
import nrrd
import numpy as np
import trimesh

from cardiomap.geometry import icosphere
from tests.io import files

AFFINE = np.array([[-2.0, 0, 0, 30], [0, 3, 0, -20], [0, 0, 4, 7], [0, 0, 0, 1]])
BLOCKS = np.zeros((8, 7, 6), np.uint8)
BLOCKS[1:7, 1:6, 1:5], BLOCKS[2:5, 2:5, 1:4] = 1, 2
PATIENT = files.PATIENT[0]


def nifti(path, labels=BLOCKS, affine=AFFINE, names=None):
    header = nibabel.Nifti1Header()
    header.set_sform(affine, 1)
    header.set_data_dtype(labels.dtype)
    header["descrip"] = header["db_name"] = PATIENT
    if names:
        table = "".join(f'<Label Key="{n}" Red="1"><![CDATA[{name}]]></Label>' for n, name in names.items())
        header.extensions.append(nibabel.nifti1.Nifti1Extension(0, f"<CaretExtension>{table}".encode()))
    nibabel.save(nibabel.Nifti1Image(labels, None, header), path)
    return path


def seg_nrrd(path, labels=BLOCKS, affine=AFFINE, segments=(("Body", 0, 1), ("Heart", 0, 2)), encoding="gzip"):
    steps = np.vstack([np.full((labels.ndim - 3, 3), np.nan), affine[:3, :3].T])
    header = {"space": "left-posterior-superior", "space directions": steps, "space origin": affine[:3, 3]}
    header |= {"encoding": encoding, "DICOM_0010_0010_PatientName": PATIENT}
    for n, (name, layer, value) in enumerate(segments):
        header |= {f"Segment{n}_Name": name, f"Segment{n}_Layer": layer, f"Segment{n}_LabelValue": value}
    nrrd.write(str(path), labels, header)
    return path


def glb(path):
    ball, scene = icosphere(0.02, 1), trimesh.Scene()
    for name, x in (("left_ventricle", 0.0), ("left_atrium", 0.1)):
        mesh = trimesh.Trimesh(ball.vertices, ball.faces, process=False)
        scene.add_geometry(
            mesh, node_name=name, transform=trimesh.transformations.translation_matrix([x, 0, 0])
        )
    path.write_bytes(scene.export(file_type="glb"))
    return path


def markups(path):
    points = [{"label": f"E{n}", "position": [n, 2, 3], "positionStatus": "defined"} for n in (1, 2)]
    points.append({"label": "E3", "position": "", "positionStatus": "undefined"})
    lists = [{"coordinateSystem": "RAS", "coordinateUnits": "mm", "controlPoints": points}]
    path.write_text(json.dumps({"@schema": "", "markups": lists}))
    return path


def fcsv(path):
    rows = "".join(f"id{n},{n},2,3,0,0,0,1,1,1,0,E{n},,node,2,0\n" for n in (1, 2))
    columns = "id,x,y,z,ow,ox,oy,oz,vis,sel,lock,label,desc,associatedNodeID"
    path.write_text(
        f"# Markups fiducial file version = 5.2\n# CoordinateSystem = 0\n# columns = {columns}\n{rows}"
    )
    return path


def slicer_table(path):
    path.write_text("label,r,a,s,defined,selected\nE1,1,2,3,1,1\nE2,2,2,3,1,1\nE3,0,0,0,0,1\n")
    return path


def two_forms(path, code=1):
    """The sform has steps of 1, as in the ACDC challenge."""
    header = nibabel.Nifti1Image(BLOCKS, AFFINE).header
    header.set_qform(AFFINE, code)
    header.set_sform(AFFINE / [2, 3, 4, 1], 2)
    nibabel.save(nibabel.Nifti1Image(BLOCKS, None, header), path)
    return path


def skipped_lines(path):
    header, data = seg_nrrd(path).read_bytes().split(b"\n\n", 1)
    return files.put(path, header + b"\nline skip: 2\n\none\ntwo\n" + data)


def stray_return(path):
    return files.put(path, fcsv(path).read_text().replace(",node,", ",\r,"))


POINTS = {
    "stray.fcsv": stray_return,
    "e.mrk.json": markups,
    "e.fcsv": fcsv,
    "control_points.csv": slicer_table,
}
VOLUMES = {
    "labels.nii": lambda path: nifti(path, names={1: "body", 2: "heart"}),
    "labels.nii.gz": nifti,
    "forms.nii.gz": two_forms,
    "pixdim.nii.gz": lambda path: two_forms(path, 0),
    "scaled.nii.gz": lambda path: nifti(path, BLOCKS * np.float32(0.99998)),
    "skip.nrrd": skipped_lines,
    "labels.seg.nrrd": seg_nrrd,
    "raw.nrrd": lambda path: seg_nrrd(path, encoding="raw"),
}
