"""How the signal of each site is made from the leads."""

from dataclasses import dataclass

import numpy as np

from cardiomap.core import Beat, BoolArray, FloatArray
from cardiomap.core.arrays import zeroed
from cardiomap.core.value import Value

# Beats are averaged in single precision, so differences below this share of a lead are rounding.
_RESOLUTION = 1e-6


@dataclass(frozen=True, eq=False, kw_only=True)
class Montage(Value):
    """The weighted sums of leads that give the Laplacian at each site.

    Parameters
    ----------
    sites
        The names of the rows of `matrix`.
    leads
        The names of its columns.
    matrix
        Sites × leads. The row of a site that has no signal is zero.
    estimates
        For each site: `output`, `surface`, or the name of a ring estimate.
    units
        The unit of each site's signal.
    edge
        True for each site that the electrodes do not surround, whose estimate is less sure.
    missing
        Site → why it has no signal.
    """

    sites: tuple[str, ...]
    leads: tuple[str, ...]
    matrix: FloatArray
    estimates: tuple[str, ...]
    units: tuple[str, ...]
    edge: BoolArray
    missing: dict[str, str]

    def apply(self, beat: Beat) -> tuple[FloatArray, FloatArray]:
        """Sites × samples, and the RMS noise of each site. Both are NaN where a lead is missing or bad."""
        used = beat.select(self.leads)
        bad = np.array([name in used.bad_leads for name in self.leads], bool)
        leads_mv = np.where(bad[:, None], np.nan, used.signals_mv)
        floor_mv = _RESOLUTION * np.abs(leads_mv).max(axis=1)
        variance = zeroed(used.noise_mv**2 + floor_mv**2)
        signals = self.mix(leads_mv)
        return signals, np.where(np.isnan(signals[:, 0]), np.nan, np.sqrt(self.matrix**2 @ variance))

    def mix(self, leads_mv: FloatArray) -> FloatArray:
        """Sites × samples from leads × samples. A lead with a gap spoils only the sites that use it."""
        gapped = np.isnan(leads_mv).any(axis=1)
        signals = self.matrix @ (zeroed(leads_mv) if gapped.any() else leads_mv)
        signals[self.matrix[:, gapped].any(axis=1) | ~self.matrix.any(axis=1)] = np.nan
        return signals
