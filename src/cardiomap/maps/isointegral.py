"""Isointegral maps (Martinka and Kozlíková 2005), and the count of their extrema (Gardner and others 1986)."""

from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from cardiomap.core import Beat, FloatArray
from cardiomap.core.sampling import area
from cardiomap.core.value import Value
from cardiomap.maps.isopotential import Interval, span_ms, zero_level


@dataclass(frozen=True, eq=False, kw_only=True)
class Integrals(Value):
    """Isointegral maps, with one value for each site.

    Parameters
    ----------
    sites
        The names of the sites.
    qrs_mv_ms
        The integral over the QRS.
    stt_mv_ms, qrst_mv_ms
        The integrals from QRS end and from QRS onset to T end; None without a T end.
    p_mv_ms
        The integral of the P wave above the level just before its onset; None unless it was asked for.

    References
    ----------
    Martinka and Kozlíková (2005).
    """

    sites: tuple[str, ...]
    qrs_mv_ms: FloatArray
    stt_mv_ms: FloatArray | None
    qrst_mv_ms: FloatArray | None
    p_mv_ms: FloatArray | None = None

    def through(self, matrix: FloatArray, sites: tuple[str, ...]) -> "Integrals":
        """At other sites, to which `matrix` takes these."""
        maps = {name: each for name, each in vars(self).items() if name != "sites" and each is not None}
        return replace(self, sites=sites, **{name: matrix @ each for name, each in maps.items()})


def integrate(beat: Beat, *, p_wave: bool = False) -> Integrals:
    """Integrate each lead over the QRS, the ST-T and the QRST, by trapezoids that end exactly on the boundaries.

    Parameters
    ----------
    beat
        With its boundaries.
    p_wave
        Whether to integrate over the P wave too.

    Returns
    -------
    Integrals
        In mV·ms, one value a lead.
    """
    qrs, stt = _area(beat, "qrs"), None if beat.t_end_ms is None else _area(beat, "stt")
    return Integrals(
        sites=beat.lead_names,
        qrs_mv_ms=qrs,
        stt_mv_ms=stt,
        qrst_mv_ms=None if stt is None else qrs + stt,
        p_mv_ms=_area(beat, "p") if p_wave else None,
    )


def _area(beat: Beat, interval: Interval) -> FloatArray:
    signals_mv = beat.signals_mv - zero_level(beat, interval)
    return area(signals_mv, beat.times_ms, span_ms(beat, interval))


def count_extrema(grid: FloatArray, *, wraps: bool = True, prominence: float = 0.1) -> int:
    """Count the maxima and minima of a map. Three or more make it multipolar.

    Parameters
    ----------
    grid
        The map, rows × columns.
    wraps
        Whether the columns go all round the torso, so that the last lies beside the first.
    prominence
        An extremum counts only if it differs by this share of the map's range from the saddle that joins it to a
        greater one. This rule is ours.

    Returns
    -------
    int
        Maxima plus minima; 0 for a flat map.
    """
    least = prominence * float(np.ptp(grid))
    return _count_peaks(grid, wraps, least) + _count_peaks(-grid, wraps, least) if np.ptp(grid) > 0 else 0


def _count_peaks(grid: FloatArray, wraps: bool, least: float) -> int:
    """Count the peaks by prominence: going down the values, a peak ends where its region meets a higher one's."""
    n_rows, n_columns = grid.shape
    higher: dict[tuple[int, int], tuple[int, int]] = {}

    def summit(cell: tuple[int, int]) -> tuple[int, int]:
        while higher[cell] != cell:
            cell = higher[cell]
        return cell

    count = 1
    for cell in sorted(product(range(n_rows), range(n_columns)), key=lambda cell: -grid[cell]):
        around = product(range(cell[0] - 1, cell[0] + 2), range(cell[1] - 1, cell[1] + 2))
        near = {(row, column % n_columns if wraps else column) for row, column in around}
        summits = sorted({summit(each) for each in near if each in higher}, key=lambda each: -grid[each])
        higher[cell] = summits[0] if summits else cell
        for lower in summits[1:]:
            count += bool(grid[lower] - grid[cell] > least)
            higher[lower] = summits[0]
    return count
