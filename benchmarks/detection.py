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

    def ms_per_lead_hour(work, inputs, repeats=3):
        work(inputs[0][..., : 60 * _RATE_HZ])
        hours = sum(each.size for each in inputs) / _RATE_HZ / 3600
        return 1000 * best_s(lambda: [work(each) for each in inputs], repeats) / hours

    with one_thread():
        costs = {
            "**cardiomap**: lead checks, spikes, mains and detection": ms_per_lead_hour(
                lambda x: detect(cleaned(x).coarse), signals
            ),
            "cardiomap: the same, with grouping and alignment": ms_per_lead_hour(
                lambda x: beats.find_beats(cleaned(x)), signals
            ),
        }
        for name, find in peers.DETECTORS.items():
            leads = [each[0] for each in signals][: _FOR_SLOW_PEERS if name == "XQRS" else None]
            costs[name] = ms_per_lead_hour(
                lambda x, find=find: find(x, _RATE_HZ), leads, 1 if name == "XQRS" else 3
            )
    rows = [(name, f"{cost:.0f}", f"{cost / costs['sleepecg']:.2f}") for name, cost in costs.items()]
    publish("detection-speed", markdown(("Detector", "ms for each lead and hour", "Against sleepecg"), rows))
