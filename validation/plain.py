"""The papers' equations written out directly, as baselines for tests and benchmarks."""

import numpy as np


def vulnerability_by_pairs(qrst, control_qrs, control_stt, own=None):
    """Index, α, best control and valid comparisons of one QRST map (Martinka and Kozlíková 2005, eq. 1 to 4)."""
    least, best_alpha, best, n_valid = np.nan, np.nan, -1, 0
    for control, (qrs, stt) in enumerate(zip(control_qrs, control_stt, strict=True)):
        alpha = stt @ (qrst - qrs) / (stt @ stt)
        if control == own or abs(alpha) > 1:
            continue
        index, n_valid = np.sqrt(np.mean((qrst - (qrs + alpha * stt)) ** 2)), n_valid + 1
        if not index >= least:
            least, best_alpha, best = index, alpha, control
    return least, best_alpha, best, n_valid


def random_integrals(people, sites, seed=0):
    """QRS and ST-T maps that vary round a common pattern."""
    random = np.random.default_rng(seed)
    return 20 * random.normal(size=(2, 1, sites)) + 8 * random.normal(size=(2, people, sites))
