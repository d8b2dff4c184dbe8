"""Boundary elements beside OpenMEEG, on spheres of 2,562 and 642 vertices."""

import time

import numpy as np

from benchmarks.common import best_s, process
from cardiomap.geometry import icosphere, transfer_matrix
from validation.common import markdown, publish
from validation.forward import HEART_MM, TORSO_MM, harmonic_error, series_gain

_ALONE = "from cardiomap.geometry import *; transfer_matrix(icosphere(40, 3), icosphere(100, 4))"


def openmeeg_matrix(heart, torso) -> np.ndarray:
    """The same matrix, from the potentials on both meshes of one dipole under each vertex of the heart."""
    import openmeeg
    from openmeeg._openmeeg_wrapper import OrientedMesh, SimpleDomain

    openmeeg.set_log_level("error")
    # It counts a triangle's corners the other way round.
    meshes = {
        name: (np.array(surface.vertices), np.array(surface.faces[:, ::-1], order="C"))
        for name, surface in (("heart", heart), ("torso", torso))
    }
    inside, outside = SimpleDomain.Inside, SimpleDomain.Outside
    body = openmeeg.make_geometry(
        meshes,
        {name: [(name, OrientedMesh.Normal)] for name in meshes},
        {
            "heart": ([("heart", inside)], 1.0),
            "body": ([("heart", outside), ("torso", inside)], 1.0),
            "air": ([("torso", outside)], 0.0),
        },
    )
    dipoles = openmeeg.Matrix(np.asfortranarray(np.hstack([0.85 * heart.vertices, heart.vertices])))
    sources = openmeeg.DipSourceMat(body, dipoles, "heart")
    openmeeg.HeadMat(body).solveLin(sources)
    count = len(heart.vertices)
    on_heart, on_torso = np.split(np.array(sources.array())[: count + len(torso.vertices)], [count])
    # No dipole makes a constant, so that is a source of its own.
    return np.column_stack([on_torso, np.ones(len(on_torso))]) @ np.linalg.pinv(
        np.column_stack([on_heart, np.ones(count)])
    )


def main() -> None:
    heart, torso = icosphere(HEART_MM, 3), icosphere(TORSO_MM, 4)
    ours = transfer_matrix(heart, torso)
    ours_s = best_s(lambda: transfer_matrix(heart, torso))
    start = time.perf_counter()
    theirs = openmeeg_matrix(heart, torso)
    theirs_s = time.perf_counter() - start

    def errors(matrix: np.ndarray) -> str:
        found = (harmonic_error(matrix, heart, torso, degree, series_gain(degree)) for degree in (1, 2))
        return "; ".join(f"{100 * error:.2f} %" for error in found)

    rows = [
        ["cardiomap", f"{ours_s:.2f} s", "1", errors(ours), f"{process('-c', _ALONE)[1]:.0f} MB"],
        ["OpenMEEG", f"{theirs_s:.1f} s", f"{theirs_s / ours_s:.0f}", errors(theirs), ""],
    ]
    publish(
        "forward-speed",
        markdown(["Tool", "Time", "Ratio", "Error, degree 1; 2", "Peak of the process"], rows),
    )
