"""A comparison's report. The keys of its data are those that `assets/scripts/comparison.js` reads."""

from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from cardiomap.beats.matching import on_shared_leads, same_shape
from cardiomap.comparing import Comparison
from cardiomap.comparing.comparison import MOVED_ELECTRODES, write_comparison
from cardiomap.comparing.maps import mapped_beats
from cardiomap.core import Beat, Surface
from cardiomap.report.explorer import palettes
from cardiomap.report.explorer.packing import pack
from cardiomap.report.explorer.surfaces import map_view
from cardiomap.report.markup import page_parts, render
from cardiomap.report.ventricles_view import shown_surface
from cardiomap.study import Study
from cardiomap.study.folder import staging
from cardiomap.study.methods import title

_MOST_SAMPLES = 1300


def write_comparison_report(comparison: Comparison, folder: str | PathLike[str]) -> Path:
    """Write all that `cardiomap compare` does: the results, the tables and the report.

    Parameters
    ----------
    comparison, folder
        The result of `compare`, and where it goes. Files of your own there are never changed.

    Returns
    -------
    pathlib.Path
        The path of `report.html`.
    """
    pairs, studies = comparison.pairs, [comparison.before, *(each.after for each in comparison.pairs)]
    views, origins = [_views(each) for each in pairs], [_origin(each) for each in studies]
    solid = any(origins) or any(each.surface for pair in pairs for each in pair.isochrones.values())
    data = pack({"pairs": views, "origins": origins, "palettes": palettes()})
    values = {"comparison": comparison, "studies": studies, "note": MOVED_ELECTRODES, "packed": data}
    text = render("comparison.html", **values, **page_parts("comparison", with_plotly=solid))
    with staging(Path(folder), "compare") as stage:
        write_comparison(comparison, stage)
        (stage / "report.html").write_bytes(text.encode())
    return Path(folder) / "report.html"


def _views(pair: Comparison) -> dict[str, Any] | None:
    a, before, after = pair.before, pair.before.beat, pair.after.beat
    if not (pair.match and before and after):
        return None
    *mapped, sheet = mapped_beats(a, before, after)
    return {
        "names": pair.names,
        "match": pair.match._asdict(),
        "sameShape": same_shape(before, after),
        "beats": [_beat(each) for each in on_shared_leads(before, after)],
        "mapped": [_beat(each) for each in mapped],
        "map": pair.maps and map_view(replace(a, maps=None), mapped[0], sheet, mapped[0].lead_names),
        "maps": pair.maps and vars(pair.maps),
        "isochrones": [
            {"title": title(each.method), "times": each.times_ms, "sites": each.sites}
            | (_mesh(a, each.surface, each.method == "activation") if each.surface else {})
            for each in pair.isochrones.values()
        ],
    }


def _beat(beat: Beat) -> dict[str, Any]:
    every = 1 + len(beat.times_ms) // _MOST_SAMPLES
    clock = {"start": beat.start_ms, "step": 1000 * every / beat.sampling_rate_hz}
    marks = {"qrs": beat.qrs_ms, "tEnd": beat.t_end_ms, "pOnset": beat.p_onset_ms}
    leads = [{"name": name} for name in beat.lead_names]
    return clock | marks | {"signals": beat.signals_mv[:, ::every], "leads": leads}


def _mesh(study: Study, surface: Surface, fitted: bool) -> dict[str, Any]:
    fit = study.activation.analysed if study.activation and fitted else None
    axes = shown_surface(study, fit)[3] if fit else study.anatomy.axes
    points = axes.body_coordinates(surface.vertices) if axes else surface.vertices
    return {"vertices": np.transpose(points - points.mean(axis=0)), "faces": surface.faces.T}


def _origin(study: Study) -> dict[str, Any] | None:
    if not (study.activation and (fit := study.activation.analysed)):
        return None
    surface, _, vertex, _ = shown_surface(study, fit)
    return (
        None if vertex is None else {"vertex": vertex, "anatomy": fit.anatomy, **_mesh(study, surface, True)}
    )
