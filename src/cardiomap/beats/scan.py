"""One pass over a recording to find its bad leads and pacing spikes, and make its coarse copy."""

from bisect import bisect_left
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from cardiomap.beats import coarse, quality, spikes
from cardiomap.beats.store import Store
from cardiomap.core import BoolArray, FloatArray, IntArray, Recording
from cardiomap.core.parallel import in_threads, is_light

BLOCK_VALUES = 2_000_000  # Bounds memory.
_BLOCK_S = (4.0, 120.0)  # The shortest and the longest block.
_LEAST_BLOCKS = 8  # Enough to see that a lead fails in some.


@dataclass(frozen=True)
class Scan:
    bad_leads: dict[str, str]
    unsteady_leads: tuple[str, ...]
    lost_shares: dict[str, float]
    spikes: IntArray
    despiked: Recording
    coarse: Recording


def scan(
    recording: Recording, *, ignored: Collection[str] = (), remove_spikes: bool = True, printout: bool = False
) -> Scan:
    """Check the leads, find the pacing spikes and make the coarse copy. `ignored` leads affect neither search."""
    silent = np.array([name in ignored for name in recording.lead_names])
    rate_hz, step = recording.sampling_rate_hz, coarse.step_of(recording.sampling_rate_hz)
    margin, n_coarse = coarse.margin_of(rate_hz), recording.n_samples // step
    wanted_s = min(BLOCK_VALUES / recording.n_leads / rate_hz, recording.duration_s / _LEAST_BLOCKS)
    n_blocks = max(1, int(recording.duration_s / min(max(wanted_s, _BLOCK_S[0]), _BLOCK_S[1])))
    edges = [k * n_coarse // n_blocks for k in range(n_blocks + 1)]
    kept = Store(recording.n_leads, n_coarse)

    def scan_block(index: int) -> tuple[quality.Measures, IntArray, FloatArray, BoolArray]:
        start, stop = edges[index] * step, edges[index + 1] * step
        block = recording.read_samples(start - margin, stop + margin, np.float32)
        measures = quality.measure(block, rate_hz, margin)
        roughness = measures.roughness_mv * ~silent * remove_spikes
        pulses, sharpness = spikes.find_pulses(block, rate_hz, roughness)
        bridged = spikes.are_spikes(sharpness)
        spikes.bridge(block, pulses[bridged])
        if bridged.any():
            # Measure again, since the spikes inflated the leads' amplitudes.
            measures = quality.measure(block, rate_hz, margin)
        kept.write(edges[index], coarse.coarsen(block, rate_hz))
        pulses = pulses + (start - margin)
        own = (pulses[:, 0] >= start) & (pulses[:, 0] < stop)
        return measures, pulses[own], sharpness[own], bridged[own]

    light = is_light(recording.n_leads * recording.n_samples)
    measures, *found = zip(
        *in_threads(scan_block, range(n_blocks), "Checking the leads", light=light), strict=True
    )
    pulses, sharpness, bridged = map(np.concatenate, found)
    verdict = spikes.are_spikes(sharpness)
    spans = pulses[verdict]
    despiked = spikes.without_spikes(recording, spans)
    # Redo the blocks whose pulses are classified differently now that all of the recording's are known.
    reach = [(first + way * margin) // step for first in pulses[verdict != bridged, 0] for way in (-2, 2)]
    for index in {min(max(bisect_left(edges, place) - 1, 0), n_blocks - 1) for place in reach}:
        block = despiked.read_samples(
            edges[index] * step - margin, edges[index + 1] * step + margin, np.float32
        )
        kept.write(edges[index], coarse.coarsen(block, rate_hz))
    bad = {
        recording.lead_names[row]: why
        for row, why in quality.find_bad_leads(
            list(measures), recording.lead_kinds, silent, printout=printout
        ).items()
    }
    unsteady = tuple(recording.lead_names[row] for row in quality.unsteady(list(measures)))
    lost = {recording.lead_names[row]: share for row, share in quality.lost_shares(list(measures)).items()}
    thinned = replace(despiked, sampling_rate_hz=rate_hz / step, n_samples=n_coarse, source=kept.read)
    return Scan(bad, unsteady, lost, spans, despiked, thinned)
