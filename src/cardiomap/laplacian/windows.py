"""The moments of one averaged beat, in the ventricular and the atrial window."""

from dataclasses import dataclass, replace

import numpy as np

from cardiomap.core import Beat, FloatArray
from cardiomap.core.value import Value
from cardiomap.laplacian.fiducial import Fiducial
from cardiomap.laplacian.moments import Moments, find_moments
from cardiomap.laplacian.montage import Montage
from cardiomap.laplacian.settings import Settings
from cardiomap.laplacian.slopes import steepest_rises_ms

PAPERS_WINDOW_MS = (-100.0, 99.0)
_CLEAR_OF_QRS_MS = 10.0  # Our choice of margin.
_SHORTEST_P_MS, _AROUND_P_MS = 50.0, 20.0  # By physiology.
_USUAL_ATRIAL_MS = Settings().atrial_window_ms
_RIPPLE_MS = 40.0  # Short enough for a parabola to follow a P or T wave.


@dataclass(frozen=True, eq=False, kw_only=True)
class LaplacianWave(Value):
    """The ventricular or the atrial wave of every site. Times count from the fiducial point."""

    times_ms: FloatArray
    signals: FloatArray
    """Sites × samples, not smoothed, each in its site's unit."""
    noise: FloatArray
    searched_ms: tuple[float, float]
    moments: Moments


def ventricular_window(beat: Beat, montage: Montage, fiducial: Fiducial, settings: Settings) -> LaplacianWave:
    start, end = np.add(settings.window_ms or PAPERS_WINDOW_MS, fiducial.centre_ms)
    if settings.window_ms is None:
        start, end = min(start, fiducial.cover_ms[0]), max(end, fiducial.cover_ms[1])
    return _window(beat, montage, fiducial, settings, (start, end), (start, end))


def published_ms(beat: Beat, montage: Montage, fiducial: Fiducial, settings: Settings) -> FloatArray:
    """The moments in the paper's own window, without smoothing."""
    plain = replace(settings, window_ms=PAPERS_WINDOW_MS, smoothing_ms=0.0)
    return ventricular_window(beat, montage, fiducial, plain).moments.time_ms


def slope_activation_ms(beat: Beat, montage: Montage, fiducial: Fiducial, settings: Settings) -> FloatArray:
    """The steepest rises in the QRS, or in the window that the user set."""
    start, end = fiducial.cover_ms
    if settings.window_ms is not None:
        start, end = np.add(settings.window_ms, fiducial.centre_ms)
    signals, noise = _signals(beat, montage, fiducial)
    rises_ms = steepest_rises_ms(signals, beat.times_ms, noise, (start, end), settings.least_snr)
    return rises_ms - fiducial.zero_ms


def atrial_window(
    beat: Beat, montage: Montage, fiducial: Fiducial, settings: Settings, interval_ms: float | None
) -> LaplacianWave | None:
    """Around the beat's P wave, or without one between the T wave before and the QRS; None if that leaves no room."""
    shown = np.add(settings.atrial_window_ms, fiducial.centre_ms)
    start, end = max(shown[0], beat.start_ms), min(shown[1], fiducial.qrs_ms[0] - _CLEAR_OF_QRS_MS)
    usual = settings.atrial_window_ms == _USUAL_ATRIAL_MS
    if usual and beat.p_onset_ms is not None and beat.p_end_ms is not None:
        start, end = beat.p_onset_ms - _AROUND_P_MS, min(beat.p_end_ms + _AROUND_P_MS, end)
        shown[0] = min(shown[0], start)
    elif interval_ms is not None and beat.t_end_ms is not None:
        start = max(start, beat.t_end_ms - interval_ms)
    if end - start < max(_SHORTEST_P_MS, 5000 / beat.sampling_rate_hz):
        return None
    return _window(beat, montage, fiducial, settings, (shown[0], shown[1]), (start, end))


def moments_in(
    signals: FloatArray,
    times_ms: FloatArray,
    noise: FloatArray,
    span_ms: tuple[float, float],
    settings: Settings,
) -> Moments:
    """`find_moments` under these settings."""
    return find_moments(
        signals,
        times_ms,
        noise=noise,
        window_ms=span_ms,
        smoothing_ms=settings.smoothing_ms,
        least_balance=settings.least_balance,
        least_snr=settings.least_snr,
    )


def site_levels(beat: Beat, montage: Montage) -> FloatArray:
    """Sites × 1: the median, as the baseline of an average that has no QRS onset and so had none subtracted."""
    if beat.qrs_onset_ms is not None or beat.start_ms >= 0:
        return np.zeros((len(montage.sites), 1))
    return np.median(montage.apply(beat)[0], axis=1, keepdims=True)


def _window(
    beat: Beat,
    montage: Montage,
    fiducial: Fiducial,
    settings: Settings,
    shown_ms: tuple[float, float],
    searched_ms: tuple[float, float],
) -> LaplacianWave:
    shown = (beat.times_ms >= shown_ms[0]) & (beat.times_ms <= shown_ms[1])
    signals, noise = _signals(beat, montage, fiducial)
    times = beat.times_ms - fiducial.zero_ms
    start, end = (float(each - fiducial.zero_ms) for each in searched_ms)
    near = (times >= start - 40) & (times <= end + 40)
    moments = moments_in(signals[:, near], times[near], noise, (start, end), settings)
    reasons = map(montage.missing.get, montage.sites, moments.reasons)
    return LaplacianWave(
        times_ms=times[shown],
        signals=signals[:, shown].astype(np.float32),
        noise=noise,
        searched_ms=(max(start, float(times[0])), min(end, float(times[-1]))),
        moments=replace(moments, reasons=tuple(reasons)),
    )


def _signals(beat: Beat, montage: Montage, fiducial: Fiducial) -> tuple[FloatArray, FloatArray]:
    """Sites × samples around zero, and their RMS noise."""
    signals, noise = montage.apply(beat)
    signals -= site_levels(beat, montage)
    return signals, np.maximum(noise, _ripple(signals, beat, fiducial)) if beat.n_beats == 1 else noise


def _ripple(signals: FloatArray, beat: Beat, fiducial: Fiducial) -> FloatArray:
    """Each site's usual RMS around a parabola, in short stretches outside the QRS.

    A single beat has no beat-to-beat variance, and after a filter its sample differences understate the noise.
    """
    length = max(8, round(_RIPPLE_MS * beat.sampling_rate_hz / 1000))
    parts = signals[:, beat.times_ms < fiducial.qrs_ms[0]], signals[:, beat.times_ms > fiducial.qrs_ms[1]]
    stretches = [part[:, n - length : n] for part in parts for n in range(length, part.shape[1] + 1, length)]
    if len(stretches) < 2:
        return np.zeros(len(signals))
    basis = np.linalg.qr(np.vander(np.linspace(-1, 1, length), 3))[0]
    residuals = np.array(stretches) @ (np.eye(length) - basis @ basis.T)
    return np.median(np.sqrt((residuals**2).sum(axis=2) / (length - 3)), axis=0)
