"""The padding and the calibration pulse that recorders put at the ends of an ECG."""

from dataclasses import replace

import numpy as np

from cardiomap.core import FloatArray, LeadKind, Recording
from cardiomap.core.recording import FloatType

# Round figures. A level lasts at least the first time, and the edge between two levels at most the second.
_LEVEL_S, _EDGE_S = 0.03, 0.025
# Padding is told by the signal beside it, of which there must be this much.
_SIGNAL_S = 2.0
# A shorter hold without a step is harmless, and resampling often leaves one.
_SHORTEST_S, _STEP_MV = 0.25, 0.1
_MOST_VALUES, _SEARCHED_S = 2**17, 12  # The longer of the two is searched, which bounds memory.


def without_padding(recording: Recording) -> Recording:
    """Make a gap of each end at which all ECG leads only hold levels, as no living signal does. Times stay."""
    rows = [row for row, kind in enumerate(recording.lead_kinds) if kind is not LeadKind.NOT_ECG]
    if not rows or recording.duration_s <= _SIGNAL_S:
        return recording
    head, tail = (_padded(recording, rows, at_start) for at_start in (True, False))
    if not head + tail:
        return recording

    def source(start: int, stop: int, dtype: FloatType) -> FloatArray:
        block = recording.source(start, stop, dtype)
        block[rows, : max(head - start, 0)] = block[rows, max(recording.n_samples - tail - start, 0) :] = (
            np.nan
        )
        return block

    ends = [
        f"{end} {n / recording.sampling_rate_hz:.3g} s" for end, n in (("first", head), ("last", tail)) if n
    ]
    note = f"The {' and the '.join(ends)} are padding or a calibration pulse, and are left out as a gap."
    return replace(recording, source=source, inferred=(*recording.inferred, note))


def _padded(recording: Recording, rows: list[int], at_start: bool) -> int:
    """The samples of padding at one end. The stretch that is read grows until it holds signal too."""
    rate, total = recording.sampling_rate_hz, recording.n_samples
    level, edge = max(_LEVEL_S * rate, 3), max(_EDGE_S * rate, 1)
    length, most = (
        int(2 * (level + edge)),
        min(total, max(_MOST_VALUES // recording.n_leads, int(_SEARCHED_S * rate))),
    )
    while True:
        length = min(length, most)
        block = recording.read_samples(first := 0 if at_start else total - length, first + length, np.float32)
        block = block[rows, :: 1 if at_start else -1]
        with np.errstate(all="ignore"):
            steps = np.nan_to_num(np.fmax.reduce(np.abs(np.diff(block)), axis=0))
        starts, stops = np.flatnonzero(np.diff(steps == 0, prepend=False, append=False)).reshape(-1, 2).T
        starts, stops = starts[stops - starts >= level], stops[stops - starts >= level]
        count = int(np.argmax(np.append(starts - np.append(0, stops)[:-1] > edge, True)))
        if not count:
            return 0
        if length - (end := stops[count - 1] + 1) >= _SIGNAL_S * rate:
            break
        if length == most:
            return 0
        length *= 4
    # A signal without noise, or in coarse steps, holds levels between its beats too.
    inner = (stops - starts)[count:][np.isfinite(block[:, starts[count:]]).any(axis=0)]
    plain = 2 * inner.max(initial=0) < (stops - starts)[:count].max()
    matters = end >= _SHORTEST_S * rate or steps[:end].max() > _STEP_MV
    return int(end) if plain and matters and np.isfinite(block[:, :end]).any(axis=0).sum() > level else 0
