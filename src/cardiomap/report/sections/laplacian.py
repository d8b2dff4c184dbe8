"""Moments of activation from the Laplacian ECG."""

from typing import Any

import numpy as np

from cardiomap.core import Measure
from cardiomap.laplacian.comparing import one_site_doubt
from cardiomap.laplacian.fiducial import REFERENCES
from cardiomap.laplacian.result import Result, repeatability_ms, slope_times_ms
from cardiomap.laplacian.slopes import SLOPE_MS
from cardiomap.report.parts import Listing, Plot, Section
from cardiomap.report.sections import orientation, plot
from cardiomap.study import Study

_SOURCES = {
    "output": "the output of ring sensors",
    "surface": "a quadratic fitted to each electrode's neighbours",
    "bipolar": "the bipolar ring estimate",
    "quasi_bipolar": "the quasi-bipolar ring estimate",
    "tripolar": "the tripolar ring estimate",
}
_MOST_LISTED = 40
_HEADER = "Site", "Moment (ms)", "95 % repeatability (ms)", "Steepest rise (ms)", "First deflection", "Note"


def section(study: Study) -> Section:
    result = study.laplacian
    assert result is not None
    settings, (start, end) = study.settings["laplacian"], result.ventricular.searched_ms
    source = " and ".join(_SOURCES[each] for each in dict.fromkeys(result.estimates))
    computed = result.frame == "sheet" and result.estimates[0] != "output"
    blurred = (
        " A Laplacian from ordinary electrodes is blurred by their spacing, and less reliable at their edge."
    )
    if computed and (radius := settings["virtual_radius_mm"]):
        source += f" on virtual rings {2 * radius:g} mm across"
    sd_ms = settings["smoothing_ms"]
    smoothed = f", smoothed by a Gaussian of SD {sd_ms:g} ms," if sd_ms else ""
    joined = f" {len(result.placements)} placements were joined through their shared sites by least squares."
    rises = (
        f" The time of the steepest rise was also taken, with a Gaussian derivative of SD {SLOPE_MS:g} ms"
        f"{' after averaging over neighbouring sites' if computed else ''}."
    )
    return Section(
        reading="A site's moment of activation is when its Laplacian crosses zero, as a wavefront passes beneath it. "
        f"Times count from {REFERENCES[result.reference]}. A site whose signal is one-sided (monophasic), "
        "or is lost in noise, has none. The time of the Laplacian's steepest rise is given beside it.",
        paper="Antonioli, Tarjan, Lu and others, Laplacian ECG isochrones from concentric ring sensors.",
        limits="A moment on the skin is not the activation time of the nearest muscle: a sensor sees a wide part of "
        "the heart, and little of its far side. In torso tanks, the steepest rise correlated with the activation "
        "time of the nearest heart site, and the zero crossing did not. Over a simulated scar the steepest rise "
        "was wrong. The intervals cover noise only." + (blurred if computed else ""),
        methods=f"The surface Laplacian at {len(result.sites)} sites was taken from {source}. The moment of activation "
        f"was the steepest zero crossing of the averaged signal{smoothed} between its two largest opposite extremes, "
        f"from {start:.0f} to {end:.0f} ms after {REFERENCES[result.reference]} (Antonioli and others)."
        + rises * (result.slope_activation_ms is not None)
        + joined * (result.joined is not None),
        numbers=_numbers(result),
        plots=_plots(study, result),
        listings=_listings(result),
    )


def _numbers(result: Result) -> list[Measure]:
    found = []
    # The first other group's shift is already one of the method's measures.
    for number, group in list(result.groups.items())[1:]:
        title, note = f"Shift in beat group {number}", f"{group.n_beats} beats; negative is earlier"
        shift = Measure(
            title, group.shift_ms, "ms", note, 1, bounds=group.interval_ms, interval="repeatability"
        )
        found.append(shift.doubted(one_site_doubt(group.shift_ms, group.one_site_ms)))
    repeatability, epochs = repeatability_ms(result), f"median SD over {len(result.epochs.n_beats)} epochs"
    note = "needs at least two epochs of the recording" if repeatability is None else epochs
    found.append(Measure("Repeatability", repeatability, "ms", note, 2))
    if (joined := result.joined) is not None:
        note = "too few shared sites to tell" if joined.mismatch_ms is None else "RMS at the shared sites"
        found.append(Measure("Mismatch between placements", joined.mismatch_ms, "ms", note, 2))
    if result.atrial is not None:
        atrial = np.isfinite(result.atrial.moments.time_ms).sum()
        found.append(Measure("Sites with an atrial moment", float(atrial), note=f"of {len(result.sites)}"))
    return found


def _plots(study: Study, result: Result) -> list[Plot]:
    sheet = study.anatomy.sheet
    view = orientation(sheet) if result.frame == "sheet" and sheet else "The chest is seen from the front."
    captions = {
        "laplacian_signals": "The averaged Laplacian at each site, each on its own scale. A dot marks the moment; "
        "grey signals have none."
    }
    if result.frame != "none" and np.isfinite(result.activation_ms).any():
        captions["laplacian_isochrones"] = (
            "Isochrones of the zero crossing, interpolated linearly. White circles are less reliable sites at "
            f"the edge of the electrodes, and crosses are sites without a moment. {view}"
        )
        captions["laplacian_delay_surface"] = (
            "The same map as a surface, whose height is the moment of activation."
        )
    if result.frame != "none" and np.isfinite(slope_times_ms(result)).any():
        captions["laplacian_slope_isochrones"] = (
            f"Isochrones of the Laplacian's steepest rise. Crosses mark sites with no rise above the noise. {view}"
        )
    if result.atrial is not None and np.isfinite(result.atrial.moments.time_ms).any():
        captions["laplacian_atrial_signals"] = "The Laplacian before the QRS, with the atrial moments."
    if repeatability_ms(result) is not None:
        captions["laplacian_epochs"] = "Each site's moment from epoch to epoch."
    return [plot("laplacian", name, study, caption) for name, caption in captions.items()]


def _listings(result: Result) -> list[Listing]:
    moments, listings = result.ventricular.moments, []

    def shown(value: Any) -> str:
        return f"{value:z.1f}" if np.isfinite(value) else ""

    def site_row(row: int, site: str) -> tuple[str, ...]:
        reason, polarity = moments.reasons[row], ("", "up", "down")[moments.polarity[row]]
        bounds = "" if reason else f"{shown(moments.low_ms[row])} to {shown(moments.high_ms[row])}"
        note = "set by the user" if site in result.overridden else reason
        moment, rise = shown(result.activation_ms[row]), shown(slope_times_ms(result)[row])
        return site, moment, bounds, rise, polarity, note or ("on the edge" if result.edge[row] else "")

    if len(result.sites) <= _MOST_LISTED:
        rows = [site_row(row, site) for row, site in enumerate(result.sites)]
        listings.append(Listing("Moments of activation", _HEADER, rows))
    if result.joined is not None:
        offsets = list(zip(result.placements, map(shown, result.joined.offsets_ms), strict=True))
        listings.append(Listing("Placements", ("Recording", "Offset (ms)"), offsets))
    return listings
