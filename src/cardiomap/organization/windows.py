"""A few seconds of a recording: the part of them and the leads that hold a heart's signal."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from cardiomap.beats import Cleaned
from cardiomap.core import AnalysisError, BeatSeries, BoolArray, FloatArray, IntArray, LeadKind
from cardiomap.core.arrays import zeroed
from cardiomap.core.leads import find_standard
from cardiomap.core.quantiles import median, quantile
from cardiomap.core.sampling import bridge
from cardiomap.organization.settings import SHORTEST_S
from cardiomap.organization.spectra import spectrum

# Our choices, checked on the records of validation/organization.py.

WINDOW_S = 10.0
"""The length of a routine ECG, on which the score was calibrated."""
# A simulated ECG is level between beats, so only long flat stretches are cut off.
_FLAT_S, _DROPOUT_S = 1.5, 0.3
_FADE_S, _FADED = 2.5, 0.02  # Slopes under this share of the steepest for this long are a dropout.
_BRIDGED_GAP_S = 0.2
_MOST_SCORED_LEADS = 16
_TRIED_BETWEEN, _EPISODE = 25, 1.3  # An episode's rate differs by this factor from that before and after.
_HEART_HZ, _ABOVE_HEART_HZ = (1.5, 12.0), (18.0, 30.0)
# Spectral density above the heart's band over that in it. White noise gives 1.
_MOST_DENSITY_ABOVE = 0.5
_LEAST_HEART_SHARE = 1e-4  # Of a lead's power, in the heart's band.


@dataclass(frozen=True, eq=False, kw_only=True)
class AnalysisWindow:
    signals_mv: FloatArray
    """Low-passed, and without gaps."""
    lead_names: tuple[str, ...]
    rate_hz: float
    start_s: float
    """Time of the first sample, in the recording's clock."""
    beats: IntArray
    """The sample of each QRS."""
    groups: IntArray
    scored: IntArray
    """Rows of the surface leads; of a vest only some, which is as good and much faster."""
    left_out: dict[str, str]
    lost_s: float
    """What was cut off because the leads were flat or missing."""
    has_dropout: bool
    """Whether a lead is flat or missing for a moment, too briefly to be left out, or all fade away."""

    @property
    def n_samples(self) -> int:
        return self.signals_mv.shape[1]

    @property
    def duration_s(self) -> float:
        return self.n_samples / self.rate_hz

    def samples(self, time_s: float) -> int:
        return round(time_s * self.rate_hz)


def window_starts(duration_s: float, length_s: float, step_s: float) -> FloatArray:
    """Evenly spread from the start to the end, about `step_s` apart."""
    spare_s = max(duration_s - length_s, 0.0)
    return np.linspace(0, spare_s, 1 + round(spare_s / step_s))


def with_episodes(
    starts_s: FloatArray, length_s: float, beats_s: FloatArray
) -> tuple[FloatArray, tuple[int, ...]]:
    """Add a window between two others where the rate is least like either's. Gives the places of the added too."""
    tried_s = np.linspace(starts_s[:-1], starts_s[1:], _TRIED_BETWEEN, axis=1)
    rates = np.log1p(beats_s.searchsorted(tried_s + length_s) - beats_s.searchsorted(tried_s))
    jumps = np.minimum(np.abs(rates - rates[:, :1]), np.abs(rates - rates[:, -1:]))
    gaps = np.flatnonzero(jumps.max(axis=1) > np.log(_EPISODE))
    added_s, places = tried_s[gaps, jumps[gaps].argmax(axis=1)], gaps + 1 + np.arange(len(gaps))
    return np.insert(starts_s, gaps + 1, added_s), tuple(places.tolist())


def read_window(
    cleaned: Cleaned, series: BeatSeries | None, start_s: float, length_s: float
) -> AnalysisWindow:
    """The longest unbroken part of a stretch. Raises `AnalysisError` if that is too short or only noise."""
    coarse, rate_hz = cleaned.coarse, cleaned.coarse.sampling_rate_hz
    # Clipping spares the timing of the waves, so clipped leads are better than none.
    names = cleaned.good_leads or tuple(
        n for n, why in cleaned.bad_leads.items() if why.startswith("clipped")
    )
    rows = np.flatnonzero([name in names for name in coarse.lead_names])
    first = round(start_s * rate_hz)
    signals = coarse.read_samples(first, min(first + round(length_s * rate_hz), coarse.n_samples))[rows]
    dead = _long_runs(_flat_samples(signals), round(_FLAT_S * rate_hz))
    dead |= _long_runs(np.isnan(signals), round(_BRIDGED_GAP_S * rate_hz))
    start, stop = _longest_run(dead.mean(axis=0) <= 0.5)
    if stop - start < SHORTEST_S * rate_hz - 2:
        start, stop = _longest_run(dead.mean(axis=0) < 1)
    whole = ~dead[:, start:stop].any(axis=1)
    if stop - start < SHORTEST_S * rate_hz - 2 or not whole.any():
        raise AnalysisError(f"its leads are flat or missing, and leave no unbroken {SHORTEST_S:g} s")
    lost_s = (signals.shape[1] - (stop - start)) / rate_hz
    left_out = {coarse.lead_names[row]: "flat or missing in part of the window" for row in rows[~whole]}
    signals, rows = signals[whole, start:stop], rows[whole]
    dropouts = np.isnan(signals) | _long_runs(_flat_samples(signals), round(_DROPOUT_S * rate_hz))
    signals = without_gaps(signals)
    names = tuple(coarse.lead_names[row] for row in rows)
    scored = _scored(signals, names, [coarse.lead_kinds[row] for row in rows])
    first_s = (first + start) / rate_hz + cleaned.coarse_delay_s
    near = slice(*series.times_s.searchsorted([first_s - 1, first_s + length_s + 1])) if series else slice(0)
    places = np.rint((series.times_s[near] - first_s) * rate_hz).astype(int) if series else np.empty(0, int)
    inside = (places >= 0) & (places < stop - start)
    if _only_noise(signals[scored], rate_hz):
        raise AnalysisError("its leads hold only noise, mains or drift")
    return AnalysisWindow(
        signals_mv=signals,
        lead_names=names,
        rate_hz=rate_hz,
        start_s=first_s,
        beats=places[inside],
        groups=series.groups[near][inside] if series else places,
        scored=scored,
        left_out=left_out,
        lost_s=lost_s,
        has_dropout=bool(dropouts.any()) or _fades(signals[scored], rate_hz),
    )


def only_folded_mains(cleaned: Cleaned, window: AnalysisWindow) -> bool:
    """Whether the window's waves are only mains harmonics that decimation aliased, and are not in the file."""
    rows = window.scored[:3]
    recorded = cleaned.recording.select(window.lead_names[row] for row in rows)
    samples = zeroed(recorded.read(window.start_s, window.start_s + window.duration_s))
    in_file = spectrum(samples, recorded.sampling_rate_hz, window.duration_s).power.sum()
    in_window = spectrum(window.signals_mv[rows], window.rate_hz, window.duration_s).power.sum()
    return bool(in_file < 0.1 * in_window)


def without_gaps(signals: FloatArray) -> FloatArray:
    return np.array([bridge(row[None], ~np.isnan(row))[0] if np.isnan(row).any() else row for row in signals])


def _flat_samples(signals: FloatArray) -> BoolArray:
    steps = np.abs(np.diff(signals, axis=1, append=signals[:, -1:]))
    # Filtering leaves rounding errors on a flat stretch.
    return steps <= 1e-5 * np.fmax.reduce(steps, axis=1, keepdims=True)


def _fades(signals: FloatArray, rate_hz: float) -> bool:
    steepest = ndimage.maximum_filter1d(
        np.abs(np.diff(signals, axis=1)).sum(axis=0), round(_FADE_S * rate_hz)
    )
    return bool(steepest.min() < _FADED * steepest.max())


def _long_runs(flags: BoolArray, length: int) -> BoolArray:
    runs, rows = np.zeros_like(flags), flags.sum(axis=1) >= length
    if rows.any():
        cores = ndimage.minimum_filter1d(flags[rows], length | 1, axis=1, mode="constant")
        runs[rows] = ndimage.maximum_filter1d(cores, length | 1, axis=1)
    return runs


def _longest_run(flags: BoolArray) -> tuple[int, int]:
    runs = np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)
    start, stop = runs[np.diff(runs).argmax()] if len(runs) else (0, 0)
    return int(start), int(stop)


def _scored(signals: FloatArray, names: tuple[str, ...], kinds: list[LeadKind]) -> IntArray:
    rows = np.flatnonzero([kind not in (LeadKind.INTRACARDIAC, LeadKind.RING) for kind in kinds])
    rows = rows if len(rows) else np.arange(len(names))
    if len(rows) <= _MOST_SCORED_LEADS:
        return rows
    # Choose by amplitude, so that the order of the leads does not matter.
    by_size = rows[np.argsort(np.abs(np.diff(signals[rows], axis=1)).sum(axis=1))]
    spread = by_size[np.linspace(0, len(rows) - 1, _MOST_SCORED_LEADS).astype(int)]
    return spread if (v1 := find_standard(names, "V1")) is None else np.union1d(spread, [v1])


def _only_noise(signals: FloatArray, rate_hz: float) -> bool:
    # A narrow QRS is nearly as broad in frequency as noise, but far more peaked in time.
    for row in signals:
        if quantile(steps := np.abs(row[1:] - row[:-1]), 0.98) > 8 * median(steps):
            return False
    centred = signals - signals.mean(axis=1, keepdims=True)
    power = np.abs(np.fft.rfft(centred * np.hanning(signals.shape[1]))) ** 2
    frequencies = np.fft.rfftfreq(signals.shape[1], 1 / rate_hz)
    heart, above = (
        power[:, (frequencies >= low) & (frequencies <= high)] for low, high in (_HEART_HZ, _ABOVE_HEART_HZ)
    )
    like_a_heart = above.mean(axis=1) < _MOST_DENSITY_ABOVE * heart.mean(axis=1)
    like_a_heart &= heart.sum(axis=1) > _LEAST_HEART_SHARE * power.sum(axis=1)
    like_a_heart &= heart.sum(axis=1) > power[:, frequencies > _ABOVE_HEART_HZ[1]].sum(axis=1)
    return not like_a_heart.any()
