"""How a study's time and memory grow with the recording."""

import tempfile
from pathlib import Path

from benchmarks.common import process
from benchmarks.study import write_study
from validation.common import markdown, publish

_SECONDS = (60, 600)


def main():
    costs = []
    for seconds in _SECONDS:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            command = ["-m", "cardiomap", *write_study(folder, seconds), "-o", folder / "out", "--no-report"]
            costs.append(process(*command, repeats=3))
    rows = [
        (f"{seconds // 60} min", f"{time_s:.1f}", f"{peak_mb:.0f}", f"{peak_mb / costs[0][1]:.2f}")
        for seconds, (time_s, peak_mb) in zip(_SECONDS, costs, strict=True)
    ]
    header = ("Recording", "The study (s)", "Peak memory (MB)", "Memory over that of 1 min")
    publish("study-duration", markdown(header, rows))
