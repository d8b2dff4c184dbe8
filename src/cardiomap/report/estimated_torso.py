"""The unrolled torso of the template, on which a 12-lead ECG's maps are estimated."""

from functools import lru_cache

import numpy as np

from cardiomap.activation.model import FEWEST_LEADS, standard_rows
from cardiomap.activation.torso_estimate import torso_estimator
from cardiomap.anatomy import standard_template
from cardiomap.core import Electrodes, FloatArray
from cardiomap.geometry.unrolling import UnrolledSurface, unroll
from cardiomap.study import Study

NOTE = "estimated from the 12-lead ECG on a template"
# A recording with more leads is a vest without positions. An estimate from its standard leads would misrepresent it.
_MOST_LEADS = 16
# From the waist to the shoulders, in the template's coordinates.
_HEIGHTS_MM = (-190.0, 170.0)
_POINTS = 220


def can_estimate(study: Study, leads: tuple[str, ...]) -> bool:
    """Whether these unipolar leads are those of an adult's 12-lead ECG."""
    adult = study.settings.get("beats", {}).get("species") in (None, "adult")
    return adult and len(leads) <= _MOST_LEADS and len(standard_rows(leads)) >= FEWEST_LEADS


def estimated_torso(study: Study, leads: tuple[str, ...]) -> tuple[UnrolledSurface, FloatArray] | None:
    """The sheet, and rows × columns × leads: the map of each lead alone."""
    return _estimated(leads) if can_estimate(study, leads) else None


def sites_on(sheet: UnrolledSurface, leads: tuple[str, ...]) -> dict[str, FloatArray]:
    """Lead → its place on that sheet."""
    points = sheet.place(standard_template().electrodes.positions_mm)
    return {leads[row]: points[site] for site, row in standard_rows(leads).items()}


@lru_cache(maxsize=4)
def _estimated(leads: tuple[str, ...]) -> tuple[UnrolledSurface, FloatArray]:
    # Imported late, so that the report's sections can call `can_estimate` without loading matplotlib.
    from cardiomap.report import torso_map

    matrix = torso_estimator(leads)
    assert matrix is not None
    body = standard_template()
    points = body.torso.vertices
    band = np.flatnonzero((points[:, 2] > _HEIGHTS_MM[0]) & (points[:, 2] < _HEIGHTS_MM[1]))
    # Farthest-point sampling spreads the points evenly over the band.
    chosen, gaps = list[int](), np.full(len(band), np.inf)
    while len(chosen) < _POINTS:
        chosen.append(int(band[gaps.argmax()]))
        gaps = np.minimum(gaps, np.linalg.norm(points[band] - points[chosen[-1]], axis=1))
    names = tuple(f"vertex {each}" for each in chosen)
    sheet = unroll(Electrodes(names, points[chosen]), body.axes, body.torso)
    return sheet, torso_map.raster(sheet, names, matrix[chosen])
