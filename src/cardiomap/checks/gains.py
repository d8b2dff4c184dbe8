"""Leads that were scaled one by one, as in many public training sets."""

import numpy as np

from cardiomap.checks.model import mean_levels
from cardiomap.core import Beat, Flag
from cardiomap.core.arrays import zeroed
from cardiomap.core.leads import LIMB_WEIGHTS, find_leads

# A share of the limb leads' size. Our choice, with the sets of validation/checks.py in view.
_MOST_MISFIT = 0.05
_LEVELS = 12


def gain_flags(beat: Beat) -> tuple[Flag, ...]:
    """A flag if the good limb leads, three or more, break the laws of Einthoven and Goldberger in the QRS."""
    good = beat.good()
    weights = {"I": (1.0, 0.0), "II": (0.0, 1.0), **LIMB_WEIGHTS}
    rows = find_leads(good.lead_names, weights)
    if len(rows) < 3 or beat.qrs_onset_ms is None or beat.qrs_end_ms is None:
        return ()
    limbs = good.select(good.lead_names[row] for row in rows.values())
    levels = zeroed(mean_levels(limbs, *beat.qrs_ms, _LEVELS))
    levels -= levels.mean(axis=1, keepdims=True)
    laws = np.array([weights[name] for name in rows])
    misfit = np.linalg.norm(levels - laws @ np.linalg.lstsq(laws, levels)[0])
    noise = np.sqrt(_LEVELS) * np.linalg.norm(zeroed(limbs.noise_mv))
    if misfit <= max(_MOST_MISFIT * np.linalg.norm(levels), noise):
        return ()
    message = (
        "The limb leads break the laws of Einthoven (I + III = II) and Goldberger, so each lead may have been scaled "
        "by itself. Times hold, but amplitudes and angles do not. Give the signals as they were recorded."
    )
    return (Flag(kind="scaled_leads", message=message),)
