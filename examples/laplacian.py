"""Ring sensors' signals and the surface of their delays, as in Antonioli and others.

python laplacian.py [RECORDING SENSORS.csv]
"""

import sys
import tempfile
from pathlib import Path

import cardiomap
from cardiomap.report.figures import laplacian as figures
from cardiomap.simulate import simulate_rings, write_rings

with tempfile.TemporaryDirectory() as folder:
    if not sys.argv[1:]:
        write_rings(simulate_rings("lbbb", seconds=10), Path(folder))
    recording, sensors = sys.argv[1:] or (Path(folder, "recording.bdf"), Path(folder, "sensors.csv"))
    study = cardiomap.analyze(recording, sensors=sensors, only=["laplacian"])

figures.laplacian_signals(study).savefig("laplacian_signals.png")
figures.laplacian_delay_surface(study).savefig("laplacian_delay_surface.png")
