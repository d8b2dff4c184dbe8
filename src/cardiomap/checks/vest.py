"""The leads of a vest or grid with their places, and the smooth map that predicts each from the others."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cardiomap.checks.model import mean_levels
from cardiomap.core import Beat, Electrodes, FloatArray, IntArray, LeadKind
from cardiomap.core.leads import LIMBS, standard_name

# Our choices, checked on the vest beats of validation/checks.py.

LEAST_LEADS = 16
_MOST_LEADS = 1024
_LEVELS = 40  # Equal parts of the QRS.
_PATTERNS = 8  # Principal components.
_SLACK = 0.05  # Regularises the spline against close electrodes and errors of position.


@dataclass(frozen=True, eq=False)
class Vest:
    names: tuple[str, ...]
    positions_mm: FloatArray
    qrs_mv: FloatArray
    """Leads × equal parts of the QRS, against the mean of the leads."""
    solid: bool
    """Whether the positions are in 3D, not a flat layout."""

    @cached_property
    def distances(self) -> FloatArray:
        """Leads × leads, in units of the usual spacing."""
        gaps = np.sqrt(sum(np.subtract.outer(axis, axis) ** 2 for axis in self.positions_mm.T))
        return gaps / max(np.median(np.partition(gaps, 2, axis=1)[:, 2]), 1e-9)

    @cached_property
    def neighbours(self) -> IntArray:
        """Leads × the rows of their six nearest."""
        return np.argsort(self.distances - np.eye(len(self.names)), axis=1)[:, 1:7]

    @cached_property
    def patterns(self) -> FloatArray:
        """Leads × the leading principal components, which hold little noise. A lead's mean square length is 1."""
        left, sizes, _ = np.linalg.svd(self.qrs_mv, full_matrices=False)
        return (left * sizes)[:, :_PATTERNS] * np.sqrt(len(left)) / np.linalg.norm(sizes[:_PATTERNS])

    @cached_property
    def bending(self) -> FloatArray:
        """Q of a cubic spline through the leads: vᵀQv is the map's roughness, and (Qv)ᵢ/Qᵢᵢ lead i's held-out error."""
        count, centred = len(self.names), self.positions_mm - self.positions_mm.mean(axis=0)
        plane = np.c_[np.ones(count), centred / (np.abs(centred).max() + 1e-9)]
        system = np.block([[self.distances**3 + _SLACK * np.eye(count), plane], [plane.T, -1e-9 * np.eye(4)]])
        return np.linalg.inv(system)[:count, :count]

    def refutes(self, swap: tuple[str, ...]) -> bool:
        """Whether these exchanges of standard leads, such as `V1=V6`, would make the map rougher."""
        rows = {standard_name(name): row for row, name in enumerate(self.names)}
        order = np.arange(len(self.names))
        for a, b in (text.split("=") for text in swap):
            if a not in rows or b not in rows:
                return False
            order[[rows[a], rows[b]]] = rows[b], rows[a]
        before, after = (np.vdot(each, self.bending @ each) for each in (self.patterns, self.patterns[order]))
        return bool(after > before)

    def without(self, names: set[str]) -> "Vest":
        rows = [row for row, name in enumerate(self.names) if name not in names]
        if len(rows) == len(self.names):
            return self
        qrs = self.qrs_mv[rows]
        kept = tuple(self.names[row] for row in rows)
        return Vest(kept, self.positions_mm[rows], qrs - qrs.mean(axis=0), self.solid)


def vest_of(beat: Beat, electrodes: Electrodes | None, *, limbs: bool = False) -> Vest | None:
    """The good leads on the trunk, or the `limbs` too, that have a place; None if they are too few."""
    if electrodes is None:
        return None
    good, placed = beat.good(LeadKind.UNIPOLAR), set(electrodes.names)
    names = tuple(n for n in good.lead_names if n in placed and (limbs or standard_name(n) not in LIMBS))
    if not LEAST_LEADS <= len(names) <= _MOST_LEADS:
        return None
    qrs = np.nan_to_num(mean_levels(good.select(names), *beat.qrs_ms, _LEVELS))
    qrs -= qrs.mean(axis=0)
    positions_mm = electrodes.select(names).positions_mm
    return Vest(names, positions_mm, qrs, electrodes.layout == "3d") if qrs.any() else None
