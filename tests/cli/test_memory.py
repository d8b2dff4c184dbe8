"""Too little memory ends a command with a message, and leaves earlier results whole."""

import subprocess
import sys

import numpy as np
import pytest

from cardiomap import io
from cardiomap.core import Electrodes
from cardiomap.geometry.shapes import icosphere
from tests.synthetic import dipole, lead_vectors

# A first run on coarse spheres loads every library. The cap is then far under what the fine ones need.
CAPPED = """
import resource
from cardiomap.cli import app, main
given = "analyze beat.npy --rate 1000 --unit mV --single-beat --electrodes e.csv --only imaging --no-report -o out"
app(f"{given} --torso torso2.ply --heart heart2.ply".split(), standalone_mode=False)
used = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (used + 40 * 2**20,) * 2)
resource.setrlimit(resource.RLIMIT_CPU, (120, 120))
main(f"{given} --torso torso4.ply --heart heart4.ply".split())
"""


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux caps a process's memory.")
def test_too_little_memory_gives_exit_code_2(tmp_path, monkeypatch):
    points_mm = icosphere(150, 2).vertices
    io.write_electrodes(tmp_path / "e.csv", Electrodes(tuple(str(n + 1) for n in range(162)), points_mm))
    np.save(tmp_path / "beat.npy", lead_vectors(points_mm, (0, 0, 0)) @ dipole(np.arange(-100.0, 100)))
    for fineness in (2, 4):
        io.write_surface(tmp_path / f"torso{fineness}.ply", icosphere(150, fineness))
        io.write_surface(tmp_path / f"heart{fineness}.ply", icosphere(50, fineness))
    monkeypatch.setenv("CARDIOMAP_THREADS", "1")
    done = subprocess.run([sys.executable, "-c", CAPPED], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 2 and "not enough memory" in done.stderr and "Traceback" not in done.stderr
    assert "torso2.ply" in (tmp_path / "out" / "results.json").read_text()
