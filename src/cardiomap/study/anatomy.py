"""Bring the electrodes and surfaces of one person into one frame, in mm, matched to the leads."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from typing import Any

import numpy as np

from cardiomap import io
from cardiomap.core import (
    AnalysisError,
    Axes,
    Electrodes,
    FloatArray,
    GeometryError,
    LeadKind,
    Recording,
    SettingError,
    Surface,
)
from cardiomap.core.leads import find_lead, standard_name
from cardiomap.core.recording import listed
from cardiomap.core.surface import MM_PER_UNIT
from cardiomap.geometry.mesh import longest_side, nearest_points
from cardiomap.geometry.orientation import Direction, find_axes
from cardiomap.geometry.unrolling import Sheet, unroll

SurfaceLike = Surface | str | PathLike[str]
ElectrodesLike = Electrodes | str | PathLike[str]

# The longest side of a torso, from a newborn's to a tall adult's with the head.
_TORSO_MM = (120.0, 1200.0)
_HEART_MM = (25.0, 260.0)
_LIMBS = ("RA", "LA", "LL")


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

    @cached_property
    def sheet(self) -> Sheet | None:
        """The electrodes on the unrolled torso; None without any, or if they lie on one line."""
        try:
            return None if self.electrodes is None else unroll(self.electrodes, self.axes, self.torso)
        except AnalysisError:
            return None


def gather_anatomy(
    recording: Recording,
    *,
    excluded: Sequence[str] = (),
    electrodes: ElectrodesLike | None = None,
    torso: SurfaceLike | None = None,
    heart: SurfaceLike | None = None,
    inner: Sequence[tuple[SurfaceLike, float]] = (),
    length_unit: str | None = None,
    front: Direction | None = None,
    up: Direction | None = None,
    reading: Mapping[str, Mapping[str, Any]] | None = None,
) -> Anatomy:
    """Read what is given. `recording` still has its `excluded` leads, which need no position."""
    options = reading or {}
    body = None if torso is None else _surface(torso, **options.get("torso", {}))
    organ = None if heart is None else _surface(heart, **options.get("heart", {}))
    table = (
        electrodes
        if electrodes is None or isinstance(electrodes, Electrodes)
        else io.read_electrodes(electrodes, surface=body, **options.get("electrodes", {}))
    )
    others = [(_surface(each), float(conductivity)) for each, conductivity in inner]
    parts = [each for each in (table, body, organ, *(surface for surface, _ in others)) if each is not None]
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
    matched = None if table is None else _match(table, recording, excluded, inferred, warnings)
    if matched is not None and solid:
        warnings += _misplaced(matched, body)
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
        inner=tuple((surface.scaled(factor), conductivity) for surface, conductivity in others),
        axes=axes,
        inferred=tuple(inferred),
        warnings=tuple(warnings),
    )


def _surface(given: SurfaceLike, **options: Any) -> Surface:
    return given if isinstance(given, Surface) else io.read_surface(given, **options)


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


def _misplaced(table: Electrodes, torso: Surface | None) -> list[str]:
    """A warning of electrodes off the torso, or an error if that is most, or if one cannot be on the body at all."""
    trunk = [name for name in table.names if standard_name(name) not in _LIMBS]
    if len(trunk) < 4:
        return []
    points = table.select(trunk).positions_mm
    if torso is None:
        gaps = np.linalg.norm(points - np.median(points, axis=0), axis=1)
        size, what = 2 * float(np.quantile(gaps, 0.9)), "the middle of the others"
        lost, far = gaps > 2 * size, np.zeros(len(gaps), bool)
    else:
        gaps, size, what = nearest_points(torso, points).distances_mm, longest_side(torso), torso.name
        lost, far = gaps > 0.3 * size, gaps > 0.05 * size
    worst = listed(
        [f"{trunk[row]} ({gaps[row]:.0f} mm)" for row in np.argsort(-gaps)[: (lost | far).sum()].tolist()], 5
    )
    if lost.any() or far.mean() > 0.35:
        raise GeometryError(
            f"Electrodes of {table.name} lie far from {what}: {worst}. "
            "Check their positions, and that all files have the same unit and axes."
        )
    return (
        [f"Electrodes of {table.name} lie far from {what}: {worst}. Check their positions."]
        if far.any()
        else []
    )


def _match(
    table: Electrodes, recording: Recording, excluded: Sequence[str], inferred: list[str], warnings: list[str]
) -> Electrodes:
    """The positions under the names of their leads: matched by name, else by order when the counts agree."""
    pairs = list(zip(recording.lead_names, recording.lead_kinds, strict=True))
    unipolar = [name for name, kind in pairs if kind is LeadKind.UNIPOLAR]
    needed = [name for name in unipolar if name not in excluded]
    # The limb potentials of a 12-lead ECG are derived, and may have positions too.
    derived = [limb for limb in _LIMBS if find_lead(recording.lead_names, limb) is None]
    rows = {
        name: row
        for name in (*recording.lead_names, *derived)
        if (row := find_lead(table.names, name)) is not None
    }
    # A vest's table often leaves out the standard leads that were recorded beside it.
    missing = [name for name in needed if name not in rows]
    if missing and not (rows and all(standard_name(name) for name in missing)):
        vest = [name for name in needed if not standard_name(name)]
        order = next(
            (n for n in (recording.lead_names, unipolar, needed, vest) if len(n) == len(table.names)), None
        )
        from_zero = table.names == tuple(map(str, range(len(table.names))))
        if order is None or not (
            from_zero or all(rows.get(name, place) == place for place, name in enumerate(order))
        ):
            raise GeometryError(
                f"{table.name} has {len(table.names)} electrodes but {recording.name} has {len(needed)} unipolar "
                f"leads. Leads without a position: {listed(missing, 8)}. Add them to {table.name} or pass "
                f"--exclude {missing[0]!r} and so on (patterns such as 'EXG*' work)."
            )
        rows = {name: place for place, name in enumerate(order)}
        inferred.append(f"{table.name} is matched to the leads by order, since the names differ.")
    elif missing:
        warnings.append(f"{listed(missing)} have no position in {table.name}, and are left out of the maps.")
    names = tuple(name for name in rows if name not in excluded)
    if not names:
        raise GeometryError(
            f"No electrode of {table.name} ({listed(table.names, 4)}) is a lead of {recording.name} "
            f"({listed(recording.lead_names, 4)}). Give the table that belongs to this recording."
        )
    return replace(table, names=names, positions_mm=table.positions_mm[[rows[name] for name in names]])


def _direction(vector: FloatArray) -> str:
    axis = int(np.abs(vector).argmax())
    if abs(vector[axis]) > 0.999:
        return f"{'+' if vector[axis] > 0 else '-'}{'xyz'[axis]}"
    return ",".join(f"{value:.2f}" for value in vector)
