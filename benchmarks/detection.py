"""Beat detection on MIT-BIH from memory, on one thread, beside the peers."""

import cardiomap
from benchmarks.common import best_s
from cardiomap import beats
from cardiomap.beats.detection import detect
from cardiomap.core.parallel import one_thread
from validation import peers
from validation.common import markdown, publish, records

_RATE_HZ = 360
_FOR_SLOW_PEERS = 3


def main():
    signals = [cardiomap.read_recording(header).read() for header in records("mitdb")]

    def cleaned(leads):
        return beats.clean(cardiomap.Recording.from_array(leads, sampling_rate_hz=_RATE_HZ, unit="mV"))

    works = {
        "**cardiomap**: lead checks, spikes, mains and detection": lambda x: detect(cleaned(x).coarse),
        "cardiomap: the same, with grouping and alignment": lambda x: beats.find_beats(cleaned(x)),
    }

    def ms_per_lead_hour(name):
        work, inputs, repeats = works.get(name), signals, 3
        if work is None:
            work, inputs = (lambda x: peers.DETECTORS[name](x, _RATE_HZ)), [each[0] for each in signals]
        if name == "XQRS":
            inputs, repeats = inputs[:_FOR_SLOW_PEERS], 1
        work(inputs[0][..., : 60 * _RATE_HZ])
        hours = sum(each.size for each in inputs) / _RATE_HZ / 3600
        return 1000 * best_s(lambda: [work(each) for each in inputs], repeats) / hours

    # In turns, so that a busy moment of the machine falls on no single detector.
    with one_thread():
        rounds = [{name: ms_per_lead_hour(name) for name in (*works, *peers.DETECTORS)} for _ in range(3)]
    costs = {name: min(each[name] for each in rounds) for name in rounds[0]}
    rows = [(name, f"{cost:.0f}", f"{cost / costs['sleepecg']:.2f}") for name, cost in costs.items()]
    publish("detection-speed", markdown(("Detector", "ms for each lead and hour", "Against sleepecg"), rows))
