"""How far the heart rate varies, and how far an automatic interval may be from the truth."""

import math
from collections.abc import Iterable, Mapping, Sequence

import numpy as np

from cardiomap.beats.boundaries import OnGrid, speed_beside, t_end_readings
from cardiomap.beats.intervals import from_onset_ms
from cardiomap.beats.shapes import INDEPENDENT_LEADS
from cardiomap.core import Beat, FloatArray
from cardiomap.core.arrays import zeroed
from cardiomap.core.leads import TWELVE_LEADS, standard_name
from cardiomap.core.quantiles import quantile

# The terms of the 95 % margin, in ms for a unit of each source, are added in quadrature. They were tuned against the
# cart's readings of two thirds of the Chapman records, also with noise added and leads left out.
_QRS_MS = {
    "least": 9.0,
    "slow_edges": 0.75,
    "noise": 700.0,
    "few_beats": 12.0,
    "few_leads": 30.0,
    "no_rest": 1000.0,
}
_QT_MS = {
    "least": 14.0,
    "flat": 2.3,
    "noise": 170.0,
    "few_beats": 20.0,
    "few_leads": 70.0,
    "crowded": 520.0,
    "apart": 1.0,
}
# A T wave that ends later than this share of the cycle meets the next P wave, or the next QRS.
_CROWDED, _CUT_OFF = 0.55, 0.75
_AT_REST = 0.12  # Share of the QRS's peak velocity, which only ventricular tachycardias exceeded beside it.


def margins_ms(
    leads: Beat,
    even: OnGrid,
    readings: Iterable[Sequence[float]],
    interval_ms: float | None,
    before_ms: float | None,
) -> dict[str, float]:
    """`qrs_end_ms` and `t_end_ms` → half the 95 % interval of the time from QRS onset to each.

    `leads` are those that the boundaries were found on, `even` is the same on the grid, and `readings` are
    those of the QRS. `interval_ms` is the time to the next beat, and `before_ms` that from the last.
    """
    onset, end = leads.qrs_ms
    limbs = sum(standard_name(name) in TWELVE_LEADS[:6] for name in leads.lead_names)
    independent = len(leads.lead_names) - max(limbs - 2, 0)
    shared = {
        "least": 1.0,
        "few_beats": leads.n_beats**-0.5,
        "few_leads": np.sqrt(max(1 / independent - 1 / INDEPENDENT_LEADS, 0)),
    }
    noise = float(np.linalg.norm(zeroed(leads.noise_mv)))
    height = float(np.linalg.norm(np.ptp(leads.signals_mv, axis=1)))
    slow_edges = sum(max(each) - min(each) for each in readings if each)
    no_rest = max(speed_beside(even, (onset, end)) - _AT_REST, 0)
    qrs_ms = _combined(_QRS_MS, **shared, slow_edges=slow_edges, noise=noise / height, no_rest=no_rest)
    margins = {"qrs_end_ms": qrs_ms}
    if leads.t_end_ms is not None:
        t_wave = leads.at(np.linspace(min(end + 40, leads.t_end_ms - 20), leads.t_end_ms, 50))
        t_height = np.linalg.norm(t_wave - t_wave[:, -1:], axis=0).max() + 1e-3 * height
        # A premature ventricular beat brings no P wave: that comes after the mean of the two intervals.
        qt_ms, after_ms = leads.t_end_ms - onset, interval_ms or np.inf
        cycle_ms = max(after_ms, (after_ms + (before_ms or 0)) / 2)
        crowded = max(qt_ms / cycle_ms - _CROWDED, qt_ms / after_ms - _CUT_OFF, 0)
        others = np.array(t_end_readings(even, (onset, end), interval_ms)) - leads.t_end_ms
        # Capped, so that one reading on another wave widens the interval, but it takes two to cause a doubt.
        apart = float(np.linalg.norm(np.clip(others, -120, 120)) / np.sqrt(max(len(others), 1)))
        margins["t_end_ms"] = _combined(
            _QT_MS, **shared, flat=height / t_height, noise=noise / t_height, crowded=crowded, apart=apart
        )
    return margins


def _combined(factors: Mapping[str, float], **sources: float) -> float:
    return math.hypot(*(factor * sources[name] for name, factor in factors.items()))


def accuracy_ms(beat: Beat, boundary: str, margins: Mapping[str, float]) -> tuple[float, float] | None:
    """The 95 % interval of `from_onset_ms`, if `margins` has one for it."""
    value, half = from_onset_ms(beat, boundary), margins.get(boundary)
    return None if value is None or half is None else (max(value - half, 0.0), value + half)


def rate_range_bpm(rr_s: FloatArray) -> FloatArray | None:
    """The 10th and 90th percentile of the beat-to-beat rate; None with fewer than two intervals."""
    rates = 60 / rr_s[np.isfinite(rr_s)]
    return np.array([quantile(rates, 0.1), quantile(rates, 0.9)]) if len(rates) > 1 else None
