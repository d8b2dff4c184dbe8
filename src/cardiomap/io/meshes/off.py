"""Geomview's OFF, as text."""

import re
from pathlib import Path

import numpy as np

from cardiomap.io.files import damaged
from cardiomap.io.meshes.mesh import Mesh, check_counts, triangles
from cardiomap.io.text import read_text


def read(path: Path) -> Mesh:
    # The counts may follow the keyword on its line.
    text = re.sub(r"#.*", "", read_text(path)).partition("OFF")[2]
    counts, *rows = filter(None, map(str.split, text.split("\n")))
    n_vertices, n_faces = abs(int(counts[0])), abs(int(counts[1]))
    check_counts(path, n_vertices, n_faces)
    faces = rows[n_vertices : n_vertices + n_faces]
    if len(rows) < n_vertices + n_faces or any(len(row) <= int(row[0]) for row in faces):
        raise damaged(
            path, f"it is too short for the {n_vertices} vertices and {n_faces} faces that it claims"
        )
    inferred: list[str] = []
    polygons = [[int(word) for word in row[1 : 1 + int(row[0])]] for row in faces]
    vertices = np.array([row[:3] for row in rows[:n_vertices]], float).reshape(n_vertices, 3)
    return Mesh(vertices, triangles(polygons, inferred), 0, inferred=inferred)
