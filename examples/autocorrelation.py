"""Isopotential and autocorrelation maps, as in figures 1 and 2 of Kozlíková and Trnka (2014).

python autocorrelation.py [RECORDING [ELECTRODES]]
"""

import sys

import cardiomap
from cardiomap.report.figures import maps as figures
from cardiomap.simulate import simulate

if sys.argv[1:]:
    files = dict(zip(("recording", "electrodes"), sys.argv[1:], strict=False))
else:
    person = simulate("normal", seconds=6, sampling_rate_hz=500)
    files = {"recording": person.recording, "electrodes": person.electrodes}

study = cardiomap.analyze(**files, only=["maps"])
figures.isopotential_maps(study).savefig("isopotential_maps.png")
figures.autocorrelation_map(study).savefig("autocorrelation_map.png")
