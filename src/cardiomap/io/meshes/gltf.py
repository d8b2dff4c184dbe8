"""glTF and its binary form, through trimesh. Each mesh of the scene is a named part."""

import json
import re
import struct
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap.core.limits import MOST_TEXT_BYTES
from cardiomap.io.files import needs_extra, parsing, read_bytes, silenced, unreadable
from cardiomap.io.meshes.mesh import Mesh, check_counts


def read(path: Path) -> Mesh:
    if find_spec("trimesh") is None:
        raise needs_extra(path, "a glTF file", "anatomy")
    import trimesh

    content = read_bytes(path, MOST_TEXT_BYTES)
    binary = content.startswith(b"glTF")
    with parsing(path, "glTF", (Exception,)), silenced():
        tree = content[20 : 20 + struct.unpack_from("<I", content, 12)[0]] if binary else content
        _check(path, json.loads(tree))
        if binary:
            _check_chunks(content)
        scene: Any = trimesh.load_scene(path, "glb" if binary else "gltf", process=False, skip_materials=True)
        vertices, faces, parts, start = [np.empty((0, 3))], [np.empty((0, 3), int)], {}, 0
        for node in sorted(scene.graph.nodes_geometry, key=str):
            matrix, key = scene.graph[node]
            if len(getattr(part := scene.geometry[key], "faces", ())):
                check_counts(path, start + len(part.vertices), sum(map(len, faces)) + len(part.faces))
                if not 0 <= part.faces.min() <= part.faces.max() < len(part.vertices):
                    raise ValueError
                vertices.append(part.vertices @ matrix[:3, :3].T + matrix[:3, 3])
                faces.append(part.faces + start)
                parts[str(node)] = (start, start := start + len(part.vertices))
    mesh = Mesh(np.vstack(vertices), np.vstack(faces), 0, space="glTF", parts=parts)
    # The format prescribes metres, which many programs ignore.
    if start and np.ptp(mesh.vertices, axis=0).max() < 2.5:
        mesh.vertices, mesh.unit_known = 1000 * mesh.vertices, True
        mesh.inferred.append("It is in m, as glTF prescribes, and is read in mm.")
    return mesh


def _check_chunks(content: bytes) -> None:
    """trimesh allocates whatever size a chunk claims, so check the sizes first."""
    at = 12
    while at + 8 <= len(content):
        at += 8 + struct.unpack_from("<I", content, at)[0]
    if at > len(content):
        raise EOFError


def _check(path: Path, tree: Any) -> None:
    if any(re.search("draco|meshopt", each) for each in tree.get("extensionsRequired", ())):
        raise unreadable(path, "has compressed meshes. Export it without Draco or meshopt compression.")
    check_counts(path, 0, sum(each["count"] for each in tree.get("accessors", ())) // 6)
    for uri in (each["uri"] for each in tree.get("buffers", ()) if "uri" in each):
        if not uri.startswith("data:") and (re.search(r"[/\\:]", uri) or not (path.parent / uri).is_file()):
            raise unreadable(path, "keeps its meshes in a file that is not beside it. Export it as .glb.")
