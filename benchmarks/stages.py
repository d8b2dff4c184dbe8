"""Where the time of the five-minute study goes, beside what this machine could do at best."""

import json
import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import cost
from benchmarks.study import LEADS, SECONDS, write_study
from validation.common import markdown, publish

_START, _READING, _FINDING = (
    "Start-up, and opening the files",
    "Reading, and judging the leads",
    "Detecting, grouping and classifying beats",
)
_WRITING = "Writing the results"


def cpu_s(work):
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def limits(folder):
    """Stage → the seconds of the work that it cannot avoid, and what that is."""
    from scipy import fft, linalg
    from threadpoolctl import threadpool_limits

    import cardiomap

    def read_through(path):
        with path.open("rb", buffering=0) as file:
            buffer = bytearray(1 << 22)
            while file.readinto(buffer):
                pass

    study, path = cardiomap.load(folder / "out"), folder / "recording.bdf"
    rate_hz, n_beats = study.recording.sampling_rate_hz, study.beats.beat.n_beats
    unknowns = len(study.anatomy.solved_heart.vertices) + len(study.anatomy.torso.vertices)
    random = np.random.default_rng(0)
    matrix = random.random((unknowns, unknowns), np.float32)
    window, coarse = (
        random.random((LEADS, 640), np.float32),
        random.random((LEADS, 200 * SECONDS), np.float32),
    )
    written = b"".join(each.read_bytes() for each in (folder / "out").iterdir() if each.is_file())
    imports = "import numba, scipy.fft, scipy.linalg, scipy.ndimage, typer"
    with threadpool_limits(1):
        once_s = cpu_s(lambda: read_through(path))
        averaged = n_beats * study.beats.beat.signals_mv.shape[1] / rate_hz / SECONDS
        return {
            _START: (
                min(cost("-c", imports).cpu_s for _ in range(2)),
                "Importing NumPy, SciPy, Numba and Typer",
            ),
            _READING: (once_s, "Reading the file's bytes once"),
            _FINDING: (cpu_s(coarse.copy), "Copying the signals at 200 Hz once"),
            "Averaging": (averaged * once_s, "Reading the beats' bytes once"),
            "`imaging`": (
                cpu_s(lambda: linalg.lu_factor(matrix)),
                "One LU factorization of the geometry's size",
            ),
            "`high_frequency`": (
                n_beats * cpu_s(lambda: fft.rfft(window)),
                "One FFT of 0.3 s for each lead and beat",
            ),
            _WRITING: (cpu_s(lambda: (folder / "copy").write_bytes(written)), "Writing as many bytes"),
        }


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        command, runs = [*write_study(folder, SECONDS), "-o", folder / "out", "--no-report"], []
        for _ in range(2):
            cost("-c", _TIMED, folder / "stages.json", *command)
            runs.append(json.loads((folder / "stages.json").read_text()))
        stages, least = {stage: min(run[stage] for run in runs) for stage in runs[0]}, limits(folder)
    small = [stage for stage in stages if stage not in least]
    rows = [(stage, f"{stages[stage]:.2f}", f"{limit:.2f}", what) for stage, (limit, what) in least.items()]
    rest = f"{sum(stages[stage] for stage in small):.2f}"
    rows.insert(-1, (", ".join(small), rest, "", "Many small steps, with no one limit"))
    publish("study-stages", markdown(("Stage", "CPU (s)", "Limit (s)", "The limit is the time for"), rows))


_TIMED = "from benchmarks.stages import time_stages; time_stages()"


def time_stages():
    """Run the command with a stopwatch on each stage. A stage pays for the imports that it is first to need."""
    target = Path(sys.argv.pop(1))
    stages, running, clock = {}, [_START], [0.0]

    def lap():
        stages[running[-1]] = stages.get(running[-1], 0) + time.process_time() - clock[0]
        clock[0] = time.process_time()

    def watch(owner, name, label):
        work = getattr(owner, name)

        def timed(*args, **options):
            lap()
            running.append(label(*args))
            try:
                return work(*args, **options)
            finally:
                lap()
                running.pop()

        setattr(owner, name, timed)

    # One thread, so that the stages do not overlap.
    os.environ["CARDIOMAP_THREADS"] = "1"
    from cardiomap import cli
    from cardiomap.beats import pipeline
    from cardiomap.study import context, study

    watch(pipeline, "clean_without", lambda *_: _READING)
    watch(pipeline, "find_beats", lambda *_: _FINDING)
    watch(pipeline, "automatic_labels", lambda *_: _FINDING)
    watch(pipeline, "average_members", lambda *_: "Averaging")
    watch(context.Context, "result", lambda _, name: "Averaging" if name == "beats" else f"`{name}`")
    watch(study, "write_study", lambda *_: _WRITING)
    try:
        cli.main()
    finally:
        lap()
        target.write_text(json.dumps(stages))
