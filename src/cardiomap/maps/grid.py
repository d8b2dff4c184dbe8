"""The grid on which the papers' maps are compared: rows from the top, columns from the right side over the front."""

from dataclasses import replace

import numpy as np

from cardiomap.core import Axes
from cardiomap.geometry.unrolling import UnrolledSurface

ROWS, COLUMNS = 10, 15  # The papers' grid.


def grid_sites(rows: int = ROWS, columns: int = COLUMNS) -> tuple[str, ...]:
    """Names such as `r3c12`, row by row."""
    return tuple(f"r{row}c{column}" for row in range(1, rows + 1) for column in range(1, columns + 1))


def grid_sheet(rows: int = ROWS, columns: int = COLUMNS) -> UnrolledSurface:
    """The grid's points as electrodes on an adult of usual size, for maps that have no geometry of their own."""
    axes = Axes(np.array([1.0, 0, 0]), np.array([0, 0, 1.0]))
    sheet = UnrolledSurface(
        names=grid_sites(rows, columns),
        points_mm=np.empty((0, 2)),
        x_range_mm=(0.0, 0.0),
        y_range_mm=(0.0, 380.0),
        wraps=True,
        axes=axes,
        ellipse_mm=(0.0, 0.0, 120.0, 170.0),
    )
    sheet = replace(sheet, x_range_mm=(0.0, sheet.girth_mm or 0.0))
    return replace(sheet, points_mm=sheet.lattice(rows, columns).reshape(-1, 2))
