"""How far each vertex's activation time may be off."""

from dataclasses import dataclass, fields

import numpy as np

from cardiomap.core import Beat, FloatArray
from cardiomap.core.value import Value
from cardiomap.imaging.tikhonov import Tikhonov
from cardiomap.imaging.timing import Timer, Timing
from cardiomap.imaging.waveforms import Waveforms, sample

_NOISE_DRAWS = 4  # Our choice, as are the factors of λ below.
_OTHER_REGULARISATION = (1 / 3, 3)


@dataclass(frozen=True, eq=False, kw_only=True)
class Uncertainty(Value):
    """RMS changes of each vertex's time, by cause."""

    noise_ms: FloatArray
    """When the leads' noise is added once more."""
    regularisation_ms: FloatArray
    """When λ is three times smaller or larger."""
    position_ms: FloatArray
    """When the map slides over the surface by the error in the heart's position."""
    deflection_ms: FloatArray
    """The width of the deflection that was timed, or the distance between rival ones."""

    @property
    def total_ms(self) -> FloatArray:
        return np.sqrt(sum(getattr(self, part.name) ** 2 for part in fields(self)))


def estimate_uncertainty(
    beat: Beat, waves: Waveforms, system: Tikhonov, regularisation: float, timer: Timer, timing: Timing
) -> tuple[Uncertainty, list[FloatArray]]:
    """Returns the perturbed maps too, from which the range of any measure follows."""
    inverse, settings = system.inverse(regularisation).astype(np.float32), timer.settings
    # Seeded, and assigned by lead name, so that neither a rerun nor the leads' order changes the result.
    random, ranks = np.random.default_rng(0), np.argsort(np.argsort(beat.lead_names))
    onset = beat.qrs_ms[0]
    span = (onset + waves.times_ms[0], onset + waves.times_ms[-1])
    near = beat.times_ms[(beat.times_ms > span[0] - 20) & (beat.times_ms < span[1] + 20)]
    noisy = []
    for _ in range(_NOISE_DRAWS):
        noise = random.standard_normal((len(ranks), len(near)))[ranks] * np.nan_to_num(beat.noise_mv)[:, None]
        added = sample(noise, near, span, onset, settings.slope_ms)
        disturbed = Waveforms(waves.times_ms, waves.values + added.values, waves.slopes + added.slopes)
        noisy.append(timer.activation(disturbed.through(inverse)).times_ms)
    varied = [
        timer.activation(waves.through(system.inverse(factor * regularisation))).times_ms
        for factor in _OTHER_REGULARISATION
    ]

    def change(maps: list[FloatArray]) -> FloatArray:
        # A time that vanishes in a trial may be anywhere in the QRS.
        changes = np.nan_to_num(np.array(maps) - timing.times_ms, nan=waves.times_ms[-1] / 12**0.5)
        return np.where(np.isnan(timing.times_ms), np.nan, np.sqrt((changes**2).mean(axis=0)))

    filled_ms = np.nan_to_num(timing.times_ms, nan=float(waves.times_ms.mean()))
    slowness = timer.steepness(filled_ms[:, None])[:, 0]
    uncertainty = Uncertainty(
        noise_ms=change(noisy),
        regularisation_ms=change(varied),
        position_ms=np.where(np.isnan(timing.times_ms), np.nan, settings.position_error_mm * slowness),
        deflection_ms=timing.spread_ms,
    )
    return uncertainty, noisy + varied
