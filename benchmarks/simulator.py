"""Time and peak memory of a simulation that is written to files, as the recording grows."""

import tempfile
from pathlib import Path

from benchmarks.common import process
from validation.common import markdown, publish

_WRITE = """
import sys
from cardiomap.simulate import simulate, write_simulation
write_simulation(simulate(sys.argv[1], seconds=float(sys.argv[2])), sys.argv[3])
"""


def main() -> None:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for case in ("lbbb", "atrial_fibrillation"):
            process("-c", _WRITE, case, 2, folder)  # Compiles.
            runs = {}
            for seconds in (30, 300):
                runs[seconds] = time_s, peak_mb = process("-c", _WRITE, case, seconds, folder)
                size_mb = (Path(folder) / "recording.bdf").stat().st_size / 1e6
                rows.append(
                    [
                        f"`{case}`",
                        seconds,
                        f"{size_mb:.0f}",
                        f"{time_s:.1f}",
                        f"{peak_mb:.0f}",
                        f"{peak_mb / runs[30][1]:.2f}",
                    ]
                )
    header = ["Case", "Recording, s", "File, MB", "Time, s", "Peak memory, MB", "Memory against 30 s"]
    publish("simulator-memory", markdown(header, rows))
