"""Whether the atria or the ventricles drive a rhythm, by the signs that a reader of an ECG looks for."""

from dataclasses import dataclass

import numpy as np

from cardiomap.core.quantiles import median
from cardiomap.organization import cycle, recurrence, waves
from cardiomap.organization.settings import Activity
from cardiomap.organization.waves import TACHYCARDIA_S, Complexes
from cardiomap.organization.windows import AnalysisWindow

# Developed on Chapman records and five ventricular tachycardias (validation/organization.py).

# The `contrast` that distinct QRS complexes need. Ventricular tachycardia can nearly reach the first; slow beats of one
# shape need only the second.
_LEAST_CONTRAST, _LEAST_CONTRAST_IF_SLOW = 8.0, 4.0
_LEAST_CLEAR = 0.35  # Share of the time outside the QRS.
# Of the steep part. These are QRS durations of about 115 and 100 ms.
_WIDE_S, _NEARLY_WIDE_S = 0.085, 0.075
_FAST_S = 60 / 90
_STEADY, _SAME_SHAPES, _CAPTURED = 0.04, 0.7, 0.75  # A change of RR; a share of the beats; a ratio of widths.
_BEFORE_QRS_S, _P_WAVE_RISE = (0.04, 0.2), 2.0
_REMEDY = "Look at the strip, and set organization.activity."


@dataclass(frozen=True)
class Choice:
    """Whether to analyse the atria or the ventricles, why, and any doubt about that."""

    activity: Activity
    reason: str
    doubt: str | None = None


def choose_activity(window: AnalysisWindow, complexes: Complexes) -> Choice:
    """A fast rhythm of wide complexes is ventricular unless there is a sign that the atria drive it."""
    counts = np.sort(np.bincount(window.groups[window.groups >= 0], minlength=2))
    slow = complexes.interval_s > TACHYCARDIA_S and complexes.scatter < 0.2
    slow &= counts[-1] * complexes.interval_s > 0.7 * window.duration_s
    if complexes.contrast < (_LEAST_CONTRAST_IF_SLOW if slow else _LEAST_CONTRAST):
        conducted_alike = counts[-1] == len(window.beats) > 2 and not _steady(window)
        doubt = (
            f"Beats of one shape come irregularly, as also in atrial fibrillation with a wide QRS. {_REMEDY}"
        )
        return Choice(
            "ventricular", "there are no distinct QRS complexes", doubt if conducted_alike else None
        )
    if complexes.clear.mean() < _LEAST_CLEAR:
        return Choice("ventricular", "the QRS complexes fill most of the time")
    conducted = Choice("atrial", "atrial waves can be seen between the QRS complexes")
    if not (complexes.interval_s < _FAST_S and complexes.width_s > _NEARLY_WIDE_S):
        return conducted
    wide = complexes.width_s > _WIDE_S
    if wide and counts[-2:].sum() < _SAME_SHAPES * len(window.beats):
        return Choice("ventricular", "the QRS complexes are wide and fast, and change in shape")
    if not _steady(window):
        return conducted
    if wide and _has_capture_beats(window, complexes):
        return Choice(
            "ventricular", "narrower capture or fusion beats interrupt wide, fast and regular complexes"
        )
    if sign := _atrial_sign(window, complexes):
        unclear = wide and complexes.interval_s < waves.RESTING_S
        doubt = f"The QRS is wide and fast, so this may be a ventricular tachycardia. {_REMEDY}"
        return Choice("atrial", sign, doubt if unclear else None)
    doubt = f"It is unclear whether the tachycardia is ventricular or is conducted from the atria. {_REMEDY}"
    if wide:
        return Choice(
            "ventricular",
            "the QRS complexes are wide, fast and regular, and no atrial wave precedes them",
            doubt,
        )
    return Choice(
        "atrial", "the QRS complexes are not quite wide, although no atrial wave precedes them", doubt
    )


def _steady(window: AnalysisWindow) -> bool:
    """Whether most RR intervals are like the next: true despite capture beats, and false in atrial fibrillation."""
    changes = np.abs(np.diff(np.log(np.diff(window.beats))))
    return bool(len(changes) and median(changes) < _STEADY)


def _has_capture_beats(window: AnalysisWindow, complexes: Complexes) -> bool:
    # A beat that the window cuts through looks narrow.
    return bool((complexes.widths_s[1:-1] < _CAPTURED * complexes.width_s).any())


def _atrial_sign(window: AnalysisWindow, complexes: Complexes) -> str | None:
    rate_hz, shown = window.rate_hz, complexes.clear
    isolated = waves.isolate(window.signals_mv[window.scored], rate_hz, "atrial", shown)
    by_lead = recurrence.autocorrelation(recurrence.normalise(isolated, shown, rate_hz), shown)
    if cycle.flutter_cycle_s(by_lead, rate_hz, complexes):
        return "flutter waves continue between the QRS complexes"
    # A P wave is a new rise in the median beat once the T wave has passed its peak.
    length = window.samples(complexes.interval_s)
    before = window.beats[window.beats >= length, None] + np.arange(-length, 0)
    size = np.linalg.norm(median(isolated[:, before], axis=1), axis=0)
    if not size.any():
        return None
    onset = np.flatnonzero(size)[-1]
    nearest, furthest = (onset - window.samples(each) for each in _BEFORE_QRS_S)
    after_t = np.flatnonzero(waves.t_waves(window, complexes)[before].mean(axis=0) < 0.5)
    if not len(after_t):
        return None
    peaks = cycle.local_maxima(size)
    lull = max(after_t[0] - window.samples(0.04), 0)
    for peak in peaks[(peaks >= max(furthest, after_t[0])) & (peaks <= nearest)]:
        if size[peak] > _P_WAVE_RISE * size[lull:peak].min():
            return "a P wave precedes each QRS"
    return None
