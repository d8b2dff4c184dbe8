"""The Laplacian along the skin, from ordinary electrodes."""

from collections.abc import Callable

import numpy as np

from cardiomap.core import AnalysisError, Electrodes, FloatArray
from cardiomap.laplacian.montage import Montage
from cardiomap.laplacian.patches import NEIGHBOUR, Patch, patch_around, quadratics
from cardiomap.laplacian.rings import Estimate, ring_laplacian

Stencil = tuple[FloatArray, bool]
"""The weight of each electrode's difference from the centre of a patch, and whether the site is on the edge."""

# Our choices by geometry, checked against exact Laplacians by validation/laplacian.py.

_LAPLACIAN_OF_QUADRATICS = np.array([0.0, 0.0, 2.0, 0.0, 2.0])
# The weights of the five-point formula add up to 4, and those of a one-sided one to 7 or more.
_MOST_GAIN = 30.0
_CLOSENESS = (NEIGHBOUR, 0.45, 0.2)  # Ever wider neighbourhoods, tried in turn.
_EVEN = 0.02  # The largest response of an even stencil to cubic terms.
_RING_TURNS = np.linspace(0, 2 * np.pi, 16, endpoint=False)
_CIRCLE = np.column_stack([np.cos(_RING_TURNS), np.sin(_RING_TURNS)])


def surface_laplacian(electrodes: Electrodes) -> Montage:
    """The Laplacian at each electrode, from a quadratic fitted to its neighbours on the flattened skin.

    On a square grid this is the nine-point formula whose error does not depend on direction. Where the neighbours
    lie unevenly, it is a bipolar ring at their distance, on a spline through the electrodes.

    Parameters
    ----------
    electrodes
        In 3D, or a flat layout or grid.

    Returns
    -------
    Montage
        Its matrix takes potentials in mV to the Laplacian in mV/mm², or per squared step on a grid.
    """
    unit = "mV/step²" if electrodes.layout == "grid" else "mV/mm²"
    return _montage(electrodes, _at_electrode, "surface", unit)


def virtual_rings(
    electrodes: Electrodes, *, radius_mm: float = 18.0, estimate: Estimate = "quasi_bipolar"
) -> Montage:
    """Imitate a ring sensor on each electrode. A ring is the mean of 16 points of a spline through the electrodes.

    Parameters
    ----------
    electrodes
        In 3D or a flat layout, in mm.
    radius_mm
        The radius of the outer ring. The middle ring has half.
    estimate
        As in `ring_laplacian`.

    Returns
    -------
    Montage
        Its matrix takes potentials in mV to the Laplacian in mV/mm².
    """
    if electrodes.layout == "grid":
        raise AnalysisError(
            f"{electrodes.name} gives rows and columns, so a ring in mm has no size on it. Give x and y in mm."
        )

    def stencil(patch: Patch) -> Stencil | None:
        if _fitted(patch) is None:
            return None
        middle, outer = _ring_means(patch, radius_mm / 2, radius_mm)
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


def _at_electrode(patch: Patch) -> Stencil | None:
    """With uneven neighbours a quadratic fit is biased by third derivatives, so use a ring on a spline there."""
    fitted = _fitted(patch)
    if fitted is None or not patch.surrounded:
        return fitted
    x, y = patch.points.T / patch.spacing
    if np.abs(np.array([x**3, x * x * y, x * y * y, y**3]) @ fitted[0]).max() * patch.spacing**2 < _EVEN:
        return fitted
    weights = 4 * _ring_means(patch, patch.spacing)[0]
    return (weights / patch.spacing**2, False) if np.abs(weights).sum() <= _MOST_GAIN / 2 else fitted


def _fitted(patch: Patch) -> Stencil | None:
    """Add electrodes until the fit is exact for quadratics and does not amplify the noise too much."""
    points = patch.points / patch.spacing
    # An electrode very near the centre must not decide the fit with its noise.
    trust = np.maximum(np.linalg.norm(points, axis=1), 1) ** -3.0
    for least in _CLOSENESS[not patch.surrounded :]:
        used = trust * (patch.closeness >= least)
        design = quadratics(points).T * used
        solution = np.linalg.lstsq(design, _LAPLACIAN_OF_QUADRATICS, rcond=1e-6)[0]
        weights = solution * used
        exact = np.abs(design @ solution - _LAPLACIAN_OF_QUADRATICS).max() < 1e-3
        if exact and np.abs(weights).sum() <= _MOST_GAIN:
            return weights / patch.spacing**2, not patch.surrounded
    return None


def _ring_means(patch: Patch, *radii: float) -> FloatArray:
    """Rings × electrodes, from an r⁵ spline with a quadratic part, for differences from the centre."""
    nodes = np.vstack([np.zeros(2), patch.points]) / patch.spacing
    rings = [_CIRCLE * radius / patch.spacing for radius in radii]

    def basis(points: FloatArray) -> FloatArray:
        squares = (points[:, :1] - nodes[:, 0]) ** 2 + (points[:, 1:] - nodes[:, 1]) ** 2
        spline = -squares * squares * np.sqrt(squares)
        return np.column_stack([spline, np.ones(len(points)), quadratics(points)])

    count, rows = len(nodes), basis(np.vstack([nodes, *rings]))
    system = np.zeros((count + 6, count + 6))
    system[:count], system[count:, :count] = rows[:count], rows[:count, count:].T
    # Regularisation averages electrodes that nearly coincide, and drops a quadratic term that is undetermined.
    system += np.diag([1e-3] * count + [-1e-12] * 6)
    means = rows[count:].reshape(len(rings), len(_CIRCLE), -1).mean(axis=1)
    return np.linalg.solve(system, means.T).T[:, 1:count]
