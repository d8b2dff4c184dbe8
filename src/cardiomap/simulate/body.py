"""One seed's torso and heart, and the potential that a dipole in the heart gives on the skin."""

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from cardiomap.anatomy.torso import Torso
from cardiomap.core import FloatArray, IntArray, Surface
from cardiomap.geometry.forward import bounded_medium
from cardiomap.simulate.heart import Heart, build_heart

# The two meshes share no vertex, so that imaging is never tested on the model that made its signals.
_COMPUTED_VERTICES, _EXPORTED_VERTICES = 900, 1500
_CELL_MM = 6.0  # Voxels share one lead field within a cell of this size, to save time.


@dataclass(frozen=True, eq=False)
class Body:
    seed: int
    torso: Torso
    heart: Heart

    @cached_property
    def exported_torso(self) -> Surface:
        return self.torso.surface(_EXPORTED_VERTICES)

    def cells_of(self, points: FloatArray) -> IntArray:
        """Sources are gathered into small cells. This is the cell of each point of the heart."""
        return self._cells.query(points)[1]

    def lead_field(self, skin: FloatArray) -> FloatArray:
        """Cells × the heart's three axes × points of the skin: the potential of a unit dipole, in 1/mm².

        The field is twice the infinite-medium potential, which is exact under flat skin, plus a smooth remainder.
        Only the remainder is interpolated from the boundary elements, so ring sensors see true second derivatives.
        """
        sites, rest = self._boundary
        spline = (_spline_basis(skin, sites) @ rest).astype(np.float32)
        cells = self._cells.data
        field = dipole_potentials(cells, self.heart.from_body(sites)) @ spline.T
        field += 2 * dipole_potentials(cells, self.heart.from_body(skin))
        return field.reshape(len(cells), 3, len(skin))

    @cached_property
    def _cells(self) -> KDTree:
        centres = []
        for tissue in (self.heart.ventricles.tissue, self.heart.atria):
            voxels = np.floor((tissue.points - tissue.corner_mm) / _CELL_MM + 1e-6) @ [1e6, 1e3, 1]
            cell = np.unique(voxels, return_inverse=True)[1]
            centres.append([np.bincount(cell, axis) / np.bincount(cell) for axis in tissue.points.T])
        return KDTree(np.hstack(centres).T)

    @cached_property
    def _boundary(self) -> tuple[FloatArray, FloatArray]:
        sites, matrix = bounded_medium(self.torso.surface(_COMPUTED_VERTICES))
        count = len(sites)
        basis = _spline_basis(sites, sites)
        system = np.vstack([basis, np.pad(basis[:, count:].T, ((0, 0), (0, 4)))])
        return sites, np.linalg.solve(system, np.pad(matrix - 2 * np.eye(count), ((0, 4), (0, 0))))


@lru_cache(maxsize=2)
def build_body(seed: int) -> Body:
    rng = random_for(seed, "anatomy")
    torso = build_torso(rng)
    return Body(seed, torso, build_heart(torso, rng))


def build_torso(rng: np.random.Generator) -> Torso:
    size = rng.uniform(0.94, 1.06)
    return Torso(
        half_width_mm=160 * size * rng.uniform(0.97, 1.03),
        half_depth_mm=110 * size * rng.uniform(0.95, 1.05),
        waist=rng.uniform(0.03, 0.1),
    )


def random_for(seed: int, purpose: str, *numbers: int) -> np.random.Generator:
    """A separate generator for each purpose, so that changing one option leaves the other draws as they were."""
    return np.random.Generator(np.random.SFC64([seed, int.from_bytes(purpose.encode()), *numbers]))


def dipole_potentials(dipoles: FloatArray, points: FloatArray) -> FloatArray:
    """(3 · dipoles) × points, in an infinite medium of unit conductivity."""
    offsets = np.ascontiguousarray(points.T, np.float32) - dipoles.astype(np.float32)[:, :, None]
    squares = np.einsum("dxp,dxp->dp", offsets, offsets)
    offsets /= (np.float32(4 * np.pi) * squares * np.sqrt(squares))[:, None]
    return offsets.reshape(-1, len(points))


def _spline_basis(points: FloatArray, sites: FloatArray) -> FloatArray:
    return np.column_stack([cdist(points / 100, sites / 100) ** 3, np.ones(len(points)), points / 100])
