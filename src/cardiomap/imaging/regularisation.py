"""Choose λ from the data alone."""

from dataclasses import dataclass

import numpy as np

from cardiomap.core import FloatArray
from cardiomap.core.value import Value
from cardiomap.imaging.settings import Rule
from cardiomap.imaging.tikhonov import Tikhonov

# Tuned on the three data sets of validation/imaging.py, with none set aside.

_CANDIDATES = np.geomspace(1e-4, 1, 201)
# Plain cross-validation assumes independent errors, and so overfits the model's smooth ones. The robust score also
# penalises the amplification of errors: an RMS gain of this size doubles it.
_DOUBLING_GAIN = 60.0
# If the model holds, a fine mode adds at most twice as much to the penalty as a coarse one, whose gain is above 0.1
# (Picard's condition). Three times as much shows that the model's error is being fitted.
_COARSE, _USUAL_RATIO, _WRONG_RATIO = 0.1, 2.0, 3.0


@dataclass(frozen=True, eq=False, kw_only=True)
class LCurve(Value):
    regularisation: FloatArray
    residual: FloatArray
    """‖A·x − y‖ / ‖y‖ at each λ."""
    penalty: FloatArray
    """‖L·x‖, as a share of that at the smallest λ."""
    choices: dict[str, float]
    """The λ of each rule."""


def l_curve(system: Tikhonov, signals: FloatArray) -> LCurve:
    """One curve, and one λ a rule, for all samples of leads × samples together."""
    powers = ((system.lead_modes.T @ signals) ** 2).sum(axis=1)
    powers /= powers.sum()
    gains, weights = system.gains**2, _CANDIDATES**2
    inverse = 1 / (gains + weights[:, None])
    residual = weights**2 * (inverse**2 @ powers)
    penalty = inverse**2 @ (gains * powers)
    falling = 2 * inverse**3 @ (gains * powers)

    plain = residual / (weights * inverse.mean(axis=1)) ** 2
    robust = plain * (1 + (gains * inverse**2).mean(axis=1) / _DOUBLING_GAIN**2)
    ratios, coarse = penalty / ((gains * inverse) ** 2).sum(axis=1), _CANDIDATES.searchsorted(_COARSE)
    ratios = ratios[:coarse] / ratios[coarse]
    # Order 2 expects smoother potentials than any heart has, and would always fail this test.
    if system.order < 2 and (ratios[robust.argmin() :] > _WRONG_RATIO).any():
        robust[: np.flatnonzero(ratios > _USUAL_RATIO)[-1]] = np.inf

    # On logarithmic axes the curve's slope is −1/ratio, so its curvature follows from how the ratio changes.
    ratio, steepness = weights * penalty / residual, weights * falling / penalty
    curvature = ratio * (1 / steepness - 1 - ratio) / (1 + ratio**2) ** 1.5

    creso = penalty - 2 * weights * falling
    peaks = np.flatnonzero((creso[1:-1] > creso[:-2]) & (creso[1:-1] >= creso[2:])) + 1
    places: dict[Rule, np.intp] = {
        "robust_gcv": robust.argmin(),
        "l_curve": curvature.argmax(),
        "creso": peaks[0] if len(peaks) else creso.argmax(),
    }
    return LCurve(
        regularisation=_CANDIDATES.copy(),
        residual=np.sqrt(residual),
        penalty=np.sqrt(penalty / penalty[0]),
        choices={rule: float(_CANDIDATES[place]) for rule, place in places.items()},
    )


def at_limit(regularisation: float) -> bool:
    """Whether a rule ran into an end of the range, and so found no answer."""
    return not _CANDIDATES[0] < regularisation < _CANDIDATES[-1]
