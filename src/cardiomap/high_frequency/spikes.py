"""Pacing spikes that are too faint to be seen in single beats."""

import numpy as np

from cardiomap.beats.spikes import are_spikes, find_pulses
from cardiomap.core import Beat, FloatArray

_SAME_MS = 4.0


def spikes_to_blank(beat: Beat, times_s: FloatArray, found_s: FloatArray) -> FloatArray:
    """The spikes at `found_s`, and in every beat those that show in the average.

    A spike of a few times the noise still has more high frequencies than the QRS.
    """
    good = beat.good()
    if not good.lead_names:
        return found_s
    spans, sharpness = find_pulses(good.signals_mv.astype(np.float32), beat.sampling_rate_hz, good.noise_mv)
    lags_s = beat.start_ms / 1000 + spans[are_spikes(sharpness)].mean(axis=1) / beat.sampling_rate_hz
    further_s = (times_s[:, None] + lags_s).ravel()
    before, after = (np.searchsorted(found_s, further_s + side * _SAME_MS / 1000) for side in (-1, 1))
    return np.sort(np.concatenate([found_s, further_s[before == after]]))
