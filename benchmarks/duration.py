"""How a study grows with the recording, beside SciPy doing the envelopes alone."""

import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks.common import process
from benchmarks.study import LEADS, write_study
from validation.common import markdown, publish

_SECONDS, _TIMED_LEADS = (60, 600), 8
_BANDS_HZ = [(low, low + 100) for low in range(100, 301, 50)]


def plain_envelopes_s(path):
    """With the signals in memory already, and nothing averaged. A few leads are timed, and stand for all."""
    from scipy import signal

    import cardiomap

    recording = cardiomap.read_recording(path)
    recording = recording.select(recording.lead_names[:_TIMED_LEADS])
    signals, start = recording.read_samples(0, recording.n_samples, np.float32), time.perf_counter()
    for band in _BANDS_HZ:
        sections = signal.butter(4, band, "bandpass", fs=recording.sampling_rate_hz, output="sos")
        for lead in signals:
            np.abs(signal.hilbert(signal.sosfiltfilt(sections, lead.astype(float))))
    return (time.perf_counter() - start) * LEADS / _TIMED_LEADS


def main():
    rows = []
    for seconds in _SECONDS:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            command = ["-m", "cardiomap", *write_study(folder, seconds), "-o", folder / "out", "--no-report"]
            time_s, peak_mb = process(*command, repeats=2)
            plain_s = plain_envelopes_s(folder / "recording.bdf")
        rows.append((f"{seconds // 60} min", f"{time_s:.1f}", f"{peak_mb:.0f}", f"{plain_s:.0f}"))
    header = ("Recording", "The whole study (s)", "Peak memory (MB)", "SciPy's envelopes alone (s)")
    publish("study-duration", markdown(header, rows))
