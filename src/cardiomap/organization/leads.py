"""The three leads that stand for the X, Y and Z axes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cardiomap.core import FloatArray
from cardiomap.core.leads import find_lead, standard_name
from cardiomap.organization.windows import Window

AXES = ("X", "Y", "Z")
PUBLISHED = dict(zip(AXES, ("V5", "aVF", "V1"), strict=True))
_STAND_INS = {"X": ("I", "V6", "X"), "Y": ("Y", "II", "III"), "Z": ("V2", "Z")}
_RECIPES: dict[str, tuple[dict[str, float], ...]] = {
    "aVF": (
        {"LL": 1, "RA": -0.5, "LA": -0.5},
        {"II": 1, "I": -0.5},
        {"II": 0.5, "III": 0.5},
        {"III": 1, "I": 0.5},
    ),
    "I": ({"LA": 1, "RA": -1}, {"II": 1, "III": -1}, {"II": 2, "aVF": -2}),
}
_LIMB_LEADS = {"I", "II", "III", "aVR", "aVL", "aVF", "RA", "LA", "LL"}


@dataclass(frozen=True, eq=False)
class AxisLeads:
    names: dict[str, str]
    """Axis → lead, in the order X, Y, Z. An axis without a lead is absent."""
    mixing: FloatArray
    """Axes × the window's leads."""


def choose_leads(window: Window, wanted: Sequence[str] | None) -> AxisLeads:
    """The user's leads, or the paper's, their stand-ins, and last the leads that differ most from each other.

    A wanted lead that the window lacks leaves its axis empty.
    """
    options = {axis: (PUBLISHED[axis], *_STAND_INS[axis]) for axis in AXES}
    if wanted is not None:
        options = {axis: (name,) for axis, name in zip(AXES, wanted, strict=False)}
    chosen = {}
    for axis, names in options.items():
        if found := next(filter(None, (derive(window.lead_names, name) for name in names)), None):
            chosen[axis] = found
    for axis in AXES if wanted is None else ():
        if axis not in chosen and (found := _most_different(window, list(chosen.values()))):
            chosen[axis] = found
    axes = sorted(chosen)
    return AxisLeads({axis: chosen[axis][0] for axis in axes}, np.array([chosen[axis][1] for axis in axes]))


def derive(names: Sequence[str], wanted: str) -> tuple[str, FloatArray] | None:
    """The name of a lead, and the weights that make it from these leads."""
    weights = np.zeros(len(names))
    if (row := find_lead(names, wanted)) is not None:
        weights[row] = 1
        return names[row], weights
    standard = standard_name(wanted) or wanted
    for recipe in _RECIPES.get(standard, ()):
        rows = [row for name in recipe if (row := find_lead(names, name)) is not None]
        if len(rows) == len(recipe):
            weights[rows] = list(recipe.values())
            return standard, weights
    return None


def _most_different(window: Window, taken: list[tuple[str, FloatArray]]) -> tuple[str, FloatArray] | None:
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
    return derive(window.lead_names, window.lead_names[rows[best]])
