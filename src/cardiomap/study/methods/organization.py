"""The organization of a study's rhythm."""

from typing import Any

from cardiomap.core import AnalysisError
from cardiomap.core.measure import Measure
from cardiomap.organization import Organization as Result
from cardiomap.organization import Settings, measure_organization, spectrum
from cardiomap.organization.loops import Loops
from cardiomap.organization.published import Coherence
from cardiomap.organization.rhythm import ORGANIZED
from cardiomap.organization.sinus import plain_rhythm
from cardiomap.study.context import Context
from cardiomap.study.methods import Correction, Table

__all__ = ["Result", "Settings", "run", "summary", "tables"]

TITLE = SHORT_TITLE = "Organization"
CORRECTIONS = {
    "template_s": Correction("Organization template (s)", lambda result, _: result.coherence.template_s)
}
_SCALES = {"time": "time (one lead shows no space)", "neither": "neither time nor space"}


def run(context: Context, settings: Settings) -> Result:
    if context.single_beat:
        raise AnalysisError(
            "One beat has no rhythm. Organization needs a continuous recording of about 10 s."
        )
    try:
        series = context.series
    except AnalysisError:
        series = None
    asked = "organization" in context.named or settings.template_s is not None
    if not asked and (plain := plain_rhythm(context.cleaned, series)):
        raise AnalysisError(
            f"The rhythm looks plain, with {plain}, and organization is about arrhythmias. "
            "To run it anyway, name it: --only organization."
        )
    return measure_organization(context.cleaned, series, settings, start_s=context.start_s)


def summary(result: Result) -> dict[str, Any]:
    coherence, strip, trend = result.coherence, result.strip, result.trend
    return {
        "score": result.score,
        "organized": result.organized,
        "scale": result.scale,
        "basis": result.basis,
        "measures": result.measures,
        "activity": result.activity,
        "activity_reason": result.activity_reason,
        "cycle_length_ms": result.cycle_length_ms,
        "ventricular_interval_ms": result.ventricular_interval_ms,
        **_verdicts(coherence),
        "resolution_hz": result.resolution_hz,
        "planes": coherence.planes,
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


def tables(result: Result) -> dict[str, Table]:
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


def measures(result: Result, study: object = None) -> dict[str, Measure]:
    verdict = f"{'organized' if result.organized else 'not organized'} (the limit is {ORGANIZED:g})"
    if (scores := result.trend.score_range) is not None:
        verdict += f"; {scores[0]:.2f} to {scores[1]:.2f} in 80 % of {len(result.trend.score)} windows"
    spread = (
        f"± {result.bin_ms / 2:.0f} ms is half a bin"
        if result.organized
        else "only a typical value: the cycles vary"
    )
    cycle = f"{result.coherence.activity}, {result.frequency_hz:.2f} Hz; {spread}"
    if result.follows_beats:
        cycle += f"; about the beat interval ({result.ventricular_interval_ms:.0f} ms), so maybe only the heart rate"
    loops = "" if result.coherence.spatial is None else f", and loops on which {result.agreeing('spatial')}"
    scale = _SCALES.get(result.scale, result.scale)
    return {
        "organization_score": Measure(
            "Organization score", result.score, note=verdict, digits=2, headline=True
        ),
        "cycle_length_ms": Measure("Cycle length", result.cycle_length_ms, "ms", note=cycle, headline=True),
        "coherent_in": Measure("Rhythm coherent in", scale, note=f"by the score{loops}", headline=True),
        "organization_frequency_hz": Measure("Dominant frequency", result.frequency_hz, "Hz", digits=2),
        "organized": Measure("Organized rhythm", result.organized),
    }
