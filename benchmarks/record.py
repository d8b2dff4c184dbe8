"""Ten-second 12-lead ECGs in a warm loop on one thread, in turns with the release and ECGdeli."""

from functools import partial

import numpy as np

import cardiomap
from benchmarks.common import serve, worker
from benchmarks.release import versions
from cardiomap import beats
from validation import peers
from validation.common import markdown, publish, records

_RECORDS, _FOR_ECGDELI, _ROUNDS = 20, 3, 5
_TITLES = {
    "boundaries": "**Beats and boundaries**, from memory, with the checks of the leads",
    "beats": '`analyze(path, only="beats")`, which adds reading, the P wave and the checks of the cables',
    "whole": "`analyze(path)`, with every method that applies",
}


def jobs():
    paths = records("chapman-cart")[:_RECORDS]
    files = [cardiomap.read_recording(path) for path in paths]
    signals = [(each.read(), each.sampling_rate_hz, each.lead_names) for each in files]

    def boundaries(leads, rate_hz, names):
        made = cardiomap.Recording.from_array(leads, sampling_rate_hz=rate_hz, unit="mV", lead_names=names)
        cleaned = beats.clean(made)
        return beats.average_group(cleaned, beats.find_beats(cleaned))

    works = {
        "boundaries": lambda n: boundaries(*signals[n]),
        "beats": lambda n: cardiomap.analyze(paths[n], only=["beats"]),
        "whole": lambda n: cardiomap.analyze(paths[n]),
        "ECGdeli": lambda n: peers.ecgdeli_waves(*signals[n][:2], np.zeros(1)),
    }
    return {f"{job} {n}": partial(work, n) for job, work in works.items() for n in range(_RECORDS)}


def main():
    ours, peer = [], []
    with worker(__name__, versions()["release"]) as release, worker(__name__, versions()["now"]) as now:
        for _ in range(_ROUNDS):
            # The turns are as short as one record, since a shared machine's speed changes within seconds.
            ours.append(
                [[[ask(f"{job} {n}") for ask in (release, now)] for job in _TITLES] for n in range(_RECORDS)]
            )
            peer.append([now(f"ECGdeli {n}") for n in range(_FOR_ECGDELI)])
    ours_ms, peer_ms = (1000 * np.median(each, axis=0).mean(axis=0) for each in (ours, peer))
    rows = [
        (title, f"{before:.0f}", f"{after:.0f}", f"{before / after:.2f}")
        for title, (before, after) in zip(_TITLES.values(), ours_ms, strict=True)
    ]
    rows.append(("The first row against ECGdeli", f"{peer_ms:.0f}", "", f"{peer_ms / ours_ms[0, 1]:.0f}"))
    publish("record-speed", markdown(("Work", "0.1.0 or peer (ms)", "Now (ms)", "Times as fast"), rows))


if __name__ == "__main__":
    serve(jobs())
