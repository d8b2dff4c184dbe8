"""Temporal and spatial coherence of arrhythmias, after Narayan and Bhargava.

Departures from the paper:

- Signals are low-passed at 36 Hz and thinned to about 200 Hz, unless `Settings.low_pass` is off.
- Spectra span 8.192 s at any rate, under a Hann window. The three leads' spectra are averaged, and the peak
  is sought within 15 % of the cycle that was found.
- The paper takes the peak from the ECG's spectrum or the correlation's. The verdict here is the correlation's.
- The paper judges loops by eye. Their reach, similarity and lag, and the limits on them, are ours. They count only
  in a rhythm that is `organized`.
- The paper's templates are picked by hand. The automatic ones, and the choice of atria or ventricles, are ours.
- The 6 dB rule passes most fibrillation, so `score` and `organized` are ours, and use all leads and no template.
"""

from cardiomap.organization.correlation import sliding_correlation, stream_correlation
from cardiomap.organization.pipeline import measure_organization
from cardiomap.organization.result import Organization
from cardiomap.organization.settings import Settings
from cardiomap.organization.spectra import find_peak, spectrum

__all__ = [
    "Organization",
    "Settings",
    "find_peak",
    "measure_organization",
    "sliding_correlation",
    "spectrum",
    "stream_correlation",
]
