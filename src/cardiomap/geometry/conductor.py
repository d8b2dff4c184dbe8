"""A body of nested, closed surfaces, checked and ready for boundary elements."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cardiomap.core import BoolArray, Electrodes, FloatArray, GeometryError, SettingError, Surface
from cardiomap.core.recording import listed
from cardiomap.geometry.capping import cap_holes
from cardiomap.geometry.crossings import check_crossings
from cardiomap.geometry.integrals import layer_integrals
from cardiomap.geometry.mesh import compact, longest_side, nearest_points, used_vertices
from cardiomap.geometry.topology import closed_outward, shells_of, vertex_place

Inner = Sequence[tuple[Surface, float]]
"""Lungs and the like, each with the conductivity inside it as a share of the torso's."""

# Distances for a warning and an error, as round shares of the torso's longest side: 16 and 120 mm of 400.
_ELECTRODE_FAR, _ELECTRODE_TOO_FAR = 0.04, 0.3
# A heart in cm inside a torso in mm is under this share, and a dog's heart in a human tank three times over it.
SMALLEST_HEART = 0.05
# The equations then take 1.6 GB.
_MOST_VERTICES = 20_000


@dataclass(frozen=True, eq=False)
class Conductor:
    surfaces: tuple[Surface, ...]
    """The heart if there is one, the inner surfaces, then the torso: closed and wound outward.

    The torso comes last: its block of equations is singular, and eliminating that first loses three digits.
    """
    jumps: FloatArray
    """The conductivity inside less that outside, for the used vertices of all surfaces in turn."""
    repairs: tuple[str, ...]

    @property
    def points(self) -> FloatArray:
        """The vertices that `jumps` belongs to."""
        return np.vstack([each.vertices[used_vertices(each)] for each in self.surfaces])


def build_conductor(
    torso: Surface, heart: Surface | None, inner: Inner = (), *, cap: bool = False
) -> Conductor:
    """Check and repair the surfaces. The heart is a hole in the conductor."""
    if any(isinstance(each, Surface) for each in inner):
        raise GeometryError("An inner surface has no conductivity. Give pairs, such as inner=[(lung, 0.25)].")
    for surface, conductivity in inner:
        if not (math.isfinite(conductivity) and conductivity >= 0):
            raise SettingError(
                f"The conductivity of {surface.name} is {conductivity}. Give it as a share of the torso's, "
                "such as 0.2 for lungs."
            )
    given = [(torso, "the torso", 1.0), *((each, "an inner surface", share) for each, share in inner)]
    given += [] if heart is None else [(heart, "the heart", 0.0)]
    repairs: list[str] = []
    surfaces = [_repaired(surface, role, cap, repairs) for surface, role, _ in given]
    if (count := sum(used_vertices(each).sum() for each in surfaces)) > _MOST_VERTICES:
        largest = max(surfaces, key=lambda each: len(each.faces))
        raise GeometryError(
            f"The surfaces have {count} vertices, which would take {4e-9 * count**2:.1f} GB; {_MOST_VERTICES} is the "
            f"most. Decimate {largest.name}: about 2,000 vertices a surface are enough."
        )
    check_crossings(surfaces)
    jumps = _jumps(surfaces, [share for _, _, share in given], has_heart=heart is not None)
    if heart is not None and longest_side(heart) < SMALLEST_HEART * longest_side(torso):
        raise GeometryError(
            f"{surfaces[-1].name} ({longest_side(heart):.3g} mm across) is far too small for {surfaces[0].name} "
            f"({longest_side(torso):.3g} mm). Give both in the same unit."
        )
    return Conductor(tuple(surfaces[::-1]), np.concatenate(jumps[::-1]), tuple(repairs))


def place_electrodes(
    torso: Surface, electrodes: Electrodes | FloatArray
) -> tuple[FloatArray, tuple[str, ...]]:
    """Electrodes × used vertices, which reads the potential at the nearest point of the torso; and warnings."""
    if not isinstance(electrodes, Electrodes):
        names = tuple(f"number {n + 1}" for n in range(len(electrodes)))
        electrodes = Electrodes(names, np.asarray(electrodes))
    if electrodes.layout != "3d":
        raise GeometryError(
            f"{electrodes.name} is a flat layout. Give x, y and z in the torso's coordinates."
        )
    torso = compact(torso)
    nearest = nearest_points(torso, electrodes.positions_mm)
    return nearest.matrix(len(torso.vertices)), check_distances(electrodes, torso, nearest.distances_mm)


def check_distances(electrodes: Electrodes, torso: Surface, distances_mm: FloatArray) -> tuple[str, ...]:
    """Warnings of electrodes off the torso. Raises if most are off it, or if one is too far to be on the body."""
    size = longest_side(torso)
    far = [row for row in np.argsort(-distances_mm) if distances_mm[row] > _ELECTRODE_FAR * size]
    worst = listed([f"{electrodes.names[row]} ({distances_mm[row]:.0f} mm)" for row in far], 5)
    text = f"Electrodes of {electrodes.name} lie far from {torso.name}: {worst}."
    if distances_mm.max() > _ELECTRODE_TOO_FAR * size or len(far) > max(1, len(distances_mm) / 2):
        raise GeometryError(f"{text} Give both in the same unit and coordinates, or exclude those leads.")
    return (f"{text} Each counts as at the nearest point of it; check their positions.",) if far else ()


def encloses(surface: Surface, points: FloatArray) -> BoolArray:
    """Which points lie inside a closed surface."""
    angles = np.empty((len(surface.vertices), len(points)), np.float32)
    layer_integrals(surface, points, angles)
    return np.abs(angles.sum(axis=0)) > 0.5


def _repaired(surface: Surface, role: str, cap: bool, repairs: list[str]) -> Surface:
    if not isinstance(surface, Surface):
        raise SettingError(
            f"Give {role} as a Surface, not a {type(surface).__name__}: see cardiomap.read_surface."
        )
    if surface.name == Surface.name:
        surface = replace(surface, name=role)
    closed = cap_holes(surface) if cap else surface
    if added := len(closed.vertices) - len(surface.vertices):
        repairs.append(f"{surface.name} was open and is capped with {added} new vertices.")
    wound = closed_outward(closed)
    if turned := (wound.faces[: len(surface.faces)] != surface.faces).any(axis=1).sum():
        repairs.append(
            f"The winding of {surface.name} is repaired: {turned} of {len(surface.faces)} triangles faced inward."
        )
    return wound


def _jumps(surfaces: Sequence[Surface], conductivities: Sequence[float], has_heart: bool) -> list[FloatArray]:
    """The jump in conductivity across each surface. None cross, so one vertex shows what a piece lies inside."""
    pieces = [(n, replace(each, faces=faces)) for n, each in enumerate(surfaces) for faces in shells_of(each)]
    probes = np.array([piece.vertices[piece.faces[0, 0]] for _, piece in pieces])
    contains = np.array([encloses(piece, probes) for _, piece in pieces]) & ~np.eye(len(pieces), dtype=bool)
    jumps = [np.zeros(len(each.vertices)) for each in surfaces]
    for row, (n, piece) in enumerate(pieces):
        where = f"{piece.name} (see {vertex_place(piece, piece.faces[0, 0])})"
        around = np.flatnonzero(contains[:, row])
        if row and not n:
            raise GeometryError(
                f"{where} is in several pieces. The torso must be one: give the others as `inner`."
            )
        if n and not contains[0, row]:
            fault = "encloses" if contains[row, 0] else "lies outside"
            raise GeometryError(
                f"{where} {fault} {surfaces[0].name}. It must lie inside: check that they are not swapped, and "
                "that they have the same unit and coordinates."
            )
        outside = 0.0
        if n:
            parent = pieces[around[contains[:, around].sum(axis=0).argmax()]][0]
            outside = conductivities[parent]
            if not outside or parent == n:
                what = "another piece of itself" if parent == n else surfaces[parent].name
                remedy = "Remove it, or check the conductivities."
                if has_heart and parent == len(surfaces) - 1:
                    remedy = "Give only the heart's outer surface."
                raise GeometryError(f"{where} lies inside {what}, where it can have no effect. {remedy}")
        jumps[n][piece.faces] = conductivities[n] - outside
    return [jump[used_vertices(each)] for jump, each in zip(jumps, surfaces, strict=True)]
