"""Find the harmonics of the mains inside the bands.

The beat pipeline finds them only up to the ninth, and only beside the mains frequency itself, which a recorder's
notch filter takes out while it leaves the harmonics.
"""

import numpy as np
from scipy import fft

from cardiomap.core import FloatArray, Recording
from cardiomap.core.parallel import in_threads

_NOMINAL_HZ = (50.0, 60.0)
_TOLERANCE = 0.006
_STRETCH_S, _MOST_STRETCHES, _LEAST_STRETCHES = 1.0, 6, 2
_BESIDE_HZ = 20.0
# Noise comes this far above its median in one of about 10⁷ bins: a constant, and a part that averaging takes away.
_CHANCE = (2.5, 20.0)


def find_harmonics(recording: Recording, highest_hz: float, known_hz: tuple[float, ...]) -> tuple[float, ...]:
    """The `known_hz` of the beat pipeline, and further harmonics up to `highest_hz` that stand out in any lead."""
    rate_hz = recording.sampling_rate_hz
    length = round(_STRETCH_S * rate_hz)
    count = min(_MOST_STRETCHES, recording.n_samples // length)
    highest_hz = min(highest_hz, 0.49 * rate_hz)
    known_hz = tuple(each for each in known_hz if each < highest_hz)
    if count < _LEAST_STRETCHES:
        return known_hz
    size = fft.next_fast_len(2 * length, real=True)
    starts = np.linspace(0, recording.n_samples - length, count).astype(int).tolist()

    def look(start: int) -> FloatArray:
        return _quiet_power(recording.read_samples(start, start + length, np.float32), size)

    power = np.asarray(sum(in_threads(look, starts, "Looking for hum")))
    frequencies = fft.rfftfreq(size, 1 / rate_hz)

    def lines(base_hz: float) -> dict[float, float]:
        found = {}
        for near_hz in np.arange(2 * base_hz, highest_hz, base_hz):
            if any(abs(near_hz - each) < base_hz / 2 for each in known_hz):
                continue
            distance = np.abs(frequencies - near_hz)
            inside = np.flatnonzero(distance <= max(_TOLERANCE * near_hz, frequencies[1]))
            ratios = power[:, inside] / (np.median(power[:, distance < _BESIDE_HZ], axis=1)[:, None] + 1e-30)
            if ratios.max() > _CHANCE[0] + _CHANCE[1] / count**0.75:
                found[float(frequencies[inside[(ratios**2).sum(axis=0).argmax()]])] = float(ratios.max())
        return found

    families = [lines(base_hz) for base_hz in known_hz[:1] or _NOMINAL_HZ]
    return tuple(sorted((*known_hz, *max(families, key=lambda found: np.log([1, *found.values()]).sum()))))


def _quiet_power(block: FloatArray, size: int) -> FloatArray:
    """The spectrum of the bends, clipped so that the QRS does not hide the hum."""
    bends = np.diff(block, 2)
    bends[np.isnan(bends)] = 0
    limit = 3 * np.median(np.abs(bends[:, ::7]), axis=1, keepdims=True)
    spectrum = fft.rfft(np.clip(bends, -limit, limit) * np.hanning(bends.shape[1]).astype(np.float32), size)
    return spectrum.real**2 + spectrum.imag**2
