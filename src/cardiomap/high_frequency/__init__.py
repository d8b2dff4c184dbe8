"""High-frequency ECG (Jurak and others): `average_envelopes`, `combine_bands`, then `measure_activation` or `project`.

Departures from the paper, all ours:

- Only a window around each beat is filtered. Mains harmonics are fitted beside the QRS and taken off, pacing spikes
  are blanked, and a beat is left out of a lead in which it has a gap or an artefact.
- The paper does not name its filters or its normalisation. The filters are Butterworth's, without phase shift. Each
  envelope loses its level after the QRS and is divided by its area.
- A band is used in a lead only if it stands out of the noise there.
- The centre of mass is weighted by the excess over half height.
- The paper does not give the weights of the three electrodes. They fall with the angle from the ray.
- QRS onset comes from all leads, not from the chest leads alone.
- Every time has an interval from resampling the beats.
"""

from cardiomap.high_frequency.activation import Activation, measure_activation
from cardiomap.high_frequency.envelopes import Envelopes, average_envelopes
from cardiomap.high_frequency.hfqrs import Hfqrs, combine_bands
from cardiomap.high_frequency.projection import Comparison, Epicardial, compare, project
from cardiomap.high_frequency.settings import Settings

__all__ = [
    "Activation",
    "Comparison",
    "Envelopes",
    "Epicardial",
    "Hfqrs",
    "Settings",
    "average_envelopes",
    "combine_bands",
    "compare",
    "measure_activation",
    "project",
]
