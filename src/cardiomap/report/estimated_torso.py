"""The unrolled torso of the template, on which a 12-lead ECG's maps are estimated."""

from functools import lru_cache

import numpy as np

from cardiomap.activation.model import standard_rows
from cardiomap.activation.template import solved_template
from cardiomap.activation.torso_estimate import torso_estimator
from cardiomap.core import Electrodes, FloatArray
from cardiomap.geometry.unrolling import UnrolledSurface, unroll
from cardiomap.report import torso_map
from cardiomap.study import Study

NOTE = "estimated from the 12-lead ECG on a template"
# More leads than this are a vest without positions, which nine of them would not stand for.
_MOST_LEADS = 16
# From the waist to the shoulders, in the template's coordinates.
_HEIGHTS_MM = (-190.0, 170.0)
_POINTS = 220


def estimated_torso(study: Study, leads: tuple[str, ...]) -> tuple[UnrolledSurface, FloatArray] | None:
    """The sheet, and rows × columns × leads: the map of each lead alone. None unless they are an adult's 12 leads."""
    if len(leads) > _MOST_LEADS or study.settings.get("beats", {}).get("species") not in (None, "adult"):
        return None
    return _estimated(leads)


def sites_on(sheet: UnrolledSurface, leads: tuple[str, ...]) -> dict[str, FloatArray]:
    """Lead → its place on that sheet."""
    points = sheet.place(solved_template().body.electrodes.positions_mm)
    return {leads[row]: points[site] for site, row in standard_rows(leads).items()}


@lru_cache(maxsize=4)
def _estimated(leads: tuple[str, ...]) -> tuple[UnrolledSurface, FloatArray] | None:
    if (matrix := torso_estimator(leads)) is None:
        return None
    body = solved_template().body
    points = body.torso.vertices
    band = np.flatnonzero((points[:, 2] > _HEIGHTS_MM[0]) & (points[:, 2] < _HEIGHTS_MM[1]))
    # An even choice among them, each the farthest from those before.
    chosen, gaps = list[int](), np.full(len(band), np.inf)
    while len(chosen) < _POINTS:
        chosen.append(int(band[gaps.argmax()]))
        gaps = np.minimum(gaps, np.linalg.norm(points[band] - points[chosen[-1]], axis=1))
    names = tuple(f"vertex {each}" for each in chosen)
    sheet = unroll(Electrodes(names, points[chosen]), body.axes, body.torso)
    return sheet, torso_map.raster(sheet, names, matrix[chosen])
