"""Close the open ends of a surface."""

from dataclasses import replace

import numpy as np

from cardiomap.core import FloatArray, GeometryError, IntArray, Surface
from cardiomap.geometry.mesh import connected_parts, sides
from cardiomap.geometry.topology import check_seams, pair_sides, vertex_place


def cap_holes(surface: Surface) -> Surface:
    """Close each hole of a surface with rings of triangles about as large as those on its rim.

    Parameters
    ----------
    surface
        One that is already closed is returned as it is.

    Returns
    -------
    Surface
        New vertices follow the old ones, which keep their order. Their `point_data` is NaN.
    """
    rim = sides(surface.faces)[pair_sides(surface)[1]]
    if not len(rim):
        return surface
    check_seams(surface, rim)
    if (degrees := np.bincount(rim.ravel())).max() > 2:
        raise GeometryError(
            f"{surface.name} cannot be capped: holes touch at {vertex_place(surface, int(degrees.argmax()))}. "
            "Mend the mesh there."
        )
    vertices, faces = surface.vertices, [surface.faces]
    holes = connected_parts(rim, len(vertices))[rim[:, 0]]
    for hole in np.unique(holes):
        vertices, cap = _cap(vertices, _in_order(rim[holes == hole]))
        faces.append(cap)
    added = np.full(len(vertices) - len(surface.vertices), np.nan)
    return replace(
        surface,
        vertices=vertices,
        faces=np.vstack(faces),
        point_data={key: np.append(values, added) for key, values in surface.point_data.items()},
    )


def _in_order(rim: IntArray) -> IntArray:
    """The vertices of one rim, against the winding of its first triangle."""
    neighbours: dict[int, set[int]] = {}
    for one, other in rim.tolist():
        neighbours.setdefault(one, set()).add(other)
        neighbours.setdefault(other, set()).add(one)
    loop = rim[0, ::-1].tolist()
    while len(loop) < len(rim):
        loop.append((neighbours[loop[-1]] - {loop[-2]}).pop())
    return np.array(loop)


def _cap(vertices: FloatArray, loop: IntArray) -> tuple[FloatArray, IntArray]:
    rim = vertices[loop]
    steps = np.linalg.norm(np.roll(rim, -1, axis=0) - rim, axis=1)
    centre = np.average(rim, axis=0, weights=steps + np.roll(steps, 1))
    rings = max(1, round(float(np.linalg.norm(rim - centre, axis=1).mean() / steps.mean())))
    faces, outer, outer_turns = [], loop, (np.cumsum(steps) - steps) / steps.sum()
    rim_turns = outer_turns
    for scale in np.arange(rings - 1, 0, -1) / rings:
        turns = np.linspace(0, 1, max(3, round(scale * len(loop))), endpoint=False)
        on_rim = np.column_stack([np.interp(turns, rim_turns, axis, period=1) for axis in rim.T])
        inner = len(vertices) + np.arange(len(turns))
        vertices = np.vstack([vertices, centre + scale * (on_rim - centre)])
        faces.append(_stitch(outer, outer_turns, inner, turns))
        outer, outer_turns = inner, turns
    faces.append(np.column_stack([outer, np.roll(outer, -1), np.full(len(outer), len(vertices))]))
    return np.vstack([vertices, centre]), np.vstack(faces)


def _stitch(outer: IntArray, outer_turns: FloatArray, inner: IntArray, inner_turns: FloatArray) -> IntArray:
    """The band between two rings: each side of a ring makes a triangle with the vertex across from its middle."""
    outer_middles, inner_middles = ((t + np.append(t[1:], 1)) / 2 for t in (outer_turns, inner_turns))
    across_outer = inner[np.searchsorted(inner_middles, outer_middles, "left") % len(inner)]
    across_inner = outer[np.searchsorted(outer_middles, inner_middles, "right") % len(outer)]
    return np.hstack([[outer, np.roll(outer, -1), across_outer], [np.roll(inner, -1), inner, across_inner]]).T
