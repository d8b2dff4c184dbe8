"""The true time of each sample, from a counter or from the times at which samples arrived."""

import re
from dataclasses import dataclass

import numpy as np

from cardiomap.core import Flag, FloatArray, FormatError, LeadKind
from cardiomap.core.arrays import IntArray
from cardiomap.io.recordings.contents import FileContents
from cardiomap.io.tables.cells import folded

_COUNTER = re.compile(
    r"|index|idx|n|no|nr|row|unnamed0|nseq|count(er)?|cnt"
    r"|(sample|frame|packet|package|seq|sequence)s?(no|nr|num|number|index|idx|id|count|counter|cnt)?"
)
# Interpolating over a longer loss would cut the peak off a QRS.
_BRIDGED_S, _BRIDGED_SAMPLES = 0.01, 2
# Samples arrive in bursts, so a delay counts as a loss only if it exceeds the first time and outlasts the second.
LEAST_GAP_S, CATCH_UP_S = 0.25, 2.0
_BLOCK_VALUES = 2**20  # Bounds memory.


@dataclass(frozen=True)
class Count:
    places: IntArray
    """Each row's sample number, from 0."""
    period: int
    """The samples after which the counter wraps, or 0."""

    @property
    def only_numbers_rows(self) -> bool:
        return not self.period and bool((np.diff(self.places) == 1).all())


def names_counter(name: str) -> bool:
    return bool(_COUNTER.fullmatch(folded(name)))


def is_counter(name: str, values: FloatArray) -> bool:
    """Whether a column counts samples. Without a counter's name it must mostly rise by 1, which no signal does."""
    named, known = names_counter(name), np.isfinite(values)
    values = values[known] if 20 * np.count_nonzero(~known) < len(values) else values
    if len(values) < (3 if named else 50) or not ((np.abs(values) < 2**53) & (values % 1 == 0)).all():
        return False
    steps = np.diff(values)
    # A packet's samples share its number, and a recorder that drops every other sample counts in twos.
    if name and named and (steps := steps[steps != 0]).size > 1 and (steps < 0).any():
        return bool(np.median(steps) > 0 and np.mean(steps == np.median(steps)) >= 0.7)
    return len(steps) > 1 and bool(np.mean(steps == 1) >= (0.6 if name and named else 0.8))


def count(values: FloatArray) -> Count:
    """Unwrap a counter into sample numbers. A row without a count follows the row before it."""
    known = np.flatnonzero(np.abs(values) < 2**53)
    changes = known[np.diff(values[known], prepend=np.inf) != 0]
    steps, rows = np.diff(values[changes]), np.diff(changes)
    step, packet = np.median(steps[steps > 0]), int(np.median(rows))
    span = 0
    if (steps < 0).any():
        span = int(np.ptp(values[known]) + step)
        # The counts on either side of a wrap may be among the lost.
        whole = 1 << (span - 1).bit_length()
        span = whole if (steps < 0).sum() < 3 and span % 10 and 0.95 * whole < span < whole - 1 else span
        steps %= span
    advance = np.ones(len(values))
    advance[changes[1:]] += np.maximum(np.rint(steps / step) * packet - np.maximum(rows, packet), 0)
    if packet == 1:
        advance[np.flatnonzero(np.diff(values) == 0) + 1] = 0
    return Count(np.minimum(np.cumsum(advance) - 1, 2**53).astype(np.int64), int(span / step * packet))


def with_pauses(counted: Count, times_s: FloatArray, rate_hz: float) -> IntArray:
    """Add the losses that only arrival times show. A lasting delay is rounded to whole periods of the counter."""
    from scipy.ndimage import minimum_filter1d

    late_s = np.nan_to_num(times_s - counted.places / rate_hz, nan=np.inf)
    window = 2 * int(min(len(late_s), CATCH_UP_S * rate_hz) / 2) + 1
    lasting_s = minimum_filter1d(late_s, window, mode="nearest", origin=-(window // 2))
    jumps_s = np.nan_to_num(np.diff(lasting_s, prepend=lasting_s[0]), posinf=0, neginf=0)
    turn = counted.period or 1
    lost = np.where(jumps_s > LEAST_GAP_S, np.rint(jumps_s * rate_hz / turn) * turn, 0)
    return counted.places + np.minimum(np.cumsum(lost), 2**53).astype(np.int64)


def place_samples(name: str, contents: FileContents, places: IntArray, rate_hz: float, evidence: str) -> None:
    """Move each sample to its sample number. Short losses are interpolated, and longer ones become gaps."""
    losses = np.diff(places) - 1
    if not losses.any():
        return
    if places[-1] > 1000 * len(places):
        raise FormatError(f"The {evidence} of {name} jumps far ahead. Mend it, or cut the recording there.")
    most = max(_BRIDGED_SAMPLES, int(_BRIDGED_S * rate_hz))
    read = contents.read

    def placed(start: int, out: FloatArray, factors: FloatArray) -> None:
        times = np.arange(start, start + out.shape[1])
        before = np.searchsorted(places, times, "right") - 1
        low, high = before[0], min(before[-1] + 2, len(places))
        rows = np.empty((len(out), high - low), out.dtype)
        read(int(low), rows, factors)
        out[:] = rows[:, before - low]
        lost = np.flatnonzero(places[before] != times)
        left = before[lost]
        width = losses[left] + 1
        share = np.where(width - 1 <= most, (times[lost] - places[left]) / width, np.nan)
        out[:, lost] += share * (rows[:, left + 1 - low] - out[:, lost])

    contents.read, contents.n_samples = placed, int(places[-1]) + 1
    if repeated := np.count_nonzero(losses < 0):
        contents.inferred.append(f"{repeated} rows repeat the count of the row before, and replace it.")
    bridged, gaps = losses[(losses > 0) & (losses <= most)], losses[losses > most]
    if not (total := bridged.sum() + gaps.sum()):
        return
    fates = [f"{bridged.sum()} are bridged by linear interpolation"] if len(bridged) else []
    if len(gaps):
        fates.append(f"{gaps.sum() / rate_hz:.3g} s are left as gaps, which are not analysed")
    message = (
        f"The {evidence} of {name} shows that {total} of {contents.n_samples} samples were lost, the first at "
        f"{places[np.argmax(losses > 0)] / rate_hz:.3f} s: {' and '.join(fates)}. Check the recorder's connection."
    )
    flag = Flag(kind="lost_samples", message=message, spoils=("every_sample",) if len(bridged) else ())
    contents.flags.append(flag)


def follow_counter(name: str, contents: FileContents, rate_hz: float | None) -> None:
    """Place the samples by a counter channel, if there is one. Among named channels it needs a counter's name."""
    n_leads, unnamed = len(contents.names), not any(contents.names)
    rows = [r for r, label in enumerate(contents.names) if unnamed or (label and names_counter(label))]
    if not rows or n_leads < 2 or not rate_hz or rate_hz < 0 or contents.n_samples < 50:
        return
    step = max(50, _BLOCK_VALUES // n_leads)

    def block(start: int, length: int) -> FloatArray:
        out = np.empty((n_leads, min(length, contents.n_samples - start)))
        contents.read(start, out, np.ones(n_leads))
        return out

    first = block(0, min(step, 1000))
    with np.errstate(all="ignore"):
        counters = [row for row in rows if is_counter(contents.names[row], first[row])]
    if len(counters) == 1:
        (row,) = counters
        values = np.concatenate([block(at, step)[row].copy() for at in range(0, contents.n_samples, step)])
        contents.kinds[row] = LeadKind.NOT_ECG
        contents.inferred.append(f"Channel {row + 1} counts the samples, so it is no ECG.")
        place_samples(name, contents, count(values).places, rate_hz, "counter")
