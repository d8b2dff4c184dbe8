"""PLY (Turk 1994), as text or binary of either byte order."""

import re
import struct
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap.core import FormatError, Surface
from cardiomap.core.limits import MOST_TEXT_BYTES
from cardiomap.io.files import damaged, read_bytes
from cardiomap.io.meshes.mesh import Mesh, check_counts, triangles
from cardiomap.io.text import read_text

_TYPES = {
    "char": "b", "int8": "b", "uchar": "B", "uint8": "B", "short": "h", "int16": "h", "ushort": "H", "uint16": "H",
    "int": "i", "int32": "i", "uint": "I", "uint32": "I", "int64": "q", "uint64": "Q",
    "float": "f", "float32": "f", "double": "d", "float64": "d",
}  # fmt: skip
_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}


@dataclass
class _Element:
    count: int
    properties: dict[str, tuple[str | None, str]] = field(default_factory=dict)
    """The type of a list's length, if it is a list, and that of the values."""


def read(path: Path) -> Mesh:
    content = read_bytes(path, MOST_TEXT_BYTES)
    if not content.startswith(b"ply"):  # An editor has saved it with a byte-order mark.
        content = read_text(path).encode()
    if not (end := re.search(rb"end_header[ \t]*(\r\n|\r|\n)", content)):
        raise damaged(path, "its header has no end")
    order, elements = _header(content[: end.start()].decode(errors="replace"))
    check_counts(path, elements["vertex"].count, elements["face"].count if "face" in elements else 0)
    body, is_text, inferred = content[end.end() :], not order, list[str]()
    if is_text:
        # Convert text to binary doubles, so that one parser serves both.
        body, order = np.array(_text_values(path, body, elements, inferred), np.float64).tobytes(), "="
        for element in elements.values():
            element.properties = {name: (n and "d", "d") for name, (n, _) in element.properties.items()}
    values, at = {}, 0
    for name, element in elements.items():
        if element.count > len(body) - at:
            raise damaged(path, f"it is too short for the {element.count} entries that its header claims")
        values[name], at = _element(body, at, element, order)
    if is_text and at < len(body):
        raise FormatError(
            f"{path.name} has {(len(body) - at) // 8} more values than its header declares, so its rows cannot be told "
            "apart. Declare each column as a property, or export it again."
        )
    points, lists = values["vertex"], values.get("face", {})
    vertices = np.column_stack([points.pop(axis) for axis in "xyz"]).astype(float)
    data = {name: v.astype(float) for name, v in points.items() if isinstance(v, np.ndarray) and v.ndim == 1}
    polygons = lists.get("vertex_indices", lists.get("vertex_index", ()))
    return Mesh(vertices, triangles(polygons, inferred), 0, data, inferred)


def _text_values(path: Path, body: bytes, elements: dict[str, _Element], inferred: list[str]) -> list[bytes]:
    """The values of a text body. If each entry has its own row, undeclared values at its end are dropped."""
    rows = [row for row in body.rstrip(b"\0\x1a").splitlines() if row.strip()]
    if len(rows) != sum(each.count for each in elements.values()):
        return b" ".join(rows).split()
    values, spare, remaining = [], 0, iter(rows)
    for element in elements.values():
        lists = [length is not None for length, _ in element.properties.values()]
        for row in map(bytes.split, islice(remaining, element.count)):
            width = 0
            for is_list in lists:
                width += 1 + (int(float(row[width])) if is_list else 0)
            if not 0 <= width <= len(row):
                raise damaged(path, "a row has fewer values than its header declares")
            values += row[:width]
            spare += width < len(row)
    if spare:
        inferred.append(f"{spare} rows have more values than the header declares, which are left out.")
    return values


def _header(text: str) -> tuple[str, dict[str, _Element]]:
    order, elements = "", dict[str, _Element]()
    for keyword, *words in filter(None, map(str.split, text.splitlines())):
        if keyword == "format":
            order = _ORDERS[words[0]]
        elif keyword == "element":
            elements[words[0]] = _Element(abs(int(words[1])))
        elif keyword == "property":
            kinds = (_TYPES[words[1]], _TYPES[words[2]]) if words[0] == "list" else (None, _TYPES[words[0]])
            list(elements.values())[-1].properties[words[-1]] = kinds
    return order, elements


def _element(body: bytes, at: int, element: _Element, order: str) -> tuple[dict[str, Any], int]:
    """All entries at once if their lists are as long as the first entry's, else one by one."""
    if not element.count or not element.properties:
        return {name: np.empty(0) for name, (n, _) in element.properties.items() if n is None}, at
    first, end = _entry(body, at, element, order)
    lengths = {name: len(first[name]) for name, (length, _) in element.properties.items() if length}
    fields: list[Any] = []
    for name, (length, kind) in element.properties.items():
        if length:
            fields.append((f"{name} n", order + length))
        fields.append((name, order + kind, (lengths[name],) if length else ()))
    if (end - at) * element.count <= len(body) - at:
        table = np.frombuffer(body, np.dtype(fields), element.count, at)
        if all((table[f"{name} n"] == length).all() for name, length in lengths.items()):
            return {name: table[name] for name in element.properties}, at + table.nbytes
    entries = []
    for _ in range(element.count):
        entry, at = _entry(body, at, element, order)
        entries.append(entry)
    columns = {name: [entry[name] for entry in entries] for name in element.properties}
    return {name: each if name in lengths else np.array(each) for name, each in columns.items()}, at


def _entry(body: bytes, at: int, element: _Element, order: str) -> tuple[dict[str, Any], int]:
    entry = {}
    for name, (length, kind) in element.properties.items():
        n = 1
        if length:
            n = int(struct.unpack_from(order + length, body, at)[0])
            at += struct.calcsize(order + length)
        values = struct.unpack_from(f"{order}{n}{kind}", body, at)
        entry[name] = values if length else values[0]
        at += n * struct.calcsize(order + kind)
    return entry, at


def encode(surface: Surface) -> bytes:
    """Binary PLY. A name in a header has no spaces, so they become underscores."""
    columns = dict(zip("xyz", surface.vertices.T, strict=True))
    columns |= {re.sub(r"[^!-~]+", "_", name): values for name, values in surface.point_data.items()}
    faces = np.empty(len(surface.faces), [("n", "u1"), ("corners", "<i4", (3,))])
    faces["n"], faces["corners"] = 3, surface.faces
    header = [
        "ply",
        "format binary_little_endian 1.0",
        *([f"comment SPACE={surface.space}"] if surface.space in ("RAS", "LPS") else []),
        f"element vertex {len(surface.vertices)}",
        *(f"property double {name}" for name in columns),
        f"element face {len(faces)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    points = np.column_stack(list(columns.values())).astype("<f8")
    return "\n".join(header).encode() + points.tobytes() + faces.tobytes()
