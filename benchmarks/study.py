"""A whole study of a five-minute vest, as one process."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import cost
from validation.common import markdown, publish

SECONDS, LEADS = 300, 184
_ROUNDS = 5


def write_study(folder, seconds):
    """The vest alone, so that there are exactly the paper's 184 leads. Gives the arguments of `analyze`."""
    from cardiomap.simulate import simulate, write_simulation

    made = simulate("lbbb", seconds=seconds)
    write_simulation(
        replace(made, recording=made.recording.select(made.recording.lead_names[:LEADS])), folder
    )
    files = {"--electrodes": "electrodes.csv", "--torso": "torso.ply", "--heart": "heart.ply"}
    return [
        "analyze",
        folder / "recording.bdf",
        *(part for flag, name in files.items() for part in (flag, folder / name)),
    ]


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command = ["-m", "cardiomap", *write_study(folder, SECONDS)]
        runs = {"**The study**, without the report": ["--no-report"], "With the report": []}
        rounds = [
            [cost(*command, *flags, "-o", folder / f"{n}{len(flags)}") for flags in runs.values()]
            for n in range(1 + _ROUNDS)
        ]
    # The first round may compile, which takes memory too.
    costs = np.median(rounds[1:], axis=0)
    rows = [
        (title, f"{wall_s:.1f}", f"{cpu_s:.1f}", f"{SECONDS / wall_s:.0f}", f"{peak_mb:.0f}")
        for title, (wall_s, cpu_s, peak_mb) in zip(runs, costs, strict=True)
    ]
    header = (
        "`cardiomap analyze`",
        "Time (s)",
        "CPU (s)",
        "Times as fast as the recording",
        "Peak memory (MB)",
    )
    publish("study-speed", markdown(header, rows))
