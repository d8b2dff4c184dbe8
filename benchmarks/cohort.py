"""The vulnerability index of all pairs of 10,000 people."""

import sys
import time

import numpy as np

from benchmarks.common import best_s, process
from validation.common import markdown, publish
from validation.plain import random_integrals, vulnerability_by_pairs

PEOPLE, SITES, SAMPLED = 10_000, 150, 10


def all_pairs():
    from cardiomap.maps import vulnerability_index

    (qrs, stt), people = random_integrals(PEOPLE, SITES), np.arange(PEOPLE)
    return vulnerability_index(qrs + stt, qrs, stt, people=people, control_people=people)


def main():
    qrs, stt = random_integrals(PEOPLE, SITES)
    start = time.perf_counter()
    plain = [vulnerability_by_pairs(qrs[own] + stt[own], qrs, stt, own)[0] for own in range(SAMPLED)]
    plain_s = (time.perf_counter() - start) * PEOPLE / SAMPLED
    np.testing.assert_allclose(all_pairs().index_mv_ms[:SAMPLED], plain)
    ours_s, peak_mb = best_s(all_pairs), process("-m", "benchmarks.cohort")[1]
    rows = [
        (f"Pair by pair, timed on {SAMPLED} people", f"{plain_s:.0f}", 1, ""),
        ("cardiomap", f"{ours_s:.1f}", f"{plain_s / ours_s:.0f}", f"{peak_mb:.0f}"),
    ]
    publish(
        "vulnerability-speed",
        markdown(("All pairs of 10,000 people × 150 sites", "Time, s", "Times as fast", "Peak MB"), rows),
    )


if __name__ == "__main__":
    sys.exit(int(np.isnan(all_pairs().index_mv_ms).all()))
