"""Tikhonov's solution for every λ and sample, from one factorisation."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from cardiomap.core import FloatArray, GeometryError, Surface
from cardiomap.core.value import Value
from cardiomap.geometry.mesh import Sparse, connected_parts, cotangent_laplacian, sides, vertex_areas
from cardiomap.geometry.topology import check_areas, vertex_place
from cardiomap.imaging.settings import Order


@dataclass(frozen=True, eq=False, kw_only=True)
class Tikhonov(Value):
    """The generalised singular value decomposition of a transfer matrix and a penalty.

    Parameters
    ----------
    order
        What is penalised: 0 the potential, 1 its surface gradient, 2 its surface Laplacian.
    gains
        The singular values, falling from 1. λ is on their scale.
    lead_modes
        Leads × modes, orthonormal, each with a mean of 0.
    heart_modes
        Vertices × modes. The transfer matrix takes each to gain² times its lead mode.
    """

    order: Order
    gains: FloatArray
    lead_modes: FloatArray
    heart_modes: FloatArray

    def inverse(self, regularisation: float) -> FloatArray:
        """Vertices × leads: gives the heart's potentials against the mean of the leads, whatever their reference."""
        return self.heart_modes @ (self.lead_modes / (self.gains**2 + regularisation**2)).T

    def held_out_errors(self, signals: FloatArray, regularisation: float) -> FloatArray:
        """Leads × samples: each lead minus its prediction from all the others."""
        left = self.lead_modes * (regularisation**2 / (self.gains**2 + regularisation**2)) @ self.lead_modes.T
        return left @ signals / left.diagonal()[:, None]

    def held_out_scales(self, regularisation: float) -> FloatArray:
        """The SD that the model expects of each lead's held-out error, in units of the noise."""
        return (self.lead_modes**2 @ (regularisation**2 / (self.gains**2 + regularisation**2))) ** -0.5


def factorise(transfer: FloatArray, heart: Surface, order: Order) -> Tikhonov:
    """Prepare to minimise ‖A·x + c − y‖² + λ²·‖L·x‖² over the potentials x and the reference's potential c.

    Leaving c free applies any reference of the recording to the matrix, known or not. ‖L·x‖² is Σx² for order 0,
    ∫|∇x|² for order 1 and ∫(Δx)² for order 2. The work grows with the leads, and hardly with the vertices.

    Parameters
    ----------
    transfer
        The matrix A, leads × heart vertices.
    heart
        The epicardial surface, in mm.
    order
        The order of the penalty L: 0, 1 or 2.

    Returns
    -------
    Tikhonov
        The decomposition, from which the solution for any λ follows cheaply.
    """
    basis = zero_mean_basis(len(transfer))
    seen = basis.T @ transfer
    spread = seen.T if order == 0 else _smoothed(seen.T, heart, order)
    powers, turn = np.linalg.eigh(seen @ spread)
    if not powers[-1] > 0 or not np.abs(seen).max() > 1e-9 * np.abs(transfer).max():
        raise GeometryError(
            "All leads have the same row in the transfer matrix. Check the electrodes' positions."
        )
    modes = spread @ turn[:, ::-1] / powers[-1]
    level = transfer.mean(axis=0)
    if abs(level.sum() - 1) > 0.1:
        # The matrix has a reference subtracted, so the heart's mean potential stands in for the leads' mean.
        level = vertex_areas(heart) / vertex_areas(heart).sum()
    return Tikhonov(
        order=order,
        gains=np.sqrt(np.maximum(powers[::-1] / powers[-1], 0)),
        lead_modes=basis @ turn[:, ::-1],
        heart_modes=modes - level @ modes,
    )


def zero_mean_basis(count: int) -> FloatArray:
    """Leads × (leads − 1): orthonormal patterns that no reference changes."""
    mirror = np.eye(count)[0] + count**-0.5
    return (np.eye(count) - np.outer(mirror, mirror) / mirror[0])[:, 1:]


def sparse_solver(matrix: Sparse) -> Any:
    """A function that solves a symmetric, positive definite system."""
    from scipy.sparse.linalg import splu

    return splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options={"SymmetricMode": True}).solve


def _smoothed(loads: FloatArray, heart: Surface, order: int) -> FloatArray:
    """The pseudo-inverse of LᵀL times each column. A constant is in its null space, and is lost in the reference."""
    check_areas(heart)
    if (apart := connected_parts(sides(heart.faces), len(heart.vertices))).any():
        raise GeometryError(
            f"{heart.name} is not one piece: {vertex_place(heart, int(apart.argmax()))} is apart from vertex 0. "
            "Give one surface around both ventricles, or --set imaging.order=0."
        )
    shares = vertex_areas(heart)[:, None] / vertex_areas(heart).sum()
    solve = sparse_solver(cotangent_laplacian(heart)[1:, 1:])
    loads = loads - shares * loads.sum(axis=0)
    for _ in range(order):
        potentials = np.pad(solve(loads[1:]), ((1, 0), (0, 0)))
        potentials -= shares.T @ potentials
        loads = shares * potentials
    return potentials
