"""The samples that the page asks for: a stretch of the recording, or the beats of a group."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import ndimage

from cardiomap.beats.shapes import cut_beats
from cardiomap.core import FloatArray, SettingError
from cardiomap.core.arrays import zeroed
from cardiomap.core.sampling import spread
from cardiomap.study.context import Context

# These bound the memory and the size of an answer.
_LONGEST_S, _MOST_LEADS, _MOST_COLUMNS, _MOST_LAID = 300.0, 32, 4000, 150
_WANDER_S = 0.5  # A Gaussian of this width, taken off, is a high-pass at 0.5 Hz.
_AROUND_S = 0.25


def stretch(
    context: Context, kind: str, leads: Sequence[str], start_s: float, end_s: float
) -> dict[str, Any]:
    """`kind` is raw, cleaned or filtered. Times are on the file's clock."""
    if not (abs(start_s) < 1e9 and 0 < end_s - start_s <= _LONGEST_S and 0 < len(leads) <= _MOST_LEADS):
        raise SettingError(f"Ask for up to {_LONGEST_S:g} s of 1 to {_MOST_LEADS} leads.")
    cleaned, filtered = context.cleaned, kind == "filtered"
    source = {"raw": context.recording, "cleaned": cleaned.recording, "filtered": cleaned.coarse}[kind]
    rate_hz, zero_s = source.sampling_rate_hz, context.start_s + filtered * cleaned.coarse_delay_s
    width = _WANDER_S / cleaned.tempo * rate_hz
    first, stop, margin = (
        round((start_s - zero_s) * rate_hz),
        round((end_s - zero_s) * rate_hz) + 1,
        round(4 * width),
    )
    if filtered:
        block = source.select(leads).read_samples(first - margin, stop + margin, np.float32)
        level, known = (
            ndimage.gaussian_filter1d(each, width) for each in (zeroed(block), 1.0 - np.isnan(block))
        )
        block = (block - level / np.maximum(known, 1e-9))[:, margin:-margin]
    else:
        block = source.select(leads).read_samples(first, stop, np.float32)
    # Without its offset a lead keeps all 16 bits in the page.
    block -= np.array([[np.median(row[known]) if (known := np.isfinite(row)).any() else 0] for row in block])
    step, start = 1 / rate_hz, zero_s + first / rate_hz
    if (every := block.shape[1] // _MOST_COLUMNS) > 2:
        # The lowest and highest sample of each column, so that no spike is lost.
        columns = block[:, : block.shape[1] // every * every].reshape(len(block), -1, every)
        block = np.stack([np.fmin.reduce(columns, 2), np.fmax.reduce(columns, 2)], axis=2).reshape(
            len(block), -1
        )
        step, start = step * every / 2, start + step * every / 4
    return {"signals": block, "start": start, "step": step}


def overlay(context: Context, group: int, lead: str) -> dict[str, Any]:
    """Beats from all through a group, each from its own level."""
    places = np.flatnonzero(context.series.groups == group)
    places = places[spread(len(places), _MOST_LAID)]
    signals, times_ms = _cut(context, context.series.times_s[places], lead)
    return {"signals": signals, "places": places, "start": times_ms[0], "step": times_ms[1] - times_ms[0]}


def passing(context: Context, group: int, lead: str, box: Sequence[float]) -> list[int]:
    """The places of all beats of a group whose trace crosses a box: from and to in ms, then in mV."""
    places, (start_ms, end_ms, low_mv, high_mv) = np.flatnonzero(context.series.groups == group), box
    signals, times_ms = _cut(context, context.series.times_s[places], lead)
    half = (times_ms[1] - times_ms[0]) / 2
    part = signals[:, (times_ms >= start_ms - half) & (times_ms <= end_ms + half)]
    return places[(part >= low_mv).any(axis=1) & (part <= high_mv).any(axis=1)].tolist()


def _cut(context: Context, times_s: FloatArray, lead: str) -> tuple[FloatArray, FloatArray]:
    if not len(times_s):
        raise SettingError("There is no such group. Load the page again.")
    cleaned = context.cleaned
    coarse = cleaned.coarse.select([lead])
    reach = round(_AROUND_S / cleaned.tempo * coarse.sampling_rate_hz)
    centres = np.rint((times_s - cleaned.coarse_delay_s) * coarse.sampling_rate_hz).astype(np.int64)
    signals = np.concatenate([part[:, 0] for part in cut_beats(coarse, centres, reach)])
    signals -= np.median(signals[:, : 2 * reach // 3], axis=1, keepdims=True)
    return signals, np.arange(-reach, reach + 1) * 1000 / coarse.sampling_rate_hz
