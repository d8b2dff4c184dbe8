"""Ten-second 12-lead ECGs in a warm loop on one thread, in turns with ECGdeli."""

from functools import partial

import numpy as np

import cardiomap
from benchmarks.common import serve, worker
from cardiomap import beats
from validation import peers
from validation.common import markdown, publish, records

RECORDS, _FOR_ECGDELI, _ROUNDS = 60, 3, 5
_TITLES = {
    "ECGdeli": "ECGdeli: beats and boundaries, from memory",
    "boundaries": "**cardiomap**: the same, with the checks of the leads",
    "beats": '`analyze(path, only="beats")`, which adds reading, the P wave, the classes and the checks of the cables',
    "whole": "`analyze(path)`, with every method that applies, for each beat group",
}


def boundaries(leads, rate_hz, names):
    made = cardiomap.Recording.from_array(leads, sampling_rate_hz=rate_hz, unit="mV", lead_names=names)
    cleaned = beats.clean(made)
    return beats.average_group(cleaned, beats.find_beats(cleaned))


def prepare(name):
    job, _, path = name.partition(" ")
    if job in ("beats", "whole"):
        return partial(cardiomap.analyze, path, only=["beats"] if job == "beats" else None)
    file = cardiomap.read_recording(path)
    if job == "ECGdeli":
        return partial(peers.ecgdeli_waves, file.read(), file.sampling_rate_hz, np.zeros(1))
    return partial(boundaries, file.read(), file.sampling_rate_hz, file.lead_names)


def main():
    paths = records("chapman-cart")[:RECORDS]
    with worker(__name__) as ask:
        rounds = [
            [
                np.mean(
                    [ask(f"{job} {path}") for path in paths[: _FOR_ECGDELI if job == "ECGdeli" else None]]
                )
                for job in _TITLES
            ]
            for _ in range(_ROUNDS)
        ]
    times_ms = 1000 * np.median(rounds, axis=0)
    rows = [
        (title, f"{each:.0f}", f"{times_ms[0] / each:.0f}")
        for title, each in zip(_TITLES.values(), times_ms, strict=True)
    ]
    publish("record-speed", markdown(("Work", "CPU (ms)", "Times as fast as ECGdeli"), rows))


if __name__ == "__main__":
    serve(prepare)
