"""Choose few sites to measure, and estimate a whole map from them.

The idea is that of Barr and others (1971). Their positions and coefficients could not be obtained, and none
here is theirs: the estimate is K_um·K_mm⁻¹·measured, from the covariance K of the user's own training maps.
"""

from collections.abc import Sequence

import numpy as np

from cardiomap.core import FloatArray, SettingError

# Stands for measurement noise of 1 % of the usual potential, so that no site is chosen for a tiny difference.
_NOISE = 1e-4


def choose_sites(candidates_mv: FloatArray, targets_mv: FloatArray, count: int) -> list[int]:
    """Choose a limited lead set, adding each time the site that explains most of the remaining variance.

    Parameters
    ----------
    candidates_mv
        Candidate sites × training maps.
    targets_mv
        The sites to be estimated × the same maps.
    count
        How many sites to choose.

    Returns
    -------
    list of int
        Rows of `candidates_mv`, the most useful first.
    """
    if not 1 <= count <= len(candidates_mv):
        raise SettingError(f"{count} sites cannot be chosen. Give a number from 1 to {len(candidates_mv)}.")
    own, shared = covariances(candidates_mv, targets_mv)
    chosen: list[int] = []
    for _ in range(count):
        gains = (shared**2).sum(axis=0) / np.maximum(np.diag(own), 1e-300)
        gains[chosen] = -1
        row = int(gains.argmax())
        chosen.append(row)
        through = own[row] / own[row, row]
        own, shared = own - np.outer(own[:, row], through), shared - np.outer(shared[:, row], through)
    return chosen


def covariances(measured_mv: FloatArray, targets_mv: FloatArray) -> tuple[FloatArray, FloatArray]:
    """K_mm and K_um, about zero: no potential at the measured sites must mean none elsewhere."""
    own = measured_mv @ measured_mv.T / measured_mv.shape[1]
    shared = targets_mv @ measured_mv.T / measured_mv.shape[1]
    return own + _NOISE * np.diag(own).mean() * np.eye(len(own)), shared


def estimation_matrix(own: FloatArray, shared: FloatArray, rows: Sequence[int] | None = None) -> FloatArray:
    """Targets × measured sites, from K_mm and K_um; with `rows`, from only those of the measured sites."""
    kept = list(range(len(own)) if rows is None else rows)
    return np.linalg.solve(own[np.ix_(kept, kept)], shared[:, kept].T).T


def error_percent(estimated_mv: FloatArray, true_mv: FloatArray) -> float:
    """The mean-square error as a share of the mean-square potential."""
    return float(100 * ((estimated_mv - true_mv) ** 2).sum() / (true_mv**2).sum())
