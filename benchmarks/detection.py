"""Beat detection on MIT-BIH from memory, on one thread, in turns with the peers."""

import numpy as np

import cardiomap
from benchmarks.common import serve, worker
from cardiomap import beats
from cardiomap.beats.detection import detect
from validation import peers
from validation.common import markdown, publish, records

_RATE_HZ, _ROUNDS = 360, 4
_RECORDS, _MINUTES_FOR_XQRS = slice(None, None, 2), 5
_DETECTING, _GROUPING = "lead checks, spikes, mains and detection", "the same, with grouping and alignment"


def jobs():
    """Name → the work, and its leads × hours."""
    signals = [cardiomap.read_recording(header).read() for header in records("mitdb")[_RECORDS]]

    def cleaned(leads):
        return beats.clean(cardiomap.Recording.from_array(leads, sampling_rate_hz=_RATE_HZ, unit="mV"))

    def job(work, inputs):
        return lambda: [work(each) for each in inputs], sum(each.size for each in inputs) / _RATE_HZ / 3600

    found = {
        _DETECTING: job(lambda x: detect(cleaned(x).coarse), signals),
        _GROUPING: job(lambda x: beats.find_beats(cleaned(x)), signals),
    }
    for name, peer in peers.DETECTORS.items():
        firsts = [each[0] for each in signals]
        inputs = [firsts[0][: 60 * _MINUTES_FOR_XQRS * _RATE_HZ]] if name == "XQRS" else firsts
        found[name] = job(lambda x, peer=peer: peer(x, _RATE_HZ), inputs)
    return found


def main():
    hours = {name: each[1] for name, each in jobs().items()}
    turns = {f"**cardiomap**: {_DETECTING}": _DETECTING, f"cardiomap: {_GROUPING}": _GROUPING}
    turns |= {name: name for name in peers.DETECTORS}
    with worker(__name__) as ask:
        rounds = [[1000 * ask(job) / hours[job] for job in turns.values()] for _ in range(_ROUNDS)]
    costs = dict(zip(turns, np.min(rounds, axis=0), strict=True))
    rows = [(name, f"{cost:.0f}", f"{cost / costs['sleepecg']:.2f}") for name, cost in costs.items()]
    publish("detection-speed", markdown(("Detector", "ms for each lead and hour", "Against sleepecg"), rows))


if __name__ == "__main__":
    serve({name: each[0] for name, each in jobs().items()}.get)
