"""How a study's time and memory grow with the recording."""

import tempfile
from pathlib import Path

from benchmarks.common import process
from benchmarks.study import write_study
from validation.common import DATA, markdown, publish

_VEST_MINUTES, _HOLTER_HOURS = (1, 10), (4, 24)


def write_holter(folder, hours):
    """MIT-BIH record 203 over and over: two leads in atrial fibrillation, with noise and ectopy of many shapes."""
    source, n_frames = DATA / "ecg/mitdb/203", hours * 3600 * 360
    samples = source.with_suffix(".dat").read_bytes()
    (folder / "holter.dat").write_bytes((samples * (1 + 3 * n_frames // len(samples)))[: 3 * n_frames])
    leads = "".join(f"holter.dat 212 200 11 1024 0 0 0 {name}\n" for name in ("MLII", "V1"))
    (header := folder / "holter.hea").write_text(f"holter 2 360 {n_frames}\n{leads}")
    return header


def growth(sizes, title, arguments_in):
    costs = []
    for size in sizes:
        with tempfile.TemporaryDirectory() as name:
            command = ["-m", "cardiomap", *arguments_in(Path(name), size), "-o", f"{name}/out", "--no-report"]
            costs.append(process(*command, repeats=2))
    return [
        (title.format(size), f"{time_s:.1f}", f"{peak_mb:.0f}", f"{peak_mb / costs[0][1]:.2f}")
        for size, (time_s, peak_mb) in zip(sizes, costs, strict=True)
    ]


def main():
    rows = growth(_VEST_MINUTES, "The vest, {} min", lambda folder, size: write_study(folder, 60 * size))
    rows += growth(
        _HOLTER_HOURS, "Two leads, {} h", lambda folder, size: ["analyze", write_holter(folder, size)]
    )
    header = ("Recording", "The study (s)", "Peak memory (MB)", "Memory over that of the shorter")
    publish("study-duration", markdown(header, rows))
