"""What the first run after installing adds, beside the release."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import cost
from benchmarks.release import versions
from benchmarks.study import RELEASED, write_study
from validation.common import markdown, publish, records

_ROUNDS = 3


def added_s(arguments, variables):
    """The CPU time of a run from empty caches, less that of the next."""
    with tempfile.TemporaryDirectory() as name:
        empty = variables | {"NUMBA_CACHE_DIR": f"{name}/loops"}
        first, second = (
            cost("-m", "cardiomap", *arguments, "-o", f"{name}/{n}", variables=empty).cpu_s for n in range(2)
        )
    return first - second


def main():
    with tempfile.TemporaryDirectory() as name:
        twelve = ["analyze", records("chapman-cart")[0]]
        commands = {
            "A 12-lead ECG, without the report": [*twelve, "--no-report"],
            "A vest with a torso and a heart, as in the study above": [
                *write_study(Path(name), 10),
                *RELEASED,
                "--no-report",
            ],
            "A 12-lead ECG with its report": twelve,
        }
        rows = []
        for title, arguments in commands.items():
            rounds = [[added_s(arguments, each) for each in versions().values()] for _ in range(_ROUNDS)]
            old, new = np.median(rounds, axis=0)
            rows.append((title, f"{old:.1f}", f"{new:.1f}", f"{new / old:.2f}"))
    publish("compiling", markdown(("The first run", "0.1.0 (s)", "Now (s)", "Now over 0.1.0"), rows))
