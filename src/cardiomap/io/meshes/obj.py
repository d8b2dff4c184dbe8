"""Wavefront OBJ. Normals and texture coordinates are ignored, so vertices keep their number and order."""

from pathlib import Path

import numpy as np

from cardiomap.io.meshes.mesh import Mesh, triangles
from cardiomap.io.text import read_text


def read(path: Path) -> Mesh:
    vertices, polygons = [], []
    for line in read_text(path).replace("\\\n", " ").split("\n"):
        keyword, *words = line.partition("#")[0].split() or [""]
        if keyword == "v":
            vertices.append([float(words[axis]) for axis in range(3)])
        elif keyword == "f":
            # A negative index counts back from the latest vertex.
            indices = [int(word.partition("/")[0]) for word in words]
            polygons.append([index if index >= 0 else len(vertices) + 1 + index for index in indices])
    inferred: list[str] = []
    return Mesh(np.array(vertices).reshape(-1, 3), triangles(polygons, inferred), 1, inferred=inferred)
