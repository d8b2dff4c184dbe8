"""The vulnerability index beside the paper's figures, and limited leads on simulated people."""

import cardiomap
from cardiomap.cohort.statistics import describe
from cardiomap.simulate import simulate
from cardiomap.study.controls import subject_maps
from validation.autocorrelation import healthy_paths, nijmegen
from validation.common import markdown, needs, publish

_SIMULATED_PEOPLE = 24


def main():
    healthy = [
        cardiomap.analyze(cardiomap.read_recording(path), only=["maps"]) for path in healthy_paths("ptb")
    ]
    publish("vulnerability", vulnerability(healthy))
    chosen_leads()


@needs("torso/nijmegen")
def chosen_leads():
    publish("limited-leads", limited_leads(nijmegen()))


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


def limited_leads(person):
    cases, studies = ("normal", "normal", "normal", "lbbb", "rbbb", "infarct"), []
    for seed in range(_SIMULATED_PEOPLE):
        made = simulate(cases[seed % len(cases)], seconds=6, sampling_rate_hz=500, seed=seed)
        studies.append(
            cardiomap.analyze(made.recording, electrodes=made.electrodes, torso=made.torso, only=["maps"])
        )
    real, rows = person.maps, []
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
