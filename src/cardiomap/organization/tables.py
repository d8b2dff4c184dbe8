"""The summary and the tables of a recording's organization."""

from typing import Any

import numpy as np

from cardiomap.organization.loops import Loops
from cardiomap.organization.published import Coherence
from cardiomap.organization.result import Organization
from cardiomap.organization.rhythm import ORGANIZED
from cardiomap.organization.spectra import spectrum


def summary(result: Organization) -> dict[str, Any]:
    coherence, strip, trend = result.coherence, result.strip, result.trend
    return {
        "score": result.score,
        "organized": result.organized,
        "scale": result.scale,
        "basis": result.basis,
        "measures": result.measures,
        "activity": result.activity,
        "activity_reason": result.activity_reason,
        "doubts": result.doubts,
        "cycle_length_ms": result.cycle_length_ms,
        "ventricular_interval_ms": result.ventricular_interval_ms,
        **_verdicts(coherence),
        "resolution_hz": result.resolution_hz,
        "planes": coherence.planes,
        "faint_axes": coherence.faint_axes,
        "leads": {axis: strip.leads.get(axis) for axis in "XYZ"},
        "window_s": (strip.start_s, strip.times_s[-1]),
        "template_s": coherence.template_s,
        "n_templates": len(result.templates),
        "agreement": result.agreement,
        "automatic": {
            "template_s": result.automatic_template_s,
            "score": result.automatic_score,
            "organized": result.automatic_score >= ORGANIZED,
        },
        "n_windows": len(trend.score),
        "organized_share": trend.organized_share,
    }


def tables(result: Organization) -> dict[str, dict[str, Any]]:
    strip, trend, planes = result.strip, result.trend, result.coherence.planes
    leads, correlation = list(strip.leads.values()), strip.correlation(result.coherence.template_s)
    count, peaks = correlation.shape[1], result.lead_peaks.values()
    of_ecg, of_series = (
        spectrum(each[:, :count], strip.sampling_rate_hz, result.settings.spectrum_s)
        for each in (strip.signals_mv, correlation)
    )
    verdicts = [_verdicts(each) for each in result.templates]
    return {
        "organization_correlation": {
            "time_s": strip.times_s[:count],
            **{f"{lead} (mV)": row[:count] for lead, row in zip(leads, strip.signals_mv, strict=True)},
            **{f"{lead} (r)": row for lead, row in zip(leads, correlation, strict=True)},
        },
        "organization_spectra": {
            "frequency_hz": of_series.frequencies_hz,
            **{f"{lead} (mV²)": row for lead, row in zip(leads, of_ecg.power, strict=True)},
            **{f"{lead} (r²)": row for lead, row in zip(leads, of_series.power, strict=True)},
        },
        "organization_planes": {
            "plane": list(planes),
            **{key: [getattr(each, key, None) for each in planes.values()] for key in Loops.__annotations__},
        },
        "organization_templates": {
            "start_s": [each.template_s[0] for each in result.templates],
            "end_s": [each.template_s[1] for each in result.templates],
            **{key: [each[key] for each in verdicts] for key in verdicts[0]},
        },
        "organization_leads": {
            "lead": list(result.lead_peaks),
            "frequency_hz": [each.frequency_hz for each in peaks],
            "peak_db": [each.height_db for each in peaks],
            "area_share": [each.area_share for each in peaks],
        },
        "organization_trend": {
            "time_s": trend.times_s,
            "score": trend.score,
            "cycle_length_ms": trend.cycle_length_ms,
            "activity": [
                None if place in trend.left_out else "ventricular" if ventricular else "atrial"
                for place, ventricular in enumerate(trend.ventricular)
            ],
            "left_out": [trend.left_out.get(place, "") for place in range(len(trend.score))],
            "added": np.isin(np.arange(len(trend.score)), trend.added),
        },
    }


def _verdicts(coherence: Coherence) -> dict[str, Any]:
    return {
        "frequency_hz": coherence.peak.frequency_hz,
        "peak_db": coherence.peak.height_db,
        "ecg_peak_db": coherence.ecg_peak.height_db,
        "area_share": coherence.peak.area_share,
        "temporal_coherence": coherence.temporal,
        "spatial_coherence": coherence.spatial,
    }
