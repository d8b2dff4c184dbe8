"""Time a call, or a whole process with its memory."""

import os
import subprocess
import sys
import time
from collections.abc import Callable

from validation.common import ROOT

# A child's peak counts the memory of the process that forked it, so a small process does the forking.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
code = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
sys.exit(code)
"""


def best_s(work: Callable[[], object], repeats: int = 3) -> float:
    """The shortest of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def process(*arguments: object, repeats: int = 1) -> tuple[float, float]:
    """Seconds (the best of `repeats`) and peak MB of `python ARGUMENTS`."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
    # As in an install, Python keeps its bytecode.
    environment = os.environ | {"PYTHONDONTWRITEBYTECODE": ""}
    runs = [
        subprocess.run(command, cwd=ROOT, env=environment, check=True, stdout=subprocess.PIPE).stdout.split()
        for _ in range(repeats)
    ]
    per_mb = 1e6 if sys.platform == "darwin" else 1e6 / 1024
    return min(float(run[0]) for run in runs), max(float(run[1]) for run in runs) / per_mb
