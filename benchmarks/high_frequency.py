"""Band envelopes of a five-minute vest, beside SciPy's filters over the whole signal."""

import tempfile
import time
import tracemalloc
from pathlib import Path

import numpy as np

from benchmarks.common import best_s
from cardiomap import Recording, io
from cardiomap.core.parallel import thread_count
from cardiomap.high_frequency import average_envelopes, combine_bands, measure_activation
from cardiomap.simulate import simulate
from validation.common import markdown, publish
from validation.high_frequency import disagreement, plain_envelopes

SECONDS, LEADS = 300, 184


def peak_mb(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def main():
    # The baseline takes no hum off, so it is compared on a recording without any.
    runs = {mains_uv: simulate("lbbb", seconds=SECONDS, mains_uv=mains_uv) for mains_uv in (0, 10)}
    truth, names = runs[0].truth, runs[0].recording.lead_names[:LEADS]
    times_s = truth.qrs_onset_s[(truth.qrs_onset_s > 1) & (truth.qrs_onset_s < SECONDS - 1)]
    qrs_ms = (0.0, truth.beat.qrs_end_ms)

    def ours(recording, seconds=SECONDS, mains_hz=()):
        return average_envelopes(recording, times_s[times_s < seconds], qrs_ms, mains_hz=mains_hz)

    with tempfile.TemporaryDirectory() as folder:
        files = {}
        for mains_uv, run in runs.items():
            io.write_bdf(Path(folder) / f"{mains_uv}.bdf", run.recording.select(names))
            files[mains_uv] = io.read_recording(Path(folder) / f"{mains_uv}.bdf").select(names)
        signals = files[0].read_samples(0, files[0].n_samples, np.float32)
        array = Recording.from_array(signals, sampling_rate_hz=files[0].sampling_rate_hz, unit="mV")
        found = ours(array)
        start = time.perf_counter()
        plain = plain_envelopes(signals, array.sampling_rate_hz, times_s, found)
        plain_s = time.perf_counter() - start
        seconds = {
            "From memory": best_s(lambda: ours(array), 5),
            "From a BDF file": best_s(lambda: ours(files[0]), 5),
            "From a BDF file, taking off hum": best_s(lambda: ours(files[10], mains_hz=(50.0,)), 5),
            "The same, with all times and intervals": best_s(
                lambda: measure_activation(combine_bands(ours(files[10], mains_hz=(50.0,)))), 5
            ),
        }
        memory = [peak_mb(lambda length=length: ours(files[0], length)) for length in (60, SECONDS)]
    rows = [(name, f"{each:.2f}", f"{plain_s / each:.0f}") for name, each in seconds.items()]
    publish(
        "high-frequency-speed",
        markdown(
            (f"{LEADS} leads × 5 min at 2048 Hz, five bands", "Time (s)", "Times as fast as SciPy"), rows
        )
        + f"\n\ncardiomap ran on {thread_count()} threads. In the worst lead and band its averaged envelope is within "
        f"{disagreement(found, plain):.2%} of the peak of SciPy's. It takes {memory[0]:.0f} MB at most for one minute "
        f"and {memory[1]:.0f} MB for five.",
    )
