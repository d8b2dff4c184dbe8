"""One pass over a recording for all that must be known before beats are looked for."""

from dataclasses import dataclass

import numpy as np

from cardiomap.beats import coarse, quality, spikes
from cardiomap.core import IntArray, Recording
from cardiomap.core.parallel import in_threads

_BLOCK_VALUES = 2_000_000
_BLOCK_S = (4.0, 120.0)
_LEAST_BLOCKS = 8
_MOST_KEPT_VALUES = 16_000_000


@dataclass(frozen=True)
class Scan:
    bad_leads: dict[str, str]
    unsteady_leads: tuple[str, ...]
    spikes: IntArray
    despiked: Recording
    coarse: Recording


def scan(recording: Recording, *, remove_spikes: bool = True) -> Scan:
    """Judge the leads, find the pacing spikes and make the coarse copy."""
    rate_hz, step = recording.sampling_rate_hz, coarse.step_of(recording.sampling_rate_hz)
    margin, n_coarse = coarse.margin_of(rate_hz), recording.n_samples // step
    wanted_s = min(_BLOCK_VALUES / recording.n_leads / rate_hz, recording.duration_s / _LEAST_BLOCKS)
    n_blocks = max(1, int(recording.duration_s / np.clip(wanted_s, *_BLOCK_S)))
    edges = np.linspace(0, n_coarse, n_blocks + 1).astype(int)
    keep = recording.n_leads * n_coarse <= _MOST_KEPT_VALUES
    kept = np.empty((recording.n_leads, n_coarse), np.float32) if keep else None

    def look_at(index: int) -> tuple[quality.Measures, IntArray]:
        start, stop = edges[index] * step, edges[index + 1] * step
        block = recording.read_samples(start - margin, stop + margin, np.float32)
        measures = quality.measure(block, rate_hz, margin)
        found: IntArray = np.empty((0, 2), np.int64)
        if remove_spikes:
            found = spikes.find_spikes(block, rate_hz, measures.roughness_mv)
            spikes.bridge(block, found)
        if kept is not None:
            kept[:, edges[index] : edges[index + 1]] = coarse.coarsen(block, rate_hz)
        found = found + (start - margin)
        return measures, found[(found[:, 0] >= start) & (found[:, 0] < stop)]

    measures, found = zip(*in_threads(look_at, range(n_blocks), "Checking the leads"), strict=True)
    spans = np.concatenate(found)
    despiked = spikes.without_spikes(recording, spans)
    bad = {
        recording.lead_names[row]: why
        for row, why in quality.judge(list(measures), recording.lead_kinds).items()
    }
    unsteady = tuple(recording.lead_names[row] for row in quality.unsteady(list(measures)))
    return Scan(
        bad | dict(recording.marked_bad), unsteady, spans, despiked, coarse.coarse_recording(despiked, kept)
    )
