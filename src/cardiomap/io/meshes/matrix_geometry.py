"""Surfaces and points in a MATLAB or NumPy file."""

from pathlib import Path
from typing import Any

import numpy as np

from cardiomap.core import FloatArray, FormatError
from cardiomap.io import variables
from cardiomap.io.meshes.mesh import Mesh, check_counts
from cardiomap.io.variables import Scope, field, is_matrix

VERTICES = ("pts", "node", "nodes", "vertices", "points", "vertex", "verts", "pos", "pnt", "ver")
_FACES = ("fac", "face", "faces", "tri", "triangles", "connectivitylist", "itri", "triangulation")


def meshes(top: Scope) -> dict[str, Scope]:
    """Each struct that has vertices and triangles, by name."""
    return {
        name or "(top level)": value
        for name, value, _ in variables.walk(top)
        if isinstance(value, dict)
        and is_matrix(field(value, *VERTICES, "x"))
        and is_matrix(field(value, *_FACES))
    }


def read(path: Path, variable: str | None) -> Mesh:
    found = meshes(variables.load(path)[1])
    if not found:
        raise FormatError(
            f"{path.name} holds no surface (vertices and triangles). A `triangulation` object TR cannot be read: save "
            "struct('pts', TR.Points, 'fac', TR.ConnectivityList) instead. Otherwise check that it is the right file."
        )
    struct = found[variables.choose(path, found, variable, "surface (vertices and triangles)")]
    vertices, faces = field(struct, *VERTICES, "x"), field(struct, *_FACES)
    check_counts(path, max(vertices.shape), max(faces.shape))
    inferred: list[str] = []
    vertices = triples(path, vertices, "vertices", inferred)
    return Mesh(vertices, triples(path, faces, "triangles", inferred), None, {}, inferred)


def triples(path: Path, matrix: Any, what: str, inferred: list[str]) -> FloatArray:
    """N × 3, from that or from 3 × N."""
    if 3 not in matrix.shape:
        raise FormatError(
            f"The {what} of {path.name} are {matrix.shape[0]} × {matrix.shape[1]}. Save them as N × 3."
        )
    values = np.asarray(matrix, float)
    if values.shape[1] == 3:
        return values
    inferred.append(f"Its {what} are stored as 3 × {values.shape[1]}.")
    return values.T
