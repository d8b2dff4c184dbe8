"""Tell the limb leads by the laws of Einthoven and Goldberger, whatever their names and order."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from cardiomap.core import FloatArray, LeadKind, Recording
from cardiomap.core.arrays import zeroed
from cardiomap.core.leads import LIMB_WEIGHTS, TWELVE_LEADS, find_lead, infer_kinds, standard_names
from cardiomap.core.recording import listed

# The limits are our choice, checked by the tests.

_OF_I_AND_II = {name: LIMB_WEIGHTS[name] for name in ("aVR", "aVL", "aVF")} | {"-aVR": (0.5, 0.5)}
_SPAN_S, _LAG_S, _POINTS = 3.0, 0.04, 600
# In a vest's file, the limb leads stand before or after the vest.
_AT_EACH_END = 16
# The largest residual of Einthoven's law, as a share of the leads' size: with two augmented leads, and without.
_WITH_AUGMENTED, _ALONE = 0.1, 0.03
_IN_A_VEST = 0.2  # Tightens both, since in a smooth map many leads are nearly the sum of two others.
_FLAT = 0.02  # A lead under this share of the three's size is flat.
_MOST_TRIED = 50
_OF_LIMBS = (LeadKind.BIPOLAR, LeadKind.AUGMENTED)


def name_limb_leads(recording: Recording, *, keep: Collection[str] = (), chest: bool = True) -> Recording:
    """Give the limb leads their standard names and kinds, if I + III = II in the first seconds shows others.

    `keep` are leads that the user has excluded, or given a kind. With `chest`, six unnamed leads beside six limb leads
    become V1 to V6. The rows stay, and what was changed is under `inferred`.
    """
    names, kinds = recording.lead_names, dict(enumerate(recording.lead_kinds))
    standard = standard_names(names)
    free = [row for row in kinds if names[row] not in keep]
    rows = [r for r in free if kinds[r] in _OF_LIMBS or (kinds[r] is LeadKind.UNIPOLAR and not standard[r])]
    rows = rows[:_AT_EACH_END] + rows[-_AT_EACH_END:] if len(rows) > 2 * _AT_EACH_END else rows
    if len(rows) < 3:
        return recording
    found = _limb_leads(_changes(recording, rows), _IN_A_VEST if len(rows) > _AT_EACH_END else 1.0)
    laws = dict(sorted((rows[place], name) for name, place in found.items()))
    told = dict(zip(laws, infer_kinds(list(laws.values())), strict=True))
    old = listed([names[row] for row in laws])
    # Renaming needs an augmented lead to tell I from III, and names that are free. Replacing a standard name needs all
    # six limb leads.
    if len(laws) < (6 if any(standard[row] for row in laws) else 4) or any(
        find_lead(names, name) not in (None, *laws) for name in laws.values()
    ):
        if all(kinds[row] is not LeadKind.UNIPOLAR for row in laws):
            return recording
        note = f"{old} obey Einthoven's law, so they are limb leads and stay out of the maps"
        laws = {}
    elif all(find_lead(names, name) == row for row, name in laws.items()):
        return recording
    else:
        note = f"By the laws of Einthoven and Goldberger, {old} are {listed([*laws.values()])}"
    others = [row for row in rows if row not in laws]
    if chest and len(laws) == len(others) == 6 and not any(standard[row] for row in kinds.keys() - laws):
        note += f", and {listed([names[row] for row in others])} are taken as V1 to V6"
        laws |= dict(zip(others, TWELVE_LEADS[6:], strict=True))
        told |= dict.fromkeys(others, LeadKind.UNIPOLAR)
    new = {name: laws.get(row, name) for row, name in enumerate(names)}
    return replace(
        recording,
        lead_names=tuple(new.values()),
        lead_kinds=tuple((kinds | told).values()),
        marked_bad={new[name]: why for name, why in recording.marked_bad.items()},
        filters={new[name]: each for name, each in recording.filters.items()},
        inferred=(*recording.inferred, f"{note}. --kind overrides this."),
    )


def _changes(recording: Recording, rows: list[int]) -> FloatArray:
    """Differences over a short time, which hold no offset and little drift; zero where a lead has a gap."""
    rate = recording.sampling_rate_hz
    block = recording.read_samples(0, min(recording.n_samples, round(_SPAN_S * rate) + 2))[rows]
    lag, step = max(1, min(round(_LAG_S * rate), block.shape[1] // 3)), max(1, block.shape[1] // _POINTS)
    return zeroed((block[:, lag::step] - block[:, :-lag:step]).clip(-1e9, 1e9))


def _limb_leads(signals: FloatArray, slack: float) -> dict[str, int]:
    """Name → row, for the three leads that obey Einthoven's law and have most augmented leads beside them."""
    products = signals @ signals.T
    power = np.diag(products)
    # Each array is I × III × II.
    left = (power + power[:, None] + 2 * products)[:, :, None] + power - 2 * (products[:, None] + products)
    mean = (power[:, None, None] + power[:, None] + power) / 3
    least = np.minimum(np.minimum.outer(power, power)[:, :, None], power)
    obeys = (left < (slack * _WITH_AUGMENTED) ** 2 * mean) & (least > np.maximum(_FLAT**2 * mean, 4 * left))
    best: dict[str, int] = {}
    for one, three, two in np.argwhere(obeys)[np.argsort(left[obeys] / mean[obeys])][:_MOST_TRIED].tolist():
        place, found = (one, three, two), {"I": one, "II": two, "III": three}
        limit = (slack * _WITH_AUGMENTED) ** 2 * mean[place]
        for name, (first, second) in _OF_I_AND_II.items():
            made = first * products[one] + second * products[two]
            misfits = power - 2 * made + first * made[one] + second * made[two]
            misfits[list(found.values())] = np.inf
            if misfits.min() < limit and not (name == "-aVR" and "aVR" in found):
                found[name] = int(misfits.argmin())
        alone = left[place] < (slack * _ALONE) ** 2 * least[place]
        if one != three and (len(found) > 4 or alone) and len(found) > len(best):
            best = found
        if len(best) == 6:
            break
    return best
