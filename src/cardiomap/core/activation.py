"""Activation times over a surface."""

from dataclasses import dataclass
from typing import Any, Self

from cardiomap.core.arrays import FloatArray, read_only
from cardiomap.core.errors import SettingError
from cardiomap.core.surface import Surface
from cardiomap.core.value import Value


@dataclass(frozen=True, eq=False)
class ActivationMap(Value):
    """Activation times over a surface.

    Parameters
    ----------
    surface
        The surface, usually the heart.
    times_ms
        One time for each vertex, from QRS onset; NaN where there is none.
    """

    surface: Surface
    times_ms: FloatArray

    def __post_init__(self) -> None:
        object.__setattr__(self, "times_ms", read_only(self.times_ms))

    def to_pyvista(self) -> Any:
        """Copy the map into a PyVista mesh.

        Returns
        -------
        pyvista.PolyData
            The surface, with the times as its active scalars `activation_ms`.
        """
        mesh = self.surface.to_pyvista(activation_ms=self.times_ms)
        mesh.set_active_scalars("activation_ms")
        return mesh

    @classmethod
    def from_pyvista(cls, mesh: Any, scalars: str = "activation_ms") -> Self:
        """Copy a map from a PyVista surface.

        Parameters
        ----------
        mesh
            A `pyvista.PolyData`.
        scalars
            The name of the point array that holds the times, in ms from QRS onset.

        Returns
        -------
        ActivationMap
            With one time for each point of the mesh.
        """
        surface = Surface.from_pyvista(mesh)
        if scalars not in surface.point_data:
            raise SettingError(
                f"The PyVista mesh has no point array {scalars!r}. It has {', '.join(surface.point_data) or 'none'}."
            )
        return cls(surface, surface.point_data[scalars])
