"""Activation through the wall on a 12-lead ECG, beside the rest of its analysis."""

import os
import tempfile
from pathlib import Path

import numpy as np

import cardiomap
from benchmarks.common import best_s, process
from cardiomap.activation import fit_activation
from cardiomap.simulate import simulate
from cardiomap.study.methods import METHODS
from validation.common import markdown, publish

_ANALYSIS = """
import sys, numpy, cardiomap
signals = numpy.load(sys.argv[1])
study = cardiomap.analyze(signals, sampling_rate_hz=500, unit="mV", lead_names=sys.argv[2].split(), only=sys.argv[3:])
assert ("activation" in sys.argv) == (study.activation is not None)
"""


def _new_process(*arguments: object) -> tuple[float, float]:
    """Processor seconds and peak MB. The difference of two wall times would be mostly noise."""
    runs = []
    for _ in range(3):
        before, (_, peak_mb) = sum(os.times()[2:4]), process(*arguments)
        runs.append((sum(os.times()[2:4]) - before, peak_mb))
    return min(runs)


def main() -> None:
    ecg = simulate("lbbb", seconds=10, sampling_rate_hz=500, vest=False).twelve_lead()
    ecg = cardiomap.Recording.from_array(
        ecg.read(), sampling_rate_hz=500, unit="mV", lead_names=ecg.lead_names
    )
    study = cardiomap.analyze(ecg)
    rest = [name for name in METHODS if name != "activation" and name in study.results]
    others_s, own_s = (
        best_s(lambda: cardiomap.analyze(ecg, only=rest), 7),
        best_s(lambda: fit_activation(study.beat), 7),
    )
    with tempfile.TemporaryDirectory() as folder:
        np.save(path := Path(folder) / "ecg.npy", ecg.read())
        start = ("-c", _ANALYSIS, path, " ".join(ecg.lead_names), *rest)
        (without_s, _), (whole_s, peak_mb) = _new_process(*start), _new_process(*start, "activation")
    rows = [
        [
            "In a process that has run before",
            f"{others_s:.3f} s",
            f"{own_s:.3f} s",
            f"{own_s / others_s:.1f}",
            "",
        ],
        [
            "In a new process, processor time",
            f"{without_s:.2f} s",
            f"{whole_s - without_s:.2f} s",
            f"{whole_s / without_s - 1:.1f}",
            f"{peak_mb:.0f} MB",
        ],
    ]
    publish(
        "activation-speed",
        markdown(["10 s of 12 leads", "The other methods", "Activation", "Ratio", "Peak memory"], rows),
    )
