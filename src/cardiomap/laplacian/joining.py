"""Join sequential placements of a few sensors into one map, through the sites that they share."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from cardiomap.core import AnalysisError, BoolArray, FloatArray, SettingError
from cardiomap.core.value import Value
from cardiomap.laplacian.fiducial import peak_ms

_LEAST_LIKENESS = 0.9  # The correlation of two signals' slopes that a lag needs; our choice.


@dataclass(frozen=True, eq=False, kw_only=True)
class Joined(Value):
    """The times of several placements of ring sensors, brought to one origin of time.

    Parameters
    ----------
    time_ms
        The time of each site, counted as in the first placement.
    offsets_ms
        How much later each placement is than the first.
    residuals_ms
        Placements × sites: a shared site's time minus its offset and its joined time. NaN elsewhere.
    mismatch_ms
        The RMS residual; None if too few sites are shared for any to disagree.
    """

    time_ms: FloatArray
    offsets_ms: FloatArray
    residuals_ms: FloatArray
    mismatch_ms: float | None


def join_placements(times_ms: ArrayLike, errors_ms: ArrayLike = 1.0) -> Joined:
    """Join placements of sensors through the sites that they share.

    It fits time = site's time + placement's offset by least squares, weighted by the standard errors.

    Parameters
    ----------
    times_ms
        Placements × sites, with NaN where a placement has no time for a site.
    errors_ms
        The standard error of each time, or one for all.

    Returns
    -------
    Joined
        One time for each site, and one offset for each placement.
    """
    times = np.asarray(times_ms, float)
    if times.ndim != 2 or not times.size:
        raise SettingError(f"The times have the shape {times.shape}. Give placements × sites.")
    known = np.isfinite(times)
    errors = np.where(known, errors_ms, np.inf)
    if not (errors > 0).all() or np.isinf(errors[known]).any():
        raise SettingError("A time has no positive standard error. Give one for each.")
    if len(apart := unlinked(known)):
        raise AnalysisError(
            f"Placement {apart[0] + 1} shares no site with a clear signal with the first, not even through others, "
            "so they cannot be joined. Keep two sensors in place from one placement to the next."
        )
    weights, filled = errors**-2.0, np.where(known, times, 0)
    shares = weights / np.maximum(weights.sum(axis=0), 1e-300)
    # With the sites' times eliminated, one equation a placement is left.
    system = np.diag(weights.sum(axis=1)) - weights @ shares.T
    loads = (weights * (filled - (shares * filled).sum(axis=0))).sum(axis=1)
    offsets = np.r_[0.0, np.linalg.solve(system[1:, 1:], loads[1:])]
    joined = np.where(known.any(axis=0), (shares * (filled - offsets[:, None])).sum(axis=0), np.nan)
    residuals = np.where(known.sum(axis=0) > 1, times - offsets[:, None] - joined, np.nan)
    spare = known.sum() - known.any(axis=0).sum() - (len(times) - 1)
    return Joined(
        time_ms=joined,
        offsets_ms=offsets,
        residuals_ms=residuals,
        mismatch_ms=float(np.sqrt(np.nanmean(residuals**2))) if spare else None,
    )


def unlinked(holds: BoolArray) -> list[int]:
    """The placements that no chain of shared sites ties to the first, from placements × sites."""
    reached = np.arange(len(holds)) == 0
    for _ in holds:
        reached |= holds[:, holds[reached].any(axis=0)].any(axis=1)
    return np.flatnonzero(~reached).tolist()


def lag_ms(signal: FloatArray, model: FloatArray, step_ms: float) -> float:
    """How much later a signal is than a model on the same times; NaN if their shapes differ."""
    slopes, model_slopes = np.nan_to_num(np.diff(signal)), np.nan_to_num(np.diff(model))
    likeness = np.correlate(slopes, model_slopes, "full")
    if not likeness.max() > _LEAST_LIKENESS * np.linalg.norm(slopes) * np.linalg.norm(model_slopes):
        return np.nan
    lags_ms = step_ms * np.arange(1 - len(slopes), len(slopes))
    return peak_ms(likeness, lags_ms, (lags_ms[0], lags_ms[-1]))
