"""What `cardiomap anatomy` writes: the meshes, their segments, and a picture of how all fits together."""

import json
import textwrap
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes as Panel
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure

from cardiomap import io
from cardiomap.anatomy import SEGMENT_NAMES, Anatomy
from cardiomap.anatomy.checking import meshes_of
from cardiomap.anatomy.spaces import STATED_AXES
from cardiomap.core import FloatArray, IntArray, Surface
from cardiomap.core.encoding import jsonable
from cardiomap.core.leads import standard_name
from cardiomap.geometry.mesh import centroid, face_normals, nearest_points
from cardiomap.geometry.rays import first_hits
from cardiomap.report.colours import COLOURS, GREY, INK
from cardiomap.report.style import PAGE_IN, add_axes, add_label, add_lines, new_figure, styled
from cardiomap.report.ventricles_view import in_body_coordinates

# A view is the picture's x and y axes in body coordinates (front, left, up), and the label of its right edge.
_View = tuple[Sequence[int], Sequence[int], str]
_FRONT = ((0, 1, 0), (0, 0, 1), "left")
_LEFT = ((-1, 0, 0), (0, 0, 1), "back")
_FEET = ((0, 1, 0), (1, 0, 0), "left")
_BACK = ((0, -1, 0), (0, 0, 1), "right")
_SHADES = {"torso": "#dcd3c8", "heart": COLOURS[1], "ventricles": INK}
_WALLS = ("epicardium", "left endocardium", "right endocardium", "")
_FAR_MM = 10.0


def write_anatomy(anatomy: Anatomy, folder: Path, faults: Sequence[str] = ()) -> None:
    """The meshes are in mm and in one frame, and go into `analyze` as they are."""
    labelled = _labelled(anatomy)
    for role, mesh in (meshes_of(anatomy) | labelled).items():
        io.write_surface(folder / f"{role}.ply", mesh)
    if anatomy.electrodes is not None:
        io.write_electrodes(folder / "electrodes.csv", anatomy.electrodes)
    if anatomy.segments is not None:
        _write_segments(folder / "heart_segments.csv", anatomy.segments.numbers, None)
    if (muscle := anatomy.ventricles) is not None:
        _write_segments(folder / "ventricles_segments.csv", muscle.segments, muscle.walls)
    facts = {
        "axes": anatomy.axes,
        "long_axis": muscle and muscle.axis,
        "segments": anatomy.segments and anatomy.segments.note,
        "registration": anatomy.registration and asdict(anatomy.registration),
        "inferred": anatomy.inferred,
        "flags": anatomy.flags,
        "warnings": (*(flag.message for flag in anatomy.flags), *anatomy.warnings, *faults),
    }
    (folder / "anatomy.json").write_text(json.dumps(jsonable(facts), indent=1), encoding="utf-8")
    fit_figure(anatomy, faults).savefig(folder / "anatomy.png", dpi=180)


@styled
def fit_figure(anatomy: Anatomy, faults: Sequence[str] = ()) -> Figure:
    """Draw the torso, heart and electrodes from two sides and in a cross-section, and the heart's segments.

    Parameters
    ----------
    anatomy
        As `Study.anatomy` holds it. Electrodes more than 10 mm off the skin are crosses.
    faults
        Texts to print above the picture, after the anatomy's own flags.
    """
    axes, labelled = anatomy.axes or STATED_AXES["LPS"], _labelled(anatomy)
    assumed = " (assumed)" if anatomy.axes is None or not axes.known else ""
    meshes = {role: in_body_coordinates(each, axes) for role, each in meshes_of(anatomy).items()}
    texts = (*(flag.message for flag in anatomy.flags), *faults)
    lines = [line for text in texts for line in textwrap.wrap(text, 130)]
    top = 0.13 * len(lines) + 0.3
    figure = new_figure(PAGE_IN, top + 2.85 + 2.0 * bool(labelled))
    figure.text(0.01, 1 - 0.05 / figure.get_figheight(), "\n".join(lines), color=COLOURS[1], va="top", size=7)
    table = anatomy.electrodes if anatomy.electrodes and anatomy.electrodes.layout == "3d" else None
    sites = np.empty((0, 3)) if table is None else axes.body_coordinates(table.positions_mm)
    far = np.zeros(len(sites), bool)
    if table and "torso" in meshes:
        far = nearest_points(meshes["torso"], sites).distances_mm > _FAR_MM
    middle = centroid(meshes.get("heart") or meshes["torso"])
    views = {"Front": _FRONT, "Left": _LEFT, "Section, from the feet": _FEET}
    for place, (title, view) in enumerate(views.items()):
        panel, turn = _panel(figure, 0.05 + 2.38 * place, top, 2.3, title + assumed, view)
        for role, mesh in meshes.items():
            colour = _SHADES.get(role, COLOURS[5])
            if view is _FEET:
                cut = _section(mesh, middle[2]) @ turn[:, :2]
                add_lines(panel, cut, GREY if role == "torso" else colour, 0.8)
            elif role != "ventricles":
                _draw_mesh(panel, mesh, turn, to_rgba_array(colour), 3 if role == "heart" else 1)
        seen = sites @ turn
        behind = (centroid(meshes["torso"]) @ turn)[2] - 10 if "torso" in meshes else -np.inf
        shown = np.abs(sites[:, 2] - middle[2]) < 25 if view is _FEET else seen[:, 2] >= behind
        panel.plot(*seen[shown & ~far, :2].T, "o", ms=1.8, color=COLOURS[0], zorder=4)
        panel.plot(*seen[far & (shown | (view is not _FEET)), :2].T, "x", ms=4, color="red", zorder=5)
        for row, name in enumerate(table.names if table and view is _FRONT else ()):
            if standard_name(name):
                add_label(panel, name, seen[row, :2], (0, 2), size=5.5, ha="center", zorder=6)
        panel.autoscale_view()
    key = "Heart in orange, muscle in black" if "ventricles" in meshes else "Heart in orange"
    if table is not None:
        key += f"; electrodes in blue, or as red crosses if over {_FAR_MM:g} mm off the skin"
    figure.text(0.5, 1 - (top + 2.45) / figure.get_figheight(), key, ha="center", color=GREY, size=6.5)
    if role := next((each for each in ("ventricles", "heart") if each in labelled), ""):
        views = {"front": _FRONT, "left": _LEFT, "below": _FEET, "back": _BACK}
        for place, (title, view) in enumerate(views.items()):
            panel, turn = _panel(figure, 0.05 + 1.78 * place, top + 2.9, 1.7, f"Segments: {title}", view)
            _draw_segments(panel, meshes[role], labelled[role].point_data["segment"].astype(int), turn)
    return figure


def _labelled(anatomy: Anatomy) -> dict[str, Surface]:
    """The heart and the ventricles that are computed on, with their segments as `point_data`."""
    found = {}
    if anatomy.solved_heart is not None and anatomy.segments is not None:
        numbers = np.asarray(anatomy.on_solved_heart(anatomy.segments.numbers))
        found["heart"] = replace(anatomy.solved_heart, point_data={"segment": numbers.astype(float)})
    if anatomy.ventricles is not None:
        own = anatomy.ventricles.coarse(10_000)[0]
        values = {"segment": own.segments.astype(float), "wall": own.walls.astype(float)}
        found["ventricles"] = replace(own.surface, point_data=values)
    return found


def _write_segments(path: Path, numbers: IntArray, walls: IntArray | None) -> None:
    names = np.array(["", *SEGMENT_NAMES.values()])[numbers].tolist()
    extra = {} if walls is None else {"wall": np.array(_WALLS)[walls].tolist()}
    io.write_table(path, {"vertex": np.arange(len(numbers)), "segment": numbers, "name": names, **extra})


def _panel(
    figure: Figure, left_in: float, top_in: float, side_in: float, title: str, view: _View
) -> tuple[Panel, FloatArray]:
    right, up, at_right = view
    panel = add_axes(figure, left_in, top_in, side_in - 0.1, side_in)
    panel.set_aspect("equal", adjustable="datalim")
    panel.set_axis_off()
    panel.set_title(title, weight="bold", pad=3)
    panel.text(1.0, 0.5, at_right, transform=panel.transAxes, rotation=90, color=GREY, size=6.5, va="center")
    return panel, np.column_stack([right, up, np.cross(right, up)]).astype(float)


def _draw_mesh(panel: Panel, mesh: Surface, turn: FloatArray, colours: FloatArray, order: int) -> None:
    """Triangles from the back to the front, each in its own colour or all in one."""
    corners = (mesh.vertices @ turn)[mesh.faces]
    lit = colours[:, :3] * (0.65 + 0.35 * np.abs(face_normals(mesh) @ turn[:, 2:]))
    rows = np.argsort(corners[:, :, 2].mean(axis=1))
    look: dict[str, Any] = {"facecolors": lit[rows], "edgecolors": "face", "linewidths": 0.2, "zorder": order}
    panel.add_collection(PolyCollection(list(corners[rows, :, :2]), **look))


def _draw_segments(panel: Panel, mesh: Surface, numbers: IntArray, turn: FloatArray) -> None:
    of_faces = np.median(numbers[mesh.faces], axis=1).astype(int)
    _draw_mesh(panel, mesh, turn, 0.25 + 0.75 * colormaps["tab20"]((7 * of_faces) % 20), 1)
    points, visible = (mesh.vertices @ turn)[:, :2], first_hits(mesh, turn[:, 2:].T)[0][0] < 0
    for number in SEGMENT_NAMES:
        if len(own := points[visible & (numbers == number)]) > 0.025 * visible.sum():
            x, y = own[np.linalg.norm(own - np.median(own, axis=0), axis=1).argmin()]
            panel.text(x, y, str(number), ha="center", va="center", size=6.5, color=INK)
    panel.autoscale_view()


def _section(mesh: Surface, height_mm: float) -> FloatArray:
    """Lines × 2 × 3, where a level plane cuts the mesh."""
    starts = mesh.vertices[mesh.faces]
    ends = np.roll(starts, -1, axis=1)
    crossing = (starts[..., 2] > height_mm) != (ends[..., 2] > height_mm)
    a, b = starts[crossing], ends[crossing]
    return (a + (b - a) * ((height_mm - a[:, 2]) / (b[:, 2] - a[:, 2]))[:, None]).reshape(-1, 2, 3)
