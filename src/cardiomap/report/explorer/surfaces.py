"""The unrolled map, the torso and the heart, for the page, which multiplies the beat by these matrices."""

from typing import Any

import numpy as np

from cardiomap.anatomy.segments import SEGMENT_NAMES, segment_name
from cardiomap.core import Beat, FloatArray, Surface
from cardiomap.geometry.mesh import vertex_normals
from cardiomap.geometry.unrolling import UnrolledSurface
from cardiomap.report import torso_map
from cardiomap.report.estimated_torso import estimated_torso, sites_on
from cardiomap.report.explorer.signals import stride
from cardiomap.report.figures.maps import lead_maps
from cardiomap.report.heart_view import ISOCHRONE_LIMITS_MS
from cardiomap.study import Study

_LEAST_LEADS, _LEAST_PLACED = 3, 6
# Skin this near to the sheet, as a share of its height, takes the value at its edge.
_BEYOND = 0.04
_LIFT_MM, _COMPONENTS = 3.0, 56


def mapped_leads(study: Study) -> tuple[UnrolledSurface | None, tuple[str, ...]] | None:
    """The sheet and leads of the maps, or those they would have had if they had been asked for."""
    if study.maps is not None:
        return study.maps.sheet, study.maps.leads
    assert study.beat is not None
    sheet, names = study.anatomy.sheet, study.beat.unipolar().lead_names
    placed = tuple(name for name in names if sheet and name in sheet.names)
    if len(placed) >= _LEAST_PLACED:
        return sheet, placed
    return (None, names) if len(names) >= _LEAST_LEADS else None


def map_view(
    study: Study, beat: Beat, sheet: UnrolledSurface | None, leads: tuple[str, ...]
) -> dict[str, Any]:
    rows = [beat.lead_names.index(name) for name in leads]
    signals = np.nan_to_num(beat.signals_mv[rows, :: stride(beat)])
    estimated = estimated_torso(study, leads) if sheet is None else None
    if estimated:
        sheet, matrix = estimated
        places = sites_on(sheet, leads)
    elif sheet is None:
        return {"rows": rows, "sheet": None, "estimated": False, "limit": _limit(signals)}
    else:
        matrix = lead_maps(study.maps) if study.maps else torso_map.raster(sheet, leads, np.eye(len(leads)))
        places = dict(zip(sheet.names, sheet.points_mm, strict=True))
    # The page's lattice reaches both edges of the sheet.
    matrix = np.concatenate([matrix, matrix[:, :1]], axis=1) if sheet.wraps else matrix
    flat, (left, right) = matrix.reshape(-1, len(leads)).astype(np.float32), sheet.x_range_mm
    sides = [(turn * girth / 4, torso_map.SIDES[turn % 4]) for turn in range(9) if (girth := sheet.girth_mm)]
    return {
        "rows": rows,
        "estimated": bool(estimated),
        "limit": _limit(flat @ signals.astype(np.float32)),
        "sheet": {
            "matrix": flat,
            "shape": matrix.shape[:2],
            "x": sheet.x_range_mm,
            "y": sheet.y_range_mm,
            "sides": [side for side in sides if left <= side[0] <= right],
            "electrodes": [
                {"lead": beat.lead_names.index(name), "x": x, "y": y}
                for name, (x, y) in places.items()
                if name in beat.lead_names
            ],
        },
    }


def torso_view(study: Study, beat: Beat, sheet: UnrolledSurface | None) -> dict[str, Any] | None:
    torso, electrodes, axes = study.anatomy.torso, study.anatomy.electrodes, study.anatomy.axes
    estimated = study.maps is not None and study.maps.estimated
    if not (sheet and torso and electrodes and axes) or electrodes.layout != "3d" or estimated:
        return None
    low, high = np.transpose([sheet.x_range_mm, sheet.y_range_mm])
    shares = (sheet.place(torso.vertices) - low) / (high - low)
    beyond = (np.abs(shares - 0.5) > 0.5 + _BEYOND).any(axis=1)
    if sheet.ellipse_mm is None:
        # A flat patch is projected from the front, so leave out skin at another depth, such as the back.
        depth = axes.body_coordinates(torso.vertices)[:, 0]
        front = axes.body_coordinates(electrodes.positions_mm)[:, 0].mean()
        beyond |= np.abs(depth - front) > np.ptp(depth) / 3
    across, up = np.where(beyond[:, None], np.nan, shares.clip(0, 1)).T
    closest = [np.linalg.norm(torso.vertices - point, axis=1).argmin() for point in electrodes.positions_mm]
    lifted = electrodes.positions_mm + _LIFT_MM * vertex_normals(torso)[closest]
    return _mesh(study, torso) | {
        "onSheet": np.array([1 - up, across]),
        "electrodes": [
            {"lead": beat.lead_names.index(name), "point": point}
            for name, point in zip(electrodes.names, axes.body_coordinates(lifted).tolist(), strict=True)
            if name in beat.lead_names
        ],
    }


def heart_view(study: Study, beat: Beat) -> dict[str, Any] | None:
    imaging = None if study.imaging is None else study.imaging.drawn
    projected = study.high_frequency and study.high_frequency.epicardial
    if study.anatomy.drawn_heart is None or not (imaging or projected):
        return None
    heart, rows = study.anatomy.drawn_heart
    mesh = _mesh(study, heart) | {"numbers": rows.tolist()}
    mesh["segments"] = study.anatomy.segments and study.anatomy.segments.numbers[rows]
    mesh["segmentNames"] = {str(number): segment_name(number) for number in SEGMENT_NAMES}
    since = "ms from QRS onset"
    isochrones = {"label": since, "paperLimits": ISOCHRONE_LIMITS_MS}
    maps = [
        imaging and {"name": "EIM", "values": imaging.activation_ms, "marked": True} | isochrones,
        projected and {"name": "HFEIM", "values": projected.activation_ms[rows]} | isochrones,
        imaging and {"name": "Recovery", "values": imaging.recovery_ms, "marked": True, "label": since},
        imaging and {"name": "Uncertainty", "values": imaging.uncertainty_ms, "label": "ms, of the EIM"},
    ]
    shown = [each for each in maps if each and each["values"] is not None]
    if imaging is None:
        return mesh | {"maps": shown, "figure": "high_frequency_isochrones"}
    # The electrograms' leading components take a third of the room of the whole inverse and its leads.
    basis, mixing = np.linalg.qr(imaging.inverse)
    mixed = mixing @ (signals := imaging.signals_mv[:, :: stride(beat)])
    leading = np.linalg.eigh(np.nan_to_num(mixed) @ np.nan_to_num(mixed).T)[1][:, -_COMPONENTS:]
    return mesh | {
        "maps": [{"name": "Potentials", "label": "mV"}, *shown],
        "inverse": basis @ leading,
        "signals": leading.T @ mixed,
        "limit": _limit(imaging.inverse @ signals),
        "figure": "epicardial_isochrones",
    }


def _mesh(study: Study, surface: Surface) -> dict[str, Any]:
    axes = study.anatomy.axes
    vertices = surface.vertices if axes is None else axes.body_coordinates(surface.vertices)
    return {"vertices": vertices.T, "faces": surface.faces.T}


def _limit(values: FloatArray) -> float:
    return float(np.fmax.reduce(np.abs(values), axis=None, initial=1e-6))
