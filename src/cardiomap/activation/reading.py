"""The QRS as a cardiologist reads it for its origin. It checks the fit, and must never enter it."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from cardiomap.activation.sites import LEFT_OUTFLOW, RIGHT_OUTFLOW
from cardiomap.activation.waveforms import FINE_CLOCK, levelled_qrs
from cardiomap.anatomy import segment_name
from cardiomap.anatomy.torso import STANDARD_SITES
from cardiomap.core import Beat, FloatArray
from cardiomap.core.leads import find_standards
from cardiomap.core.value import Value

# S in V2 over R in V3, at or under which the left tract is likely (Yoshida and others 2014).
_LEFT_OUTFLOW_INDEX = 1.5
# Our choice: a lead is clearly positive or negative if one sign has three quarters of its area.
_CLEAR = 0.5
# A conducted beat starts fast and ends slowly (Vereckei and others 2007, whose limit in one lead is 1). Our limit over
# all leads was set on the real blocks and ectopic beats of validation/.
_ENDS_MS, _ABERRANT = 40.0, 1.8
# A left block reaches its nadir in V1 and V2 within 70 ms (Griffith and others 1994); we add 10, as our onset is the
# earliest of all leads. A right block leaves the R peak of V6 within 50 ms, and delays V1's (Surawicz and others 2009).
_NADIR_MS, _R_PEAK_MS = 80.0, 50.0
# The usual criteria: a finding, the signs of its leads, and the segments that it rules out.
_CRITERIA = (
    ("A right bundle pattern", {"V1": 1}, (18, 19, 20)),
    ("A left bundle pattern", {"V1": -1}, (5, 6, 7, 10, 11, 12, 13, 16)),
    ("An inferior axis", {"II": 1, "III": 1}, (4, 5, 9, 10, 11, 15, 17, 20)),
    ("A superior axis", {"II": -1, "III": -1}, (1, 2, 6, 7, 12, 18)),
    ("An outflow pattern", {"V1": -1, "II": 1, "III": 1, "aVL": -1, "V6": 1}, (8, 14, 19)),
    ("A positive QRS in V3 to V5", {"V3": 1, "V4": 1, "V5": 1}, (13, 14, 15, 16, 17, 20)),
    ("A negative QRS in V4 to V6", {"V4": -1, "V5": -1, "V6": -1}, (1, 2, 3, 18)),
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Reading(Value):
    """What the standard leads show of one QRS."""

    bundle_pattern: Literal["left", "right"]
    """`left` if V1 is mostly negative, and else `right`."""
    axis_deg: float
    """The frontal axis of the QRS area: 0 is to the left and 90 is down."""
    transition: str | None
    """The first chest lead whose larger wave has the other sign than in V1. None if they are concordant."""
    v2s_over_v3r: float | None
    """S in V2 over R in V3, for a left bundle pattern with an inferior axis. None otherwise, or if V3 has no R."""
    initial_over_terminal: float
    """How far the leads together move in the first 40 ms of the QRS, over how far in its last 40 ms."""
    balance: dict[str, float]
    """Lead → its net QRS area over its absolute area, from −1 to 1."""
    typical_block: bool = False
    """Whether the QRS has the typical form of a left or right bundle branch block."""

    @property
    def looks_aberrant(self) -> bool:
        """Whether the QRS has the form of a bundle branch block, or like one starts much faster than it ends."""
        return self.typical_block or self.initial_over_terminal > _ABERRANT

    @property
    def text(self) -> str:
        """In one line."""
        side = "inferior" if self.axis_deg > 0 else "superior"
        chest = f"transition at {self.transition}" if self.transition else "no transition"
        index = "" if self.v2s_over_v3r is None else f", S in V2 over R in V3 = {self.v2s_over_v3r:.1f}"
        return f"{self.bundle_pattern} bundle pattern, {side} axis ({self.axis_deg:.0f}°), {chest}{index}"

    def contradiction(self, segment: int, site: str) -> str | None:
        """Why this origin does not go with the QRS, if it does not."""
        for finding, signs, excluded in _CRITERIA:
            found = all(sign * self.balance.get(lead, 0) > _CLEAR for lead, sign in signs.items())
            if found and segment in excluded:
                return f"{finding} speaks against the fitted segment, {segment_name(segment)}."
        if self.v2s_over_v3r is not None and site in (RIGHT_OUTFLOW, LEFT_OUTFLOW):
            likely = LEFT_OUTFLOW if self.v2s_over_v3r <= _LEFT_OUTFLOW_INDEX else RIGHT_OUTFLOW
            if likely != site:
                return f"S in V2 over R in V3 is {self.v2s_over_v3r:.1f}, which points to the {likely}."
        return None


def read_qrs(beat: Beat) -> Reading | None:
    """None without the three limb electrodes and V1."""
    beat = beat.unipolar()
    qrs = levelled_qrs(beat)
    at = {site: qrs[row] for site, row in find_standards(beat.lead_names, STANDARD_SITES).items()}
    if not {"RA", "LA", "LL", "V1"} <= at.keys():
        return None
    right, left, foot = (at.pop(name) for name in STANDARD_SITES[:3])
    terminal = (right + left + foot) / 3
    chest = {name: each - terminal for name, each in at.items()}
    leads = {"II": foot - right, "III": foot - left, "aVL": left - terminal} | chest
    balance = {name: float(each.sum() / (np.abs(each).sum() + 1e-30)) for name, each in leads.items()}
    upright = {name: each.max() > -each.min() for name, each in chest.items()}
    index = None
    outflow = not upright["V1"] and min(balance["II"], balance["III"]) > 0
    if outflow and {"V2", "V3"} <= chest.keys() and chest["V3"].max() > 0.05 * np.ptp(chest["V3"]):
        index = float(max(0, -chest["V2"].min()) / chest["V3"].max())
    path = np.r_[0, np.linalg.norm(np.diff(list(leads.values())), axis=0).cumsum()]
    share = _ENDS_MS / (beat.qrs_ms[1] - beat.qrs_ms[0])
    initial, before_terminal = np.interp([share, 1 - share], FINE_CLOCK, path)
    return Reading(
        bundle_pattern="right" if upright["V1"] else "left",
        axis_deg=float(np.degrees(np.arctan2(np.sqrt(3) * (foot - terminal).sum(), (left - right).sum()))),
        transition=next((name for name, each in upright.items() if each != upright["V1"]), None),
        v2s_over_v3r=index,
        initial_over_terminal=float(initial / (path[-1] - before_terminal + 1e-30)),
        balance=balance,
        typical_block=_is_typical_block(chest, balance, FINE_CLOCK * np.ptp(beat.qrs_ms)),
    )


def _is_typical_block(chest: dict[str, FloatArray], balance: dict[str, float], times_ms: FloatArray) -> bool:
    if not {"V2", "V6"} <= chest.keys():
        return False
    v1, v2, v6 = chest["V1"], chest["V2"], chest["V6"]
    if v1.max() > -v1.min():
        return bool(v6.max() > -v6.min() and times_ms[v6.argmax()] <= _R_PEAK_MS < times_ms[v1.argmax()])
    leftward = min(-balance["V1"], -balance["V2"], balance["V6"], balance["aVL"]) > _CLEAR
    return bool(leftward and times_ms[max(v1.argmin(), v2.argmin())] <= _NADIR_MS)
