"""How far the map through the wall agrees with one on the heart's envelope, such as imaging's."""

from dataclasses import dataclass

import numpy as np

from cardiomap.activation.result import BeatFit
from cardiomap.anatomy import EPICARDIUM
from cardiomap.core import ActivationMap, FloatArray

_MOST_POINTS = 1500  # Of each map; this only bounds the time.


@dataclass(frozen=True, eq=False)
class Agreement:
    """Times from QRS onset at the same places of the epicardium."""

    fitted_ms: FloatArray
    other_ms: FloatArray

    @property
    def correlation(self) -> float:
        flat = not (self.fitted_ms.std() and self.other_ms.std())
        return np.nan if flat else float(np.corrcoef(self.fitted_ms, self.other_ms)[0, 1])

    @property
    def difference_ms(self) -> float:
        """The median of the absolute differences."""
        return float(np.median(np.abs(self.fitted_ms - self.other_ms)))


def agreement(fit: BeatFit, other: ActivationMap) -> Agreement | None:
    """Pair places of the other map with the nearest epicardium. None if the two have no common coordinates."""
    if fit.basis == "standard" or not np.isfinite(other.times_ms).any():
        return None
    times = fit.activation_ms
    chosen = (fit.ventricles.walls == EPICARDIUM) & np.isfinite(times), np.isfinite(other.times_ms)
    outer, known = (np.flatnonzero(each)[:: each.sum() // _MOST_POINTS + 1] for each in chosen)
    ours, theirs = fit.ventricles.surface.vertices[outer], other.surface.vertices[known]
    if fit.basis == "vest":
        # The template differs from this heart, so match their centres and sizes first.
        ours, theirs = ((x - x.mean(axis=0)) / np.sqrt(x.var(axis=0).sum()) for x in (ours, theirs))
    nearest = (theirs @ ours.T - (ours**2).sum(axis=1) / 2).argmax(axis=1)
    return Agreement(times[outer[nearest]], other.times_ms[known])
