"""How long a cycle lasts, roughly. The spectrum then gives the exact value."""

import numpy as np

from cardiomap.core import FloatArray, IntArray
from cardiomap.organization.waves import RESTING_S, Complexes

# The ranges are by physiology. The correlations were tuned on Chapman records (validation/organization.py).

_FLUTTER_S = (0.155, 0.34)
_FIBRILLATION_S = (0.11, 0.45)
# The autocorrelation that flutter needs. It is higher in a tachycardia, whose P and T waves may mimic 2:1 flutter.
_CLEAR_WAVES, _CLEAR_WAVES_AT_REST = 0.75, 0.63
_NEARLY_AS_HIGH = 0.6  # Share of the highest peak.


def flutter_cycle_s(by_lead: FloatArray, rate_hz: float, complexes: Complexes) -> float | None:
    """The cycle of flutter waves that run on between the QRS complexes, from each lead's autocorrelation.

    They must repeat after one cycle and after two, in two leads. The parts of the waves that the QRS
    leaves in view are enough for that, also in 2:1 conduction.
    """
    lags = np.arange(*_FLUTTER_S, 0.002) * rate_hz
    repeats = np.min([by_lead[:, np.rint(count * lags).astype(int)] for count in (1, 2)], axis=0)
    evidence = np.sort(repeats, axis=0)[-2:].mean(axis=0)
    ratios = complexes.interval_s * rate_hz / lags
    at_rest = complexes.interval_s > RESTING_S
    possible = ratios > (2.5 if at_rest else 1.4)
    if complexes.regular:
        possible &= np.abs(ratios / np.maximum(np.rint(ratios), 1) - 1) < 0.04
    evidence = np.pad(np.where(possible, evidence, 0), 1)
    if evidence.max() < (_CLEAR_WAVES_AT_REST if at_rest else _CLEAR_WAVES):
        return None
    return float(lags[_first_high_peak(evidence, 1, len(lags)) - 1] / rate_hz)


def atrial_cycle_s(by_lead: FloatArray, rate_hz: float) -> float:
    """The cycle of waves that the ventricles do not follow, from the leads in which they repeat best."""
    first, last = (round(lag_s * rate_hz) for lag_s in _FIBRILLATION_S)
    weights = np.clip(by_lead[:, first:last].max(axis=1), 0.01, 1) ** 4
    return _first_high_peak(weights @ by_lead, first, last) / rate_hz


def ventricular_cycle_s(correlation: FloatArray, rate_hz: float, longest_s: float) -> float:
    first, last = round(_FIBRILLATION_S[0] * rate_hz), round(longest_s * rate_hz)
    return _first_high_peak(correlation, first, last) / rate_hz


def may_hide_flutter(complexes: Complexes) -> bool:
    """Whether the ventricular rate is that of flutter conducted 2:1."""
    return complexes.regular and 2 * _FLUTTER_S[0] <= complexes.interval_s <= RESTING_S


def local_maxima(values: FloatArray) -> IntArray:
    return 1 + np.flatnonzero((values[1:-1] > values[:-2]) & (values[1:-1] >= values[2:]))


def _first_high_peak(correlation: FloatArray, first: int, last: int) -> int:
    """The first peak that is nearly the highest, since multiples of a cycle correlate about as well as it does."""
    part = correlation[first - 1 : last + 2]
    peaks = local_maxima(part)
    if not len(peaks) or part[peaks].max() <= 0:
        return first + int(part[1:].argmax())
    return first - 1 + int(peaks[part[peaks] >= _NEARLY_AS_HIGH * part[peaks].max()][0])
