"""From the mesh that was solved back to the user's own vertices."""

from dataclasses import replace

import numpy as np

from cardiomap.core import FloatArray, IntArray, Surface
from cardiomap.geometry.remeshing import MOST_DRAWN, Remeshed
from cardiomap.imaging.pipeline import Imaging

# Beyond this, a row of the inverse for each vertex would take hundreds of MB.
_MOST_ROWS = 20_000


def on_own_vertices(found: Imaging, heart: Surface, mesh: Remeshed, regions: IntArray | None) -> Imaging:
    """`found` is the result on `mesh.surface`, which stands in for `heart`."""

    def carry(values: FloatArray) -> FloatArray:
        wanted = len(heart.vertices) <= _MOST_ROWS or not any(
            values is each.inverse for each in (found, found.paper)
        )
        return mesh.carry(values) if wanted else values[:0]

    def without_caps(values: FloatArray) -> FloatArray:
        return np.where(mesh.covered, values, np.nan) if values.ndim == 1 else values

    own = replace(found.with_rows(carry), heart=heart, regions=regions)
    if len(heart.vertices) <= MOST_DRAWN:
        return own
    return replace(own, solved=found.with_rows(without_caps), mesh=mesh)
