"""A whole study of a five-minute vest, as one process, beside SciPy doing the envelopes alone."""

import json
import os
import sys
import tempfile
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.common import process
from validation.common import DATA, markdown, publish

SECONDS, LEADS = 300, 184
_BANDS_HZ = [(low, low + 100) for low in range(100, 301, 50)]


def write_study(folder, seconds):
    """The vest alone, so that there are exactly the paper's 184 leads. Gives the arguments of `analyze`."""
    from cardiomap.simulate import simulate, write_simulation

    made = simulate("lbbb", seconds=seconds)
    write_simulation(
        replace(made, recording=made.recording.select(made.recording.lead_names[:LEADS])), folder
    )
    files = {"--electrodes": "electrodes.csv", "--torso": "torso.ply", "--heart": "heart.ply"}
    return [
        "analyze",
        folder / "recording.bdf",
        *(part for flag, name in files.items() for part in (flag, folder / name)),
    ]


def plain_envelopes_s(path):
    """With the signals in memory already, and nothing averaged."""
    from scipy import signal

    import cardiomap

    recording = cardiomap.read_recording(path)
    signals, start = recording.read_samples(0, recording.n_samples, np.float32)[:LEADS], time.perf_counter()
    for band in _BANDS_HZ:
        sections = signal.butter(4, band, "bandpass", fs=recording.sampling_rate_hz, output="sos")
        for lead in signals:
            np.abs(signal.hilbert(signal.sosfiltfilt(sections, lead.astype(float))))
    return time.perf_counter() - start


def main():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        arguments, out = write_study(folder, SECONDS), ["-o", folder / "out"]
        process("-m", "cardiomap", *arguments, *out)  # Compiles.
        time_s, peak_mb = process("-m", "cardiomap", *arguments, *out, "--no-report", repeats=5)
        with_report_s = process("-m", "cardiomap", *arguments, *out, repeats=5)[0]
        process("-m", "benchmarks.study", folder / "stages.json", *arguments, *out, "--no-report")
        stages = json.loads((folder / "stages.json").read_text())
        plain_s = plain_envelopes_s(folder / "recording.bdf")
        long_s, long_mb = process(
            "-m", "cardiomap", *write_study(folder, 10 * SECONDS), *out, "--no-report", repeats=2
        )
        ptb = max((DATA / "ecg" / "ptb").glob("*.dat"), key=lambda path: path.stat().st_size).with_suffix(
            ".hea"
        )
        ptb_s = process("-m", "cardiomap", "analyze", ptb, *out, "--no-report", repeats=3)[0]
    rows = [
        ("SciPy's `sosfiltfilt` and `hilbert`, five bands, the envelopes alone", f"{plain_s:.1f} s", ""),
        (
            "**The whole study**, without the report",
            f"{time_s:.1f} s",
            f"**{plain_s / time_s:.1f} times as fast**",
        ),
        ("Its peak memory", f"{peak_mb:.0f} MB", ""),
        (
            "The report adds",
            f"{with_report_s - time_s:.1f} s",
            f"{with_report_s / time_s - 1:.2f} of the study's time",
        ),
        ("Ten times the duration", f"{long_s:.1f} s", f"{long_s / time_s:.1f} times the time"),
        ("Its peak memory", f"{long_mb:.0f} MB", f"{long_mb / peak_mb:.2f} times the memory"),
        ("A two-minute PTB record of 15 leads, without the report", f"{ptb_s:.1f} s", ""),
        ("`cardiomap --help`", f"{process('-m', 'cardiomap', '--help', repeats=3)[0]:.2f} s", ""),
    ]
    publish("study-speed", markdown(("What", "Measured", "Ratio"), rows))
    total = sum(stages.values())
    publish(
        "study-stages",
        markdown(
            ("Stage", "Share of the work, on one thread"),
            [(stage, f"{100 * each / total:.0f} %") for stage, each in stages.items()],
        ),
    )


def time_stages(target, arguments):
    """Run the command with a stopwatch on each stage. A stage pays for the imports that it is first to need."""
    stages, running = {"Start-up, and opening the files": 0.0}, ["Start-up, and opening the files"]
    clock = [time.perf_counter()]

    def lap():
        stages[running[-1]] = stages.get(running[-1], 0) + time.perf_counter() - clock[0]
        clock[0] = time.perf_counter()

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
    from cardiomap import beats, cli
    from cardiomap.study import context, storage

    watch(beats, "clean", lambda *_: "Reading, and judging the leads")
    watch(beats, "find_beats", lambda *_: "Detecting and grouping beats")
    watch(context.Context, "result", lambda _, name: "Averaging" if name == "beats" else f"`{name}`")
    watch(storage, "write_study", lambda *_: "Writing the results")
    try:
        cli.main(arguments)
    finally:
        lap()
        Path(target).write_text(json.dumps(stages))


if __name__ == "__main__":
    time_stages(sys.argv[1], sys.argv[2:])
