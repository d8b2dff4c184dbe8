"""Find mains hum, and take it off a beat by fitting sinusoids between the QRS complexes.

A notch filter would ring after each QRS and bend the ST segment. A fit that never sees the QRS cannot.
"""

import numpy as np
from scipy import fft

from cardiomap.core import FloatArray, Recording
from cardiomap.core.parallel import in_threads
from cardiomap.core.quantiles import median, quantile

_NOMINAL_HZ = (50.0, 60.0)
_TOLERANCE = 0.012
_STRETCH_S = 4.0
_SHORTEST_S = 0.4
_MOST_STRETCHES = 4
_MOST_LEADS = 24
_MOST_HARMONICS = 9
_ABOVE_NEIGHBOURS = 8.0
_HARMONIC_TOLERANCE, _HARMONIC_STRETCH_S, _HARMONIC_STRETCHES, _BESIDE_HZ = 0.006, 1.0, 6, 20.0
# Noise comes this far above its median in one of about 10⁷ bins: a constant, and a part that averaging takes away.
_CHANCE = (2.5, 20.0)


def find_mains(recording: Recording, nominal_hz: float | None = None) -> tuple[float, ...]:
    """The frequencies of the mains and of those harmonics that stand out of the spectrum."""
    rate_hz = recording.sampling_rate_hz
    length = min(round(_STRETCH_S * rate_hz), recording.n_samples)
    if length < _SHORTEST_S * rate_hz:
        return ()
    some = recording.select(recording.lead_names[:: -(-recording.n_leads // _MOST_LEADS)])
    frequencies, spectrum = _spectrum(some, length, min(_MOST_STRETCHES, recording.n_samples // length))
    resolution = rate_hz / length

    def peak(near_hz: float, within_hz: float) -> tuple[float, float]:
        distance = np.abs(frequencies - near_hz)
        inside = np.flatnonzero(distance <= max(within_hz, resolution / 4))
        beside = (distance > 2 * resolution + within_hz) & (distance < max(5.0, 8 * resolution) + within_hz)
        if near_hz >= rate_hz / 2 or not len(inside):
            return 0.0, near_hz
        ratios = spectrum[:, inside] / (quantile(spectrum[:, beside], 0.75, axis=1)[:, None] + 1e-30)
        # Hum may be in a few leads only.
        ratio = quantile(ratios, 0.9, axis=0)
        return float(ratio.max()), float(frequencies[inside[ratio.argmax()]])

    strength, base_hz = max(
        peak(near, _TOLERANCE * near) for near in ([nominal_hz] if nominal_hz else _NOMINAL_HZ)
    )
    if strength < _ABOVE_NEIGHBOURS:
        return (nominal_hz,) if nominal_hz and nominal_hz < rate_hz / 2 else ()
    harmonics = [k * base_hz for k in range(2, _MOST_HARMONICS + 1)]
    return (base_hz, *(each for each in harmonics if peak(each, 0.002 * each)[0] >= _ABOVE_NEIGHBOURS))


def find_harmonics(recording: Recording, highest_hz: float, known_hz: tuple[float, ...]) -> tuple[float, ...]:
    """The `known_hz` of `find_mains`, and further harmonics up to `highest_hz` that stand out in any lead.

    It does not need the mains frequency itself, which a recorder's notch filter takes out while it leaves the rest.
    """
    rate_hz = recording.sampling_rate_hz
    length = round(_HARMONIC_STRETCH_S * rate_hz)
    count = min(_HARMONIC_STRETCHES, recording.n_samples // length)
    highest_hz = min(highest_hz, 0.49 * rate_hz)
    known_hz = tuple(each for each in known_hz if each < highest_hz)
    if count < 2:
        return known_hz
    frequencies, power = _spectrum(recording, length, count, high=True)

    def lines(base_hz: float) -> dict[float, float]:
        found = {}
        for near_hz in np.arange(2 * base_hz, highest_hz, base_hz):
            if any(abs(near_hz - each) < base_hz / 2 for each in known_hz):
                continue
            distance = np.abs(frequencies - near_hz)
            inside = np.flatnonzero(distance <= max(_HARMONIC_TOLERANCE * near_hz, frequencies[1]))
            ratios = power[:, inside] / (median(power[:, distance < _BESIDE_HZ], axis=1)[:, None] + 1e-30)
            if ratios.max() > _CHANCE[0] + _CHANCE[1] / count**0.75:
                found[float(frequencies[inside[(ratios**2).sum(axis=0).argmax()]])] = float(ratios.max())
        return found

    families = [lines(base_hz) for base_hz in known_hz[:1] or _NOMINAL_HZ]
    return tuple(sorted((*known_hz, *max(families, key=lambda found: np.log([1, *found.values()]).sum()))))


def _spectrum(
    recording: Recording, length: int, count: int, *, high: bool = False
) -> tuple[FloatArray, FloatArray]:
    """Frequencies, and each lead's power in `count` stretches of its first difference, or if `high` its second."""
    order, padding, thinning = (2, 2, 7) if high else (1, 4, 1)
    size = fft.next_fast_len(padding * length, real=True)

    def power(start: int) -> FloatArray:
        steps = np.diff(recording.read_samples(start, start + length, np.float32), order)
        steps[np.isnan(steps)] = 0
        # Clipping the QRS keeps its broad spectrum from hiding the hum.
        limit = (order + 1) * median(np.abs(steps[:, ::thinning]), axis=1, keepdims=True)
        return np.abs(fft.rfft(np.maximum(np.minimum(steps, limit), -limit) * taper, size)) ** 2

    taper = np.hanning(length - order).astype(np.float32)
    starts = np.linspace(0, recording.n_samples - length, count).astype(int).tolist()
    total = sum(in_threads(power, starts, "Looking for hum") if high else map(power, starts))
    return fft.rfftfreq(size, 1 / recording.sampling_rate_hz), np.asarray(total)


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
    on_samples = np.zeros((*weighted.shape[:-1], basis.shape[1]))
    on_samples[..., 1:] = weighted
    on_samples[..., :-1] -= weighted
    return (np.linalg.inv(gram + np.eye(len(basis)) * (1e-6 * gram + 1e-20)) @ on_samples).mT


def between_qrs(times_ms: FloatArray, qrs_spans_ms: FloatArray) -> FloatArray:
    """Weights that are 0 in each span and at both ends, and rise smoothly to 1 between them.

    Spans × 2 give one row of weights, and beats × spans × 2 one a beat. A span of NaN is none.
    """
    distance = np.minimum(times_ms - times_ms[0], times_ms[-1] - times_ms)
    for span in np.moveaxis(qrs_spans_ms, -2, 0):
        distance = np.fmin(distance, np.maximum(span[..., :1] - times_ms, times_ms - span[..., 1:]))
    rise = np.clip(distance / 60, 0, 1)
    return rise * rise * (3 - 2 * rise)
