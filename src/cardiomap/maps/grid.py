"""The grid on which the papers' maps are compared: rows from the top, columns from the right side over the front."""

ROWS, COLUMNS = 10, 15


def grid_sites(rows: int = ROWS, columns: int = COLUMNS) -> tuple[str, ...]:
    """Names such as `r3c12`, row by row."""
    return tuple(f"r{row}c{column}" for row in range(1, rows + 1) for column in range(1, columns + 1))
