"""Isopotential, autocorrelation and isointegral maps."""

from contextlib import suppress
from itertools import product

import numpy as np

from cardiomap.core import AnalysisError
from cardiomap.maps import autocorrelate
from cardiomap.report.parts import Number, Plot, Section
from cardiomap.report.sections import orientation, plot
from cardiomap.study import Study
from cardiomap.study.controls import Vulnerability

_DOUBT_MS = 5
_VULNERABILITY_METHOD = (
    " The vulnerability index was the least RMS difference between the QRST map and a control's QRS map plus α times "
    "their ST-T map, over the controls with |α| ≤ 1 (Martinka and Kozlíková 2005)."
)


def section(study: Study) -> Section:
    result = study.maps
    assert result is not None
    found, high_r, count = result.autocorrelation, study.settings["maps"]["high_r"], len(result.times_ms)
    over = f"{len(result.leads)} unipolar leads"
    if result.grid is not None:
        made = "estimated" if result.estimated else "interpolated"
        over = f"a {result.grid[0]} × {result.grid[1]} grid {made} from {over}"
    numbers = [
        Number(
            "Mean autocorrelation",
            found.mean_r,
            "",
            f"{_sensitivity(study)}young adults: 0.087 ± 0.044",
            3,
            headline=True,
        ),
        Number(f"Share with r ≥ {high_r:g}", found.high_r_percent, "%", "young adults: 26 ± 5 at r ≥ 0.9"),
        Number("Mean high r", found.mean_high_r, "", "young adults: 0.970 ± 0.004", 3),
        Number("Mean negative r", found.mean_negative_r, "", "young adults: −0.543 ± 0.054", 3),
        Number("Type", found.type or "none", note=f"changes of sign: {found.sign_changes}"),
    ]
    if result.n_extrema is not None:
        numbers.append(Number("Extrema of the QRST map", result.n_extrema, note="3 or more is multipolar"))
    if result.sheet is None:
        plots = [
            plot(
                "maps", "isopotential_maps", study, f"The {count} maps of the QRS, as columns over the leads."
            )
        ]
    else:
        caption = (
            f"The {count} maps of the QRS, + at the maximum and − at the minimum. {orientation(result.sheet)}"
        )
        plots = [
            plot("maps", "isopotential_maps", study, caption),
            plot("maps", "grid_maps", study, f"The same maps on {over}."),
            plot(
                "maps",
                "extrema_paths",
                study,
                "The paths of the maximum and the minimum; numbers are those of the maps.",
            ),
        ]
    compared, comparison = _comparison(study, result.vulnerability)
    correlation = (
        f"Each map against every other. The white line is at r = {high_r:g} and the dashed one at 0."
    )
    return Section(
        reading=f"The measures run over {over}. A wide band of high correlation means that the pattern on the chest "
        "changes slowly; blue means that it has turned into its opposite.",
        paper="Kozlíková and Trnka (2014), whose 90 young adults give the figures for comparison; Martinka and "
        "Kozlíková (2005).",
        limits=(
            "Without electrode positions these are not the papers' whole-torso maps. "
            if result.grid is None
            else ""
        )
        + "The rules for the type and for counting extrema are ours. No measure here is a diagnosis.",
        methods=f"The QRS was divided into {count} equally spaced isopotential maps over {over}, and each was "
        "correlated with every other (Kozlíková and Trnka 2014). Isointegral maps were computed by the trapezoid rule."
        + _VULNERABILITY_METHOD
        * (result.vulnerability is not None),
        numbers=numbers + compared,
        plots=[
            *plots,
            plot("maps", "autocorrelation_map", study, correlation),
            plot("maps", "isointegral_maps", study, "Areas under the beat, over the shaded intervals."),
            *comparison,
        ],
    )


def _sensitivity(study: Study) -> str:
    """The boundaries are the largest doubt about the mean autocorrelation."""
    result, beat = study.maps, study.beat
    assert result is not None and beat is not None
    leads, (onset, end), means = beat.unipolar().select(result.leads), beat.qrs_ms, []
    for early, late in product((-_DOUBT_MS, 0, _DOUBT_MS), repeat=2):
        times_ms = np.linspace(onset + early, end + late, len(result.times_ms)).clip(*beat.times_ms[[0, -1]])
        with suppress(AnalysisError):
            means.append(autocorrelate(result.to_sites @ leads.at(times_ms)).mean_r)
    return f"{min(means):z.2f} to {max(means):z.2f} with boundaries ± {_DOUBT_MS} ms; "


def _comparison(study: Study, found: Vulnerability | None) -> tuple[list[Number], list[Plot]]:
    if found is None:
        return [], []
    pool = f"{found.pool_size} {'simulated ' * found.simulated_controls}controls"
    note = found.reason or f"best of {pool}; it falls as controls are added"
    numbers = [
        Number("Vulnerability index", found.index_mv_ms, "mV·ms", note, 1, headline=True),
        Number("α", found.alpha, "", "young adults: about 0.8", 2),
        Number("Valid comparisons", found.n_valid, note=f"of {pool}"),
    ]
    plots = []
    if found.index_mv_ms is not None:
        caption = "The best control's maps, this person's QRST map, and what the control leaves unexplained."
        plots.append(plot("vulnerability", "vulnerability_maps", study, caption))
    if found.departures:
        plots.append(
            plot("vulnerability", "departure_maps", study, f"Distance from the mean of {pool}, in their SDs.")
        )
    return numbers, plots
