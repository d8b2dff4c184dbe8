"""Convert a VTK file to `.npz`. This runs as a process of its own, because VTK can crash on a damaged file."""

import sys
from typing import Any

import numpy as np


def convert(reader: str, source: str, target: str) -> None:
    import pyvista

    # VTK prints its complaints and carries on with what it has.
    with pyvista.VtkErrorCatcher(raise_errors=True) as caught:
        data = getattr(pyvista, reader)(source).read()
    if caught.events:
        sys.exit(1)
    faces, note = np.empty((0, 3)), ""
    if data.n_cells and isinstance(data, pyvista.PolyData):
        faces = data.triangulate(pass_verts=False, pass_lines=False).regular_faces
        note = "" if data.is_all_triangles else "Its polygons are cut into triangles."
    elif data.n_cells:
        outer = data.extract_surface(algorithm="dataset_surface")
        triangles = outer.triangulate(pass_verts=False, pass_lines=False).regular_faces
        faces = outer["vtkOriginalPointIds"][triangles]
        note = "The outer faces of its cells are the surface."
    values: dict[str, Any] = {name: np.asarray(data.point_data[name]) for name in data.point_data}
    values = {name: v for name, v in values.items() if v.ndim == 1 and v.dtype.kind in "iufb"}
    space = str(np.ravel(data.field_data["SPACE"])[0]) if "SPACE" in data.field_data else ""
    arrays: dict[str, Any] = {"names": list(values), "values": list(values.values())}
    np.savez(target, vertices=data.points, faces=faces, note=note, space=space, **arrays)


if __name__ == "__main__":
    convert(*sys.argv[1:])
