"""The ventricles of the fitted beat, whole and cut open, for the page."""

from typing import Any

import numpy as np

from cardiomap.core import Beat
from cardiomap.geometry.cutting import USUAL_SHARE, cut_away, share_before
from cardiomap.report.ventricles_view import in_body_coordinates, shown_surface
from cardiomap.study import Study

# View → the name of the cut that faces it, the body axis across that cut (front, left, up), and the side removed.
_CUTS = {
    "Front": ("Front cut away", 0, 1),
    "Below": ("Underside cut away", 2, -1),
    "Left": ("Left cut away", 1, 1),
    "Right": ("Right cut away", 1, -1),
    "Back": ("Back cut away", 0, -1),
}


def ventricles_view(study: Study, beat: Beat) -> dict[str, Any] | None:
    if study.activation is None or (fit := study.activation.analysed) is None:
        return None
    surface, times_ms, origin, axes = shown_surface(study, fit)
    body = in_body_coordinates(surface, axes)
    points = body.vertices - body.vertices.mean(axis=0)
    whole = {"vertices": points.T, "faces": body.faces.T, "times": times_ms}
    parts = [{"name": "Whole", "view": "Front"} | whole]
    ways = {view: side * np.eye(3)[axis] for view, (_, axis, side) in _CUTS.items()}
    shares = dict.fromkeys(("Front", "Below", "Left"), USUAL_SHARE)
    if origin is not None:
        # Each cut goes through the origin. The one that opens the heart best comes first, and is shown.
        shares = {view: share_before(body, each, origin) for view, each in ways.items()}
    for view in sorted(shares, key=lambda view: abs(shares[view] - USUAL_SHARE))[:3]:
        name, (part, way) = _CUTS[view][0], cut_away(body, ways[view], shares[view])
        mesh = {"vertices": way.carry(points).T, "faces": part.faces.T, "times": way.carry(times_ms)}
        parts.append({"name": name, "view": view} | mesh)
    return {
        "onset": beat.qrs_onset_ms or 0.0,
        "template": fit.anatomy == "template",
        "duration": fit.duration_ms,
        "origin": None if origin is None else points[origin].tolist(),
        "doubt": " ".join(fit.doubts) if fit.conducted else fit.origin_reason,
        "site": fit.site,
        "parts": parts,
    }
