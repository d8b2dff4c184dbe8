"""Isopotential, autocorrelation and isointegral maps."""

from cardiomap.maps.autocorrelation import Autocorrelation, autocorrelate
from cardiomap.maps.isointegral import Integrals, count_extrema, integrate
from cardiomap.maps.isopotential import standard_times_ms

__all__ = ["Autocorrelation", "Integrals", "autocorrelate", "count_extrema", "integrate", "standard_times_ms"]
