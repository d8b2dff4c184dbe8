"""VTK's legacy and XML files. They are read through pyvista, and written without it."""

import base64
import re
import subprocess
import sys
from html import escape
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from urllib.parse import quote

import numpy as np

from cardiomap.core import Surface
from cardiomap.core.limits import MOST_TEXT_BYTES
from cardiomap.io.files import damaged, needs_extra, parsing, read_bytes, unreadable
from cardiomap.io.meshes.mesh import Mesh, check_counts

_READERS = {
    "legacy": "VTKDataSetReader",
    "PolyData": "XMLPolyDataReader",
    "UnstructuredGrid": "XMLUnstructuredGridReader",
}
_LONGEST_WAIT_S = 300  # Ends a reader that hangs on a damaged file.


def read(path: Path) -> Mesh:
    reader = _READERS.get(_checked_kind(path))
    if reader is None:
        raise unreadable(path, "is a VTK file without a surface. Export it as .vtp.")
    if find_spec("pyvista") is None:
        raise needs_extra(path, "a VTK file", "vtk")
    with parsing(path, "VTK", (subprocess.SubprocessError,)), TemporaryDirectory() as folder:
        target, script = Path(folder, "mesh.npz"), Path(__file__).with_name("vtk_process.py")
        # Without -P, this file would shadow the package `vtk`.
        command = [sys.executable, "-P", str(script), reader, str(path), str(target)]
        subprocess.run(
            command, check=True, capture_output=True, stdin=subprocess.DEVNULL, timeout=_LONGEST_WAIT_S
        )
        with np.load(target) as mesh:
            values = dict(zip(mesh["names"].tolist(), mesh["values"].astype(float), strict=True))
            notes = [note] if (note := str(mesh["note"])) else []
            space = str(mesh["space"]) if str(mesh["space"]) in ("RAS", "LPS") else None
            return Mesh(mesh["vertices"].astype(float), mesh["faces"], 0, values, notes, space)


def _checked_kind(path: Path) -> str:
    """VTK allocates whatever a header claims, so check the claims first."""
    content = read_bytes(path, MOST_TEXT_BYTES)
    if content.startswith(b"# vtk"):
        claims = re.findall(
            rb"(?m)^(POINTS|POLYGONS|CELLS|TRIANGLE_STRIPS|POINT_DATA|CELL_DATA) +(\d+) *(\d*)", content
        )
        if any(int(n or 0) > len(content) for _, *counts in claims for n in counts):
            raise damaged(path, "it is too short for the counts that it claims")
        return "legacy"
    if b"<!ENTITY" in content:
        raise unreadable(path, "defines XML entities, which are never expanded. Export it again.")
    points, cells = (
        sum(map(int, re.findall(rb"NumberOf(?:%s) *= *[\"'] *(\d+)" % key, content)))
        for key in (b"Points", b"Polys|Cells")
    )
    check_counts(path, points, cells)
    kind = re.search(rb"<VTKFile[^>]*\stype *= *[\"'](\w+)", content)
    return kind[1].decode() if kind else ""


def encode_xml(surface: Surface) -> bytes:
    def array(values: Any, dtype: str, attributes: str) -> str:
        raw = np.asarray(values, dtype).tobytes()
        text = base64.b64encode(len(raw).to_bytes(8, "little") + raw).decode()
        return f'<DataArray type="{np.dtype(dtype).name.title()}" {attributes} format="binary">{text}</DataArray>'

    first = "".join(f' Scalars="{escape(name)}"' for name in list(surface.point_data)[:1])
    space = (
        '<FieldData><Array type="String" Name="SPACE" NumberOfTuples="1" format="ascii">'
        f"{' '.join(map(str, str(surface.space).encode()))} 0</Array></FieldData>"
    )
    return "\n".join(
        [
            '<?xml version="1.0"?>',
            '<VTKFile type="PolyData" version="1.0" byte_order="LittleEndian" header_type="UInt64">',
            f"<PolyData>\n{space}" if surface.space in ("RAS", "LPS") else "<PolyData>",
            f'<Piece NumberOfPoints="{len(surface.vertices)}" NumberOfPolys="{len(surface.faces)}">',
            f"<PointData{first}>",
            *(array(values, "<f8", f'Name="{escape(name)}"') for name, values in surface.point_data.items()),
            "</PointData><Points>",
            array(surface.vertices, "<f8", 'NumberOfComponents="3"'),
            "</Points><Polys>",
            array(surface.faces, "<i4", 'Name="connectivity"'),
            array(3 * np.arange(1, len(surface.faces) + 1), "<i4", 'Name="offsets"'),
            "</Polys></Piece></PolyData></VTKFile>\n",
        ]
    ).encode()


def encode_legacy(surface: Surface) -> bytes:
    n, m = len(surface.vertices), len(surface.faces)
    space = f" SPACE={surface.space}" if surface.space in ("RAS", "LPS") else ""
    parts = [
        f"# vtk DataFile Version 3.0\ncardiomap{space}\nBINARY\nDATASET POLYDATA\nPOINTS {n} double".encode(),
        surface.vertices.astype(">f8").tobytes(),
        f"POLYGONS {m} {4 * m}".encode(),
        np.column_stack([np.full(m, 3), surface.faces]).astype(">i4").tobytes(),
    ]
    if surface.point_data:
        parts.append(f"POINT_DATA {n}\nFIELD values {len(surface.point_data)}".encode())
    for name, values in surface.point_data.items():
        parts += [f"{quote(name)} 1 {n} double".encode(), np.asarray(values, ">f8").tobytes()]
    return b"\n".join([*parts, b""])
