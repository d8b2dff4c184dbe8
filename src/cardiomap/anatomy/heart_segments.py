"""The segments of the heart's envelope, from the best source that there is."""

from contextlib import suppress
from dataclasses import dataclass
from typing import Literal

import numpy as np

from cardiomap.anatomy.envelope import fit_envelope, quarter_turns
from cardiomap.anatomy.segments import NO_SEGMENT, given_labels
from cardiomap.anatomy.surfaces import HOLLOW
from cardiomap.anatomy.template import heart_pose
from cardiomap.anatomy.ventricles import Ventricles, find_ventricles
from cardiomap.core import Axes, GeometryError, IntArray, Surface
from cardiomap.geometry.mesh import solidity
from cardiomap.geometry.remeshing import Remeshed


@dataclass(frozen=True, eq=False)
class HeartSegments:
    """A segment for each vertex of the envelope."""

    numbers: IntArray
    """1 to 20, or 0 for a vertex that is no part of the surface."""
    source: Literal["labels", "ventricles", "template"]
    """The user's labels, the person's own ventricles, or the template fitted to the envelope."""
    note: str
    """The source in words."""
    doubt: str | None = None
    """Why they may be wrong, if they may."""


def heart_segments(
    heart: Surface, mesh: Remeshed | None, ventricles: Ventricles | None, axes: Axes | None
) -> HeartSegments | None:
    """None if the template does not fit, as with a cage of electrodes."""
    if (labels := given_labels(heart, "segment", NO_SEGMENT, 20)) is not None:
        return HeartSegments(labels, "labels", f"The segments are those given for {heart.name}.")
    mapping = mesh or Remeshed.unchanged(heart)
    if ventricles is not None:
        numbers = mapping.carry_labels(ventricles.segments_at(mapping.surface), NO_SEGMENT)
        return HeartSegments(numbers, "ventricles", f"The segments are those of {ventricles.surface.name}.")
    if solidity(mapping.surface) < HOLLOW:
        with suppress(GeometryError):
            numbers = find_ventricles(heart, mesh).segments
            return HeartSegments(numbers, "ventricles", f"The segments are those of {heart.name}.")
    if (fit := fit_envelope(mapping.surface, axes)) is None:
        return None
    note = f"The segments are those of the template, which fits {heart.name} to {fit.distance_mm:.1f} mm."
    if fit.with_atria:
        note += " It seems to include the atria, which count to the nearest basal segments."
    doubt = "The segments rest on the heart's shape alone. Set --front and --up."
    numbers = mapping.carry_labels(fit.segments, NO_SEGMENT)
    return HeartSegments(numbers, "template", note, None if axes and axes.known else doubt)


def axes_of_ventricles(ventricles: Ventricles) -> Axes:
    """The axes along x, y and z that give the heart its most usual pose. Known only if they are a glTF file's own."""
    axis = ventricles.axis
    pose = np.column_stack([axis.to_septum, -axis.to_anterior, axis.to_apex]) @ heart_pose().T
    _, back, up = max(quarter_turns(), key=lambda turn: (turn * pose).sum()).T
    return Axes(-back, up, known=bool(ventricles.surface.space == "glTF" and back[2] == -1 and up[1] == 1))
