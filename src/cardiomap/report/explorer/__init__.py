"""The data behind the page's interactive views. Its keys are those that the scripts in `assets/scripts` read."""

from typing import Any

import numpy as np
from matplotlib import colormaps

from cardiomap.report.colours import ORDERED, SIGNED
from cardiomap.report.explorer import correcting, signals, surfaces, ventricles
from cardiomap.report.heart_view import ISOCHRONES
from cardiomap.study import Study


def palettes() -> dict[str, Any]:
    named = {"signed": SIGNED, "ordered": ORDERED, "paper": ISOCHRONES}
    shares = np.linspace(0, 1, 101)
    return {key: colormaps[name](shares, bytes=True)[:, :3].tolist() for key, name in named.items()}


def explorer_data(study: Study, chosen: Study) -> dict[str, Any]:
    """View → its data for one group of the `chosen` group's study; None where it has nothing for a view."""
    beat = signals.with_derived_leads(study)
    mapped = None if beat is None else surfaces.mapped_leads(study)
    return {
        "palettes": palettes(),
        "beat": beat and signals.beat_view(study, beat),
        "map": beat and mapped and surfaces.map_view(study, beat, *mapped),
        "torso": beat and mapped and surfaces.torso_view(study, beat, mapped[0]),
        "heart": beat and surfaces.heart_view(study, beat),
        "ventricles": beat and ventricles.ventricles_view(study, beat),
        "autocorrelation": study.maps
        and {
            "r": study.maps.autocorrelation.r,
            "times": study.maps.times_ms.tolist(),
            "typeRow": study.maps.autocorrelation.type_row,
        },
        "loop": beat and signals.loop_view(study, beat),
        "rhythm": signals.rhythm_view(study),
        "template": correcting.template_view(study),
        "laplacian": correcting.moments_view(study) if study is chosen else None,
    }
