"""The vectorcardiogram of a study."""

from typing import Any

import numpy as np

from cardiomap.core import Measure
from cardiomap.study.context import Context
from cardiomap.study.study import Study
from cardiomap.vectorcardiogram import Settings, measure_vectorcardiogram
from cardiomap.vectorcardiogram import Vectorcardiogram as Result

__all__ = ["Result", "Settings", "run", "summary", "tables"]

TITLE, SHORT_TITLE = "Axes and vectorcardiogram", "Vectors"
SOURCES = {"frank": "recorded Frank leads", "kors": "Kors's regression"}

_FRONTAL = "frontal; 0° is left, 90° down"
_DECLARED = {
    "p_axis_deg": ("P axis", "°", _FRONTAL),
    "qrs_axis_deg": ("QRS axis", "°", _FRONTAL),
    "t_axis_deg": ("T axis", "°", _FRONTAL),
    "qrs_area_mv_ms": ("QRS area", "mV·ms", "from {}"),
    "t_area_mv_ms": ("T area", "mV·ms", "from the end of the QRS"),
    "qrs_t_angle_deg": ("Spatial QRS-T angle", "°", "between the mean vectors"),
    "peak_qrs_t_angle_deg": ("Peak QRS-T angle", "°", "between the longest vectors"),
    "ventricular_gradient_mv_ms": ("Ventricular gradient", "mV·ms", "length of the vector of QRST integrals"),
    "gradient_azimuth_deg": ("Gradient's azimuth", "°", "0° is left, 90° back"),
    "gradient_elevation_deg": ("Gradient's elevation", "°", "0° is level, 90° down"),
    "absolute_qrst_mv_ms": ("Sum of absolute QRST integrals", "mV·ms", "over X, Y and Z"),
}


def run(context: Context, settings: Settings) -> Result:
    return measure_vectorcardiogram(context.beat, settings)


def measures(result: Result, study: Study | None = None) -> dict[str, Measure]:
    small = study is not None and study.beats is not None and study.beats.tempo > 1
    doubt = "Kors's regression was made for adult humans." if small and result.source == "kors" else None
    return {
        name: Measure(
            title,
            result.values.get(name),
            unit,
            note.format(SOURCES.get(result.source or "")),
            reason=result.reasons.get(name),
            headline=name == "qrs_axis_deg",
            circular=name.endswith(("axis_deg", "azimuth_deg")),
        ).doubted(None if name.endswith("axis_deg") else doubt)
        for name, (title, unit, note) in _DECLARED.items()
    }


def summary(result: Result) -> dict[str, Any]:
    return {"source": result.source} | {name: result.values.get(name) for name in _DECLARED}


def tables(result: Result) -> dict[str, dict[str, Any]]:
    if result.loop_mv is None:
        return {}
    loop = dict(zip(("x_mv", "y_mv", "z_mv"), result.loop_mv.astype(np.float32), strict=True))
    return {"vectorcardiogram": {"time_ms": result.times_ms, **loop}}
