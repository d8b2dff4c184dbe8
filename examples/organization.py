"""Correlation series, spectra and loops of an arrhythmia, as in Narayan and Bhargava.

python organization.py [RECORDING]
"""

import sys

import cardiomap
from cardiomap.report.figures import organization as figures
from cardiomap.simulate import simulate

recording = (
    sys.argv[1]
    if sys.argv[1:]
    else simulate("isthmus_flutter", seconds=10, sampling_rate_hz=1000, vest=False).twelve_lead()
)
study = cardiomap.analyze(recording, only=["organization"])
for draw in (figures.template_correlation, figures.coherence_spectra, figures.correlation_loops):
    draw(study).savefig(f"{draw.__name__}.png")
