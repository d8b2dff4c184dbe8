"""A quick test of whether a recording holds an arrhythmia at all."""

from dataclasses import replace

import numpy as np

from cardiomap.beats import Cleaned
from cardiomap.core import AnalysisError, BeatSeries, FloatArray
from cardiomap.organization.rhythm import find_waves
from cardiomap.organization.waves import RESTING_S, TACHYCARDIA_S
from cardiomap.organization.windows import WINDOW_S, AnalysisWindow, read_window, window_starts

# Our choices, scored by validation/organization_skipping.py.

_MOST_LEADS, _VEST_LEADS = 32, 8
_SPREAD_PROBES = 3
_SPIKE_TO_QRS_S = 0.3


def plain_rhythm(cleaned: Cleaned, series: BeatSeries | None) -> str | None:
    """A description of the rhythm if it is sinus, paced or otherwise slow and regular; else None.

    It reads the windows with the most, the fewest and the most irregular beats, and a few others.
    """
    if series is None:
        return None
    if len(good := cleaned.good_leads) > _MOST_LEADS:
        # A few leads from all over a vest tell as much as all of them.
        cleaned = replace(cleaned, coarse=cleaned.coarse.select(good[:: len(good) // _VEST_LEADS]))
    found = []
    for start_s in _probes(series.times_s, cleaned.recording.duration_s):
        try:
            found.append(_describe(read_window(cleaned, series, start_s, WINDOW_S), cleaned.spikes_s))
        except AnalysisError:
            continue
    plain = [each for each in found if each]
    # These are the most abnormal windows, so in a long recording allow one to be an artefact.
    allowed = 1 if len(found) > _SPREAD_PROBES else 0
    if not plain or len(found) - len(plain) > allowed:
        return None
    return max(sorted(plain), key=plain.count)


def _probes(times_s: FloatArray, duration_s: float) -> FloatArray:
    starts_s = window_starts(duration_s, WINDOW_S, WINDOW_S)
    if len(starts_s) <= _SPREAD_PROBES:
        return starts_s
    first, last = np.searchsorted(times_s, [starts_s, starts_s + WINDOW_S])
    # Compare each interval with the one two beats before, so that a bigeminy counts as regular.
    intervals_s = np.diff(times_s)
    changes = np.minimum(np.abs(np.log(intervals_s[2:] / intervals_s[:-2])), 0.15)
    totals = np.pad(np.cumsum(changes), (4, 0))
    irregularity = (totals[last] - totals[first]) / np.maximum(last - first, 1)
    odd = [(last - first).argmax(), (last - first).argmin(), *np.argsort(irregularity)[-2:]]
    spread = np.linspace(0, len(starts_s) - 1, _SPREAD_PROBES).astype(int)
    return starts_s[np.union1d(odd, spread)]


def _describe(window: AnalysisWindow, spikes_s: FloatArray) -> str | None:
    complexes, _, atrial = find_waves(window)
    if (atrial and atrial.flutter_s) or not complexes.interval_s > TACHYCARDIA_S / 2:
        return None
    if atrial and atrial.has_p_waves:
        return "a uniform P wave before each beat"
    if atrial and complexes.regular and complexes.interval_s > RESTING_S:
        return "regular beats at a resting rate"
    beats_s = window.start_s + window.beats / window.rate_hz
    paced = np.searchsorted(spikes_s, beats_s + 0.05) > np.searchsorted(spikes_s, beats_s - _SPIKE_TO_QRS_S)
    return "paced beats" if paced.mean() > 0.5 and complexes.interval_s > TACHYCARDIA_S else None
