"""Bring the electrodes and surfaces of one person into one frame, in mm, matched to the leads."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from cardiomap.anatomy import spaces
from cardiomap.anatomy.electrodes import check_positions, match_to_leads
from cardiomap.anatomy.heart_segments import HeartSegments, axes_of_ventricles, heart_segments
from cardiomap.anatomy.registration import Registration, register_electrodes
from cardiomap.anatomy.surfaces import VERTICES, Role, ventricles_of, working_mesh
from cardiomap.anatomy.template import fit_template, standard_template
from cardiomap.anatomy.unplaced import without_unplaced
from cardiomap.anatomy.ventricles import Ventricles
from cardiomap.core import (
    AnalysisError,
    Axes,
    Electrodes,
    Flag,
    FloatArray,
    GeometryError,
    IntArray,
    Recording,
    Surface,
)
from cardiomap.core.leads import LIMBS, find_lead, find_leads
from cardiomap.core.value import Value
from cardiomap.geometry.orientation import Direction, axes_of_leads, check_axes, find_axes
from cardiomap.geometry.remeshing import MOST_DRAWN, Remeshed
from cardiomap.geometry.unrolling import UnrolledSurface, unroll


@dataclass(frozen=True, eq=False, kw_only=True)
class Anatomy(Value):
    """One person's geometry, in mm and in one frame.

    Parameters
    ----------
    electrodes
        The electrodes that belong to a lead, under that lead's name.
    torso
        The torso as it is used: mended and remeshed where it had to be, like `inner`.
    heart
        The envelope, with the user's own vertices. Without one it is derived from `ventricles`.
    inner
        Lungs and the like, each with its conductivity as a share of the torso's.
    axes
        The directions of the body; None without 3D geometry.
    inferred
        Sentences that say what was inferred rather than stated.
    warnings
        Sentences to read before trusting the numbers.
    flags
        Suspected faults in the input.
    ventricles
        The muscle with both cavities, with the user's own vertices.
    heart_mesh
        The mesh that stands in for `heart`, if that had to be mended or is very fine.
    registration
        The fit of the electrodes to the torso, if landmarks were given.
    """

    electrodes: Electrodes | None = None
    torso: Surface | None = None
    heart: Surface | None = None
    inner: tuple[tuple[Surface, float], ...] = ()
    axes: Axes | None = None
    inferred: tuple[str, ...] = ()
    warnings: tuple[str, ...] = ()
    flags: tuple[Flag, ...] = ()
    ventricles: Ventricles | None = None
    heart_mesh: Remeshed | None = None
    registration: Registration | None = None

    @cached_property
    def sheet(self) -> UnrolledSurface | None:
        """The electrodes on the unrolled torso; None without any, or if they lie on one line."""
        try:
            return None if self.electrodes is None else unroll(self.electrodes, self.axes, self.torso)
        except AnalysisError:
            return None

    @property
    def solved_heart(self) -> Surface | None:
        """The envelope that is computed on. `heart_mesh` carries its values to `heart`, if the two differ."""
        return self.heart if self.heart_mesh is None else self.heart_mesh.surface

    def on_solved_heart(self, labels: IntArray | None) -> IntArray | None:
        """Labels of the vertices of `heart`, for those of `solved_heart`."""
        mesh = self.heart_mesh
        return labels if labels is None or mesh is None else labels[mesh.nearest_originals()]

    @cached_property
    def drawn_heart(self) -> tuple[Surface, IntArray] | None:
        """A mesh that is coarse enough to draw, and for each of its vertices the nearest one of `heart`."""
        if self.heart is None:
            return None
        if self.heart_mesh is None or len(self.heart.vertices) <= MOST_DRAWN:
            return self.heart, np.arange(len(self.heart.vertices))
        return self.heart_mesh.surface, self.heart_mesh.nearest_originals()

    @cached_property
    def segments(self) -> HeartSegments | None:
        """The segments of `heart`; None without one, or if it is not shaped like a heart."""
        if self.heart is None:
            return None
        return heart_segments(self.heart, self.heart_mesh, self.ventricles, self.axes)


def assemble_anatomy(
    recording: Recording | None,
    *,
    excluded: Sequence[str] = (),
    electrodes: Electrodes | None = None,
    torso: Surface | None = None,
    heart: Surface | None = None,
    ventricles: Surface | None = None,
    inner: Sequence[tuple[Surface, float]] = (),
    landmarks: Electrodes | None = None,
    length_unit: str | None = None,
    front: Direction | None = None,
    up: Direction | None = None,
    mend: bool = True,
    cap: bool = False,
) -> Anatomy:
    """Infer the unit and the axes, and make the surfaces prepared to compute on.

    `recording` still has its `excluded` leads, which need no position. Without `mend`, the torso and the heart keep
    their meshes, as a transfer matrix of the user's needs. `cap` closes holes of any size.
    """
    if landmarks is not None and (electrodes is None or torso is None):
        raise GeometryError(
            f"{landmarks.name} registers electrodes to a torso. Give --electrodes and --torso too."
        )
    given = {"torso": torso, "electrodes": electrodes, "heart": heart, "ventricles": ventricles}
    given |= {"landmarks": landmarks} | {f"inner {n}": surface for n, (surface, _) in enumerate(inner)}
    parts: dict[str, Any] = {role: each for role, each in given.items() if each is not None}
    if not parts:
        return Anatomy()
    inferred = [f"{part.name}: {text}" for part in parts.values() for text in part.inferred]
    warnings: list[str] = []

    # A digitiser has its own unit and frame. A flat layout beside a torso is a drawing, and a grid has no unit.
    solid = electrodes is not None and electrodes.layout == "3d"
    if electrodes and (landmarks or electrodes.layout == "grid" or (not solid and torso is not None)):
        del parts["electrodes"]
    unitless = {role: each for role, each in parts.items() if not each.unit_known}
    factor = spaces.mm_per_unit(unitless, length_unit, inferred, warnings)
    parts |= {role: each.scaled(factor) for role, each in unitless.items()}
    table: Any = parts.get("electrodes", electrodes) if solid else parts.pop("electrodes", electrodes)
    parts = spaces.in_one_space(parts, inferred)

    def prepared(role: Role, surface: Surface) -> Remeshed | None:
        # A surface that cannot be mended still serves the maps. Imaging reports its fault later.
        with suppress(GeometryError):
            return working_mesh(surface, role, inferred, cap=cap) if mend or role == "inner" else None
        return None

    if "torso" in parts and (mapping := prepared("torso", parts["torso"])):
        parts["torso"] = mapping.surface
    registration = None
    if landmarks is not None:
        parts["electrodes"], registration = _registered(table, parts, recording, inferred)
    spaces.check_same_frame(parts)
    placed, body, organ = parts.get("electrodes"), parts.get("torso"), parts.get("heart")
    matched = placed or table
    if matched is not None and recording is not None:
        matched = match_to_leads(matched, recording, excluded, inferred, warnings)
    unplaced: tuple[Flag, ...] = ()
    if matched is not None and solid:
        matched, unplaced = without_unplaced(matched, body)
        if unplaced and placed:
            kept = [name for name in placed.names if name not in unplaced[0].leads]
            parts["electrodes"] = placed.select(kept)
        warnings += check_positions(matched, body)

    muscle = ventricles_of(parts["ventricles"], inferred) if "ventricles" in parts else None
    if muscle is None and organ is not None and organ.parts:
        # A heart in named parts may include the muscle. It is no fault if it does not.
        with suppress(GeometryError):
            muscle = ventricles_of(organ, notes := list[str]())
            inferred += notes
    heart_mesh = None if organ is None else prepared("heart", organ)
    if organ is None and muscle is not None:
        organ = replace(muscle.envelope(VERTICES["heart"]), space=muscle.surface.space)
        inferred.append(f"The heart is {organ.name}, with {len(organ.vertices)} vertices.")
    axes = _axes(parts, organ, muscle, front, up, inferred)
    if solid and axes is not None and axes.known:
        check_axes(parts["electrodes"], axes)
    others = [parts[f"inner {n}"] for n in range(len(inner))]
    others = [mapping.surface if (mapping := prepared("inner", each)) else each for each in others]
    return Anatomy(
        electrodes=matched,
        torso=body,
        heart=organ,
        inner=tuple(zip(others, (share for _, share in inner), strict=True)),
        axes=axes,
        inferred=tuple(inferred),
        warnings=tuple(warnings),
        flags=unplaced + spaces.frame_flags(parts, axes, None if muscle is None else muscle.axis.to_apex),
        ventricles=muscle,
        heart_mesh=heart_mesh,
        registration=registration,
    )


def template_anatomy(given: Anatomy) -> Anatomy:
    """The template, scaled to the electrodes of `given` if it has any."""
    if given.electrodes is None or given.axes is None:
        body, note = standard_template(), "This is the template, not a person's anatomy."
    else:
        body = fit_template(given.electrodes, given.axes)
        note = (
            f"This is the template, scaled to {given.electrodes.name}. "
            f"The electrodes lie {body.distance_mm:.1f} mm from its skin."
        )
    return replace(
        given,
        electrodes=given.electrodes or body.electrodes,
        torso=body.torso,
        heart=body.heart,
        ventricles=body.ventricles,
        axes=body.axes,
        inferred=(*given.inferred, note),
    )


def _registered(
    table: Electrodes, parts: Mapping[str, Any], recording: Recording | None, inferred: list[str]
) -> tuple[Electrodes, Registration]:
    moved, left = register_electrodes(table, parts["landmarks"], parts["torso"])
    inferred.append(
        f"{table.name} is registered to {parts['torso'].name}. The {len(left.landmarks)} landmarks stay "
        f"{left.landmark_distance_mm:.1f} mm apart, and the electrodes {left.surface_distance_mm:.1f} mm from the "
        "skin (root mean square)."
    )
    if recording is not None and find_leads(recording.lead_names, moved.names):
        marks = [name for name in left.landmarks if find_lead(recording.lead_names, name) is None]
        moved = moved.select(name for name in moved.names if name not in marks or name in LIMBS)
    return moved, left


def _axes(
    parts: Mapping[str, Any],
    heart: Surface | None,
    muscle: Ventricles | None,
    front: Direction | None,
    up: Direction | None,
    inferred: list[str],
) -> Axes | None:
    """From the user's options, else the standard leads, else the space that the body's files state, else a guess."""
    table, torso = parts.get("electrodes"), parts.get("torso")
    body = [each for each in (torso, table) if each is not None] or ([] if heart is None else [heart])
    if front is not None and up is not None:
        return find_axes(table, torso, front=front, up=up) if body else None
    stated = next((each for each in body if each.space in spaces.STATED_AXES), None)
    if table is not None and (found := axes_of_leads(table)) is not None:
        how = "from the chest and limb electrodes"
    elif stated is not None:
        found, how = spaces.STATED_AXES[stated.space], f"{stated.name} is in {stated.space}"
    elif torso and torso.space == "glTF" and np.argsort(np.ptp(torso.vertices, axis=0)).tolist() == [2, 0, 1]:
        found, how = find_axes(None, None, front="+z", up="+y"), "as glTF has it"
    elif muscle is not None:
        found = axes_of_ventricles(muscle)
        guess = "a guess from the orientation of the ventricles; set --front and --up"
        how = "as glTF has it" if found.known else guess
    elif table is not None or torso is not None:
        found = find_axes(table, torso, heart, front=front, up=up)
        how = "a guess from the shape; set --front and --up"
    else:
        return None
    front, up = found.front if front is None else front, found.up if up is None else up
    axes = find_axes(None, None, front=front, up=up)
    inferred.append(f"Front is {_direction(axes.front)} and up is {_direction(axes.up)} ({how}).")
    return replace(axes, known=found.known)


def _direction(vector: FloatArray) -> str:
    axis = int(np.abs(vector).argmax())
    if abs(vector[axis]) > 0.999:
        return f"{'+' if vector[axis] > 0 else '-'}{'xyz'[axis]}"
    return ",".join(f"{value:.2f}" for value in vector)
