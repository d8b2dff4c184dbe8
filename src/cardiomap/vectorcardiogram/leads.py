"""The twelve standard leads and Frank's three, from whatever a beat has."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from cardiomap.core import AnalysisError, Beat, FloatArray, LeadKind
from cardiomap.core.leads import LIMB_WEIGHTS, LIMBS, TWELVE_LEADS, derive_lead, find_standards
from cardiomap.core.recording import listed

_CHEST = TWELVE_LEADS[6:]
_KORS_LEADS = (*_CHEST, "I", "II")
# Kors and others (1990), the regression method.
_KORS = np.array(
    [
        [-0.13, 0.05, -0.01, 0.14, 0.06, 0.54, 0.38, -0.07],
        [0.06, -0.02, -0.05, 0.06, -0.17, 0.13, -0.07, 0.93],
        [-0.43, -0.06, -0.14, -0.20, -0.11, 0.31, 0.11, -0.23],
    ]
)


def standard_leads(beat: Beat) -> dict[str, FloatArray]:
    """Those of the twelve standard leads that the good leads of a beat give.

    Parameters
    ----------
    beat
        Of a 12-lead ECG, or of a vest with electrodes named RA, LA, LL and V1 to V6.

    Returns
    -------
    dict
        Lead → samples in mV, in the usual order. Limb leads that were not recorded, or are bad, come from the others
        by Einthoven's and Goldberger's laws. Chest leads are against Wilson's terminal.
    """
    good = beat.good(LeadKind.UNIPOLAR, LeadKind.BIPOLAR, LeadKind.AUGMENTED)
    names, signals = good.lead_names, good.signals_mv

    def derived(name: str) -> FloatArray | None:
        found = derive_lead(names, name)
        return None if found is None else found[1][found[1] != 0] @ signals[found[1] != 0]

    leads = {name: derived(name) for name in TWELVE_LEADS[:6]}
    if leads["I"] is not None and leads["II"] is not None:
        both = np.array([leads["I"], leads["II"]])
        leads |= {name: np.array(mix) @ both for name, mix in LIMB_WEIGHTS.items() if leads[name] is None}
    limbs = list(find_standards(names, LIMBS).values())
    if len(limbs) == 3 or not (find_standards(beat.lead_names, LIMBS) or beat.averaged_reference):
        terminal = signals[limbs].mean(axis=0) if limbs else 0.0
        leads |= {name: signals[row] - terminal for name, row in find_standards(names, _CHEST).items()}
    return {name: each for name, each in leads.items() if each is not None}


def frank_leads(beat: Beat) -> FloatArray:
    """X, Y and Z as they were recorded."""
    good = beat.good(LeadKind.FRANK)
    rows = find_standards(good.lead_names, "XYZ")
    if missing := [name for name in "XYZ" if name not in rows]:
        raise AnalysisError(f"The Frank leads {listed(missing)} are missing or bad.")
    return good.signals_mv[list(rows.values())]


def kors_leads(leads: dict[str, FloatArray]) -> FloatArray:
    """X, Y and Z estimated from the standard leads."""
    if missing := [name for name in _KORS_LEADS if name not in leads]:
        raise AnalysisError(
            "Kors's regression needs I, II, and V1 to V6 against Wilson's terminal. "
            f"Missing or bad: {listed(missing, 8)}."
        )
    return _KORS @ np.array([leads[name] for name in _KORS_LEADS])


def xyz_weights(beat: Beat) -> FloatArray | None:
    """3 × leads: what makes X, Y and Z from the leads of this beat, by Frank or else Kors. None if neither can."""
    unit = replace(beat, signals_mv=np.eye(len(beat.lead_names)))
    with suppress(AnalysisError):
        return frank_leads(unit)
    with suppress(AnalysisError):
        return kors_leads(standard_leads(unit))
    return None


def frontal_leads(leads: dict[str, FloatArray]) -> FloatArray:
    """To the left and down in Einthoven's triangle, in which aVF is shorter than I by √3/2."""
    if "I" not in leads or "aVF" not in leads:
        raise AnalysisError("A frontal axis needs two good limb leads.")
    return np.array([leads["I"], leads["aVF"] * 2 / np.sqrt(3)])
