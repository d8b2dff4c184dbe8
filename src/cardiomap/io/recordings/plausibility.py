"""Check the unit and infer the lead order from a few short excerpts of the signals."""

import math

import numpy as np

from cardiomap.core import FloatArray, LeadKind, Recording
from cardiomap.core.leads import LIMB_WEIGHTS, TWELVE_LEADS

# Peak to peak. Real ECGs lie between 0.1 and 20 mV, so a factor of a thousand takes them out of this range.
_USUAL_MV = (0.02, 80.0)
_BIPOLAR, _AUGMENTED, _CHEST = TWELVE_LEADS[:3], TWELVE_LEADS[3:6], TWELVE_LEADS[6:]
_ORDERS = (
    TWELVE_LEADS,
    (*_BIPOLAR, "aVL", "aVR", "aVF", *_CHEST),
    (*_BIPOLAR, *_CHEST, *_AUGMENTED),
    (*_CHEST, *_AUGMENTED, *_BIPOLAR),
    ("I", "II", *_CHEST, "III", *_AUGMENTED),
)


def excerpts(recording: Recording) -> list[FloatArray]:
    """Up to three excerpts, each long enough to hold a beat."""
    length = min(recording.n_samples, math.ceil(1.5 * recording.sampling_rate_hz), 2**20 // recording.n_leads)
    last = recording.n_samples - length
    starts = sorted({last // 6, last // 2, 5 * last // 6})
    return [recording.read_samples(start, start + length, np.float32) for start in starts]


def amplitude_warnings(recording: Recording, blocks: list[FloatArray]) -> list[str]:
    """A warning if the unit seems wrong by a factor of a thousand."""
    rows = [kind not in (LeadKind.NOT_ECG, LeadKind.RING) for kind in recording.lead_kinds]
    with np.errstate(invalid="ignore"):
        every = [np.fmax.reduce(b, axis=1).astype(float) - np.fmin.reduce(b, axis=1) for b in blocks]
    spans = np.array(every)[:, rows]
    spans[~((spans > 0) & (spans < np.inf))] = np.nan
    spans = spans[:, ~np.isnan(spans).all(axis=0)]
    if not spans.size:
        return []
    # Judge "too small" by the largest excerpt, in case of a pause, and "too large" by the smallest, for artefacts.
    low = np.sort(np.fmax.reduce(spans))[3 * spans.shape[1] // 4]
    high = np.sort(np.fmin.reduce(spans))[spans.shape[1] // 2]
    if low >= _USUAL_MV[0] and high <= _USUAL_MV[1]:
        return []
    size, word = (low, "small") if low < _USUAL_MV[0] else (high, "large")
    return [
        f"The amplitudes of {recording.name} (about {size:.3g} mV from peak to peak) are far too {word} for an ECG. "
        "The unit may be wrong by a factor of a thousand: check it, and pass --unit."
    ]


def standard_order(blocks: list[FloatArray]) -> tuple[str, ...] | None:
    """The names of twelve leads whose limb leads obey Einthoven's and Goldberger's equations in a usual order."""
    if len(blocks[0]) != len(TWELVE_LEADS):
        return None
    with np.errstate(all="ignore"):
        values = np.hstack([block.astype(float) - block[:, :1] for block in blocks])
        for order in _ORDERS:
            derived = values[[order.index(name) for name in LIMB_WEIGHTS]]
            expected = np.array(list(LIMB_WEIGHTS.values())) @ values[[order.index("I"), order.index("II")]]
            if np.nansum((derived - expected) ** 2) < 0.01 * np.nansum(expected**2):
                return order
    return None
