"""The fiducial point from which moments count: the R peak of lead II."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cardiomap.core import Beat, FloatArray
from cardiomap.core.leads import derive_lead
from cardiomap.core.peaks import peak_offset
from cardiomap.laplacian.moments import smooth

Reference = Literal["r_peak", "negative_peak", "beat"]
REFERENCES = {
    "r_peak": "the R peak of lead II",
    "negative_peak": "the negative peak of lead II",
    "beat": "time zero of the beat",
}

_SMOOTHING_MS = 2.0  # Our choice, against noise on the peak.
_USUAL_HALF_QRS_MS, _WIDEST_HALF_QRS_MS = 70.0, 200.0  # By physiology, for a QRS without boundaries.
_LEAST_R = 0.25  # Share of the negative peak. A smaller R wave is too blunt to time; our choice.


@dataclass(frozen=True)
class Fiducial:
    reference: Reference
    zero_ms: float
    """The time in the beat from which moments count."""
    centre_ms: float
    """The time in the beat around which windows lie. It differs only in a single beat without lead II."""
    qrs_ms: tuple[float, float]
    cover_ms: tuple[float, float]
    """What a window must hold: the QRS, or a generous stretch where its boundaries were not found."""
    lead_ii: dict[str, float]
    """Lead → its weight in lead II; empty if there is none."""


def find_fiducial(beat: Beat, *, alone: bool = False) -> Fiducial:
    """Without lead II, times count from the beat's zero. A beat that is `alone` may have its QRS anywhere."""
    good, times = beat.good(), beat.times_ms
    onset, end = beat.qrs_onset_ms, beat.qrs_end_ms
    centre = 0.0
    if alone:
        inside = slice(None) if onset is None or end is None else (times >= onset) & (times <= end)
        centre = float(times[inside][(good.signals_mv[:, inside] ** 2).sum(axis=0).argmax()])
    qrs_ms = (
        centre - _USUAL_HALF_QRS_MS if onset is None else onset,
        centre + _USUAL_HALF_QRS_MS if end is None else end,
    )
    widest = (float(times[0]), float(times[-1])) if alone else (-_WIDEST_HALF_QRS_MS, _WIDEST_HALF_QRS_MS)
    cover_ms = (widest[0] if onset is None else onset, widest[1] if end is None else end)
    if derived := derive_lead(good.lead_names, "II"):
        weights = {name: float(each) for name, each in zip(good.lead_names, derived[1], strict=True) if each}
        signal = lead_ii(beat, weights)
        in_qrs = signal[(times >= qrs_ms[0]) & (times <= qrs_ms[1])]
        upright = in_qrs.max() >= _LEAST_R * -in_qrs.min()
        for sign in (1, -1) if upright else (-1,):
            if np.isfinite(peak := peak_ms(sign * signal, times, qrs_ms)):
                reference: Reference = "r_peak" if sign > 0 else "negative_peak"
                return Fiducial(reference, peak, peak, qrs_ms, cover_ms, weights)
    return Fiducial("beat", 0.0, centre, qrs_ms, cover_ms, {})


def lead_ii(beat: Beat, weights: dict[str, float]) -> FloatArray:
    return np.array(list(weights.values())) @ beat.select(weights).signals_mv


def peak_ms(signal: FloatArray, times_ms: FloatArray, within_ms: tuple[float, float]) -> float:
    """The time of the highest point, finer than a sample; NaN if the signal still rises at an end of the stretch."""
    step = times_ms[1] - times_ms[0]
    inside = (times_ms >= within_ms[0]) & (times_ms <= within_ms[1])
    values = smooth(signal, _SMOOTHING_MS / step)[inside]
    if len(values) < 3 or not 0 < (top := int(values.argmax())) < len(values) - 1:
        return np.nan
    return float(times_ms[inside][top] + step * peak_offset(*values[top - 1 : top + 2]))
