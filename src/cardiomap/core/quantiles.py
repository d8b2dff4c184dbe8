"""Medians that ignore NaN and, unlike `np.nanmedian`, give no warning where every value is NaN."""

import numpy as np

from cardiomap.core.arrays import FloatArray, IntArray
from cardiomap.core.compiled import compiled

_STRETCH = 256  # Columns sorted at once, so that they stay in the processor's cache.


def median_of_known(values: FloatArray) -> FloatArray:
    """Of each row."""
    known = np.ma.array(values, mask=np.isnan(values))
    return np.asarray(np.ma.median(known, axis=-1).filled(np.nan))  # type: ignore[no-untyped-call]


def median_of_layers(layers: FloatArray) -> FloatArray:
    """Along a short first axis, in float32. `np.nanmedian` would add 7 % to a ten-second ECG's analysis."""
    flat = np.ascontiguousarray(layers, np.float32).reshape(len(layers), -1)
    out = np.empty(flat.shape[1], np.float32)
    _pick_middle(flat, np.empty((len(flat), _STRETCH), np.float32), np.empty(_STRETCH, np.int32), out)
    return out.reshape(layers.shape[1:])


@compiled
def _pick_middle(layers: FloatArray, ordered: FloatArray, counts: IntArray, out: FloatArray) -> None:
    """An insertion sort without branches, of many columns side by side. NaN sorts last, as infinity."""
    for start in range(0, len(out), _STRETCH):
        part = out[start : start + _STRETCH]
        for k in range(len(layers)):
            layer, top = layers[k, start:], ordered[k]
            for i in range(len(part)):
                known = layer[i] == layer[i]
                top[i] = layer[i] if known else np.float32(np.inf)
                counts[i] = np.int32(k > 0) * counts[i] + known
            for j in range(k):
                below = ordered[j]
                for i in range(len(part)):
                    one, other = below[i], top[i]
                    below[i], top[i] = one if one < other else other, other if one < other else one
        for i in range(len(part)):
            count = counts[i]
            part[i] = (ordered[(count - 1) >> 1, i] + ordered[count >> 1, i]) / 2 if count else np.nan
