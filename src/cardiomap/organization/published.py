"""The analysis of Narayan and Bhargava with one template."""

from dataclasses import dataclass

import numpy as np

from cardiomap.core import BoolArray, FloatArray
from cardiomap.organization.correlation import running_sums, sliding_correlation
from cardiomap.organization.loops import PLANES, Loops, find_cycles, measure_loops
from cardiomap.organization.rhythm import ORGANIZED, Rhythm
from cardiomap.organization.settings import Activity, Settings
from cardiomap.organization.spectra import Peak, find_peak, spectrum

_BAND = (0.85, 1.15)
_MORE_QRS, _MORE_T_WAVE = 0.1, 0.25
_ENOUGH_STRETCHES = 6


@dataclass(frozen=True, eq=False, kw_only=True)
class OrthogonalLeads:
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
        """For each value of the correlation series, whether its stretch is about as clear as the template.

        T waves are put up with where the rhythm leaves too little time without them.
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
class Coherence:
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
    """None with only one lead."""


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
    cycle_s = rhythm.complexes.interval_s if on_qrs else rhythm.cycle_s
    rate_hz, own, correlation = (
        strip.sampling_rate_hz,
        strip.samples_of(template_s),
        strip.correlation(template_s),
    )
    band_hz = settings.band_hz or (_BAND[0] / cycle_s, _BAND[1] / cycle_s)
    peak, ecg_peak = (
        find_peak(spectrum(series, rate_hz, settings.spectrum_s), band_hz, settings.neighbour_bins)
        for series in (correlation, strip.signals_mv[:, : correlation.shape[1]])
    )
    in_view = strip.in_view(template_s, activity)
    cycle = rate_hz / peak.frequency_hz if peak.frequency_hz > 0 else cycle_s * rate_hz
    cycles, axes = find_cycles(correlation, cycle, own.start, in_view), list(strip.leads)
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
    coherent = [
        loops.reach >= settings.least_reach and loops.similarity >= settings.least_similarity
        for loops in planes.values()
        if loops
    ]
    return Coherence(
        template_s=template_s,
        activity=activity,
        band_hz=band_hz,
        peak=peak,
        ecg_peak=ecg_peak,
        planes=planes,
        temporal=peak.height_db >= settings.least_peak_db,
        # Two leads in which the template hardly recurs are incoherent, not unmeasured.
        spatial=repeats and bool(coherent) and all(coherent) if len(axes) > 1 else None,
    )
