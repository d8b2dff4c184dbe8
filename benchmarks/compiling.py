"""What the first run after installing adds, beside the release."""

import tempfile
from pathlib import Path

from benchmarks.common import cost
from benchmarks.release import versions
from benchmarks.study import write_study
from validation.common import markdown, publish, records


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        commands = {
            "The first 12-lead ECG": ["analyze", records("chapman-cart")[0]],
            "Then the first vest with a torso and a heart": write_study(folder, 10),
        }
        rows = []
        for title, arguments in commands.items():
            added = {}
            for version, variables in versions().items():
                empty = variables | {"NUMBA_CACHE_DIR": str(folder / version)}
                command = [
                    "-m",
                    "cardiomap",
                    *arguments,
                    "-o",
                    folder / f"{version}-{len(rows)}",
                    "--no-report",
                ]
                first, second = (cost(*command, variables=empty).cpu_s for _ in range(2))
                added[version] = first - second
            rows.append(
                (title, *(f"{each:.1f}" for each in added.values()), f"{added['now'] / added['release']:.2f}")
            )
    publish("compiling", markdown(("Run", "Release (s)", "Now (s)", "Share of the release's"), rows))
