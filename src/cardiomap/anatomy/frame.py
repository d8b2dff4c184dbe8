"""Bring the electrodes and surfaces of one person into one frame, in mm, matched to the leads."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cardiomap.anatomy.electrodes import match_to_leads, misplaced
from cardiomap.core import (
    AnalysisError,
    Axes,
    Electrodes,
    Flag,
    FloatArray,
    GeometryError,
    Recording,
    SettingError,
    Surface,
)
from cardiomap.core.surface import MM_PER_UNIT
from cardiomap.geometry.mesh import longest_side
from cardiomap.geometry.orientation import Direction, find_axes
from cardiomap.geometry.unrolling import UnrolledSurface, unroll

# The longest side of a torso, from a newborn's to a tall adult's with the head.
_TORSO_MM = (120.0, 1200.0)
_HEART_MM = (25.0, 260.0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Anatomy:
    electrodes: Electrodes | None = None
    """Those that belong to a lead, under that lead's name."""
    torso: Surface | None = None
    heart: Surface | None = None
    inner: tuple[tuple[Surface, float], ...] = ()
    """Lungs and the like, each with its conductivity as a share of the torso's."""
    axes: Axes | None = None
    """None without 3D geometry."""
    inferred: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    flags: tuple[Flag, ...] = ()

    @cached_property
    def sheet(self) -> UnrolledSurface | None:
        """The electrodes on the unrolled torso; None without any, or if they lie on one line."""
        try:
            return None if self.electrodes is None else unroll(self.electrodes, self.axes, self.torso)
        except AnalysisError:
            return None


def assemble_anatomy(
    recording: Recording,
    *,
    excluded: Sequence[str] = (),
    electrodes: Electrodes | None = None,
    torso: Surface | None = None,
    heart: Surface | None = None,
    inner: Sequence[tuple[Surface, float]] = (),
    length_unit: str | None = None,
    front: Direction | None = None,
    up: Direction | None = None,
) -> Anatomy:
    """Infer the unit and the axes. `recording` still has its `excluded` leads, which need no position."""
    table, body, organ = electrodes, torso, heart
    parts = [each for each in (table, body, organ, *(surface for surface, _ in inner)) if each is not None]
    inferred = [f"{part.name}: {text}" for part in parts for text in part.inferred]
    warnings: list[str] = []
    if not parts:
        return Anatomy()

    solid = table is not None and table.layout == "3d"
    # A flat layout beside a torso is a drawing of its own, and a grid has no unit.
    unitless = (
        table is not None and not table.unit_known and (solid or (table.layout == "flat" and body is None))
    )
    factor = _mm_per_unit(table if unitless else None, body, organ, length_unit, inferred, warnings)
    body, organ = (None if each is None else each.scaled(factor) for each in (body, organ))
    if table is not None and unitless:
        table = table.scaled(factor)
    placed = table if solid else None
    _check_same_frame(placed, body, organ)
    matched = None if table is None else match_to_leads(table, recording, excluded, inferred, warnings)
    if matched is not None and solid:
        warnings += misplaced(matched, body)
    axes = find_axes(placed, body, organ, front=front, up=up) if placed or body else None
    if axes is not None and (front is None or up is None):
        how = (
            "from the chest and limb electrodes"
            if axes.known
            else "a guess from the shape; set --front and --up"
        )
        inferred.append(f"Front is {_direction(axes.front)} and up is {_direction(axes.up)} ({how}).")
    return Anatomy(
        electrodes=matched,
        torso=body,
        heart=organ,
        inner=tuple((surface.scaled(factor), conductivity) for surface, conductivity in inner),
        axes=axes,
        inferred=tuple(inferred),
        warnings=tuple(warnings),
    )


def _size(points: FloatArray) -> float:
    return float(np.ptp(points, axis=0).max())


def _used(surface: Surface) -> FloatArray:
    return surface.vertices[np.unique(surface.faces)]


def _mm_per_unit(
    table: Electrodes | None,
    torso: Surface | None,
    heart: Surface | None,
    given: str | None,
    inferred: list[str],
    warnings: list[str],
) -> float:
    if given is not None and given not in MM_PER_UNIT:
        raise SettingError(f"The length unit {given!r} is not known. Use one of {', '.join(MM_PER_UNIT)}.")
    if torso is not None:
        name, size, usual = torso.name, longest_side(torso), _TORSO_MM
    elif table is not None:
        # Electrodes may be a small patch.
        name, size, usual = (
            table.name,
            _size(table.positions_mm),
            (_TORSO_MM[0] if table.layout == "3d" else 25.0, 1500.0),
        )
    elif heart is not None:
        name, size, usual = heart.name, longest_side(heart), _HEART_MM
    else:
        return 1.0
    unit = given or ("m" if size < 2.5 else "cm" if size < 0.75 * usual[0] else "mm")
    size_mm = size * MM_PER_UNIT[unit]
    if given is None:
        inferred.append(
            f"Lengths are in {unit}, which makes {name} {size_mm:.0f} mm long (--length-unit overrides)."
        )
    if not usual[0] <= size_mm <= usual[1]:
        warnings.append(
            f"{name} is {size_mm:.0f} mm long, which is unusual. If it is not in {unit}, pass --length-unit."
        )
    return MM_PER_UNIT[unit]


def _check_same_frame(table: Electrodes | None, torso: Surface | None, heart: Surface | None) -> None:
    """Catch files in other units or coordinates. Boundary elements make the exact checks."""
    if torso is None:
        return
    outer = _used(torso)
    low, high, size = outer.min(axis=0), outer.max(axis=0), _size(outer)
    for part, slack in ((table, 0.25 * size), (heart, 0.0)):
        if part is None:
            continue
        points = part.positions_mm if isinstance(part, Electrodes) else _used(part)
        outside = ((points < low - slack) | (points > high + slack)).any(axis=1).mean() > 0.5
        if outside or (len(points) > 3 and _size(points) < 0.06 * size):
            raise GeometryError(
                f"{part.name} ({_size(points):.3g} mm across) {'lies outside' if outside else 'is far too small for'} "
                f"{torso.name} ({size:.3g} mm). Give all files in the same unit and coordinates."
            )


def _direction(vector: FloatArray) -> str:
    axis = int(np.abs(vector).argmax())
    if abs(vector[axis]) > 0.999:
        return f"{'+' if vector[axis] > 0 else '-'}{'xyz'[axis]}"
    return ",".join(f"{value:.2f}" for value in vector)
