"""STL, as text or binary. It lists the corners of each triangle anew, so equal ones are merged."""

import re
from pathlib import Path

import numpy as np

from cardiomap.core.limits import MOST_TEXT_BYTES
from cardiomap.io.files import damaged, head, read_bytes
from cardiomap.io.meshes.mesh import Mesh, check_counts
from cardiomap.io.text import as_text, read_text

_FACET = np.dtype([("normal", "<f4", (3,)), ("corners", "<f4", (3, 3)), ("attribute", "<u2")])


def read(path: Path) -> Mesh:
    start = head(path)
    # Binary files may begin with "solid" too.
    if as_text(start) is None:
        count = int.from_bytes(start[80:84], "little")
        if 84 + count * _FACET.itemsize > path.stat().st_size:
            raise damaged(path, f"it is too short for the {count} triangles that its header claims")
        check_counts(path, 0, count)
        corners = np.frombuffer(read_bytes(path, MOST_TEXT_BYTES), _FACET, count, 84)["corners"].astype(float)
    else:
        text = read_text(path).lower()
        if "endsolid" not in text[-1000:]:
            raise damaged(path, "it has no endsolid")
        corners = np.array(re.findall(r"^[ \t]*vertex\s+(\S+)\s+(\S+)\s+(\S+)", text, re.MULTILINE), float)
    corners = corners.reshape(-1, 3, 3).reshape(-1, 3) + 0.0
    _, first, inverse = np.unique(corners, axis=0, return_index=True, return_inverse=True)
    note = f"Its {len(corners)} corners are merged into {len(first)} vertices, in the order in which they first appear."
    faces = np.argsort(np.argsort(first))[inverse].reshape(-1, 3)
    return Mesh(corners[np.sort(first)], faces, 0, inferred=[note])
