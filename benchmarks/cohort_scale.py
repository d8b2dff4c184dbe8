"""A cohort of 20,000 ten-second ECGs, table only: its cost, its growth, two workers, resuming and the report."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from dataclasses import replace
from itertools import cycle, islice
from pathlib import Path
from statistics import mean
from unittest.mock import patch

from validation.common import ROOT, markdown, publish, records

MANY, SOME, FEW, POOL, REPLAYED = 20_000, 2_000, 400, 100, 200_000


def make_records(folder, count):
    """Each is a public record with a gain of its own, so that no two are the same recording."""
    folder.mkdir()
    sources = records("chapman-cart")
    for header in sources:
        signal = header.read_text().splitlines()[1].split()[0]
        shutil.copy(header.with_name(signal), folder)
    for number, header in enumerate(islice(cycle(sources), count)):
        scale = 1 + 0.002 * (number // len(sources))
        text = header.read_text().replace(" 1000/mV", f" {1000 * scale:g}/mV")
        (folder / f"r{number:05}.hea").write_text(text)
    return folder


def _command(folder, count, output, **options):
    manifest = folder / f"{count}.csv"
    manifest.write_text("recording,group\n" + "".join(f"r{k:05}.hea,all\n" for k in range(count)))
    given = {"manifest": str(manifest), "folder": str(folder.parent / output)} | options
    return [sys.executable, "-m", "benchmarks.cohort_scale", json.dumps(given)]


def run(*arguments, **options):
    """Seconds, the parent's peak MB and the rows reused."""
    return json.loads(
        subprocess.run(_command(*arguments, **options), cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
    )


def _replay():
    """Have the parent get the outcomes of the first records over and over, so that only its own work is left."""
    from cardiomap.cohort import running

    analyse = running.run_locally

    def replayed(job, entries, jobs):
        outcomes = [each for some in analyse(job, entries[:FEW], jobs) for _, each in some if each.person]
        batch = []
        for number, (entry, outcome) in enumerate(zip(entries, cycle(outcomes))):
            own = {"fingerprint": f"{number:064}"}
            batch.append((entry, replace(outcome, person=replace(outcome.person, **own), **own)))
            if len(batch) == 20 or entry is entries[-1]:
                yield batch
                batch = []

    running.run_locally = replayed


def _cohort(options):
    import resource

    import cardiomap
    from cardiomap.report import write_cohort_report

    if options.pop("replay", False):
        _replay()
    start = time.perf_counter()
    cohort = cardiomap.analyze_cohort(table_only=True, pool=POOL, **options)
    write_cohort_report(cohort)
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (
        1e6 if sys.platform == "darwin" else 1e6 / 1024
    )
    print(json.dumps([time.perf_counter() - start, peak_mb, cohort.n_reused]))


def warm_loop_s(folder, count):
    """Of one recording, on one thread as in a worker."""
    import cardiomap
    from cardiomap.core.parallel import one_thread

    def loop(n):
        start = time.perf_counter()
        for number in range(n):
            try:
                cardiomap.analyze(folder / f"r{number:05}.hea")
            except cardiomap.CardiomapError:
                continue
        return (time.perf_counter() - start) / n

    with one_thread():
        loop(20)
        return loop(count)


def on_dask(folder, output):
    from distributed import LocalCluster

    # Dask sets variables in this process, of which one would halve the speed of all later runs.
    with (
        patch.dict(os.environ),
        LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster,
    ):
        return run(folder, SOME, output, scheduler=cluster.scheduler_address)[0]


def killed_and_resumed(folder, after_s):
    """The rows that the killed run left."""
    with subprocess.Popen(_command(folder, SOME, "killed", jobs=2), cwd=ROOT) as first:
        time.sleep(after_s)
        first.kill()
    return run(folder, SOME, "killed", jobs=2)[2]


def page_s(path):
    from tests.report.browsing import chromium, opened

    with chromium() as browser:
        start = time.perf_counter()
        with opened(browser, path):
            return time.perf_counter() - start


def main():
    with tempfile.TemporaryDirectory() as name:
        top = Path(name)
        folder = make_records(top / "records", REPLAYED)
        loop_s, one_s = SOME * warm_loop_s(folder, FEW), run(folder, SOME, "one", jobs=1)[0]
        # A shared machine's speed drifts, so the short run is made on either side of the long one.
        before = run(folder, SOME, "before", jobs=2)
        many, again = (run(folder, MANY, "many", jobs=2) for _ in range(2))
        two_s, two_mb, _ = map(mean, zip(before, run(folder, SOME, "after", jobs=2), strict=True))
        dask_s = on_dask(folder, "dask")
        short, long = (run(folder, n, f"replayed{n}", jobs=2, replay=True) for n in (MANY, REPLAYED))
        kept = killed_and_resumed(folder, two_s / 2)
        same = (top / "killed/cohort.csv").read_bytes() == (top / "before/cohort.csv").read_bytes()
        page, kb = (
            top / "many/report.html",
            sum(each.stat().st_size for each in (top / "many").rglob("*")) / MANY / 1e3,
        )
        rows = [
            (
                "2,000 records, one worker",
                f"{one_s:.0f} s",
                f"{one_s / loop_s:.2f} times `analyze` in a warm loop",
            ),
            ("Two workers", f"{two_s:.0f} s", f"{one_s / two_s:.2f} times as fast"),
            ("Two workers on Dask", f"{dask_s:.0f} s", f"{one_s / dask_s:.2f} times as fast"),
            (
                "Killed midway, then resumed",
                f"{kept} rows kept",
                "The same table" if same else "ANOTHER TABLE",
            ),
            (
                "20,000 records, two workers",
                f"{many[0]:.0f} s",
                f"{many[0] / two_s:.1f} times that of 2,000",
            ),
            ("The parent's peak memory", f"{many[1]:.0f} MB", f"{many[1] / two_mb:.2f} times that of 2,000"),
            (
                f"The parent alone, with {REPLAYED:,} rows",
                f"{long[0]:.0f} s, {long[1]:.0f} MB",
                f"{long[0] / short[0]:.1f} and {long[1] / short[1]:.1f} times those of 20,000",
            ),
            (
                "Again, with nothing changed",
                f"{again[0]:.0f} s",
                f"{100 * again[0] / many[0]:.1f} % of the first run",
            ),
            (
                "The report",
                f"{page.stat().st_size / 1e6:.1f} MB",
                f"Opens in Chromium in {page_s(page):.1f} s",
            ),
        ]
    parent_s, parent_mb = ((long[k] - short[k]) / (REPLAYED - MANY) for k in range(2))
    record_s, parent_gb = 2 * many[0] / MANY - parent_s, (long[1] + parent_mb * (1e6 - REPLAYED)) / 1000
    publish(
        "cohort-scale",
        markdown((f"Table only, with every method and `--pool {POOL}`", "Measured", "Ratio"), rows)
        + f"\n\nOf the 20,000, each took {1000 * record_s:.0f} ms of a worker, and {1000 * parent_s:.1f} ms of the "
        "parent, which reads the rows, compares and writes. From the files to the page, a million would therefore take "
        f"{(record_s / 16 + parent_s) * 1e6 / 3600:.1f} hours on 16 cores, {parent_gb:.1f} GB in the parent, "
        f"and {kb:.0f} GB of disk.",
    )


if __name__ == "__main__":
    _cohort(json.loads(sys.argv[1]))
