"""A bare matrix of the user's own, such as a transfer matrix."""

import numpy as np

from cardiomap.core import FloatArray
from cardiomap.io import ecgsim, variables
from cardiomap.io.files import PathLike, existing, head, unreadable
from cardiomap.io.tables.cells import is_missing, is_number
from cardiomap.io.tables.table import read_table


def read_matrix(path: PathLike, *, variable: str | None = None) -> FloatArray:
    """Read a matrix from a `.npy`, `.npz`, MATLAB, ECGSIM or text file.

    Parameters
    ----------
    path
        The file.
    variable
        Chooses among several matrices.

    Returns
    -------
    numpy.ndarray
        As it is stored, without a table's header and first column of names.
    """
    file = existing(path)
    if variables.holds_variables(head(file)):
        walked = variables.walk(variables.load(file)[1])
        found = {name: value for name, value, _ in walked if variables.is_matrix(value)}
        if variable is None:
            found = {name: value for name, value in found.items() if min(value.shape) > 1} or found
        matrix = found[variables.choose(file, found, variable, "matrix")]
    elif (matrix := ecgsim.matrix_in(file)) is None:
        table = read_table(file)
        named = not any(is_number(row[0]) or is_missing(row[0]) for row in table.rows)
        indexed = any(table.columns) and not table.columns[0]
        matrix = np.array([table.numbers(c) for c in range(named or indexed, len(table.columns))]).T
        if not matrix.size:
            raise unreadable(file, "holds no numbers. Check that it is the right file.")
    with np.errstate(all="ignore"):
        return np.array(matrix, np.float64, order="C")
