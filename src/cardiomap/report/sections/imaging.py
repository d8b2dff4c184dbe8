"""Electrograms and isochrones on the heart."""

from typing import Any

import numpy as np

from cardiomap.anatomy import segment_means, segment_name
from cardiomap.core import Measure
from cardiomap.report.parts import Listing, Plot, Section
from cardiomap.report.sections import plot
from cardiomap.study import Study
from cardiomap.study.methods.imaging import Result, summary
from cardiomap.study.papers import jurak_cases

_RULES = {
    "robust_gcv": "by a robust generalised cross-validation",
    "l_curve": "at the corner of the L-curve",
    "creso": "by CRESO",
}
_ESTIMATORS = {
    "combined": "the centre of each electrogram's downslopes, weighted by the local surface gradient, smoothed "
    "over the surface, and rescaled to the dispersion of all downslopes pooled",
    "downslope": "the steepest downslope of each electrogram",
    "spatiotemporal": "the peak of the product of downslope and surface gradient",
    "delays": "a fit to the steepest downslopes and the delays between neighbours",
}


def section(study: Study) -> Section:
    assert study.imaging is not None
    found, settings = summary(study.imaging), study.settings["imaging"]
    moved = float(np.linalg.norm(found["moved_mm"]))
    supplied = study.arguments.get("transfer")
    model = "a transfer matrix that was supplied" if supplied else "linear boundary elements"
    sign = "has no sign, since the heart's left and right are not known"
    if found["signed"]:
        sign = "is negative when the right ventricle is later than the left"
    moving = f"The heart was first moved by {moved:.0f} mm, to the position that best explained the signals. "
    return Section(
        reading="ECG imaging (ECGI) reconstructs the epicardial electrograms from the body surface. In the isochrone "
        "maps, dark red is activated at QRS onset and dark blue 150 ms later; crowded lines mean slow conduction. "
        f"The total time {sign}.",
        paper=f"Jurak and others. Their total activation times were {jurak_cases('imaging_ms', ' ms')}. "
        "Compare them with the total time by the paper's method.",
        limits="Imaging gives a blurred view of the outer surface: the septum is not seen, late activation in a scar "
        "is missed, and lines of block may be false or missed. In living subjects, published studies report "
        "only moderate agreement with contact maps, and poor agreement in narrow-QRS sinus rhythm. The intervals were "
        "calibrated on tanks and simulated beats with exact geometry, so errors in a patient may be larger.",
        methods=f"Epicardial electrograms were reconstructed from {found['n_leads']} leads with {model} and Tikhonov "
        f"regularisation of order {settings['order']} (λ = {found['regularisation']:.2g} of the largest singular "
        f"value, chosen {_RULES.get(settings['regularisation'], 'by the user')}). "
        f"{moving if moved else ''}Activation was taken as {_ESTIMATORS[settings['activation']]}.",
        numbers=_numbers(found, moved),
        plots=_plots(study, has_recovery=found["median_recovery_ms"] is not None),
        listings=_by_segment(study.imaging),
    )


def _numbers(found: dict[str, Any], moved_mm: float) -> list[Measure]:
    interval, means = found["median_activation_recovery_ms"], found["region_activation_ms"] or {}
    interval_note = "no T wave" if interval is None else ""
    variance_note = "of the QRS, when each lead is predicted from the others"
    numbers = [
        Measure("Total time by the paper's method", found["paper"]["total_activation_ms"], "ms"),
        *(Measure(f"Mean activation, {name}", mean, "ms") for name, mean in means.items()),
        Measure("Median uncertainty", found["median_uncertainty_ms"], "ms"),
        Measure("Median activation-recovery interval", interval, "ms", interval_note),
        Measure("Unexplained variance", 100 * found["unexplained"], "%", variance_note, 1),
    ]
    if moved_mm:
        numbers.append(Measure("Heart moved by", moved_mm, "mm", "check its registration"))
    return numbers


def _plots(study: Study, has_recovery: bool) -> list[Plot]:
    axes = study.anatomy.axes
    guess = "" if axes is not None and axes.known else " Front and up are a guess: set --front and --up."
    captions = {
        "epicardial_isochrones": "Isochrones every 10 ms, with a star on the earliest site (hollow if it is on the far "
        "side). The upper row is by cardiomap's method. The lower is by that of Jurak and others, with zero-order "
        f"Tikhonov regularisation and the steepest downslope.{guess}",
        "activation_uncertainty": "The uncertainty of each activation time, from noise, the regularisation "
        "parameter λ, the heart's position and the width of the deflection.",
        "electrograms": "Reconstructed electrograms, from the earliest vertex to the latest.",
        "recovery_maps": "Above: the recovery time, at the steepest upslope of each electrogram's T wave. Below: the "
        "activation-recovery interval. Lines are 10 ms apart.",
        "l_curve": "The L-curve of the QRS: the regularisation penalty against the residual. λ grows to the right.",
    }
    if not has_recovery:
        del captions["recovery_maps"]
    plots = [plot("imaging", name, study, text) for name, text in captions.items()]
    if study.imaging and study.imaging.segments is not None and (segments := study.anatomy.segments):
        caption = (
            "The mean over each segment of the epicardium, seen from the apex. The segment of the earliest site is "
            "outlined. The septum is not imaged, so the septal segments show only the grooves and the base. "
            f"{segments.note} {segments.doubt or ''}"
        )
        plots.insert(1, plot("segments", "imaging_bulls_eye", study, caption))
    return plots


def _by_segment(result: Result) -> list[Listing]:
    if result.segments is None:
        return []
    maps = {
        "Activation (ms)": result.activation_ms,
        "Uncertainty (ms)": result.uncertainty_ms,
        "Recovery (ms)": result.recovery_ms,
    }
    means = {key: segment_means(result.heart, m, result.segments) for key, m in maps.items() if m is not None}
    rows = [
        [segment_name(number), *("" if np.isnan(value) else f"{value:z.0f}" for value in values)]
        for number, values in enumerate(zip(*means.values(), strict=True), 1)
        if np.isfinite(values).any()
    ]
    return [Listing("Mean times by segment", ["Segment", *means], rows)]
