"""Epicardial isochrones by imaging and by high frequencies, side by side, as in Jurak and others.

python high_frequency.py [RECORDING ELECTRODES TORSO HEART]
"""

import sys

import cardiomap
from cardiomap.report.figures import high_frequency as figures
from cardiomap.simulate import simulate

if sys.argv[1:]:
    recording, electrodes, torso, heart = sys.argv[1:]
else:
    person = simulate("lbbb", seconds=20, sampling_rate_hz=1000)
    recording, electrodes, torso, heart = person.recording, person.electrodes, person.torso, person.heart

study = cardiomap.analyze(recording, electrodes=electrodes, torso=torso, heart=heart, only=["high_frequency"])
figures.high_frequency_isochrones(study).savefig("high_frequency_isochrones.png")
figures.high_frequency_scatter(study).savefig("high_frequency_scatter.png")
