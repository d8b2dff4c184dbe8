"""Isopotential, autocorrelation and isointegral maps, the vulnerability index, and limited lead sets."""

from cardiomap.maps.autocorrelation import Autocorrelation, autocorrelate
from cardiomap.maps.isointegral import Integrals, count_extrema, integrate
from cardiomap.maps.isopotential import standard_times_ms
from cardiomap.maps.limited_leads import choose_sites
from cardiomap.maps.vulnerability import Matches, departure_map, vulnerability_index, vulnerability_map

__all__ = [
    "Autocorrelation",
    "Integrals",
    "Matches",
    "autocorrelate",
    "choose_sites",
    "count_extrema",
    "departure_map",
    "integrate",
    "standard_times_ms",
    "vulnerability_index",
    "vulnerability_map",
]
