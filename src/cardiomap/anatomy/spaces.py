"""The units and coordinates of one person's files: infer them, convert between them, and check the result."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from cardiomap.anatomy.trunk import is_whole_body
from cardiomap.core import Axes, Electrodes, Flag, FloatArray, GeometryError, SettingError, Surface
from cardiomap.core.leads import LIMBS, find_standards, standard_name
from cardiomap.core.surface import MM_PER_UNIT
from cardiomap.geometry.mesh import centroid, used_vertices
from cardiomap.geometry.orientation import axes_of_leads
from cardiomap.geometry.walking import Walker

Part = Surface | Electrodes

STATED_AXES = {
    "LPS": Axes(np.array([0, -1.0, 0]), np.array([0, 0, 1.0])),
    "RAS": Axes(np.array([0, 1.0, 0]), np.array([0, 0, 1.0])),
}
# Generous ranges of the longest side, from a newborn to a tall adult. A torso may include the head.
_USUAL_MM = {"torso": (120.0, 1200.0), "3d": (120.0, 1500.0), "flat": (25.0, 1500.0), "heart": (25.0, 260.0)}
# How far behind and to the right of the body's middle a heart's centre may lie, as shares of its depth and width.
# The real hearts in docs/evidence/anatomy.md lie about 0.18 before it and 0.1 to the left.
_BEHIND, _RIGHT = 0.06, 0.04


def points_of(part: Part) -> FloatArray:
    return part.positions_mm if isinstance(part, Electrodes) else part.vertices[used_vertices(part)]


def size_of(part: Part) -> float:
    return float(np.ptp(points_of(part), axis=0).max())


def mm_per_unit(
    parts: Mapping[str, Part], given: str | None, inferred: list[str], warnings: list[str]
) -> float:
    """One unit for `parts`, which state none. It is inferred from the size of the torso, electrodes or heart."""
    if given is not None and given not in MM_PER_UNIT:
        raise SettingError(f"The length unit {given!r} is not known. Use one of {', '.join(MM_PER_UNIT)}.")
    if not parts:
        return 1.0
    role = next(each for each in ("torso", "electrodes", "heart", "ventricles", *parts) if each in parts)
    part = parts[role]
    size = size_of(part)
    low, high = _USUAL_MM.get(part.layout if isinstance(part, Electrodes) else role, _USUAL_MM["heart"])
    if role == "torso" and isinstance(part, Surface) and is_whole_body(part):
        low, high = 400.0, 2500.0
    unit = given or ("m" if size < 2.5 else "cm" if size < 0.75 * low else "mm" if size < 20 * high else "um")
    size_mm = size * MM_PER_UNIT[unit]
    if given is None:
        inferred.append(
            f"Lengths are in {unit}, which makes {part.name} {size_mm:.0f} mm long (--length-unit overrides)."
        )
    if role in (*_USUAL_MM, "electrodes", "ventricles") and not low <= size_mm <= high:
        warnings.append(
            f"{part.name} is {size_mm:.0f} mm long, which is unusual. If it is not in {unit}, pass --length-unit."
        )
    return MM_PER_UNIT[unit]


def in_one_space(parts: Mapping[str, Part], inferred: list[str]) -> dict[str, Any]:
    """Convert between RAS and LPS, to those of the first part that states either.

    Files that state neither share the others' coordinates, unless the anatomy fits only the other way round.
    """
    stated = [each for each in parts.values() if each.space in STATED_AXES]
    if not stated:
        return dict(parts)
    same = {
        role: _flipped(each) if each in stated and each.space != stated[0].space else each
        for role, each in parts.items()
    }
    why = f"as {stated[0].name} is"
    if len(stated) < len(parts):
        other = {role: _flipped(each) if each.space in STATED_AXES else each for role, each in same.items()}
        if _misfit(other) < _misfit(same) - 0.5:
            same, why = other, "since only then does it fit the files that state neither"
    inferred += [
        f"{each.name} is converted from {parts[role].space} to {each.space}, {why}."
        for role, each in same.items()
        if each.space != parts[role].space
    ]
    return same


def check_same_frame(parts: Mapping[str, Part]) -> None:
    """Catch files in other units or coordinates. Boundary elements make the exact checks."""
    if (torso := parts.get("torso")) is None:
        return
    size = size_of(torso)
    for role in ("electrodes", "heart", "ventricles"):
        if (part := parts.get(role)) is None:
            continue
        outside = _outside(part, torso, 0.25 * size if role == "electrodes" else 0.0)
        if outside or (len(points_of(part)) > 3 and size_of(part) < 0.06 * size):
            remedy = ", or register them with --landmarks" if role == "electrodes" else ""
            raise GeometryError(
                f"{part.name} ({size_of(part):.3g} mm across) {'lies outside' if outside else 'is far too small for'} "
                f"{torso.name} ({size:.3g} mm). Give all files in the same unit and coordinates{remedy}."
            )


def frame_flags(parts: Mapping[str, Part], axes: Axes | None, to_apex: FloatArray | None) -> tuple[Flag, ...]:
    """A flag if the heart lies at the back or on the right, or points there."""
    heart = parts.get("heart") or parts.get("ventricles")
    if heart is None or axes is None or not axes.known:
        return ()
    fault = _wrong_place(parts, axes)
    if fault is None and to_apex is not None and min(to_apex @ axes.front, to_apex @ axes.left) < -0.2:
        fault = "has its apex towards the back or the right"
    if fault is None:
        return ()
    message = (
        f"{heart.name} {fault}. Unless that is this person's anatomy, its coordinates are not those of the other "
        "files: RAS and LPS differ in the signs of x and y. Check them with `cardiomap anatomy`."
    )
    return (Flag(kind="frame", message=message),)


def _flipped(part: Part) -> Part:
    space = "LPS" if part.space == "RAS" else "RAS"
    if isinstance(part, Electrodes):
        return replace(part, positions_mm=part.positions_mm * [-1, -1, 1], space=space)
    return replace(part, vertices=part.vertices * [-1, -1, 1], space=space)


def _outside(part: Part, torso: Part, slack_mm: float) -> bool:
    points, outer = points_of(part), points_of(torso)
    beyond = (points < outer.min(axis=0) - slack_mm) | (points > outer.max(axis=0) + slack_mm)
    return bool(beyond.any(axis=1).mean() > 0.5)


def _misfit(parts: Mapping[str, Part]) -> float:
    """A cost: 1 for a heart in the wrong place, and 1 for each 10 mm between the electrodes and the torso."""
    torso, table = parts.get("torso"), parts.get("electrodes")
    heart = parts.get("heart") or parts.get("ventricles")
    axes = None
    # Leads that lie as in a mirror are reported later, unless the user states the axes.
    with suppress(GeometryError):
        axes = axes_of_leads(table) if isinstance(table, Electrodes) else None
    body = torso or table
    axes = axes or STATED_AXES.get(str(body and body.space))
    cost = 0.0
    if heart is not None and body is not None:
        slack = 0.0 if torso else 0.3 * size_of(body)
        cost += _outside(heart, body, slack) + (axes is not None and _wrong_place(parts, axes) is not None)
    if isinstance(torso, Surface) and table is not None:
        cost += float(Walker(torso).nearest(points_of(table)).distances_mm.mean()) / 10
    return cost


def _wrong_place(parts: Mapping[str, Part], axes: Axes) -> str | None:
    heart = parts.get("heart") or parts["ventricles"]
    torso, table = parts.get("torso"), parts.get("electrodes")
    assert isinstance(heart, Surface)
    middle = axes.body_coordinates(centroid(heart))
    if torso is not None:
        body = axes.body_coordinates(points_of(torso))
        level = np.abs(body[:, 2] - middle[2]) < size_of(heart) / 2
        body = body[level] if level.sum() >= 24 else body
    elif isinstance(table, Electrodes):
        trunk = [standard_name(name) not in LIMBS for name in table.names]
        body = axes.body_coordinates(table.positions_mm[trunk])
        if not _encircles_body(body):
            if len(rows := list(find_standards(table.names, ("V1", "V2")).values())) < 2:
                return None
            # The heart's centre lies about its own length behind the sternum at most.
            sternum = axes.body_coordinates(table.positions_mm[rows].mean(axis=0))
            behind, right, _ = (sternum - middle) / size_of(heart)
            return _describe_place(behind > 1.3, right > 0.15)
    else:
        return None
    low, high = body.min(axis=0), body.max(axis=0)
    behind, right, _ = ((low + high) / 2 - middle) / (high - low + 1e-9)
    return _describe_place(behind > _BEHIND, right > _RIGHT)


def _encircles_body(points: FloatArray) -> bool:
    if len(points) < 16:
        return False
    low, high = points[:, :2].min(axis=0), points[:, :2].max(axis=0)
    turns = np.sort(np.arctan2(*(points[:, :2] - (low + high) / 2).T))
    widest = np.diff(turns, append=turns[0] + 2 * np.pi).max()
    return bool(widest < np.pi / 2 and min(high - low) > 0.4 * max(high - low))


def _describe_place(behind: bool, right: bool) -> str | None:
    places = [place for place, applies in (("at the back", behind), ("on the right", right)) if applies]
    return f"lies {' and '.join(places)} of the body" if places else None
