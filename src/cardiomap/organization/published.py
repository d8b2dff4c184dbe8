"""The analysis of Narayan and Bhargava with one template."""

from dataclasses import dataclass, replace

import numpy as np

from cardiomap.core import BoolArray, FloatArray
from cardiomap.core.quantiles import median
from cardiomap.core.value import Value
from cardiomap.organization.correlation import running_sums, sliding_correlation
from cardiomap.organization.loops import PLANES, Loops, find_cycles, measure_loops
from cardiomap.organization.rhythm import ORGANIZED, Rhythm
from cardiomap.organization.settings import Activity, Settings
from cardiomap.organization.spectra import Peak, find_peak, spectrum
from cardiomap.organization.waves import until_qrs

# Our choices, checked on the records of validation/organization.py.

_BAND = (0.85, 1.15)  # Around the cycle's frequency, where the peak is sought.
_MORE_QRS, _MORE_T_WAVE = 0.1, 0.25  # How much more of a stretch than of the template each may cover.
_ENOUGH_STRETCHES = 6
_PR_CHANGE_S = 0.04
# Noise lowers r by its share of the variance. This is half the distance from 1 to the default `least_reach`.
_MOST_NOISE_SHARE = 0.1


@dataclass(frozen=True, eq=False, kw_only=True)
class OrthogonalLeads(Value):
    """The analysed window of the X, Y and Z leads."""

    leads: dict[str, str]
    """Axis → lead, for each row of `signals_mv`."""
    signals_mv: FloatArray
    sampling_rate_hz: float
    start_s: float
    """In the file's clock."""
    in_qrs: BoolArray
    in_t_wave: BoolArray
    """The samples at which a QRS hides the atrial waves, or a T wave lies over them. None in a ventricular analysis."""

    @property
    def times_s(self) -> FloatArray:
        return self.start_s + np.arange(self.signals_mv.shape[1]) / self.sampling_rate_hz

    def samples_of(self, span_s: tuple[float, float]) -> slice:
        first = max(round((span_s[0] - self.start_s) * self.sampling_rate_hz), 0)
        length = round((span_s[1] - span_s[0]) * self.sampling_rate_hz)
        first = min(first, self.signals_mv.shape[1] - length)
        return slice(first, first + length)

    def correlation(self, template_s: tuple[float, float]) -> FloatArray:
        """The correlation series of each lead. A value belongs to the time at which its stretch starts."""
        return sliding_correlation(self.signals_mv, self.signals_mv[:, self.samples_of(template_s)])

    def in_view(self, template_s: tuple[float, float], activity: Activity) -> BoolArray:
        """For each value of the correlation series, whether its stretch is as free of QRS and T as the template.

        T waves are accepted where the rhythm leaves too little time without them.
        """
        own = self.samples_of(template_s)
        length = own.stop - own.start
        qrs, t_wave = running_sums(np.array([self.in_qrs, self.in_t_wave], float), length) / length
        if activity == "ventricular":
            return np.ones(len(qrs), bool)
        clear = qrs <= qrs[own.start] + _MORE_QRS
        clearer = clear & (t_wave <= t_wave[own.start] + _MORE_T_WAVE)
        return clearer if np.count_nonzero(np.diff(clearer)) >= 2 * _ENOUGH_STRETCHES else clear


@dataclass(frozen=True, eq=False, kw_only=True)
class Coherence(Value):
    """What one template shows."""

    template_s: tuple[float, float]
    activity: Activity
    band_hz: tuple[float, float]
    peak: Peak
    """Of the mean spectrum of the correlation series."""
    ecg_peak: Peak
    planes: dict[str, Loops | None]
    """None where a lead is missing or fewer than three cycles are in view."""
    temporal: bool
    spatial: bool | None
    """None with only one lead, or where noise explains every plane that fails."""
    faint_axes: tuple[str, ...] = ()
    """Those whose wave is too small beside the noise for its loops to count against it."""


def measure_coherence(
    strip: OrthogonalLeads,
    template_s: tuple[float, float],
    rhythm: Rhythm,
    settings: Settings,
    *,
    on_qrs: bool = False,
) -> Coherence:
    """`on_qrs` follows the ventricles in a rhythm whose analysis is otherwise atrial."""
    activity = "ventricular" if on_qrs else rhythm.activity
    cycle_s = rhythm.complexes.interval_s if on_qrs and not rhythm.one_to_one else rhythm.cycle_s
    rate_hz, own = strip.sampling_rate_hz, strip.samples_of(template_s)
    correlation = strip.correlation(template_s)
    # At the heart rate a spectral bin is a tenth of the frequency, so the RR intervals are far more precise.
    timed = rhythm.one_to_one and not settings.band_hz
    band_hz = settings.band_hz or (_BAND[0] / cycle_s, _BAND[1] / cycle_s)
    sought_hz = (1 / cycle_s, 1 / cycle_s) if timed else band_hz
    peak, ecg_peak = (
        find_peak(spectrum(series, rate_hz, settings.spectrum_s), sought_hz, settings.neighbour_bins)
        for series in (correlation, strip.signals_mv[:, : correlation.shape[1]])
    )
    if timed:
        peak = replace(peak, frequency_hz=1 / cycle_s)
    in_view = strip.in_view(template_s, activity)
    cycle = rate_hz / peak.frequency_hz if peak.frequency_hz > 0 else cycle_s * rate_hz
    axes, p_waves = list(strip.leads), rhythm.has_p_waves and not on_qrs
    sought = correlation
    if p_waves:
        # Elsewhere in the cycle a T wave or a slope of the baseline may match better than the next P wave.
        until = until_qrs(strip.in_qrs)[: len(in_view)]
        in_view &= np.abs(until - until[own.start]) < _PR_CHANGE_S * rate_hz
        sought = np.where(in_view, correlation, -1)
    cycles = find_cycles(sought, cycle, own.start, in_view)
    pattern = max(cycle, (rhythm.locked_interval_s or 0) * rate_hz)
    planes = {
        plane: measure_loops(
            correlation[[axes.index(axis) for axis in plane]], cycles, cycle, pattern, rate_hz
        )
        if set(plane) <= set(axes)
        else None
        for plane in PLANES
    }
    # Any two smooth waves correlate somewhere, so loops count only in a rhythm that repeats in time.
    repeats = on_qrs or rhythm.score >= ORGANIZED
    faint = _faint_axes(strip, own) if rhythm.one_to_one and not on_qrs else ()
    spatial = repeats and _loops_cohere(planes, faint, settings)
    return Coherence(
        template_s=template_s,
        activity=activity,
        band_hz=band_hz,
        peak=peak,
        ecg_peak=ecg_peak,
        planes=planes,
        temporal=peak.height_db >= settings.least_peak_db,
        spatial=spatial if len(axes) > 1 else None,
        faint_axes=faint,
    )


def _loops_cohere(planes: dict[str, Loops | None], faint: tuple[str, ...], settings: Settings) -> bool | None:
    """Whether all planes pass, ignoring those that fail with a faint lead. None if no plane is left."""
    passed = {
        plane: loops.reach >= settings.least_reach and loops.similarity >= settings.least_similarity
        for plane, loops in planes.items()
        if loops
    }
    telling = [passes for plane, passes in passed.items() if passes or not set(plane) & set(faint)]
    if telling:
        return all(telling)
    # Two leads in which the template hardly recurs are incoherent, not unmeasured.
    return None if faint else False


def _faint_axes(strip: OrthogonalLeads, own: slice) -> tuple[str, ...]:
    """Those in which noise alone would spoil the loops of a wave that comes once a beat.

    The ST segment holds no such wave, so what changes there from beat to beat is noise.
    """
    length = own.stop - own.start
    ends = np.flatnonzero(np.diff(strip.in_qrs[:-length].astype(int)) < 0)[1:] + 1
    if len(ends) < 3:
        return ()
    segments = strip.signals_mv[:, ends[:, None] + np.arange(length)]
    segments = segments - segments.mean(axis=2, keepdims=True)
    noise = median(np.diff(segments, axis=1).var(axis=2), axis=1) / 2
    faint = noise > _MOST_NOISE_SHARE * strip.signals_mv[:, own].var(axis=1)
    return tuple(axis for axis, each in zip(strip.leads, faint, strict=True) if each)
