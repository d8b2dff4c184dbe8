"""Fast hearts are slowed down to an adult's pace, analysed by the same rules, and sped up again.

The tempo is how many times shorter a heart's waves are than an adult's. No sample changes: only the clock does.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
from scipy import ndimage

from cardiomap.beats.boundaries import find_qrs
from cardiomap.beats.mains import STRETCH_S
from cardiomap.beats.settings import BOUNDARIES, P_BOUNDARIES, Settings, Species
from cardiomap.beats.shapes import INDEPENDENT_LEADS
from cardiomap.core import Beat, BeatSeries, FloatArray, IntArray, Recording
from cardiomap.core.quantiles import median, quantile
from cardiomap.core.smoothing import gaussian, running_median

# Choices by physiology. validation/signals.py checks them on human ECGs played faster, not on animals.

TEMPOS: dict[Species, float] = {
    "adult": 1.0,
    "pig": 1.3,
    "dog": 1.7,
    "infant": 2.0,
    "rabbit": 2.7,
    "rat": 4.5,
    "mouse": 7.5,
}
FASTEST_HUMAN = 2.6
_ADULT_QRS_MS, _ADULT_INTERVAL_MS = 90.0, 700.0
LOWEST_RATE_HZ = 50.0  # An adult's QRS then has only about five samples.
_MOST_PROBES = 3
_SHORTEST_INTERVAL_MS, _LONGEST_INTERVAL_MS = 60.0, 600.0
# An adult's QRS is seldom under 60 ms. Above 200 a minute, one under 80 ms counts as a small heart's too.
NARROW_MS, _NARROW_IF_RACING_MS, _RACING_MS = 60.0, 80.0, 300.0
# Anything shorter, as a share of the cycle, is a pacing spike.
_LEAST_QRS_SHARE, _SPIKE_MS = 0.045, 2.0
# Smoothing in ms, and the least slope of a beat as a share of the usual one: for a mouse whose beats vary with its
# breathing, for a heart with steep T waves, and for a noisy infant.
_TRIALS = ((2.5, 0.35), (2.5, 0.6), (6.0, 0.6))
_ALIKE, _ONE_WAY = 0.7, 0.55  # Limits of `_are_alike` and `_is_monotonic`.

Timed = TypeVar("Timed", Recording, Beat, BeatSeries, Settings)


def stretched(value: Timed, factor: float) -> Timed:
    """The same with every time `factor` times as long."""
    if factor == 1:
        return value
    changes: dict[str, Any] = {}
    if isinstance(value, Recording | Beat):
        changes["sampling_rate_hz"] = value.sampling_rate_hz / factor
    if isinstance(value, Beat | Settings):
        changes |= stretched_times({name: getattr(value, name) for name in BOUNDARIES + P_BOUNDARIES}, factor)
    if isinstance(value, Beat):
        changes["start_ms"] = factor * value.start_ms
    if isinstance(value, BeatSeries):
        changes["times_s"] = factor * value.times_s
    return replace(value, **changes)


def stretched_times(times: Mapping[str, float | None], factor: float) -> dict[str, float | None]:
    return {name: None if time is None else factor * time for name, time in times.items()}


def choose_tempo(recording: Recording, species: Species | None) -> float:
    """That of the species, unless the heart is plainly faster; without a species, the heart's own or an adult's."""
    usual = TEMPOS[species or "adult"]
    own = 1.0 if species == "adult" else _own_tempo(recording)
    tempo = own if own > 1.3 * usual else usual
    return max(min(tempo, recording.sampling_rate_hz / LOWEST_RATE_HZ), 1.0)


def _own_tempo(recording: Recording) -> float:
    rate_hz = recording.sampling_rate_hz
    length = min(round(STRETCH_S * rate_hz), recording.n_samples)
    count = _MOST_PROBES if recording.n_samples >= _MOST_PROBES * length else 1
    rows = slice(None, None, -(-recording.n_leads // INDEPENDENT_LEADS))
    tempos: list[float] = []
    for start in (k * (recording.n_samples - length) // (2 * count) for k in range(1, 2 * count, 2)):
        tempos.append(_tempo_of(recording.read_samples(start, start + length, np.float32)[rows], rate_hz))
        if tempos.count(1.0) > count / 2:
            return 1.0
    return float(median(tempos))


def _tempo_of(block: FloatArray, rate_hz: float) -> float:
    """From the rate and the QRS duration if the beats are fast, regular and narrow; else 1."""
    block, per_ms = block[~np.isnan(block).any(axis=1)], rate_hz / 1000
    if not len(block):
        return 1.0
    block = _without_hum(block, rate_hz)
    if reach := int(_SPIKE_MS * per_ms + 0.25):
        block = running_median(block, reach)
    for sigma_ms, least in _TRIALS:
        if (peaks := _regular_peaks(block, per_ms, sigma_ms, least)) is None:
            continue
        if not len(peaks):
            break
        # Remove baseline wander first, or the steepest slope jumps between the upstroke and the downstroke.
        level = block - gaussian(block, 0.3 * float(median(np.diff(peaks))), mode="nearest")
        peaks = _regular_peaks(level, per_ms, sigma_ms, least)
        if peaks is not None and len(peaks) and _are_alike(cuts := _cycles(level, peaks)):
            return _tempo_of_beat(cuts.mean(axis=1), per_ms)
    return 1.0


def _without_hum(block: FloatArray, rate_hz: float) -> FloatArray:
    """Hum is as steep as a mouse's QRS and hides it. Unlike a harmonic of the beats, its line stands alone."""
    hz, spectra = np.fft.rfftfreq(block.shape[1], 1 / rate_hz), np.fft.rfft(block)
    sizes = np.abs(spectra).sum(axis=0) * (hz > 30)
    line = np.abs(hz - hz[sizes.argmax()]) < 1.5
    alone = sizes.max() > 1.5 * sizes[~line].max(initial=0)
    return np.fft.irfft(spectra * ~line, block.shape[1]) if alone else block


def _cycles(block: FloatArray, peaks: IntArray) -> FloatArray:
    """Leads × beats × samples, with each peak in the middle."""
    half = round(median(np.diff(peaks))) // 2
    return block[:, peaks[1:-1, None] + np.arange(-half, half)].astype(float)


def _are_alike(cuts: FloatArray) -> bool:
    """Whether successive cycles match. Noise, or a wide QRS's two slopes, can give regular peaks that do not."""
    interval = cuts.shape[2]
    slopes = gaussian(cuts, interval / 60, order=1)[..., interval // 4 : -(interval // 4)]
    alike = (slopes[:, 1:] * slopes[:, :-1]).sum(axis=(0, 2)) / ((slopes**2).sum(axis=(0, 2)).mean() + 1e-30)
    return bool(median(alike) > _ALIKE)


def _tempo_of_beat(beat: FloatArray, per_ms: float) -> float:
    """`beat` is one whole cycle."""
    lags, interval_ms = np.arange(beat.shape[1]) - beat.shape[1] // 2, beat.shape[1] / per_ms
    slower = np.sqrt(_ADULT_INTERVAL_MS / interval_ms)
    for _ in range(2):
        times_ms = lags / per_ms * slower
        onset, end = find_qrs(beat, times_ms, 0.0)
        qrs_ms = np.inf if onset is None or end is None else (end - onset) / slower
        slower = np.sqrt(_ADULT_INTERVAL_MS / interval_ms * max(_ADULT_QRS_MS / qrs_ms, 1))
        if qrs_ms > _ADULT_QRS_MS:
            slower = _ADULT_INTERVAL_MS / interval_ms
    if onset is None or end is None or _is_monotonic(beat[:, (times_ms >= onset) & (times_ms <= end)]):
        return 1.0
    narrow_ms = _NARROW_IF_RACING_MS if interval_ms < _RACING_MS else NARROW_MS
    # However wide noise makes the QRS look, the slowed beats must lie further apart than a beat and its T wave.
    slower = max(slower, _LONGEST_INTERVAL_MS / interval_ms * 0.8)
    return float(slower) if _LEAST_QRS_SHARE * interval_ms < qrs_ms < narrow_ms else 1.0


def _is_monotonic(wave: FloatArray) -> bool:
    """True for one slope of a broad wave, and false for a QRS, which returns to its level."""
    return bool(np.linalg.norm(wave[:, -1:] - wave[:, :1]) >= _ONE_WAY * np.linalg.norm(np.ptp(wave, axis=1)))


def _regular_peaks(block: FloatArray, per_ms: float, sigma_ms: float, least: float) -> IntArray | None:
    """The samples of steepest slope if they are fast and regular; empty if they are slow, and None if unclear."""
    sigma = max(sigma_ms * per_ms, 0.6)
    power = gaussian(block, sigma, order=1, mode="nearest") ** 2
    power /= power.mean(axis=1, keepdims=True) + 1e-30
    speed = np.sqrt(gaussian(power.mean(axis=0), 2 * sigma))
    usual = median(ndimage.maximum_filter1d(speed, round(_LONGEST_INTERVAL_MS * per_ms)))
    tops = speed == ndimage.maximum_filter1d(speed, 2 * round(_SHORTEST_INTERVAL_MS * per_ms) + 1)
    peaks = np.flatnonzero(tops & (speed > least * usual))
    if not usual > 2 * quantile(speed, 0.3):
        return None
    intervals = np.diff(peaks)
    if len(peaks) < 6 or (middle := median(intervals)) >= _LONGEST_INTERVAL_MS * per_ms:
        return peaks[:0]
    # Most intervals, by count and by duration, must be near the median: a notched QRS gives short and long in turn.
    near = np.abs(np.log(intervals / middle)) < 0.5
    regular = near.mean() > 0.6 and intervals[near].sum() > 0.6 * len(speed)
    inside = (peaks >= middle / 2) & (peaks < len(speed) - middle / 2)
    return peaks[inside] if regular and middle > _SHORTEST_INTERVAL_MS * per_ms and inside.sum() > 4 else None
