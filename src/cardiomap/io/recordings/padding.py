"""The padding and the calibration pulse that recorders put at the ends of an ECG."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from cardiomap.core import BoolArray, FloatArray, IntArray, LeadKind, Recording
from cardiomap.core.recording import FloatType

_Finder = Callable[[FloatArray, float], tuple[int, bool]]

# Round figures. A level lasts at least the first time, and the edge between two levels at most the second.
_LEVEL_S, _EDGE_S = 0.03, 0.025
# Padding is told by the signal beside it, of which there must be this much.
_SIGNAL_S = 2.0
# A shorter hold without a step is harmless, and resampling often leaves one.
_SHORTEST_S, _STEP_MV = 0.25, 0.1
_MOST_VALUES, _SEARCHED_S = 2**17, 12  # The longer of the two is searched, which bounds memory.
# Round figures. A pulse of 1 mV with noise on it begins this near an end, or the pulse before it.
_NEAR_S, _NOISE_MV = 1.0, 0.07


def without_padding(recording: Recording) -> Recording:
    """Make a gap of each end at which all ECG leads only hold levels, or that has a pulse of 1 mV. Times stay."""
    rows = [row for row, kind in enumerate(recording.lead_kinds) if kind is not LeadKind.NOT_ECG]
    if not rows or recording.duration_s <= _SIGNAL_S:
        return recording
    ways = (_held, 2 * (_LEVEL_S + _EDGE_S)), (_pulsed, 2 * _NEAR_S)
    head, tail = (max(_from_end(recording, rows, start, *way) for way in ways) for start in (True, False))
    if not head + tail:
        return recording

    def source(start: int, stop: int, dtype: FloatType) -> FloatArray:
        block = recording.source(start, stop, dtype)
        block[rows, : max(head - start, 0)] = np.nan
        block[rows, max(recording.n_samples - tail - start, 0) :] = np.nan
        return block

    rate = recording.sampling_rate_hz
    ends = [f"{end} {n / rate:.3g} s" for end, n in (("first", head), ("last", tail)) if n]
    note = f"The {' and the '.join(ends)} are padding or a calibration pulse, and are left out as a gap."
    return replace(recording, source=source, inferred=(*recording.inferred, note))


def _from_end(recording: Recording, rows: list[int], at_start: bool, find: _Finder, first_s: float) -> int:
    """The samples to leave out at one end. The stretch that is read grows until it holds signal too."""
    rate, total = recording.sampling_rate_hz, recording.n_samples
    most = min(total, max(_MOST_VALUES // recording.n_leads, int(_SEARCHED_S * rate)))
    length = min(max(int(first_s * rate), 8), most)
    while True:
        block = recording.read_samples(first := 0 if at_start else total - length, first + length, np.float32)
        with np.errstate(all="ignore"):
            end, sure = find(block[rows, :: 1 if at_start else -1], rate)
        if not end or length - end >= _SIGNAL_S * rate:
            return end if sure else 0
        if length == most:
            return 0
        length = min(4 * length, most)


def _runs(found: BoolArray) -> IntArray:
    return np.flatnonzero(np.diff(found, prepend=False, append=False)).reshape(-1, 2).T


def _held(block: FloatArray, rate: float) -> tuple[int, bool]:
    """How long all leads only hold exact levels, as no living signal does, and whether that is padding."""
    level, edge = max(_LEVEL_S * rate, 3), max(_EDGE_S * rate, 1)
    steps = np.nan_to_num(np.fmax.reduce(np.abs(np.diff(block)), axis=0))
    starts, stops = _runs(steps == 0)
    starts, stops = starts[stops - starts >= level], stops[stops - starts >= level]
    if not (count := int(np.argmax(np.append(starts - np.append(0, stops)[:-1] > edge, True)))):
        return 0, False
    end = int(stops[count - 1]) + 1
    # A signal without noise, or in coarse steps, holds levels between its beats too.
    inner = (stops - starts)[count:][np.isfinite(block[:, starts[count:]]).any(axis=0)]
    plain = 2 * inner.max(initial=0) < (stops - starts)[:count].max()
    matters = end >= _SHORTEST_S * rate or steps[:end].max() > _STEP_MV
    return end, plain and matters and np.isfinite(block[:, :end]).any(axis=0).sum() > level


def _pulsed(block: FloatArray, rate: float) -> tuple[int, bool]:
    """Where the pulses of 1 mV end. A third of the leads must show them, as derived leads have other heights."""
    edge, level, end = max(round(_EDGE_S * rate), 1), max(round(_LEVEL_S * rate), 3), 0
    changes = block[:, edge:] - block[:, :-edge]
    falls, rises = (_runs((sign * changes > 0.7).mean(axis=0) > 0.3).sum(axis=0) // 2 for sign in (-1, 1))
    for fall in falls:
        rise = max(rises[rises < fall], default=-edge)
        top, foot = block[:, rise + edge : fall + 1], block[:, fall + edge : fall + edge + 2 * level]
        if rise - end > _NEAR_S * rate:
            break
        if 2 * level <= top.shape[1] <= _NEAR_S * rate and foot.shape[1] > level:
            flat = np.maximum(top.std(axis=1), foot.std(axis=1)) < _NOISE_MV
            if (flat & (np.abs(top.mean(axis=1) - foot.mean(axis=1) - 1) < 2 * _NOISE_MV)).mean() > 0.3:
                end = int(fall) + edge + level
    return end, True
