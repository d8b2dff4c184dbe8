import json

import numpy as np
import pytest

from cardiomap import io
from cardiomap.anatomy.torso import Torso
from cardiomap.cli import main
from cardiomap.geometry import transfer_matrix
from cardiomap.geometry.mesh import centroid
from tests.io.meshes.volumes import PATIENT, nifti

BODY = Torso(160, 110, 0.08)


def run(*arguments):
    with pytest.raises(SystemExit) as stop:
        main(["anatomy", *map(str, arguments)])
    return stop.value.code


def test_a_segmentation_in_ras_and_a_vest_in_lps_give_meshes_that_solve(tmp_path, capsys):
    affine = np.array([[-6.0, 0, 0, 180], [0, -6, 0, 120], [0, 0, 6, -320], [0, 0, 0, 1]])
    points = (np.indices((60, 40, 88)).reshape(3, -1).T @ affine[:3, :3] + affine[:3, 3]) * [-1, -1, 1]
    heart = np.linalg.norm((points - [35, -35, -10]) / [55, 45, 45], axis=1) < 1
    labels = np.select([heart, BODY.level(points) < 0], [5, 1]).astype(np.uint8).reshape(60, 40, 88)
    io.write_electrodes(tmp_path / "vest.csv", BODY.electrodes(vest=True))
    given = [
        "--segmentation",
        nifti(tmp_path / "a.nii.gz", labels, affine),
        "--electrodes",
        tmp_path / "vest.csv",
    ]
    assert run(*given, "-o", tmp_path / "out") == 2
    assert "--read segmentation.torso=1" in capsys.readouterr().err
    assert (
        run(
            *given,
            "--read",
            "segmentation.torso=1,5",
            "--read",
            "segmentation.heart=5",
            "-o",
            tmp_path / "out",
        )
        == 0
    )
    heart, torso = (io.read_surface(tmp_path / "out" / f"{name}.ply") for name in ("heart", "torso"))
    assert centroid(heart) == pytest.approx([35, -35, -10], abs=1)
    assert heart.point_data["segment"][heart.vertices[:, 0].argmin()] == 19
    assert transfer_matrix(
        heart, torso, electrodes=io.read_electrodes(tmp_path / "out" / "electrodes.csv")
    ).shape == (193, 2000)
    facts = (tmp_path / "out" / "anatomy.json").read_text()
    assert json.loads(facts)["warnings"] == []
    assert PATIENT not in facts + capsys.readouterr().out
    assert (tmp_path / "out" / "anatomy.png").stat().st_size > 20_000
