"""The fitted ventricles as the figures and the page show them."""

from dataclasses import replace

import numpy as np

from cardiomap.activation import BeatFit
from cardiomap.anatomy.torso import FRONT, UP
from cardiomap.core import Axes, FloatArray, Surface
from cardiomap.study import Study
from cardiomap.study.methods.activation import beats_of

_MOST_VERTICES = 6000


def shown_surface(study: Study, fit: BeatFit) -> tuple[Surface, FloatArray, int | None, Axes]:
    """The surface, its times, the origin's vertex on it, and the body's axes. A fine mesh gives way to the nodes.

    A conducted beat, or a map from several foci, has no origin to show.
    """
    focal = fit.n_foci == 1 and not fit.conducted
    axes = study.anatomy.axes
    axes = Axes(FRONT, UP) if fit.basis == "standard" or axes is None else axes
    if fit.ventricles.closed is None and len(fit.ventricles.walls) <= _MOST_VERTICES:
        return fit.ventricles.surface, fit.activation_ms, fit.origin_vertex if focal else None, axes
    origin = int(np.linalg.norm(fit.mesh.surface.vertices - fit.origin_mm, axis=1).argmin())
    return fit.mesh.surface, fit.node_ms, origin if focal else None, axes


def in_body_coordinates(surface: Surface, axes: Axes) -> Surface:
    return replace(surface, vertices=axes.body_coordinates(surface.vertices))


def beat_title(study: Study, fit: BeatFit) -> str:
    assert study.activation is not None
    if fit is study.activation.analysed:
        return "This beat"
    return beats_of(study, fit)
