"""A cohort of 20,000 ten-second ECGs, table only: its cost, its growth, two workers, resuming and the report."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from itertools import cycle, islice
from pathlib import Path
from statistics import median
from unittest.mock import patch

from validation.common import ROOT, markdown, publish, records

MANY, SOME, FEW = 20_000, 2_000, 400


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


def _cohort(options):
    import resource

    import cardiomap
    from cardiomap.report import write_cohort_report

    start = time.perf_counter()
    cohort = cardiomap.analyze_cohort(table_only=True, **options)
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


def in_turns(folder, name):
    """Seconds for 2,000 records in a warm loop, on one worker, on two and on Dask; and the parent's MB with two."""
    loop_s = SOME * warm_loop_s(folder, FEW)
    one, two = (run(folder, SOME, f"{name}{jobs}", jobs=jobs) for jobs in (1, 2))
    return loop_s, one[0], two[0], on_dask(folder, f"{name}dask"), two[1]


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
        folder = make_records(top / "records", MANY)
        # A shared machine's speed drifts, so the short runs are repeated on either side of the long one.
        rounds = [in_turns(folder, turn) for turn in "ab"]
        many, again = (run(folder, MANY, "many", jobs=2) for _ in range(2))
        rounds.append(in_turns(folder, "c"))
        loop_s, one_s, two_s, dask_s, two_mb = map(median, zip(*rounds, strict=True))
        kept = killed_and_resumed(folder, two_s / 2)
        same = (top / "killed/cohort.csv").read_bytes() == (top / "a2/cohort.csv").read_bytes()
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
    record_s = 2 * many[0] / MANY
    hours = record_s * 1e6 / 3600
    publish(
        "cohort-scale",
        markdown(("Table only, with every method and the index", "Measured", "Ratio"), rows)
        + f"\n\nOf the 20,000, each took {1000 * record_s:.0f} ms of one core. A million would therefore take "
        f"{hours / 16:.1f} hours on 16 cores and {60 * hours / 256:.0f} minutes on 256, and leave about {kb:.0f} GB. "
        f"The parent alone, which reads the rows, compares and writes, needed {1000 * again[0] / MANY:.1f} ms and "
        f"{1000 * (many[1] - two_mb) / (MANY - SOME):.0f} kB for each record.",
    )


if __name__ == "__main__":
    _cohort(json.loads(sys.argv[1]))
