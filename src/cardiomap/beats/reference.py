"""Give unipolar leads a common reference."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np
from scipy import ndimage

from cardiomap.beats.non_ecg import PROBE_S
from cardiomap.beats.quality import FLAT
from cardiomap.beats.settings import Reference
from cardiomap.core import FloatArray, IntArray, LeadKind, Recording, SettingError
from cardiomap.core.arrays import zeroed
from cardiomap.core.compiled import compiled
from cardiomap.core.leads import LIMBS, find_leads
from cardiomap.core.quantiles import quantile
from cardiomap.core.recording import FloatType

_STRETCH = 1024  # Samples at once, to stay in the processor's cache.
# Our choice: RA + LA + LL above this share of their size shows another reference than Wilson's.
_OFF_WILSON = 0.2


def choose_reference(
    recording: Recording, wanted: Reference, bad: Collection[str], unsteady: Collection[str]
) -> tuple[str, ...]:
    """The leads whose mean is the reference; none to keep the file's.

    `unsteady` leads fail now and then. They are avoided, because the reference carries a fault into every lead.
    """
    if wanted == "none":
        return ()
    good = [
        name
        for name, kind in zip(recording.lead_names, recording.lead_kinds, strict=True)
        if kind is LeadKind.UNIPOLAR and name not in bad
    ]
    limbs = tuple(good[row] for row in find_leads(good, LIMBS).values())
    if len(limbs) == 3 and wanted == "wilson":
        return limbs
    if len(limbs) == 3 and wanted == "auto" and not set(limbs) & set(unsteady):
        return limbs if not recording.referenced or off_wilson(recording) else ()
    if wanted == "auto" and recording.referenced:
        return ()
    if wanted == "wilson":
        raise SettingError(
            f"Wilson's terminal needs good leads called RA, LA and LL, and {recording.name} has {len(limbs)} "
            "of them. Use --reference average."
        )
    steady = [name for name in good if name not in unsteady]
    chosen = steady if len(steady) >= max(3, len(good) / 2) else good
    # With one or two leads the average would cancel the signal.
    return tuple(chosen) if len(chosen) >= 3 else ()


def off_wilson(recording: Recording) -> bool:
    """Whether there are unipolar leads RA, LA and LL, and their sum holds a heart signal."""
    rows = list(find_leads(recording.lead_names, LIMBS).values())
    if [recording.lead_kinds[row] for row in rows] != [LeadKind.UNIPOLAR] * 3:
        return False
    length = min(recording.n_samples, round(PROBE_S * recording.sampling_rate_hz))
    start = (recording.n_samples - length) // 2
    limbs = recording.read_samples(start, start + length)[rows]
    # Slopes over a few ms are mostly the QRS, whatever the offsets, drift and noise of the electrodes.
    slopes = zeroed(ndimage.gaussian_filter1d(limbs, 0.008 * recording.sampling_rate_hz, order=1))
    steep = np.abs(slopes).sum(axis=0) >= quantile(np.abs(slopes).sum(axis=0), 0.9)
    return bool(np.linalg.norm(slopes[:, steep].sum(axis=0)) > _OFF_WILSON * np.linalg.norm(slopes[:, steep]))


def reference_channel(recording: Recording, bad: Mapping[str, str]) -> str | None:
    """The one unipolar lead that is flat because the others were measured against it.

    A dead channel looks the same, so the limb leads must show that the reference is not Wilson's terminal.
    """
    flat = [
        name
        for name, kind in zip(recording.lead_names, recording.lead_kinds, strict=True)
        if kind is LeadKind.UNIPOLAR and bad.get(name) == FLAT
    ]
    if len(flat) != 1 or not recording.referenced or not off_wilson(recording):
        return None
    samples = recording.select(flat).read(0, PROBE_S)
    return None if zeroed(samples).any() else flat[0]


def rereference(recording: Recording, reference_leads: tuple[str, ...]) -> Recording:
    """The recording with the mean of these leads taken off each unipolar lead whenever it is read."""
    if not reference_leads:
        return recording
    rows = np.array([recording.lead_names.index(name) for name in reference_leads])
    unipolar = np.flatnonzero([kind is LeadKind.UNIPOLAR for kind in recording.lead_kinds])

    def source(start: int, stop: int, dtype: FloatType) -> FloatArray:
        block = recording.source(start, stop, dtype)
        _take_off_mean(block, rows, unipolar, np.empty(_STRETCH), np.empty(_STRETCH, block.dtype))
        return block

    return replace(recording, source=source, referenced=True)


@compiled
def _take_off_mean(
    block: FloatArray, of_rows: IntArray, from_rows: IntArray, total: FloatArray, mean: FloatArray
) -> None:
    # Work in stretches, so that the second loop finds the samples in the cache.
    for start in range(0, block.shape[1], _STRETCH):
        for i in range(_STRETCH):
            total[i] = 0
        for row in of_rows:
            part = block[row, start : start + _STRETCH]
            for i in range(len(part)):
                total[i] += part[i]
        for i in range(_STRETCH):
            mean[i] = total[i] / len(of_rows)
        for row in from_rows:
            part = block[row, start : start + _STRETCH]
            for i in range(len(part)):
                part[i] -= mean[i]
