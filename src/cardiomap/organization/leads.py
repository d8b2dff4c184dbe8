"""The three leads that stand for the X, Y and Z axes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cardiomap.core import FloatArray
from cardiomap.core.leads import derive_lead, standard_name
from cardiomap.organization.windows import AnalysisWindow

AXES = ("X", "Y", "Z")
PUBLISHED = dict(zip(AXES, ("V5", "aVF", "V1"), strict=True))
_STAND_INS = {"X": ("I", "V6", "X"), "Y": ("Y", "II", "III"), "Z": ("V2", "Z")}
_LIMB_LEADS = {"I", "II", "III", "aVR", "aVL", "aVF", "RA", "LA", "LL"}


@dataclass(frozen=True, eq=False)
class AxisLeads:
    names: dict[str, str]
    """Axis → lead, in the order X, Y, Z. An axis without a lead is absent."""
    mixing: FloatArray
    """Axes × the window's leads."""


def choose_leads(window: AnalysisWindow, wanted: Sequence[str] | None) -> AxisLeads:
    """The user's leads, or the paper's, their stand-ins, and last the leads that differ most from each other.

    A wanted lead that the window lacks leaves its axis empty.
    """
    options = {axis: (PUBLISHED[axis], *_STAND_INS[axis]) for axis in AXES}
    if wanted is not None:
        options = {axis: (name,) for axis, name in zip(AXES, wanted, strict=False)}
    chosen = {}
    for axis, names in options.items():
        if found := next(filter(None, (derive_lead(window.lead_names, name) for name in names)), None):
            chosen[axis] = found
    for axis in AXES if wanted is None else ():
        if axis not in chosen and (found := _most_different(window, list(chosen.values()))):
            chosen[axis] = found
    axes = sorted(chosen)
    return AxisLeads({axis: chosen[axis][0] for axis in axes}, np.array([chosen[axis][1] for axis in axes]))


def _most_different(
    window: AnalysisWindow, taken: list[tuple[str, FloatArray]]
) -> tuple[str, FloatArray] | None:
    names = [name for name, _ in taken]
    # The limb leads lie in one plane, so a third adds nothing.
    plane_is_full = sum(standard_name(name) in _LIMB_LEADS for name in names) >= 2
    rows = [
        row
        for row in window.scored
        if window.lead_names[row] not in names
        and not (plane_is_full and standard_name(window.lead_names[row]) in _LIMB_LEADS)
    ]
    if not rows:
        return None
    slopes = np.diff(window.signals_mv, axis=1)
    rest = slopes[rows]
    if taken:
        known = np.array([weights for _, weights in taken]) @ slopes
        rest = rest - rest @ np.linalg.pinv(known) @ known
    # Where every lead will be used, the file's order is the natural one.
    best = 0 if len(window.scored) <= len(AXES) else int(np.linalg.norm(rest, axis=1).argmax())
    return derive_lead(window.lead_names, window.lead_names[rows[best]])
