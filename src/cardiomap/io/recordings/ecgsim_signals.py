"""Signals in a matrix of ECGSIM."""

from pathlib import Path

from cardiomap.core import FloatArray, FormatError
from cardiomap.io.ecgsim import is_numbered_points
from cardiomap.io.npy import FileMatrix
from cardiomap.io.recordings.contents import FileContents, Options
from cardiomap.io.recordings.matrix_signals import from_matrix


def from_ecgsim(path: Path, matrix: FileMatrix | FloatArray, options: Options) -> FileContents:
    if is_numbered_points(matrix):
        raise FormatError(f"{path.name} holds positions, not signals. Give it as --electrodes.")
    contents = from_matrix(path.name, matrix, "ECGSIM", options.leads_in or "rows")
    contents.units = ["mV" if options.unit is None else ""] * len(contents.names)
    contents.rate_hz = options.sampling_rate_hz or 1000.0
    contents.inferred.append(
        "ECGSIM's matrices are leads × samples, in mV at 1 kHz (--rate and --unit override)."
    )
    return contents
