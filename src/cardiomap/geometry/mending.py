"""Repair surfaces that other programs exported: merge vertices, cap holes and join pieces."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from cardiomap.core import BoolArray, FloatArray, GeometryError, IntArray, Surface
from cardiomap.geometry.capping import cap_holes
from cardiomap.geometry.conductor import encloses
from cardiomap.geometry.crossings import is_sound
from cardiomap.geometry.mesh import (
    compact,
    connected_parts,
    face_areas,
    joined,
    longest_side,
    sides,
    used_vertices,
)
from cardiomap.geometry.remeshing import Remeshed
from cardiomap.geometry.topology import closed_outward, shells_of
from cardiomap.geometry.voxels import SPECK, Grid
from cardiomap.geometry.walking import Walker

# Vertices closer than this share of the surface's length are merged.
_SAME_PLACE = 1e-5
# An open piece whose caps add more than this share of its area is a patch, not a solid with holes.
# Set on the bodies of docs/evidence/anatomy.md.
_SMALL_CAPS = 0.08


def cleaned(surface: Surface, notes: list[str]) -> tuple[Surface, IntArray]:
    """Without repeated vertices, collapsed or doubled triangles, and specks. All vertices stay, in their order.

    The second result is the vertex that each one was merged into.
    """
    count, faces = len(surface.vertices), surface.faces
    into = _merged(surface)
    if repeats := (into != np.arange(count)).sum():
        notes.append(f"{repeats} repeated vertices are merged")
        faces = into[faces]
    ordered = np.sort(faces, axis=1)
    low, middle, high = ordered.T.astype(np.uint64)
    keys = (low * count + middle) * count + high
    kept = np.zeros(len(faces), bool)
    kept[np.unique(keys, return_index=True)[1]] = True
    kept &= (np.diff(ordered, axis=1) > 0).all(axis=1)
    if not kept.any():
        raise GeometryError(f"All triangles of {surface.name} are collapsed. Export it again.")
    if not kept.all():
        notes.append(f"{(~kept).sum()} collapsed or doubled triangles are dropped")
    surface = Surface(surface.vertices, faces[kept], surface.name)
    pieces = connected_parts(sides(surface.faces), count)[surface.faces[:, 0]]
    areas = np.bincount(pieces, face_areas(surface))
    if (specks := areas[pieces] < SPECK * areas.max()).any():
        notes.append(f"{len(np.unique(pieces[specks]))} speck(s) are dropped")
        surface = replace(surface, faces=surface.faces[~specks])
    return surface, into


def capped(surface: Surface) -> tuple[Surface, float]:
    """With its holes spanned, and the share of the area that this adds. One that cannot be capped stays open."""
    try:
        closed = cap_holes(surface)
    except GeometryError:
        return surface, 0.0
    areas = face_areas(closed)
    return closed, float(areas[len(surface.faces) :].sum() / areas.sum())


def solid_of(pieces: Sequence[Surface], grid: Grid) -> BoolArray:
    """The voxels within any of the pieces, which may overlap or be open. A large one within another is a cavity."""
    closed = [is_sound(each, crossings=False) for each in pieces]
    bodies = [each for each, whole in zip(pieces, closed, strict=True) if whole]
    if opened := [each for each, whole in zip(pieces, closed, strict=True) if not whole]:
        # Open pieces are either parts with holes, or patches that enclose something only together.
        patches = [each for each in opened if not 0 < capped(each)[1] < _SMALL_CAPS]
        bodies += [capped(each)[0] for each in opened if each not in patches]
        bodies += [capped(patches[0])[0] if len(patches) == 1 else joined(patches, "")] if patches else []
    solid = np.zeros(grid.shape, bool)
    for mask in sorted(map(grid.inside, bodies), key=np.count_nonzero, reverse=True):
        cavity = (mask & solid).sum() >= 0.999 * mask.sum() > 0.05 * solid.sum()
        solid = solid & ~mask if cavity else solid | mask
    return solid


def wound_as_solid(surface: Surface) -> Surface:
    """Wound outward, except that a shell within another is a cavity and faces into it."""
    wound = closed_outward(surface)
    if len(shells := shells_of(wound)) == 1:
        return wound
    probes = wound.vertices[[faces[0, 0] for faces in shells]]
    holds = np.array([encloses(Surface(wound.vertices, faces), probes) for faces in shells])
    depths = (holds & ~np.eye(len(shells), dtype=bool)).sum(axis=0)
    turned = [faces[:, ::-1] if depth % 2 else faces for faces, depth in zip(shells, depths, strict=True)]
    return replace(wound, faces=np.vstack(turned))


def pieces_of(surface: Surface) -> list[Surface]:
    return [compact(replace(surface, faces=faces)) for faces in shells_of(surface)]


def mapped_by_distance(mesh: Surface, original: Surface, reach_mm: float) -> Remeshed:
    """Map each vertex of `original` to its nearest point on `mesh`, unless that is beyond `reach_mm`."""
    near = Walker(mesh).nearest(original.vertices)
    placed = (near.distances_mm <= reach_mm) & used_vertices(original)
    return Remeshed(mesh, near.corners, np.where(placed[:, None], near.weights, np.nan))


def mapped_by_index(mesh: Surface, into: IntArray) -> Remeshed:
    """Drop the unused vertices of `mesh`, and map each original vertex to the one that it was merged `into`."""
    used = used_vertices(mesh)
    corners = np.repeat(np.maximum(np.cumsum(used) - 1, 0)[into, None], 3, axis=1)
    return Remeshed(compact(mesh), corners, np.where(used[into, None], [1.0, 0, 0], np.nan))


def _merged(surface: Surface) -> IntArray:
    """Only vertices on a rim are merged, so that closed parts which touch stay apart."""
    count, ends = len(surface.vertices), np.sort(sides(surface.faces), axis=1)
    keys, uses = np.unique(ends[:, 0] * count + ends[:, 1], return_counts=True)
    rim = np.unique(np.divmod(keys[uses == 1], count))
    points: FloatArray = surface.vertices[rim]
    pairs = scipy.spatial.KDTree(points).query_pairs(
        _SAME_PLACE * longest_side(surface), output_type="ndarray"
    )
    return connected_parts(rim[pairs], count)
