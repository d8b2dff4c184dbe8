"""Where the electrodes are."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from cardiomap.core.arrays import FloatArray, read_only
from cardiomap.core.errors import GeometryError
from cardiomap.core.interop import poly_data
from cardiomap.core.value import Value


@dataclass(frozen=True, eq=False)
class Electrodes(Value):
    """The names and positions of electrodes.

    Parameters
    ----------
    names
        One for each electrode. A study matches them to the leads' names.
    positions_mm
        Electrodes × 3.
    layout
        `3d` for positions in space. A `flat` layout is seen from outside the body, with x to the viewer's right, y
        up and z = 0. A `grid` is a flat layout of unknown spacing, with x = column and y = −row.
    name
        What messages call it, usually its file's name.
    inferred
        Sentences that say what was inferred rather than stated.
    unit_known
        Whether the positions are sure to be in mm. If not, a study infers their unit along with the surfaces'.
    space
        The coordinates that the file states: `LPS` or `RAS`.
    """

    names: tuple[str, ...]
    positions_mm: FloatArray
    layout: Literal["3d", "flat", "grid"] = "3d"
    name: str = "the electrode table"
    inferred: tuple[str, ...] = ()
    unit_known: bool = False
    space: str | None = None

    def __post_init__(self) -> None:
        positions = read_only(self.positions_mm)
        if not len(self.names) or positions.shape != (len(self.names), 3):
            raise GeometryError(
                f"{self.name} has {len(self.names)} names and positions of shape {positions.shape}. "
                "Give x, y and z for each electrode."
            )
        if not np.isfinite(positions).all():
            name = self.names[np.flatnonzero(~np.isfinite(positions).all(axis=1))[0]]
            raise GeometryError(f"Electrode {name!r} in {self.name} has no position. Give one or remove it.")
        if repeated := [name for name, count in Counter(self.names).items() if count > 1]:
            raise GeometryError(f"{self.name} lists {repeated[0]!r} more than once. Give each its own name.")
        object.__setattr__(self, "names", tuple(self.names))
        object.__setattr__(self, "positions_mm", positions)

    def select(self, names: Iterable[str]) -> Self:
        """Only these electrodes, in this order."""
        kept = tuple(names)
        return replace(self, names=kept, positions_mm=self.positions_mm[[self.names.index(n) for n in kept]])

    def to_pyvista(self, **values: ArrayLike) -> Any:
        """Copy the positions into a PyVista cloud of points, to show a body surface map in 3D.

        Parameters
        ----------
        **values
            Maps by name, each with one value or one row for each electrode.

        Returns
        -------
        pyvista.PolyData
            One point for each electrode. The array `name` holds their names.
        """
        return poly_data(self.name, self.positions_mm, None, {**values, "name": self.names}, self.space)

    def scaled(self, factor: float) -> Self:
        """A copy with all coordinates multiplied by `factor`."""
        return replace(self, positions_mm=self.positions_mm * factor)
