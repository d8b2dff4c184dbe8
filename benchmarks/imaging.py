"""Imaging of a whole beat, 184 leads to 2,100 vertices, beside a plain SVD solution."""

from dataclasses import replace

import numpy as np

from benchmarks.common import best_s
from cardiomap.geometry import transfer_matrix
from cardiomap.imaging import Settings, find_shift, reconstruct
from cardiomap.imaging.reconstruction import qrs_signals
from cardiomap.simulate import simulate
from validation.common import markdown, publish


def main() -> None:
    person = simulate("lbbb", seconds=2)
    electrodes = person.electrodes.select(person.electrodes.names[:184])
    beat = replace(person.truth.beat.clean.select(electrodes.names), noise_mv=np.full(184, 1e-3))
    heart, torso, qrs = person.heart, person.torso, qrs_signals(beat, Settings())
    matrix = transfer_matrix(heart, torso, electrodes=electrodes)

    def plain() -> np.ndarray:
        left, gains, right = np.linalg.svd(matrix, full_matrices=False)
        potentials = right.T * (gains / (gains**2 + (0.01 * gains[0]) ** 2)) @ left.T @ beat.signals_mv
        return np.diff(potentials).argmin(axis=1)

    steps = {
        "Plain NumPy: order 0, one λ, steepest downslope": plain,
        "`reconstruct`: electrograms, times, uncertainty and the paper's result": lambda: (
            reconstruct(beat, heart, matrix).potentials_mv
        ),
        f"Mesh checks and the matrix, {len(torso.vertices):,} torso vertices": lambda: transfer_matrix(
            heart, torso, electrodes=electrodes
        ),
        "The check of the heart's position": lambda: find_shift(qrs, heart, torso, electrodes),
    }
    times = {label: best_s(work) for label, work in steps.items()}
    baseline = next(iter(times.values()))
    rows = [[label, f"{seconds:.2f} s", f"{seconds / baseline:.1f}"] for label, seconds in times.items()]
    publish("imaging-speed", markdown(["Step", "Time", "Ratio to plain"], rows))
