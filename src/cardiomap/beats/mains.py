"""Find mains hum, and take it off a beat by fitting sinusoids between the QRS complexes.

A notch filter would ring after each QRS and distort the ST segment. A fit that excludes the QRS does not.
"""

import math
from collections.abc import Iterable, Iterator
from functools import lru_cache

import numpy as np
from scipy import fft

from cardiomap.core import FloatArray, Recording
from cardiomap.core.compiled import compiled
from cardiomap.core.parallel import in_threads
from cardiomap.core.peaks import peak_offset
from cardiomap.core.quantiles import median, quantile

# Our choices, checked by the tests.

_NOMINAL_HZ = (50.0, 60.0)
_TOLERANCE = 0.012  # Of the nominal frequency.
STRETCH_S = 4.0
_SHORTEST_S = 0.4
_MOST_STRETCHES = 6
MOST_LEADS = 24  # Enough of a vest to show what all its leads share.
_MOST_HARMONICS = 9
_ABOVE_NEIGHBOURS = 8.0  # A spectral line's power over that of the bins around it.
_HARMONIC_TOLERANCE, _HARMONIC_STRETCH_S, _BESIDE_HZ = 0.006, 1.0, 20.0
# Noise exceeds its median by a + b / stretches^0.75 in about one of 10⁷ bins.
_CHANCE = (2.5, 20.0)


def find_mains(recording: Recording, nominal_hz: float | None = None) -> tuple[float, ...]:
    """The frequencies of the mains and of those harmonics that stand out of the spectrum."""
    rate_hz = recording.sampling_rate_hz
    length = min(round(STRETCH_S * rate_hz), recording.n_samples)
    if length < _SHORTEST_S * rate_hz:
        return ()
    some = recording.select(recording.lead_names[:: -(-recording.n_leads // MOST_LEADS)])
    frequencies, spectra = _spectra(some, length, min(_MOST_STRETCHES, recording.n_samples // length))
    stretches, resolution = list(spectra), rate_hz / length

    def peak(near_hz: float, within_hz: float) -> tuple[float, float]:
        """How far the highest line stands out, and its frequency."""
        reach_hz = max(5.0, 8 * resolution) + within_hz
        bins = slice(*frequencies.searchsorted([near_hz - reach_hz, near_hz + reach_hz]))
        distance = np.abs(frequencies[bins] - near_hz)
        inside = np.flatnonzero(distance <= max(within_hz, resolution / 4))
        beside = (distance > 2 * resolution + within_hz) & (distance < reach_hz)
        if near_hz >= rate_hz / 2 or not len(inside):
            return 0.0, near_hz
        power = _power(each[:, bins] for each in stretches)
        around = power.take(np.arange(inside[0] - 1, inside[-1] + 2), axis=1, mode="clip")
        # Hum may be in a few leads only.
        ratios = quantile(around / (quantile(power[:, beside], 0.75, axis=1)[:, None] + 1e-30), 0.9, axis=0)
        top = ratios[1:-1].argmax()
        # Interpolate the peak between bins, by a parabola through the log power.
        before, at, after = np.log(ratios[top : top + 3] + 1e-30)
        offset = min(max(float(peak_offset(before, at, after)), -0.5), 0.5)
        line_hz = frequencies[bins][inside[top]] + offset * frequencies[1]
        return math.exp(at + (after - before) * offset / 4), round(float(line_hz), 2)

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
    count = min(_MOST_STRETCHES, recording.n_samples // length)
    highest_hz = min(highest_hz, 0.49 * rate_hz)
    known_hz = tuple(each for each in known_hz if each < highest_hz)
    if count < 2:
        return known_hz
    frequencies, spectra = _spectra(recording, length, count, high=True)
    power = _power(spectra)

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


def _spectra(
    recording: Recording, length: int, count: int, *, high: bool = False
) -> tuple[FloatArray, Iterator[FloatArray]]:
    """Frequencies, and the leads' spectra in `count` stretches of the first difference, or if `high` the second."""
    order, size = 2 if high else 1, fft.next_fast_len(2 * length, real=True)

    def spectra(place: int) -> FloatArray:
        start = place * (recording.n_samples - length) // max(count - 1, 1)
        steps = np.diff(recording.read_samples(start, start + length, np.float32), order)
        np.copyto(steps, 0, where=np.isnan(steps))
        # Clipping the QRS keeps its broad spectrum from hiding the hum.
        limit = (order + 1) * median(np.abs(steps[:, ::7]), axis=1)[:, None]
        return fft.rfft(np.maximum(np.minimum(steps, limit), -limit) * _taper(length - order), size)

    frequencies = np.arange(size // 2 + 1) * (recording.sampling_rate_hz / size)
    return frequencies, in_threads(spectra, range(count), "Looking for hum", light=not high)


@lru_cache(maxsize=8)
def _taper(length: int) -> FloatArray:
    return np.hanning(length).astype(np.float32)


def _power(stretches: Iterable[FloatArray]) -> FloatArray:
    return np.asarray(sum(np.abs(spectra) ** 2 for spectra in stretches))


def mains_basis(n_samples: int, rate_hz: float, mains_hz: tuple[float, ...]) -> FloatArray:
    """Waves × samples: sinusoids, and the same times a ramp, which absorb a small error of frequency."""
    phases = 2 * np.pi * np.outer(mains_hz, np.arange(n_samples) / rate_hz)
    waves = np.vstack([np.cos(phases), np.sin(phases)])
    return np.vstack([waves, waves * np.linspace(-1, 1, n_samples)])


def take_off_mains(signals: FloatArray, basis: FloatArray, weights: FloatArray) -> None:
    """Fit the waves of `mains_basis` to beats × leads × samples of float32, and subtract them in place.

    The fit sees only the samples of positive weight, beats × samples. It is made on slopes, in which drift and
    T waves are small beside the hum.
    """
    trust, slopes, n = np.minimum(weights[:, 1:], weights[:, :-1]), np.diff(basis), basis.shape[1]
    trust[:, 0] = trust[:, -1] = 0
    if len(trust) > len(basis):  # The same sums, in the order that multiplies less.
        gram = np.tensordot(trust, slopes * slopes[:, None], (1, 2))
    else:
        gram = (slopes * trust[:, None]) @ slopes.T
    inverses = np.linalg.inv(gram + np.eye(len(basis)) * (1e-6 * gram + 1e-20))
    steady = np.vstack([basis[: len(basis) // 2], np.linspace(-1, 1, n)], dtype=np.float32)
    pulls, sums = np.zeros(n, np.float32), np.empty((2, len(basis)), np.float32)
    _fit_and_subtract(signals, trust.astype(np.float32), steady, inverses, pulls, sums[0], sums[1])


@compiled
def _fit_and_subtract(
    signals: FloatArray,
    trusts: FloatArray,
    steady: FloatArray,
    inverses: FloatArray,
    pulls: FloatArray,
    seen: FloatArray,
    amounts: FloatArray,
) -> None:
    """`steady` holds the cosines, the sines and the ramp, from which the ramped waves are computed."""
    m, n, ramp = len(seen) // 4, len(pulls), steady[-1]
    for beat in range(len(signals)):
        trust = trusts[beat]
        for lead in range(signals.shape[1]):
            x = signals[beat, lead]
            # Summation by parts moves the difference from the sinusoids to the signal.
            for i in range(n - 2):
                pulls[i + 1] = trust[i] * (x[i + 1] - x[i]) - trust[i + 1] * (x[i + 2] - x[i + 1])
            for k in range(m):
                a = b = c = d = np.float32(0)
                for i in range(n):
                    cosine, sine = pulls[i] * steady[k, i], pulls[i] * steady[m + k, i]
                    a, b, c, d = a + cosine, b + sine, c + cosine * ramp[i], d + sine * ramp[i]
                seen[k], seen[m + k], seen[2 * m + k], seen[3 * m + k] = a, b, c, d
            for k in range(4 * m):
                amount = 0.0
                for j in range(4 * m):
                    amount += inverses[beat, k, j] * seen[j]
                amounts[k] = amount
            for k in range(m):
                a, b, c, d = amounts[k], amounts[m + k], amounts[2 * m + k], amounts[3 * m + k]
                for i in range(n):
                    x[i] -= (a + c * ramp[i]) * steady[k, i] + (b + d * ramp[i]) * steady[m + k, i]


def between_qrs(times_ms: FloatArray, qrs_spans_ms: FloatArray) -> FloatArray:
    """Beats × times: weights that are 0 in each span and at both ends, and rise smoothly to 1 between them.

    The spans are beats × spans × 2. A span of NaN is none.
    """
    times, spans = ((each / 60).astype(np.float32) for each in (times_ms, qrs_spans_ms))
    distance = np.minimum(times - times[0], times[-1] - times)
    rise = np.tile(np.minimum(distance, 1), (len(spans), 1))
    for span in spans.swapaxes(0, 1):
        near = (span[:, 0] < times[-1] + 1) & (span[:, 1] > times[0] - 1)
        rise[near] = np.minimum(rise[near], np.maximum(span[near, :1] - times, times - span[near, 1:]))
    np.maximum(rise, 0, out=rise)
    return rise * rise * (3 - 2 * rise)
