"""Autocorrelation and vulnerability beside the papers' figures, and limited leads on simulated people."""

from collections import Counter

import numpy as np

import cardiomap
from cardiomap.cohort.statistics import describe
from cardiomap.simulate import simulate
from cardiomap.study.controls import subject_maps
from validation.common import DATA, labels, markdown, publish

_STATISTICS = {"mean_r": 3, "high_r_percent": 0, "mean_high_r": 3, "mean_negative_r": 3}
_SIMULATED_PEOPLE = 24


def main():
    firsts = {row["patient"]: row["record"] for row in reversed(labels("ptb")) if row["group"] == "healthy"}
    healthy = [
        cardiomap.analyze(DATA / "ecg" / "ptb" / f"{record}.hea", only=["maps"]) for record in firsts.values()
    ]
    folder = DATA / "torso" / "nijmegen"
    geometry = {"electrodes": folder / "electrodes.csv", "torso": folder / "torso.ply"}
    nijmegen = cardiomap.analyze(folder / "signals.mat", single_beat=True, only=["maps"], **geometry)
    publish("autocorrelation", autocorrelation(healthy, nijmegen))
    publish("vulnerability", vulnerability(healthy))
    publish("limited-leads", limited_leads(nijmegen))


def autocorrelation(healthy, nijmegen):
    def cells(studies):
        found = [study.maps.autocorrelation for study in studies]
        columns = [([np.diff(study.beat.qrs_ms)[0] for study in studies], 0)]
        columns += [([getattr(each, name) for each in found], digits) for name, digits in _STATISTICS.items()]
        texts = [
            f"{np.mean(v):.{d}f}" + (f" ± {np.std(v, ddof=1):.{d}f}" if len(v) > 1 else "")
            for v, d in columns
        ]
        types = Counter(each.type for each in found)
        return [*texts, " / ".join(str(types[kind]) for kind in ("I", "II", "III", None))]

    paper = ("92 ± 12", "0.087 ± 0.044", "26 ± 5", "0.970 ± 0.004", "-0.543 ± 0.054", "27 / 55 / 8 / 0")
    rows = [
        ("The paper: 90 young adults, grid", *paper),
        (f"PTB: {len(healthy)} healthy people, nine leads", *cells(healthy)),
        ("Nijmegen: one young man, grid from 64 leads", *cells([nijmegen])),
    ]
    return markdown(
        (
            "People",
            "QRS, ms",
            "Mean r",
            "High r, %",
            "Mean high r",
            "Mean negative r",
            "Types I / II / III / none",
        ),
        rows,
    )


def vulnerability(healthy):
    found = cardiomap.ControlGroup.from_studies(healthy).match([subject_maps(study) for study in healthy])
    index, alpha, valid = map(describe, (found.index_mv_ms, found.alpha, found.n_valid))
    rows = [
        ("The paper's group A, grid", 41, "8.15 (4.84 to 11.13)", "0.83 (0.72 to 0.91)", "25.8 ± 11.5"),
        ("The paper's group B, grid", 40, "8.17 (7.29 to 9.12)", "0.77 (0.64 to 0.86)", "24.9 ± 12.6"),
        (
            f"PTB, nine leads: {index.n} of {len(healthy)} healthy people have an index",
            len(healthy) - 1,
            *(
                f"{each.median:.2f} ({each.median_low:.2f} to {each.median_high:.2f})"
                for each in (index, alpha)
            ),
            f"{valid.mean:.1f} ± {valid.sd:.1f}",
        ),
    ]
    return markdown(
        ("People", "Pool", "Index, mV·ms: median (95 %)", "α: median (95 %)", "Valid comparisons"), rows
    )


def limited_leads(nijmegen):
    cases, studies = ("normal", "normal", "normal", "lbbb", "rbbb", "infarct"), []
    for seed in range(_SIMULATED_PEOPLE):
        made = simulate(cases[seed % len(cases)], seconds=6, sampling_rate_hz=500, seed=seed)
        studies.append(
            cardiomap.analyze(made.recording, electrodes=made.electrodes, torso=made.torso, only=["maps"])
        )
    real, rows = nijmegen.maps, []
    for count in (8, 16, 24, 32):
        learnt = cardiomap.learn_estimator(studies, count)
        estimate = learnt.matrix @ real.potentials_mv[[real.sites.index(name) for name in learnt.leads]]
        on_real = cardiomap.maps.limited_leads.error_percent(estimate, real.potentials_mv)
        rows.append(
            (
                count,
                *(
                    f"{each:.2f} %"
                    for each in (learnt.error_percent, learnt.interpolation_error_percent, on_real)
                ),
            )
        )
    header = (
        "Sites of 150",
        f"Estimator, {len(studies)} simulated people",
        "Interpolation, the same",
        "Estimator, Nijmegen's QRS",
    )
    return markdown(header, rows)
