"""From a surface as the user has it to the closed, coarse mesh that is computed on."""

import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Literal

import numpy as np
from scipy.ndimage import binary_closing, binary_fill_holes

from cardiomap.anatomy.trunk import is_whole_body, trunk_of
from cardiomap.anatomy.ventricles import Ventricles, find_ventricles
from cardiomap.core import GeometryError, Surface
from cardiomap.geometry.crossings import is_sound
from cardiomap.geometry.mending import (
    capped,
    cleaned,
    mapped_by_distance,
    mapped_by_index,
    pieces_of,
    solid_of,
    wound_as_solid,
)
from cardiomap.geometry.mesh import longest_side, solidity, used_vertices
from cardiomap.geometry.remeshing import Remeshed, remesh_soundly
from cardiomap.geometry.topology import closed_outward, shells_of
from cardiomap.geometry.voxels import Grid, largest_piece

Role = Literal["heart", "torso", "ventricles", "inner"]

# Set on the hearts and bodies of docs/evidence/anatomy.md.
VERTICES: dict[Role, int] = {"heart": 2000, "torso": 2000, "ventricles": 3000, "inner": 1000}
"""The size of a remeshed surface. A surface with up to twice as many vertices is used as it is."""
HOLLOW = 0.7
"""A heart that fills less of its convex hull has cavities."""

# The share of the area that caps may add without `cap`. A torso that is open at both ends may be just the vest.
_SMALL_HOLES: dict[Role, float] = {"heart": 0.3, "torso": 0.05, "ventricles": 0.05, "inner": 0.3}
# Voxels along the longest side, when a surface is rebuilt.
_VOXELS: dict[Role, int] = {"heart": 70, "torso": 70, "ventricles": 110, "inner": 70}
_MUSCLE = r"ventric|sept|myocard|epi|endo|base|(?<![a-z])[lr]v(?![a-z])"
_NOT_MUSCLE = r"valve|papillar|atri|blood|pool"


def working_mesh(surface: Surface, role: Role, notes: list[str], *, cap: bool = False) -> Remeshed | None:
    """The mesh to compute on, or None if the surface is to be used as it is. `notes` gets what was done.

    With `cap`, holes of any size are closed. Without it, a surface with large holes is only cleaned.
    """
    count, size = VERTICES[role], longest_side(surface)
    fine, whole_body = used_vertices(surface).sum() > 2 * count, role == "torso" and is_whole_body(surface)
    if not whole_body and (wound := _in_one_piece(surface)) is not None:
        if not fine:
            return None
        # Try remeshing alone first: most fine meshes need no mending, which is slow.
        if is_sound((plain := remesh_soundly(wound, count)).surface) and (
            role != "heart" or solidity(plain.surface) >= HOLLOW
        ):
            return _with_notes(plain, surface, [_remeshing_note(surface, plain)], notes)
    done: list[str] = []
    mesh, into = cleaned(surface, done)
    pieces = pieces_of(mesh)
    if len(pieces) == 1:
        closed, share = capped(mesh)
        if share > _SMALL_HOLES[role] and not (cap or fine or whole_body):
            return _with_notes(mapped_by_index(mesh, into), surface, done, notes) if done else None
        if share > 0:
            done.append(f"its holes are capped, which adds {100 * share:.2g} % to its area")
        mesh = closed
    mapping = None
    if whole_body:
        mapping = mapped_by_distance(trunk_of(pieces, count, surface.name), surface, 0)
        done.append("the whole body is cut down to its torso")
    elif (len(pieces) == 1 or role in ("ventricles", "inner")) and is_sound(mesh, crossings=False):
        wound = wound_as_solid(mesh) if role == "ventricles" else closed_outward(mesh)
        mapping = mapped_by_index(wound, into)
        if fine:
            finer, rows = remesh_soundly(mapping.surface, count), mapping.corners[:, 0]
            weights = finer.weights[rows] * mapping.weights[:, :1]
            mapping = Remeshed(finer.surface, finer.corners[rows], weights)
        mapping = mapping if is_sound(mapping.surface) else None
        if fine and mapping:
            done.append(_remeshing_note(surface, mapping))
    if mapping is None:
        rebuilt, step = _rebuilt(pieces, role, surface.name), size / _VOXELS[role]
        mapping = mapped_by_distance(rebuilt, surface, 3 * step)
        joining = f"its {len(pieces)} pieces are joined"
        what = joining if len(pieces) > 1 else "it is not a sound surface, and is rebuilt"
        done.append(f"{what} through voxels of {step:.1f} mm, with {len(rebuilt.vertices)} vertices")
    if role == "heart" and (fine or len(pieces) > 1) and solidity(mapping.surface) < HOLLOW:
        mapping = mapped_by_distance(_without_cavities(mapping.surface), surface, 0.03 * size)
        done.append("its cavities are closed over, and the vertices within them get no values")
    return _with_notes(mapping, surface, done, notes) if done else None


def ventricles_of(surface: Surface, notes: list[str]) -> Ventricles:
    """Mend and label the muscle. Of a heart in named parts, only the ventricles' are taken."""
    names = [n for n in surface.parts if re.search(_MUSCLE, n, re.I) and not re.search(_NOT_MUSCLE, n, re.I)]
    if names and len(names) < len(surface.parts):
        notes.append(f"{surface.name}: the ventricles are its parts {', '.join(names)}.")
        surface = surface.select(names)
    return find_ventricles(surface, working_mesh(surface, "ventricles", notes, cap=True))


def _in_one_piece(surface: Surface) -> Surface | None:
    """Wound outward, if it is one closed shell."""
    with suppress(GeometryError):
        return closed_outward(surface) if len(shells_of(surface)) == 1 else None
    return None


def _remeshing_note(surface: Surface, mapping: Remeshed) -> str:
    return f"its {len(surface.vertices)} vertices are remeshed to {len(mapping.surface.vertices)}"


def _with_notes(mapping: Remeshed, surface: Surface, done: Sequence[str], notes: list[str]) -> Remeshed:
    notes.append(f"{surface.name}: {'; '.join(done)}.")
    return replace(mapping, surface=replace(mapping.surface, space=surface.space))


def _rebuilt(pieces: Sequence[Surface], role: Role, name: str) -> Surface:
    points = np.vstack([each.vertices for each in pieces])
    step = np.ptp(points, axis=0).max() / _VOXELS[role]
    grid = Grid.around(points, step, 2 * step)
    solid = solid_of(pieces, grid)
    # This fills the slits between parts that only touch.
    solid |= binary_closing(solid, np.ones((3, 3, 3)))
    if role != "ventricles":
        # Walls thinner than a voxel must still enclose their interior.
        walls = np.any([grid.touched(each) for each in pieces], axis=0) & ~solid
        solid |= binary_closing(solid | (binary_fill_holes(solid | walls) & ~walls), np.ones((3, 3, 3)))
    return grid.surface_of(largest_piece(solid) if role == "torso" else solid, VERTICES[role], name, 0.8)


def _without_cavities(hollow: Surface) -> Surface:
    with suppress(GeometryError):
        ventricles = find_ventricles(hollow)
        if solidity(envelope := ventricles.envelope(VERTICES["heart"])) > 0.85:
            return replace(envelope, name=hollow.name)
    size = longest_side(hollow)
    grid = Grid.around(hollow.vertices, size / 60, size / 5)
    return grid.surface_of(grid.closed(grid.inside(hollow), size / 5), VERTICES["heart"], hollow.name)
