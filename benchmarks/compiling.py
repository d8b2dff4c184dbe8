"""What the first run after installing takes, beside a later one."""

import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import cost
from benchmarks.study import write_study
from validation.common import DATA, markdown, publish

_ROUNDS = 2


def wide_ecg():
    """A left bundle branch block, on which every method of twelve leads runs."""
    return DATA / "ecg/ptb-10s/s0428_re.hea"


def first_and_later_s(arguments, variables=None):
    """The CPU time of a run from empty caches, and that of the next."""
    with tempfile.TemporaryDirectory() as name:
        empty = {"NUMBA_CACHE_DIR": f"{name}/loops", "XDG_CACHE_HOME": f"{name}/cache", **(variables or {})}
        return [
            cost("-m", "cardiomap", *arguments, "-o", f"{name}/{n}", variables=empty).cpu_s for n in range(2)
        ]


def main():
    with tempfile.TemporaryDirectory() as name:
        commands = {
            "A 12-lead ECG with its report": ["analyze", wide_ecg()],
            "A vest with a torso and a heart, without the report": [
                *write_study(Path(name), 10),
                "--no-report",
            ],
        }
        rows = []
        for title, arguments in commands.items():
            first, later = np.median([first_and_later_s(arguments) for _ in range(_ROUNDS)], axis=0)
            rows.append((title, f"{first:.1f}", f"{later:.1f}", f"{first / later:.1f}"))
    publish("compiling", markdown(("CPU time", "The first run (s)", "A later one (s)", "Ratio"), rows))
