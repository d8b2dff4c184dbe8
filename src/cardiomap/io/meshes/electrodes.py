"""Electrode positions: tables, ECGSIM's `.elec`, lists of points, and leads that are nodes of a surface."""

import csv
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Literal

import numpy as np

from cardiomap.core import Electrodes, FloatArray, FormatError, GeometryError, Surface
from cardiomap.core.limits import MOST_LEADS
from cardiomap.core.surface import MM_PER_UNIT
from cardiomap.io import ecgsim, variables
from cardiomap.io.files import MALFORMED, PathLike, beside, damaged, existing, head, parsing, unreadable
from cardiomap.io.meshes import node_lists, slicer
from cardiomap.io.meshes.matrix_geometry import VERTICES, triples
from cardiomap.io.meshes.surfaces import read_mesh, read_surface, surface_format
from cardiomap.io.tables.cells import is_number
from cardiomap.io.tables.table import Table, header_text, read_table
from cardiomap.io.tables.writer import write_table
from cardiomap.io.text import as_text
from cardiomap.io.units import LENGTHS, bare

_NAME = (
    "name", "label", "lead name", "electrode name", "channel name", "electrode", "lead", "channel",
    "names", "labels", "ch", "id", "number", "no", "nr",
)  # fmt: skip
_X, _Y, _Z = (
    (a, f"pos {a}", f"{a} pos", f"position {a}", f"{a} position", f"{a} coord", f"{a} coordinate")
    for a in "xyz"
)
_ROW, _COLUMN = ("row", "rows"), ("column", "col", "columns")
_MESHES = (".pts", ".mat", ".tri", ".ply", ".obj", ".off", ".vtk", ".vtp")


def read_electrodes(
    path: PathLike, *, surface: Surface | PathLike | None = None, variable: str | None = None
) -> Electrodes:
    """Read the positions of electrodes.

    Parameters
    ----------
    path
        A table, or another file of points that the manual lists.
    surface
        For a `.channels` or `.leadlinks` file, whose entries are nodes of a surface. A surface of the same name
        beside the file comes first.
    variable
        Chooses among the matrices of a MATLAB or `.npz` file.

    Returns
    -------
    Electrodes
        In mm if the file states its unit, and otherwise as they are in the file.
    """
    file = existing(path)
    start = head(file, 2**16)
    with parsing(file, "as a list of electrodes"):
        if file.suffix.lower() in (".channels", ".leadlinks") or re.match(
            r"\s*\d+ +(leads|channels)\s*\n\s*\d+\s+-?\d+\s*\n", as_text(start) or ""
        ):
            return _from_links(file, surface)
        if slicer.is_markups(as_text(start) or ""):
            with parsing(file, "as 3D Slicer's markups", (*MALFORMED, TypeError, AttributeError, csv.Error)):
                names, positions, space, notes = slicer.read(file)
            found = _electrodes(file, names if all(names) else None, positions, notes)
            return replace(found, unit_known=True, space=space)
        if variables.holds_variables(start):
            return _from_variables(file, variable)
        if surface_format(file, start) == "node_lists" and file.suffix.lower() != ".fac":
            return _from_points(file, node_lists.points(file), surface)
        if surface_format(file, start):
            mesh = read_mesh(file)
            found = _electrodes(file, None, mesh.vertices, ["Each vertex is an electrode."])
            return replace(found, space=mesh.space, unit_known=mesh.unit_known)
        if (matrix := ecgsim.matrix_in(file)) is not None:
            numbered = ecgsim.is_numbered_points(matrix)
            points = np.asarray(matrix)[:, 1:] if numbered else triples(file, matrix, "positions", [])
            return _from_points(file, points, surface)
        expected = (*_NAME[:8], *_X, *_Y, *_Z, *_ROW, *_COLUMN, *"lpras")
        return _from_table(file, read_table(file, expected=expected))


def write_electrodes(path: PathLike, electrodes: Electrodes) -> None:
    """Write a CSV table that `read_electrodes` reads back.

    Parameters
    ----------
    path
        The file.
    electrodes
        In 3D, or a flat layout or grid.
    """
    x, y, z = electrodes.positions_mm.T
    columns = {"3d": {"x": x, "y": y, "z": z}, "flat": {"x": x, "y": y}, "grid": {"row": 0 - y, "column": x}}
    if electrodes.space in ("LPS", "RAS"):
        columns["3d"] = dict(zip(electrodes.space.lower(), (x, y, z), strict=True))
    write_table(path, {"name": electrodes.names, **columns[electrodes.layout]}, digits=17)


def _electrodes(
    path: Path,
    names: Sequence[str] | None,
    positions: FloatArray,
    inferred: list[str],
    layout: Literal["3d", "flat", "grid"] = "3d",
) -> Electrodes:
    if not 0 < len(positions) <= MOST_LEADS:
        raise unreadable(path, f"lists {len(positions)} electrodes. Give from 1 to {MOST_LEADS}.")
    if (np.abs(positions) > 1e12).any():
        raise damaged(path, "it has coordinates beyond 1e12")
    if names is None:
        names = [str(number) for number in range(1, len(positions) + 1)]
        inferred.append("The electrodes have no names, so they are numbered from 1.")
    return Electrodes(tuple(names), positions, layout, path.name, tuple(inferred))


def _with_rows(table: Table, kept: Sequence[int]) -> Table:
    rows, numbers = tuple(table.rows[n] for n in kept), tuple(table.row_numbers[n] for n in kept)
    return replace(table, rows=rows, row_numbers=numbers)


def _from_table(path: Path, table: Table) -> Electrodes:
    inferred = list(table.inferred)
    label = table.find(*_NAME)
    if table.rows and table.rows[-1][label or 0].lower().strip(":") in ("total", "sum", "mean", "average"):
        inferred.append(f"Row {table.row_numbers[-1]} sums up the others, and is left out.")
        table = _with_rows(table, range(len(table.rows) - 1))
    layout: Literal["3d", "flat", "grid"]
    space = next((each for each in ("LPS", "RAS") if None not in map(table.find, each.lower())), None)
    if space is not None:
        places, layout = [place for axis in space.lower() if (place := table.find(axis)) is not None], "3d"
        if table.find("defined") is not None and "0" in (placed := table.texts("defined")):
            kept = [row for row, text in enumerate(placed) if text != "0"]
            inferred.append(f"{len(placed) - len(kept)} of its points are not placed, and are left out.")
            table = _with_rows(table, kept)
    elif table.find(*_X) is not None and table.find(*_Y) is not None:
        places = [place for axis in (_X, _Y, _Z) if (place := table.find(*axis)) is not None]
        layout = "3d" if len(places) == 3 and any(table.texts(places[2])) else "flat"
        places = places if layout == "3d" else places[:2]
        if layout == "flat":
            inferred.append("It has no z, so it is a flat layout.")
    elif (row := table.find(*_ROW)) is not None and (column := table.find(*_COLUMN)) is not None:
        places, layout = [column, row], "grid"
    elif not any(table.columns) and len(table.columns) in (3, 4):
        named = len(table.columns) == 4 or not all(map(is_number, table.texts(0)))
        last = len(table.columns) == 4 and not any(map(is_number, table.texts(3)))
        places = [0, 1, 2] if last else list(range(named, len(table.columns)))
        layout = "3d" if len(places) == 3 else "flat"
        inferred.append(
            f"It has no header, so columns {places[0] + 1} to {places[-1] + 1} are taken as the position."
        )
    else:
        raise unreadable(
            path, f"has {header_text(table)}. Electrodes need name,x,y,z or name,x,y or name,row,column."
        )
    if label is None and (others := [c for c in range(len(table.columns)) if c not in places]):
        unique = [c for c in others if len(set(table.texts(c))) == len(table.rows)]
        worded = (c for c in unique if not any(table.columns) or not all(map(is_number, table.texts(c))))
        label = next(worded, None)
        inferred += [f"Column {label + 1} is taken as the names."] if label is not None else []
    positions = np.zeros((len(table.rows), 3))
    for axis, place in enumerate(places):
        positions[:, axis] = table.numbers(place)
    names = None if label is None else [re.sub(r"^(\d+)[.,]0+$", r"\1", name) for name in table.texts(label)]
    for place, line in enumerate(table.row_numbers):
        if not np.isfinite(positions[place]).all() or (names and not names[place]):
            raise GeometryError(
                f"Row {line} of {path.name} lacks a name or a coordinate. Fill it in, or remove the row."
            )
    if layout == "grid":
        positions[:, 1] = 0 - positions[:, 1]
    elif stated := [table.units[place] for place in places if table.units[place]]:
        if not all(bare(unit) in LENGTHS for unit in stated) or (
            len(set(stated)) > 1 and len(stated) < len(places)
        ):
            raise FormatError(
                f"The positions of {path.name} are in {' and '.join(sorted(set(stated)))}. Use m, cm, mm or um."
            )
        units = [LENGTHS[bare(table.units[place] or stated[0])] for place in places]
        positions[:, : len(places)] *= [MM_PER_UNIT[unit] for unit in units]
        inferred.append(f"Its header states {LENGTHS[bare(stated[0])]}.")
        return replace(_electrodes(path, names, positions, inferred, layout), unit_known=True, space=space)
    return replace(_electrodes(path, names, positions, inferred, layout), space=space)


def _from_variables(path: Path, variable: str | None) -> Electrodes:
    found = {
        name: (value, scope)
        for name, value, scope in variables.walk(variables.load(path)[1])
        if variables.is_matrix(value) and 3 in value.shape
    }
    patterns = (r"elec|lead|chanpos", "|".join(f"^{name}$" for name in VERTICES))
    for likely in patterns if variable is None else ():
        found = {n: v for n, v in found.items() if re.search(likely, n.lower().rpartition(".")[2])} or found
    name = variables.choose(path, found, variable, "matrix of positions (N × 3)")
    inferred = [f"The positions are the variable {name}."]
    positions = triples(path, found[name][0], "positions", inferred)
    labels = variables.field(found[name][1], "labels", "label", "names", "leadnames")
    return _electrodes(path, variables.texts(labels, len(positions)), positions, inferred)


def _from_points(path: Path, table: FloatArray, surface: Surface | PathLike | None) -> Electrodes:
    triangle, weights = table[:, 0], table[:, 1:3]
    # ECGSIM also places an electrode by a triangle and two weights within it.
    whole = not (triangle % 1).any() and triangle.min() >= 1
    if path.suffix.lower() == ".pts" or not whole or weights.min() < 0 or weights.sum(axis=1).max() > 1.001:
        return _electrodes(path, None, table[:, :3], [])
    if surface is None:
        raise unreadable(path, "places its electrodes in the triangles of a surface. Give that with --torso.")
    torso = surface if isinstance(surface, Surface) else read_surface(surface)
    if triangle.max() > len(torso.faces):
        raise GeometryError(
            f"{path.name} names triangle {triangle.max():g}, which {torso.name} lacks. Give its own torso."
        )
    corners = torso.vertices[torso.faces[triangle.astype(int) - 1]]
    positions = np.einsum("ec,ecx->ex", np.column_stack([1 - weights.sum(axis=1), weights]), corners)
    return _electrodes(path, None, positions, [f"The electrodes lie in triangles of {torso.name}."])


def _from_links(path: Path, surface: Surface | PathLike | None) -> Electrodes:
    pairs = node_lists.columns(path, node_lists.counted(path, node_lists.number_rows(path))[0], 2)[:, :2]
    if not (np.abs(pairs) < 2**31).all() or (pairs % 1).any():
        raise damaged(path, "its nodes and channels are not whole numbers")
    if path.suffix.lower() not in (".channels", ".leadlinks"):
        raise unreadable(
            path, "may list node and channel, or lead and node. End its name with .channels or .leadlinks."
        )
    by_node = path.suffix.lower() == ".channels"
    nodes, leads = pairs.astype(int).T[:: 1 if by_node else -1]
    name, vertices = _nodes(path, surface, len(nodes) if by_node else None)
    nodes, leads = nodes[(leads > 0) & (nodes >= 0)], leads[(leads > 0) & (nodes >= 0)]
    base = int(nodes.min(initial=1))
    if nodes.max(initial=0) - base >= len(vertices):
        raise GeometryError(
            f"{path.name} names node {nodes.max()}, but {name} has {len(vertices)}. Give its own surface."
        )
    order = np.argsort(leads, kind="stable")
    inferred = [f"The electrodes are nodes of {name}, counted from {base}, and are named by their channels."]
    return _electrodes(path, [str(lead) for lead in leads[order]], vertices[nodes[order] - base], inferred)


def _nodes(path: Path, surface: Surface | PathLike | None, count: int | None) -> tuple[str, FloatArray]:
    """A `.channels` file has a row for each node, so it belongs to the one `.pts` in its folder with as many."""
    source = beside(path, *_MESHES) or surface
    if count is not None and (source is None or (source is surface and len(_vertices(source)) != count)):
        lists = sorted(path.parent.glob("*.pts"))[:100]
        fitting = [other for other in lists if len(node_lists.number_rows(other)) == count]
        source = fitting[0] if len(fitting) == 1 else source
    if source is None:
        raise unreadable(
            path, f"only names the nodes of a surface. Put {path.stem}.pts beside it, or give --torso."
        )
    return source.name if isinstance(source, Surface) else Path(source).name, _vertices(source)


def _vertices(source: Surface | PathLike) -> FloatArray:
    if isinstance(source, Surface):
        return source.vertices
    if Path(source).suffix.lower() == ".pts":
        return node_lists.points(existing(source))[:, :3]
    return read_surface(source).vertices
