"""The ventricles of the fitted beat, whole and cut open, for the page."""

from typing import Any

import numpy as np

from cardiomap.core import Beat
from cardiomap.geometry.cutting import cut_away
from cardiomap.report.ventricles_view import in_body_coordinates, shown_surface
from cardiomap.study import Study

# View → the name of the cut that faces it, the body axis across that cut (front, left, up), and the side removed.
_CUTS = {
    "Front": ("Front cut away", 0, 1),
    "Below": ("Underside cut away", 2, -1),
    "Left": ("Left cut away", 1, 1),
}


def ventricles_view(study: Study, beat: Beat) -> dict[str, Any] | None:
    if study.activation is None or (fit := study.activation.analysed) is None:
        return None
    surface, times_ms, origin, axes = shown_surface(study, fit)
    body = in_body_coordinates(surface, axes)
    points = body.vertices - body.vertices.mean(axis=0)
    parts = [
        {"name": "Whole", "view": "Front", "vertices": points.T, "faces": body.faces.T, "times": times_ms}
    ]
    for view, (name, axis, side) in _CUTS.items():
        part, way = cut_away(body, side * np.eye(3)[axis])
        mesh = {"vertices": way.carry(points).T, "faces": part.faces.T, "times": way.carry(times_ms)}
        parts.append({"name": name, "view": view} | mesh)
    return {
        "onset": beat.qrs_onset_ms or 0.0,
        "template": fit.anatomy == "template",
        "duration": fit.duration_ms,
        "origin": points[origin].tolist() if fit.n_foci == 1 else None,
        "doubt": " ".join((*fit.doubts, *fit.origin_doubts)),
        "parts": parts,
    }
