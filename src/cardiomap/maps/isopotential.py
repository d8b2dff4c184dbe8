"""Time-standardised isopotential maps, and the path of their extrema."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cardiomap.core import AnalysisError, Beat, FloatArray
from cardiomap.core.value import Value

Interval = Literal["qrs", "stt", "qrst", "p"]


@dataclass(frozen=True, eq=False, kw_only=True)
class ExtremumPath(Value):
    """One entry a map."""

    values_mv: FloatArray
    points_mm: FloatArray
    """On the unrolled torso; NaN without electrode positions."""
    leads: tuple[str, ...]
    """The lead that is most extreme."""


def span_ms(beat: Beat, interval: Interval) -> tuple[float, float]:
    """Start and end of the QRS, the ST-T, the QRST or the P wave."""
    if interval == "p":
        if beat.p_onset_ms is None or beat.p_end_ms is None:
            raise AnalysisError(
                "The beat has no P wave. Give one with --set beats.p_onset_ms=MS and beats.p_end_ms=MS."
            )
        return beat.p_onset_ms, beat.p_end_ms
    onset, end = beat.qrs_ms
    if interval == "qrs":
        return onset, end
    if beat.t_end_ms is None:
        raise AnalysisError("The beat has no T wave with a clear end. Give one with --set beats.t_end_ms=MS.")
    return onset if interval == "qrst" else end, beat.t_end_ms


def standard_times_ms(beat: Beat, interval: Interval = "qrs", count: int = 21) -> FloatArray:
    """Give the times of the time-standardised maps, equally spaced from the start of an interval to its end.

    Parameters
    ----------
    beat
        A beat that has the interval's boundaries.
    interval
        `p`, `qrs`, `stt` or `qrst`.
    count
        The number of maps.

    Returns
    -------
    numpy.ndarray
        The times in ms, as `Beat.at` takes them.

    References
    ----------
    Kozlíková and Trnka (2014).
    """
    return np.linspace(*span_ms(beat, interval), count)


def potentials_at(beat: Beat, interval: Interval, times_ms: FloatArray) -> FloatArray:
    """Leads × times, above the interval's `zero_level`."""
    return beat.at(times_ms) - zero_level(beat, interval)


def zero_level(beat: Beat, interval: Interval) -> FloatArray | float:
    """The P wave is small and may start on a U wave, so its zero is the mean of the 10 ms before it."""
    if interval != "p":
        return 0.0
    before_ms = np.maximum(span_ms(beat, "p")[0] - np.arange(1, 11), beat.start_ms)
    return beat.at(before_ms).mean(axis=1, keepdims=True)


def path_of_extremum(
    leads_mv: FloatArray,
    lead_names: tuple[str, ...],
    sign: int,
    fine: tuple[FloatArray, FloatArray] | None = None,
) -> ExtremumPath:
    """Follow the maximum (`sign` 1) or minimum (-1) through leads × maps.

    `fine` holds points of the unrolled torso and the matrix that takes the leads to them.
    """
    leads = tuple(lead_names[row] for row in (sign * leads_mv).argmax(axis=0))
    points = np.full((len(leads_mv), 2), np.nan) if fine is None else fine[0]
    values = leads_mv if fine is None else fine[1] @ leads_mv
    places = (sign * values).argmax(axis=0)
    extremes = values[places, np.arange(len(places))]
    return ExtremumPath(values_mv=extremes, points_mm=points[places], leads=leads)
