"""Find mains hum, and take it off a beat by fitting sinusoids between the QRS complexes.

A notch filter would ring after each QRS and bend the ST segment. A fit that never sees the QRS cannot.
"""

import numpy as np
from scipy import fft

from cardiomap.core import FloatArray, Recording

_NOMINAL_HZ = (50.0, 60.0)
_TOLERANCE = 0.012
_STRETCH_S = 4.0
_SHORTEST_S = 0.4
_MOST_STRETCHES = 4
_MOST_LEADS = 24
_MOST_HARMONICS = 9
_ABOVE_NEIGHBOURS = 8.0


def find_mains(recording: Recording, nominal_hz: float | None = None) -> tuple[float, ...]:
    """The frequencies of the mains and of those harmonics that stand out of the spectrum."""
    rate_hz = recording.sampling_rate_hz
    length = min(round(_STRETCH_S * rate_hz), recording.n_samples)
    if length < _SHORTEST_S * rate_hz:
        return ()
    size = fft.next_fast_len(4 * length, real=True)
    starts = np.linspace(0, recording.n_samples - length, min(_MOST_STRETCHES, recording.n_samples // length))
    stride = -(-recording.n_leads // _MOST_LEADS)
    power = sum(
        _power(recording.read_samples(start, start + length)[::stride], size) for start in starts.astype(int)
    )
    frequencies, resolution = fft.rfftfreq(size, 1 / rate_hz), rate_hz / length

    def peak(near_hz: float, within_hz: float) -> tuple[float, float]:
        distance = np.abs(frequencies - near_hz)
        inside = np.flatnonzero(distance <= max(within_hz, resolution / 4))
        beside = (distance > 2 * resolution + within_hz) & (distance < max(5.0, 8 * resolution) + within_hz)
        if near_hz >= rate_hz / 2 or not len(inside):
            return 0.0, near_hz
        spectrum = np.asarray(power)
        ratios = spectrum[:, inside] / (np.quantile(spectrum[:, beside], 0.75, axis=1, keepdims=True) + 1e-30)
        # Hum may be in a few leads only.
        ratio = np.quantile(ratios, 0.9, axis=0)
        return float(ratio.max()), float(frequencies[inside[ratio.argmax()]])

    strength, base_hz = max(
        peak(near, _TOLERANCE * near) for near in ([nominal_hz] if nominal_hz else _NOMINAL_HZ)
    )
    if strength < _ABOVE_NEIGHBOURS:
        return (nominal_hz,) if nominal_hz and nominal_hz < rate_hz / 2 else ()
    harmonics = [k * base_hz for k in range(2, _MOST_HARMONICS + 1)]
    return (base_hz, *(each for each in harmonics if peak(each, 0.002 * each)[0] >= _ABOVE_NEIGHBOURS))


def _power(block: FloatArray, size: int) -> FloatArray:
    slopes = np.nan_to_num(np.diff(block))
    # Cutting off the slopes of the QRS keeps its broad spectrum from hiding the hum.
    limit = 2 * np.median(np.abs(slopes), axis=1, keepdims=True)
    return np.abs(fft.rfft(np.clip(slopes, -limit, limit) * np.hanning(slopes.shape[1]), size)) ** 2


def mains_basis(n_samples: int, rate_hz: float, mains_hz: tuple[float, ...]) -> FloatArray:
    """Waves × samples. The ramped waves follow a frequency or an amplitude that is slightly off."""
    phases = 2 * np.pi * np.outer(mains_hz, np.arange(n_samples) / rate_hz)
    waves = np.vstack([np.cos(phases), np.sin(phases)])
    return np.vstack([waves, waves * np.linspace(-1, 1, n_samples)])


def mains_fit(basis: FloatArray, weights: FloatArray) -> FloatArray:
    """Samples × waves: takes a signal to the amplitudes of `basis`, seeing only samples of positive weight.

    Rows of weights give a matrix each.

    The fit is made on slopes, in which drift and T waves are small beside the hum.
    """
    slopes = np.diff(basis)
    weighted = slopes * np.minimum(weights[..., None, 1:], weights[..., None, :-1])
    gram = weighted @ slopes.T
    on_slopes = np.linalg.inv(gram + np.eye(len(basis)) * (1e-6 * gram + 1e-20)) @ weighted
    return -np.diff(on_slopes, prepend=0, append=0).swapaxes(-1, -2)


def between_qrs(times_ms: FloatArray, qrs_spans_ms: FloatArray) -> FloatArray:
    """Weights that are 0 in each span and at both ends, and rise smoothly to 1 between them.

    Spans × 2 give one row of weights, and beats × spans × 2 one a beat. A span of NaN is none.
    """
    distance = np.minimum(times_ms - times_ms[0], times_ms[-1] - times_ms)
    for span in np.moveaxis(qrs_spans_ms, -2, 0):
        distance = np.fmin(distance, np.maximum(span[..., :1] - times_ms, times_ms - span[..., 1:]))
    rise = np.clip(distance / 60, 0, 1)
    return rise * rise * (3 - 2 * rise)
