"""This tree in turns with the last release, on the same Python and libraries. It prints, and writes no page."""

import io
import os
import subprocess
import tarfile
import tempfile
from pathlib import Path

import numpy as np

from benchmarks import compiling, duration, record, study
from benchmarks.common import cost, worker
from validation.common import ROOT, markdown, records

COMMIT = "fe0afc1"
_ROUNDS = 5


def versions():
    """For the release and for this tree, the variables under which a new process imports it."""
    folder = Path(os.environ.get("CARDIOMAP_RELEASE") or ROOT / "build" / COMMIT / "src")
    if not (folder / "cardiomap").is_dir():
        archive = subprocess.run(
            ["git", "archive", f"{COMMIT}:src"], cwd=ROOT, stdout=subprocess.PIPE, check=True
        )
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    return [{"PYTHONPATH": str(each)} for each in (folder, ROOT / "src")]


def in_turns(measure, rounds=_ROUNDS):
    """Each version's median, after a round in which it may compile."""
    return np.median([list(map(measure, versions())) for _ in range(1 + rounds)][1:], axis=0)


def command(*arguments):
    def measure(variables):
        with tempfile.TemporaryDirectory() as output:
            return cost("-m", "cardiomap", *arguments, "-o", output, variables=variables)

    return measure


def in_warm_processes(jobs):
    """The turns are as short as one job, since a shared machine's speed changes within seconds."""
    with worker("benchmarks.record", versions()[0]) as old, worker("benchmarks.record", versions()[1]) as new:
        rounds = [[[old(job), new(job)] for job in jobs] for _ in range(1 + _ROUNDS)]
    return np.median(rounds[1:], axis=0).mean(axis=0)


def main():
    ecgs = records("chapman-cart")[: record.RECORDS]
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        holter = duration.write_holter(folder, 4)
        vest = in_turns(command(*study.write_study(folder, study.SECONDS), "--no-report"))
        pairs = {
            "The first ECG after installing, with its report": in_turns(
                lambda variables: compiling.first_and_later_s(["analyze", compiling.wide_ecg()], variables)[
                    0
                ],
                2,
            ),
            "Four hours of two leads, `analyze` in a warm process": in_warm_processes([f"whole {holter}"]),
            "The same, as a command without the report": in_turns(
                command("analyze", holter, "--no-report"), 2
            )[:, 1],
            "A ten-second ECG, every default method": in_warm_processes([f"whole {each}" for each in ecgs]),
            "The 184-lead study, as a command without the report": vest[:, 1],
        }
    rows = [(title, f"{old:.3g}", f"{new:.3g}", f"{old / new:.2f}") for title, (old, new) in pairs.items()]
    rows.append(("Its peak memory (MB)", *(f"{each:.0f}" for each in vest[:, 2]), ""))
    print(markdown(("CPU time (s)", COMMIT, "Now", "Times as fast"), rows))
