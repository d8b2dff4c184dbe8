"""A whole study of a five-minute vest, as one process, in turns with the release."""

import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import Cost, cost
from benchmarks.release import versions
from validation.common import markdown, publish

SECONDS, LEADS = 300, 184
_ROUNDS = 11
# The release's methods, less `organization`, which it skips in a sinus rhythm.
RELEASED = ["--only", "maps,laplacian,imaging,high_frequency"]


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
        runs = {
            ("release", "alone"): [*RELEASED, "--no-report"],
            ("now", "alone"): [*RELEASED, "--no-report"],
            ("release", "report"): RELEASED,
            ("now", "report"): RELEASED,
        }
        rounds = [
            [
                cost(*command, *flags, "-o", folder / f"{version}{what}{n}", variables=versions()[version])
                for (version, what), flags in runs.items()
            ]
            for n in range(1 + _ROUNDS)
        ]
    # The first round may compile, which takes memory too.
    old, new, old_whole, new_whole = (Cost(*each) for each in np.median(rounds[1:], axis=0))
    rows = [
        (title, *(f"{each:.{digits}f}" for each in pair), f"{pair[1] / pair[0]:.2f}")
        for title, digits, pair in (
            ("**The study**, without the report (s)", 1, (old.wall_s, new.wall_s)),
            ("Its CPU time (s)", 1, (old.cpu_s, new.cpu_s)),
            ("Its peak memory (MB)", 0, (old.peak_mb, new.peak_mb)),
            (
                "The report adds, as a share of the study's time",
                2,
                (old_whole.wall_s / old.wall_s - 1, new_whole.wall_s / new.wall_s - 1),
            ),
            ("The same in CPU time", 2, (old_whole.cpu_s / old.cpu_s - 1, new_whole.cpu_s / new.cpu_s - 1)),
        )
    ]
    publish("study-speed", markdown(("What", "0.1.0", "Now", "Now over 0.1.0"), rows))
