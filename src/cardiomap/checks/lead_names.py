"""Tell the limb leads by the laws of Einthoven and Goldberger, whatever their names and order."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from cardiomap.core import FloatArray, LeadKind, Recording
from cardiomap.core.leads import LIMB_WEIGHTS, LIMBS, TWELVE_LEADS, find_lead, standard_name
from cardiomap.core.recording import listed

_OF_I_AND_II = {"I": (1.0, 0.0), "II": (0.0, 1.0), **LIMB_WEIGHTS, "-aVR": (0.5, 0.5)}
_SPAN_S, _LAG_S, _POINTS = 3.0, 0.04, 600
# In a vest's file, the limb leads stand before or after the vest.
_AT_EACH_END = 16
# What a law may leave, as a share of the leads' size: with two augmented leads that agree, and without.
_WITH_AUGMENTED, _ALONE = 0.1, 0.03
# Smooth maps hold many leads that are nearly the sum of two others.
_IN_A_VEST = 0.2
_FLAT = 0.02


def name_limb_leads(recording: Recording, *, keep: Collection[str] = (), chest: bool = True) -> Recording:
    """Give the limb leads their standard names and kinds, if I + III = II shows that they have others.

    Parameters
    ----------
    recording
        Its first seconds are read.
    keep
        Leads whose kind the user has stated.
    chest
        Whether six unnamed leads beside six limb leads become V1 to V6.

    Returns
    -------
    Recording
        With the same rows, and what was changed under `inferred`.
    """
    names, kinds = list(recording.lead_names), list(recording.lead_kinds)
    possible = (LeadKind.UNIPOLAR, LeadKind.BIPOLAR, LeadKind.AUGMENTED)
    rows = [row for row, name in enumerate(names) if kinds[row] in possible and name not in keep]
    vest = len(rows) > 2 * _AT_EACH_END
    rows = rows[:_AT_EACH_END] + rows[-_AT_EACH_END:] if vest else rows
    if len(rows) < 3:
        return recording
    found = _limb_leads(_changes(recording, rows), _IN_A_VEST if len(rows) > _AT_EACH_END else 1.0)
    laws = {rows[place]: name for name, place in found.items()}
    # I and III can be told apart only by an augmented lead.
    certain = len(laws) > 3
    if all(
        find_lead(names, name) == row or names[row].casefold() == name.casefold()
        if certain
        else kinds[row] is LeadKind.BIPOLAR
        for row, name in laws.items()
    ):
        return recording
    for row, name in laws.items():
        kinds[row] = LeadKind.BIPOLAR if name in TWELVE_LEADS[:3] else LeadKind.AUGMENTED
    old = listed([names[row] for row in sorted(laws)])
    taken = {find_lead(names, name) for name in laws.values()} - {None, *laws}
    if not certain or taken:
        note = f"{old} obey Einthoven's law, so they are limb leads and stay out of the maps. --kind overrides this."
        return replace(recording, lead_kinds=tuple(kinds), inferred=(*recording.inferred, note))
    note = f"By the laws of Einthoven and Goldberger, {old} are {listed([laws[row] for row in sorted(laws)])}"
    others = [row for row in rows if row not in laws]
    unnamed = not any(
        find_lead([names[row] for row in others], name) is not None for name in (*TWELVE_LEADS, *LIMBS)
    )
    if (
        chest
        and len(laws) == len(others) == 6
        and unnamed
        and not any(standard_name(names[row]) for row in others)
    ):
        note += f", and {listed([names[row] for row in others])} are taken as V1 to V6"
        laws |= dict(zip(others, TWELVE_LEADS[6:], strict=True))
        kinds = [LeadKind.UNIPOLAR if row in others else kind for row, kind in enumerate(kinds)]
    new = {name: laws.get(row, name) for row, name in enumerate(names)}
    return replace(
        recording,
        lead_names=tuple(new.values()),
        lead_kinds=tuple(kinds),
        marked_bad={new[name]: why for name, why in recording.marked_bad.items()},
        filters={new[name]: each for name, each in recording.filters.items()},
        inferred=(*recording.inferred, f"{note}. --kind overrides this."),
    )


def _changes(recording: Recording, rows: list[int]) -> FloatArray:
    """Differences over a short time, which hold no offset and little drift; zero where a lead has a gap."""
    rate = recording.sampling_rate_hz
    block = recording.read_samples(0, min(recording.n_samples, round(_SPAN_S * rate) + 2))[rows]
    lag, step = max(1, min(round(_LAG_S * rate), block.shape[1] // 3)), max(1, block.shape[1] // _POINTS)
    return np.clip(np.nan_to_num(block[:, lag::step] - block[:, :-lag:step]), -1e9, 1e9)


def _limb_leads(signals: FloatArray, slack: float) -> dict[str, int]:
    """Name → row, for the three leads that obey Einthoven's law and have most augmented leads beside them."""
    products = signals @ signals.T
    power = np.diag(products)
    sums = power + power[:, None] + 2 * products
    # I × III × II
    left = sums[:, :, None] + power - 2 * (products[:, None] + products)
    mean = (power[:, None, None] + power[:, None] + power) / 3
    least = np.minimum(np.minimum.outer(power, power)[:, :, None], power)
    best: dict[str, int] = {}
    candidates = (left < (slack * _WITH_AUGMENTED) ** 2 * mean) & (
        least > np.maximum(_FLAT**2 * mean, 4 * left)
    )
    for one, three, two in np.argwhere(candidates)[np.argsort((left / (mean + 1e-300))[candidates])][
        :50
    ].tolist():
        found = {"I": one, "II": two, "III": three}
        for name in ("aVR", "aVL", "aVF", "-aVR"):
            misfits = ((signals - np.array(_OF_I_AND_II[name]) @ signals[[one, two]]) ** 2).sum(axis=1)
            misfits[list(found.values())] = np.inf
            if misfits.min() < (slack * _WITH_AUGMENTED) ** 2 * mean[one, three, two]:
                found[name] = int(misfits.argmin())
        alone = left[one, three, two] < (slack * _ALONE) ** 2 * least[one, three, two]
        if one != three and (len(found) > 4 or alone) and len(found) > len(best):
            best = found
    return best
