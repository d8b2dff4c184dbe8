"""Activation through the wall."""

from dataclasses import replace

from cardiomap.activation import BeatFit
from cardiomap.anatomy import segment_name
from cardiomap.core import Measure
from cardiomap.report.parts import Listing, Section
from cardiomap.report.sections import plot
from cardiomap.report.ventricles_view import beat_title
from cardiomap.study import Study
from cardiomap.study.methods.activation import beats_of, with_imaging

_BASES = {
    "own": "the person's own ventricles and torso",
    "vest": "a template of an adult's heart and torso, scaled to the vest",
    "standard": "a template of an adult's heart and torso, with the standard electrode sites",
}
_CAPTIONS = {
    "wall_isochrones": "isochrones every 10 ms. In the lower row the near side is cut away. A star marks the origin "
    "of an ectopic beat, and each cut then goes through it. A hollow star lies behind the surface.",
    "activation_bulls_eyes": "the 20 segments, seen from the apex. An ectopic beat's origin lies in the outlined ones "
    "with a probability of 90 %.",
    "fitted_leads": "the measured QRS and the model's. The ST deviation at the J point is subtracted first.",
}


def section(study: Study) -> Section:
    assert study.activation is not None
    fits = study.activation.fits
    plots = [
        replace(
            plot("activation", name, study, f"{beat_title(study, fit)}: {text}", fit.group),
            name=name if fit is fits[0] else f"{name}_group_{fit.group}",
            subject=f"{name} {fit.group}",
        )
        for fit in fits
        for name, text in _CAPTIONS.items()
    ]
    if with_imaging(study):
        caption = (
            "Epicardial activation times by this method against those by ECG imaging. Both use the same leads, so "
            "their agreement does not prove them right."
        )
        plots.append(plot("activation", "imaging_agreement", study, caption))
    return Section(
        reading=f"A model of the spreading wave is fitted to the QRS, on {_BASES[fits[0].basis]}. Different origins "
        "can give the same ECG, so read all of the outlined segments. Left minus right is positive when the left "
        "ventricle is late.",
        paper="van Dam and others (2009); Ploux and others (2013) for left minus right. Fruelund and others "
        "(2023) tested a related method in patients.",
        limits="The origins were checked in simulation and against the ECG patterns of real beats, never by catheter. "
        "A scar breaks the model, and the fit may not show it. The map of a narrow sinus beat is not to be trusted, "
        "and a conducted beat has no origin in the ventricles.",
        methods=f"An equivalent double layer (van Dam and others 2009) was fitted to the QRS of "
        f"{len(fits[0].lead_names)} unipolar leads, on {_BASES[fits[0].basis]}. Each node of the ventricles was tried "
        "as the focus, with activation spreading by the fastest route and the heart's position and rotation as "
        "unknowns. The best sequence was refined by Gauss-Newton iteration, restricted to spatially smooth changes.",
        numbers=_numbers(fits[0]),
        plots=plots,
        listings=[_segments(study, each) for each in study.activation.located],
    )


def _numbers(fit: BeatFit) -> list[Measure]:
    of = f"beat group {fit.group}"
    return [
        Measure("Foci in the map", fit.n_foci, note=of),
        Measure("Heart moved by the fit", fit.shift_mm, "mm", f"and turned by {fit.turn_deg:.0f}°; {of}"),
    ]


def _segments(study: Study, fit: BeatFit) -> Listing:
    rows = [[segment_name(n), f"{100 * fit.probabilities[n - 1]:.0f} %"] for n in fit.likely_segments]
    doubt = f". In doubt: {fit.origin_reason}" if fit.origin_reason else ""
    return Listing(f"{beats_of(study, fit)}: the likely origins{doubt}", ["Segment", "Probability"], rows)
