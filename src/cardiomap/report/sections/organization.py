"""How organized an arrhythmia is."""

import numpy as np

from cardiomap.core import Measure
from cardiomap.organization import Organization
from cardiomap.report.parts import Listing, Plot, Section
from cardiomap.report.sections import plot
from cardiomap.study import Study

_LEAST_MAPPED = 12


def section(study: Study) -> Section:
    result = study.organization
    assert result is not None
    return Section(
        reading=f"{result.activity.capitalize()} activity was analysed, since {result.activity_reason}. One wave (the "
        "template) is correlated with the rest of the ECG. A stable circuit or focus repeats that wave regularly "
        "(coherence in time) and in all leads at once (coherence in space), and scores near 1. This is a measure, not "
        "a diagnosis.",
        paper="Narayan and Bhargava found coherence in time and space in focal and re-entrant tachycardias and "
        "isthmus-dependent flutter, in time only in most other flutter, and in neither in fibrillation and "
        "polymorphic tachycardia. The score and the numbers for the loops are ours.",
        limits="The paper calls a rhythm coherent in time if its spectral peak stands 6 dB above its neighbours. "
        "Fibrillation often meets that rule too, so the verdict comes from the score. T waves that "
        "cover the atrial waves can distort the loops or, at a regular rate, mimic coherent ones.",
        methods=_methods(result),
        numbers=_numbers(result),
        plots=_plots(study, result),
        listings=[_planes(result), _templates(result)],
    )


def _numbers(result: Organization) -> list[Measure]:
    coherence, peak = result.coherence, result.coherence.peak
    rule = f"{'meets' if coherence.temporal else 'fails'} the {result.settings.least_peak_db:g} dB rule"
    share = "as a share of the spectrum over 2.5 Hz around it"
    return [
        Measure("Spectral peak", peak.height_db, "dB", f"{rule}; {result.agreeing('temporal')}", 1),
        Measure("Area of the peak", peak.area_share, note=share, digits=2),
    ]


def _plots(study: Study, result: Organization) -> list[Plot]:
    captions = {
        "template_correlation": "Each lead with its template in orange. Below it, in blue, is the correlation r of the "
        "template with the lead at each time: the correlation series.",
        "coherence_spectra": "The spectra of the ECG and of the correlation series, with the peak (triangle) and "
        "the two points above which its height is measured (circles). The peak is sought in the shaded band.",
    }
    if len(result.strip.leads) > 1:
        captions["correlation_loops"] = (
            "The correlation series of one lead against that of another. Coherent loops return to (1, 1) along one "
            "path. Reach is the highest r that both leads have at once, and similarity the correlation of successive "
            "loops."
        )
        if result.coherence.activity == "atrial":
            captions["correlation_loops"] += " Grey parts overlap a QRS or T wave."
    if len(result.trend.score) > 1:
        captions["organization_trend"] = (
            f"The score and the cycle length of windows up to {np.diff(result.trend.times_s).max():.0f} s apart. "
            "The analysed one is shaded."
        )
    sheet = study.anatomy.sheet
    if sheet is not None and len(set(sheet.names) & set(result.lead_peaks)) >= _LEAST_MAPPED:
        captions["organization_maps"] = (
            "The frequency and the sharpness of the peak in each lead's correlation series."
        )
    return [plot("organization", name, study, caption) for name, caption in captions.items()]


def _planes(result: Organization) -> Listing:
    leads, rows = result.strip.leads, []
    for plane, each in result.coherence.planes.items():
        if set(plane) <= set(leads):
            cells = ["not measured"] * 4
            if each:
                cells = [
                    f"{each.reach:.2f}",
                    f"{each.similarity:.2f}",
                    f"{each.lag_ms:z.0f}",
                    str(each.n_cycles),
                ]
            rows.append((plane, ", ".join(leads[axis] for axis in plane), *cells))
    return Listing("Loops", ("Plane", "Leads", "Reach", "Similarity", "Lag (ms)", "Cycles measured"), rows)


def _templates(result: Organization) -> Listing:
    words = {True: "yes", False: "no", None: "not measured"}
    rows = [
        (
            f"{each.template_s[0]:.2f} to {each.template_s[1]:.2f}",
            f"{each.peak.frequency_hz:.2f}",
            f"{each.peak.height_db:.1f}",
            words[each.temporal],
            words[each.spatial],
        )
        for each in result.templates
    ]
    header = ("At (s)", "Frequency (Hz)", "Peak (dB)", "Temporal", "Spatial")
    return Listing("Automatic templates", header, rows)


def _methods(result: Organization) -> str:
    settings, (start_s, end_s) = result.settings, result.coherence.template_s
    return (
        f"{'An atrial' if result.coherence.activity == 'atrial' else 'A ventricular'} template of "
        f"{1000 * (end_s - start_s):.0f} ms, chosen {'by hand' if settings.template_s else 'automatically'}, "
        f"was correlated with {', '.join(result.strip.leads.values())}"
        f"{', low-passed at 36 Hz' if settings.low_pass else ''} (Narayan and Bhargava). "
        f"Spectra spanned {1 / result.resolution_hz:.2f} s under a Hann window, and temporal coherence required a peak "
        f"{settings.least_peak_db:g} dB above the points {settings.neighbour_bins} bins to either side. Spatial "
        f"coherence required a median reach of at least {settings.least_reach:g} and a similarity of successive loops "
        "of at least "
        f"{settings.least_similarity:g} in every plane whose waves stood above the noise. "
        f"The organization score was {result.score:.2f}: {result.basis}."
    )
