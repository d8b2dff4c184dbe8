"""Check that a surface is closed and manifold, and wind it outward."""

from dataclasses import replace

import numpy as np

from cardiomap.core import BoolArray, FloatArray, GeometryError, IntArray, Surface
from cardiomap.geometry.mesh import area_vectors, connected_parts, face_areas, longest_side, sides

# Both tolerances are about the rounding of single precision, in which meshes are often saved.
# A share of the square of a triangle's longest side.
_NO_AREA = 1e-7
# A share of the surface's length.
_SAME_PLACE = 1e-7


def place(point: FloatArray) -> str:
    return "({:z.1f}, {:z.1f}, {:z.1f}) mm".format(*point)


def vertex_place(surface: Surface, vertex: int) -> str:
    return f"vertex {vertex} at {place(surface.vertices[vertex])}"


def pair_sides(surface: Surface) -> tuple[IntArray, IntArray]:
    """Rows of `sides` that share an edge, edges × 2, and the rows that lie on a rim."""
    tails, heads = sides(surface.faces).T
    keys = np.minimum(tails, heads) * len(surface.vertices) + np.maximum(tails, heads)
    order = np.argsort(keys, kind="stable")
    first = np.flatnonzero(np.diff(keys[order], prepend=-1))
    counts = np.diff(first, append=len(keys))
    if counts.max() > 2:
        one, other = divmod(int(keys[order[first[counts.argmax()]]]), len(surface.vertices))
        raise GeometryError(
            f"{surface.name} is not manifold: {counts.max()} triangles share the edge from "
            f"{vertex_place(surface, one)} to vertex {other}. Remove the doubled or inner triangles there."
        )
    shared = first[counts == 2]
    return np.column_stack([order[shared], order[shared + 1]]), order[first[counts == 1]]


def check_seams(surface: Surface, rim: IntArray) -> None:
    """A slit between repeated vertices is no hole, and a cap cannot mend it. `rim` holds pairs of vertices."""
    vertices = np.unique(rim)
    steps = np.rint(surface.vertices[vertices] / (_SAME_PLACE * longest_side(surface))).astype(np.int64)
    _, first, places = np.unique(steps, axis=0, return_index=True, return_inverse=True)
    originals = vertices[first[places.ravel()]]
    if len(repeats := np.flatnonzero(originals != vertices)):
        raise GeometryError(
            f"{surface.name} is open along a seam of {len(repeats)} repeated vertices: "
            f"{vertex_place(surface, vertices[repeats[0]])} repeats vertex {originals[repeats[0]]}. "
            "Merge them in a mesh editor, so that neighbouring triangles share their vertices."
        )


def closed_outward(surface: Surface) -> Surface:
    """The surface with every triangle wound outward, or a `GeometryError` if it does not enclose a volume."""
    check_areas(surface)
    pairs, rim = pair_sides(surface)
    if len(rim):
        ends = sides(surface.faces)[rim]
        check_seams(surface, ends)
        holes = len(np.unique(connected_parts(ends, len(surface.vertices))[ends]))
        raise GeometryError(
            f"{surface.name} is open: it has {holes} hole(s), one of them by {vertex_place(surface, ends[0, 0])}. "
            "Boundary elements need closed surfaces. Mend the mesh, or have an open top and bottom capped with "
            "--set imaging.cap=true (in Python also geometry.cap_holes)."
        )
    turned, shells = _consistent_winding(surface, pairs)
    corners = surface.vertices[surface.faces[:, 0]]
    cones = ((corners - corners[0]) * area_vectors(surface)).sum(axis=1) / 3
    volumes = np.bincount(shells, np.where(turned, -cones, cones))[shells]
    if (flat := np.abs(volumes) < 1e-6 * np.bincount(shells, face_areas(surface))[shells] ** 1.5).any():
        raise GeometryError(
            f"{surface.name} encloses no volume around {place(corners[flat.argmax()])}. Remove that flat piece."
        )
    faces = np.where((turned ^ (volumes < 0))[:, None], surface.faces[:, ::-1], surface.faces)
    wound = replace(surface, faces=faces)
    # Turning a triangle exchanges its first two sides.
    swapped = np.repeat(turned ^ (volumes < 0), 3)[pairs] * np.array([1, -1, 0])[pairs % 3]
    _check_fans(wound, pairs + swapped)
    return wound


def shells_of(surface: Surface) -> list[IntArray]:
    """The triangles of each connected piece."""
    labels = connected_parts(sides(surface.faces), len(surface.vertices))[surface.faces[:, 0]]
    return [surface.faces[labels == label] for label in np.unique(labels)]


def check_areas(surface: Surface) -> None:
    corners = surface.vertices.take(surface.faces, axis=0)
    steps = corners - np.roll(corners, 1, axis=1)
    longest = np.maximum.reduce(np.einsum("fcx,fcx->cf", steps, steps, order="C"))
    if (thin := face_areas(surface) <= _NO_AREA * longest).any():
        raise GeometryError(
            f"Triangle {thin.argmax()} of {surface.name}, at {place(corners[thin.argmax(), 0])}, has no area. "
            "Merge repeated vertices and remove collapsed triangles."
        )


def _consistent_winding(surface: Surface, pairs: IntArray) -> tuple[BoolArray, IntArray]:
    """Which triangles to turn so that neighbours agree, and a label for each triangle's piece."""
    count, starts = len(surface.faces), surface.faces.ravel()
    one, other = pairs.T // 3
    # Each triangle is two nodes, as it is and turned. Neighbours agree when they run their edge in opposite ways.
    clash = (starts[pairs[:, 0]] == starts[pairs[:, 1]]) * count
    links = np.hstack([[one, other + clash], [one + count, other + count - clash]]).T
    kept, turned = connected_parts(links, 2 * count).reshape(2, count)
    if (twisted := kept == turned).any():
        raise GeometryError(
            f"{surface.name} has no inside and outside: the piece with "
            f"{vertex_place(surface, surface.faces[twisted.argmax(), 0])} is twisted. Mend the mesh."
        )
    return turned < kept, np.minimum(kept, turned)


def _check_fans(wound: Surface, pairs: IntArray) -> None:
    """The triangles around a vertex must form one ring."""
    one, other = pairs.T
    links = np.hstack([[one, other - other % 3 + (other + 1) % 3], [other, one - one % 3 + (one + 1) % 3]]).T
    firsts = connected_parts(links, wound.faces.size) == np.arange(wound.faces.size)
    fans = np.bincount(wound.faces.ravel()[firsts])
    if fans.max() > 1:
        raise GeometryError(
            f"{wound.name} is not manifold: separate sheets touch at {vertex_place(wound, int(fans.argmax()))}. "
            "Move them apart or join them."
        )
