"""How far the total activation time and the origin may be from the truth, and when to doubt them.

The fixed parts of each interval are the errors that remain in clean beats with a known truth, and that no repetition
shows. `validation/imaging.py` checks them on other beats.
"""

import numpy as np

from cardiomap.core import FloatArray, IntArray, Surface
from cardiomap.geometry.mesh import vertex_areas
from cardiomap.geometry.regions import region_means
from cardiomap.imaging.reconstruction import POOR_FIT, Reconstruction

# Tuned on two thirds of the simulated and paced beats of validation/imaging_bias.py.

# The logarithm of the factor by which a clean beat's total may be too long.
_TOO_LONG = 0.15
# The QRS's own duration may be this much too short.
_QRS_SLACK = 1.05
# A focus in the wall lies about this far under its breakthrough.
_DEPTH_MM = 10.0
# The error of left minus right stays under this share of the total in 95 % of beats.
_SIDE_ERROR = 0.12


def total_interval_ms(found: Reconstruction, qrs_duration_ms: float) -> tuple[float, float]:
    """The 95 % interval for the size of the total activation time.

    Weak activation, as in a scar, is not seen, so only the QRS duration limits the total from above.
    """
    maps = np.column_stack([found.activation_ms, found.trials_ms])
    total, *trials = np.maximum(np.nanmax(maps, axis=0) - np.nanmin(maps, axis=0), 1e-3)
    # The unexplained share grows with noise, few leads and a wrong model alike.
    unsure = 4 * np.mean(np.log(np.divide(trials, total)) ** 2) + found.unexplained
    low = total * np.exp(-np.sqrt(_TOO_LONG**2 + unsure))
    return float(low), float(_QRS_SLACK * max(qrs_duration_ms, total))


def origin_radius_mm(found: Reconstruction, heart: Surface) -> float:
    """The radius around the earliest vertex that holds the true origin in 95 % of beats."""
    origin, errors = found.origin_vertex, found.uncertainty_ms
    squares = ((heart.vertices - heart.vertices[origin]) ** 2).sum(axis=1)
    rivals = found.activation_ms - found.activation_ms[origin] <= np.hypot(errors, errors[origin])
    blur = np.average(squares[rivals], weights=vertex_areas(heart)[rivals])
    return float(np.sqrt(blur + squares[np.nanargmin(found.trials_ms, axis=0)].mean() + _DEPTH_MM**2))


def fit_doubt(unexplained: float) -> str | None:
    """Why no result of imaging can be trusted, if the model does not fit the leads."""
    if unexplained <= POOR_FIT:
        return None
    return f"Imaging leaves {min(unexplained, 1):.0%} of the QRS unexplained."


def sign_doubt(found: Reconstruction, heart: Surface, regions: IntArray | None) -> str | None:
    """Why the total's sign may be wrong: the ventricles are about equally late, or a perturbed map reverses them."""
    if regions is None:
        return None
    maps = (found.activation_ms, *found.trials_ms.T)
    delay, *trials = (_left_minus_right_ms(heart, each, regions) for each in maps)
    least = _SIDE_ERROR * (np.nanmax(found.activation_ms) - np.nanmin(found.activation_ms))
    if abs(delay) < least or (delay * np.array(trials) < 0).any():
        return f"The sign may be wrong, since the ventricles' mean times differ by only {abs(delay):.0f} ms."
    return None


def _left_minus_right_ms(heart: Surface, times_ms: FloatArray, regions: IntArray) -> float:
    means = region_means(heart, times_ms, regions)
    return np.nan if means["left"] is None or means["right"] is None else means["left"] - means["right"]
