"""The vulnerability index of all pairs of 10,000 people, and a cohort on one worker and on two."""

import sys
import tempfile
import time
from itertools import cycle, islice
from pathlib import Path

import numpy as np

from benchmarks.common import best_s, process
from validation.common import markdown, publish, records
from validation.plain import random_integrals, vulnerability_by_pairs

PEOPLE, SITES, SAMPLED, RECORDINGS = 10_000, 150, 10, 200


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

    with tempfile.TemporaryDirectory() as name:
        manifest = Path(name, "manifest.csv")
        headers = islice(cycle(records("ptb")), RECORDINGS)
        manifest.write_text(
            "recording,group,subject\n" + "".join(f"{h},all,{k}\n" for k, h in enumerate(headers))
        )
        process(
            "-m", "cardiomap", "analyze", records("ptb")[0], "-o", Path(name, "first"), "--no-report"
        )  # Compiles.
        runs = {
            label: process(
                "-m",
                "cardiomap",
                "cohort",
                manifest,
                "-o",
                Path(name, str(jobs)),
                "--jobs",
                jobs,
                "--no-report",
            )
            for label, jobs in (("One worker", 1), ("Two workers", 2), ("Again, with nothing changed", 2))
        }
        each_mb = sum(path.stat().st_size for path in Path(name, "2").rglob("*.*")) / RECORDINGS / 1e6
    one_s = runs["One worker"][0]
    rows = [
        (label, f"{time_s:.1f}", f"{one_s / time_s:.2f}", f"{peak:.0f}")
        for label, (time_s, peak) in runs.items()
    ]
    hours, pairs_s = one_s / RECORDINGS * 100_000 / 3600, ours_s * 100
    publish(
        "cohort-speed",
        markdown(
            (
                f"{RECORDINGS} PTB records, every method, no reports",
                "Time, s",
                "Times as fast",
                "Largest process, MB",
            ),
            rows,
        )
        + f"\n\nOn paper: one recording takes {one_s / RECORDINGS:.2f} s of a core and leaves {each_mb:.1f} MB. "
        f"So 100,000 would take {hours:.1f} hours on one core, or {60 * hours / 32:.0f} minutes on 32 if the disks "
        "keep up, and leave "
        f"{100 * each_mb:.0f} GB. Their index, as one group on 150 sites, has a hundred times the pairs above: "
        f"{pairs_s / 60:.0f} minutes.",
    )


if __name__ == "__main__":
    sys.exit(int(np.isnan(all_pairs().index_mv_ms).all()))
