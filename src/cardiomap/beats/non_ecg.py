"""Channels that are named like leads but hold no ECG: counters, sawteeth, triggers, sines and breathing."""

import numpy as np
from scipy import ndimage

from cardiomap.beats import coarse
from cardiomap.beats.quality import SHORTEST_RHYTHM_S
from cardiomap.core import BoolArray, FloatArray, Recording
from cardiomap.core.quantiles import median, quantile

# Our choices, scored by validation/signals.py on Chapman records with such channels added.

PROBE_S = 6.0
_MOST_RAMP_SAMPLES = 2000
# Limits of the slopes' crest factor, which is 1 for a sine, about 2 for noise, and 5 to 50 for an ECG.
_STEADY, _FEATURELESS, _CLEAR = 1.3, 2.5, 4.0
_SLOW_HZ = 1.0


def non_ecg_channels(recording: Recording) -> dict[str, str]:
    """Lead → reason, for those that hold no ECG in the middle of the recording, nor in its first and last quarter."""
    length = min(round(PROBE_S * recording.sampling_rate_hz), recording.n_samples)
    starts = [round(share * (recording.n_samples - length)) for share in (0.5, 0.15, 0.85)]
    found = _non_ecg_in(recording, starts[0], length)
    for start in starts[1:]:
        if found:
            found = {
                name: why for name, why in _non_ecg_in(recording, start, length).items() if name in found
            }
    return found


def _non_ecg_in(recording: Recording, start: int, length: int) -> dict[str, str]:
    block, rate_hz = recording.read_samples(start, start + length, np.float32), recording.sampling_rate_hz
    reasons, ramps = np.full(len(block), "", object), _are_ramps(block)
    if length >= SHORTEST_RHYTHM_S * rate_hz:
        slow, slow_hz = coarse.coarsen(block, rate_hz), rate_hz / coarse.step_of(rate_hz)
        crest, power = crest_factors(slow, slow_hz)
        frequency_hz = slow_hz / (2 * np.pi) * np.sqrt(power / (slow.var(axis=1) + 1e-30))
        # Ventricular flutter is a sine too, but in every lead.
        if (crest[~ramps] > _CLEAR).sum() > 0.3 * (~ramps & (power > 0)).sum():
            reasons[(crest < _FEATURELESS) & (frequency_hz < _SLOW_HZ)] = "a slow wave, such as breathing"
            reasons[crest < _STEADY] = "a steady oscillation"
        reasons[~(power > 0)] = ""
    reasons[ramps] = "a counter, a sawtooth or a trigger"
    pairs = zip(recording.lead_names, reasons, strict=True)
    return {name: f"not an ECG: {why}" for name, why in pairs if why}


def crest_factors(slow: FloatArray, rate_hz: float) -> tuple[FloatArray, FloatArray]:
    """For each lead of a coarse block: the crest factor of its slopes, and their mean square."""
    power = ndimage.uniform_filter1d(np.diff(slow) ** 2, max(round(0.1 * rate_hz), 1), mode="reflect")
    usual, high = (quantile(power, share, axis=1) for share in (0.4, 0.98))
    return np.sqrt(np.maximum(high, 0) / (np.maximum(usual, 0) + 1e-30)), power.mean(axis=1)


def _are_ramps(block: FloatArray) -> BoolArray:
    """Channels whose steps are nearly all equal: a steady ramp, or a level broken by jumps of its full range."""
    steps = np.diff(block[:, :_MOST_RAMP_SAMPLES])
    usual = np.sort(steps, axis=1)[:, steps.shape[1] // 2, None]
    ramps = ((np.abs(steps - usual) < 0.05 * np.abs(usual)).mean(axis=1) > 0.85) & (steps.shape[1] > 100)
    level = usual[:, 0] == 0
    if level.any():
        # A lead that is too small for its converter flickers between two values far more often.
        jumps = np.abs(block[:, 1:] - block[:, :-1])
        counts = (jumps > 0).sum(axis=1)
        for row in np.flatnonzero(level & (counts > 3) & (counts < 0.05 * block.shape[1])):
            ramps[row] = median(jumps[row, jumps[row] > 0]) > 0.4 * np.ptp(block[row])
    return ramps
