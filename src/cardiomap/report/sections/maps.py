"""Isopotential, autocorrelation and isointegral maps."""

from cardiomap.maps.controls import Vulnerability
from cardiomap.report.estimated_torso import NOTE, can_estimate
from cardiomap.report.parts import Plot, Section
from cardiomap.report.sections import orientation, plot
from cardiomap.study import Study

_VULNERABILITY_METHOD = (
    " The vulnerability index was the least RMS difference between the QRST map and a control's QRS map plus α times "
    "their ST-T map, over the controls with |α| ≤ 1 (Martinka and Kozlíková 2005)."
)


def section(study: Study) -> Section:
    result = study.maps
    assert result is not None
    high_r, count = study.settings["maps"]["high_r"], len(result.times_ms)
    over = f"{len(result.leads)} unipolar leads"
    if result.grid is not None:
        made = "estimated" if result.estimated else "interpolated"
        over = f"a {result.grid[0]} × {result.grid[1]} grid {made} from {over}"
    if result.sheet is None:
        how = "as columns over the leads."
        if can_estimate(study, result.leads):
            how = (
                f"{NOTE}. The measures use only the recorded leads. The front is on the left and the back on the "
                "right."
            )
        captions = {"isopotential_maps": f"The {count} maps of the QRS, {how}"}
    else:
        captions = {
            "isopotential_maps": f"The {count} maps of the QRS, with + at the maximum and − at the minimum. "
            f"{orientation(result.sheet)}",
            "grid_maps": f"The same maps on {over}.",
            "extrema_paths": "The paths of the maximum and the minimum through the QRS, labelled with the numbers "
            "of the maps.",
        }
    if result.p_potentials_mv is not None:
        captions["p_wave_maps"] = f"The {count} maps of the P wave, from the level just before it."
    typed = " One, two or three changes of sign along the framed row give type I, II or III."
    captions |= {
        "autocorrelation_map": "The correlation of each isopotential map of the QRS with every other. "
        f"The white line is at r = {high_r:g} and the dashed one at 0."
        + ("" if result.autocorrelation.type_row is None else typed),
        "isointegral_maps": "Isointegral maps: the potential at each site, integrated over the shaded interval.",
    }
    plots = [plot("maps", name, study, caption) for name, caption in captions.items()]
    unplaced = "Without electrode positions these are not the papers' whole-torso maps. "
    return Section(
        reading=f"The measures are computed over {over}. In the autocorrelation map, a wide band of high correlation "
        "means that the pattern on the chest changes slowly, and blue means that it has reversed.",
        paper="Kozlíková and Trnka (2014), whose 90 young adults give the figures for comparison; Martinka and "
        "Kozlíková (2005).",
        limits=f"{'' if result.grid else unplaced}The rules for the type and for counting extrema are ours. "
        "No measure here is a diagnosis.",
        methods=f"The QRS was divided into {count} equally spaced isopotential maps over {over}, and each was "
        "correlated with every other (Kozlíková and Trnka 2014). Isointegral maps were computed by the trapezoid rule."
        + _VULNERABILITY_METHOD
        * (result.vulnerability is not None),
        plots=[*plots, *_comparison(study, result.vulnerability)],
    )


def _comparison(study: Study, found: Vulnerability | None) -> list[Plot]:
    if found is None:
        return []
    pool = f"{found.pool_size} {'simulated ' if found.simulated_controls else ''}controls"
    plots = []
    if found.index_mv_ms is not None:
        caption = "The best-fitting control's maps, this person's QRST map, and what the control leaves unexplained."
        plots.append(plot("vulnerability", "vulnerability_maps", study, caption))
    if found.departures:
        caption = f"The difference from the mean of {pool}, in standard deviations."
        plots.append(plot("vulnerability", "departure_maps", study, caption))
    return plots
