"""The Laplacian along the skin, from ordinary electrodes."""

from collections.abc import Callable

import numpy as np

from cardiomap.core import AnalysisError, Electrodes, FloatArray
from cardiomap.laplacian.montage import Montage
from cardiomap.laplacian.patches import NEIGHBOUR, Patch, patch_around, quadratics
from cardiomap.laplacian.rings import Estimate, ring_laplacian

Stencil = tuple[FloatArray, bool]
"""The weight of each electrode's difference from the centre of a patch, and whether the site is on the edge."""

_LAPLACIAN_OF_QUADRATICS = np.array([0.0, 0.0, 2.0, 0.0, 2.0])
# The weights of the five-point formula add up to 4, and those of a one-sided one to 7 or more.
_MOST_GAIN_INSIDE, _MOST_GAIN = 8.0, 30.0
_RING_TURNS = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_CIRCLE = np.column_stack([np.cos(_RING_TURNS), np.sin(_RING_TURNS)])


def surface_laplacian(electrodes: Electrodes) -> Montage:
    """The Laplacian at each electrode, from a quadratic fitted to its neighbours on the flattened skin.

    On a square grid this is the nine-point formula whose error does not depend on direction.
    """
    unit = "mV/step²" if electrodes.layout == "grid" else "mV/mm²"
    return _montage(electrodes, _fitted, "surface", unit)


def virtual_rings(
    electrodes: Electrodes, *, radius_mm: float = 18.0, estimate: Estimate = "quasi_bipolar"
) -> Montage:
    """A ring sensor on each electrode. A ring is the mean of 16 points of a spline through the electrodes."""
    if electrodes.layout == "grid":
        raise AnalysisError(
            f"{electrodes.name} gives rows and columns, so a ring in mm has no size on it. Give x and y in mm."
        )

    def stencil(patch: Patch) -> Stencil | None:
        if _fitted(patch) is None:
            return None
        circles = np.vstack([_CIRCLE / 2, _CIRCLE]) * radius_mm
        middle, outer = _spline(patch, circles).reshape(2, len(_CIRCLE), -1).mean(axis=1)
        covered = ((patch.points @ _CIRCLE.T).max(axis=0) >= 0.999 * radius_mm).all()
        weights = ring_laplacian(0, middle, outer, radius_mm=radius_mm, estimate=estimate)
        return weights, not (patch.surrounded and covered)

    return _montage(electrodes, stencil, estimate, "mV/mm²")


def _montage(
    electrodes: Electrodes, stencil: Callable[[Patch], Stencil | None], estimate: str, unit: str
) -> Montage:
    names, count = electrodes.names, len(electrodes.names)
    matrix, edge, missing, any_inside = np.zeros((count, count)), np.ones(count, bool), {}, False
    for row, name in enumerate(names):
        patch = patch_around(electrodes.positions_mm, row)
        if patch is None or (found := stencil(patch)) is None:
            missing[name] = "the electrodes around it are too few, or on one line"
            continue
        matrix[row, patch.rows], edge[row] = found
        matrix[row, row] = -found[0].sum()
        any_inside |= patch.surrounded
    if not any_inside:
        raise AnalysisError(
            f"The {count} usable electrodes of {electrodes.name} are too few, or lie along one line: none has "
            "neighbours on all sides. A Laplacian needs a patch of about 3 × 3 electrodes or more."
        )
    return Montage(
        sites=names,
        leads=names,
        matrix=matrix,
        estimates=(estimate,) * count,
        units=(unit,) * count,
        edge=edge,
        missing=missing,
    )


def _fitted(patch: Patch) -> Stencil | None:
    """Take in further electrodes until the fit is exact for quadratics and does not blow up the noise."""
    points = patch.points / patch.spacing
    # An electrode very near the centre must not decide the fit with its noise.
    trust = np.maximum(np.linalg.norm(points, axis=1), 1) ** -3.0
    for least, most_gain in (
        (NEIGHBOUR, _MOST_GAIN_INSIDE),
        (0.45, 2 * _MOST_GAIN_INSIDE),
        (0.2, _MOST_GAIN),
    ):
        used = trust * (patch.closeness >= least)
        design = quadratics(points).T * used
        solution = np.linalg.lstsq(design, _LAPLACIAN_OF_QUADRATICS, rcond=1e-6)[0]
        weights = solution * used
        exact = np.abs(design @ solution - _LAPLACIAN_OF_QUADRATICS).max() < 1e-3
        if exact and np.abs(weights).sum() <= most_gain and (patch.surrounded or least < NEIGHBOUR):
            return weights / patch.spacing**2, not patch.surrounded
    return None


def _spline(patch: Patch, targets: FloatArray) -> FloatArray:
    """Targets × electrodes: an r⁵ spline with a quadratic part, for differences from the centre."""
    nodes, targets = np.vstack([np.zeros(2), patch.points]) / patch.spacing, targets / patch.spacing

    def basis(points: FloatArray) -> FloatArray:
        distances = np.linalg.norm(points[:, None] - nodes, axis=2)
        return np.column_stack([-(distances**5), np.ones(len(points)), quadratics(points)])

    count, top = len(nodes), basis(nodes)
    system = np.vstack([top, np.c_[top[:, count:].T, np.zeros((6, 6))]])
    # The slack averages electrodes that nearly coincide, and leaves out a quadratic that none can see.
    system += np.diag(np.r_[np.full(count, 1e-3), np.full(6, -1e-12)])
    return np.linalg.solve(system, basis(targets).T).T[:, 1:count]
