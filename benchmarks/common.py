"""Time a call, or a whole process with its memory."""

import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import NamedTuple

from validation.common import ROOT

# A child's peak counts the memory of the process that forked it, so a small process does the forking.
_LAUNCHER = """
import resource, subprocess, sys, time
start = time.perf_counter()
code = subprocess.call(sys.argv[1:], stdout=subprocess.DEVNULL)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(time.perf_counter() - start, used.ru_utime + used.ru_stime, used.ru_maxrss)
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


class Cost(NamedTuple):
    wall_s: float
    cpu_s: float
    peak_mb: float


def environment(variables: Mapping[str, str] | None = None) -> dict[str, str]:
    # As in an install, Python keeps its bytecode.
    return {**os.environ, "PYTHONDONTWRITEBYTECODE": "", **(variables or {})}


def cost(*arguments: object, variables: Mapping[str, str] | None = None) -> Cost:
    """Of one run of `python ARGUMENTS`."""
    command = [sys.executable, "-c", _LAUNCHER, sys.executable, *map(str, arguments)]
    run = subprocess.run(command, cwd=ROOT, env=environment(variables), check=True, stdout=subprocess.PIPE)
    wall_s, cpu_s, peak = map(float, run.stdout.split())
    return Cost(wall_s, cpu_s, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024))


def best(costs: list[Cost]) -> Cost:
    """The shortest times, and the highest peak."""
    walls, cpus, peaks = zip(*costs, strict=True)
    return Cost(min(walls), min(cpus), max(peaks))


def process(*arguments: object, repeats: int = 1) -> tuple[float, float]:
    """Seconds (the best of `repeats`) and peak MB of `python ARGUMENTS`."""
    found = best([cost(*arguments) for _ in range(repeats)])
    return found.wall_s, found.peak_mb


@contextmanager
def worker(module: str, variables: Mapping[str, str] | None = None) -> Iterator[Callable[[str], float]]:
    """A warm process on one thread that runs `serve`. Yields the function that has it do a job, by its name."""
    alone = {"CARDIOMAP_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", **(variables or {})}
    command, pipe = [sys.executable, "-m", module], subprocess.PIPE
    with subprocess.Popen(
        command, cwd=ROOT, env=environment(alone), stdin=pipe, stdout=pipe, text=True
    ) as child:

        def ask(job: str) -> float:
            print(job, file=child.stdin, flush=True)
            return float(child.stdout.readline())

        yield ask


def serve(prepare: Callable[[str], Callable[[], object]]) -> None:
    """Answer each name on the standard input with the CPU seconds of the job that `prepare` gives for it."""
    for line in sys.stdin:
        job, start = prepare(line.strip()), time.process_time()
        job()
        print(time.process_time() - start, flush=True)
