"""Estimate the heart's position from the signals."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from cardiomap.core import Electrodes, FloatArray, Surface
from cardiomap.core.value import Value
from cardiomap.geometry.conductor import Inner
from cardiomap.geometry.forward import bounded_medium
from cardiomap.geometry.mesh import face_areas
from cardiomap.imaging.tikhonov import zero_mean_basis

# Our choices, checked on the beats of validation/imaging.py.

_PATCHES = 160  # Sources on the heart's surface.
_PROBE_MM, _LONGEST_STEP_MM, _MOST_STEPS, _CONVERGED = 3.0, 15.0, 6, 0.02
# No forward model is exact, so the noise is never taken for less than 0.3 % of the strongest pattern.
_NOISE_SHARES = np.geomspace(3e-3, 1, 40)
# The least gain that moves the heart. Uneven sources alone can give a sixth, or a third with few leads.
_DECISIVE = 0.4


@dataclass(frozen=True, eq=False, kw_only=True)
class Shift(Value):
    vector_mm: FloatArray
    """From the given position to the likeliest."""
    gain: float
    """The share by which the geometric mean of the leads' unpredicted variance is lower there."""

    @property
    def decisive(self) -> bool:
        return self.gain > _DECISIVE


def find_shift(
    signals: FloatArray,
    heart: Surface,
    torso: Surface,
    electrodes: Electrodes | FloatArray,
    *,
    inner: Inner = (),
    max_shift_mm: float = 30.0,
) -> Shift:
    """Estimate the heart's position: the translation under which the signals are likeliest. The method is ours.

    The sources are taken as independent currents spread evenly over the heart's surface, which is close to what the
    penalty of order 1 assumes. Their fields need only the torso's equations, so a trial position costs little.

    Parameters
    ----------
    signals
        Electrodes × samples of the QRS, in any unit.
    heart
        The epicardial surface, in mm.
    torso
        The body surface, in mm.
    electrodes
        On the torso, as `Electrodes` or electrodes × 3 in mm.
    inner
        Lungs and the like, each with its conductivity as a share of the torso's.
    max_shift_mm
        The longest translation to consider.

    Returns
    -------
    Shift
        `vector_mm` leads from the given position to the likeliest. `gain` is the share by which the leads'
        unpredicted variance is lower there.
    """
    sites, medium = bounded_medium(torso, electrodes=electrodes, inner=inner)
    return likeliest_shift(signals, heart, sites, medium, max_shift_mm)


def likeliest_shift(
    signals: FloatArray, heart: Surface, sites: FloatArray, medium: FloatArray, max_shift_mm: float
) -> Shift:
    """`find_shift`, from the electrodes' `bounded_medium`."""
    cost, probes = _evidence(signals, heart, sites, medium), _PROBE_MM * np.eye(3)
    shift: FloatArray = np.zeros(3)
    first = best = cost(shift)
    for _ in range(_MOST_STEPS):
        ahead, behind = np.array([[cost(shift + way * probe) for probe in probes] for way in (1, -1)])
        step = _PROBE_MM * (behind - ahead) / (2 * np.maximum(ahead + behind - 2 * best, 1e-3))
        step = _within(step, _LONGEST_STEP_MM)
        trials = [_within(shift + step * share, max_shift_mm) for share in (1, 0.4)]
        costs = [cost(trial) for trial in trials]
        won = best - min(costs)
        if won > 0:
            shift, best = trials[int(np.argmin(costs))], min(costs)
        if won < _CONVERGED:
            break
    return Shift(vector_mm=shift, gain=float(1 - np.exp(best - first)))


def _evidence(
    signals: FloatArray, heart: Surface, sites: FloatArray, medium: FloatArray
) -> Callable[[FloatArray], float]:
    """−2·log of the marginal likelihood for each lead and sample, at the best scale and noise, given a shift."""
    centres, shares = _patches(heart)
    basis, middle = zero_mean_basis(len(medium)), shares @ centres
    medium, sites = (basis.T @ medium).astype(np.float32), (sites - middle).astype(np.float32)
    signals = basis.T @ signals
    scatter = signals @ signals.T

    def cost(shift: FloatArray) -> float:
        places = (centres - middle + shift).astype(np.float32)
        squares = (sites**2).sum(axis=1)[:, None] + (places**2).sum(axis=1) - sites @ (2 * places.T)
        fields = medium @ (1 / np.sqrt(np.maximum(squares, 1)))
        fields = (fields - (fields @ shares)[:, None]) * np.sqrt(shares)
        powers, modes = np.linalg.eigh(fields @ fields.T)
        variances = powers / powers[-1] + _NOISE_SHARES[:, None] ** 2
        seen = (modes * (scatter @ modes)).sum(axis=0)
        return float((np.log((seen / variances).mean(axis=1)) + np.log(variances).mean(axis=1)).min())

    return cost


def _patches(heart: Surface) -> tuple[FloatArray, FloatArray]:
    """Centres and shares of the area, of patches around triangles that lie far apart."""
    centres, areas = heart.vertices[heart.faces].mean(axis=1), face_areas(heart)
    nearest, owners = np.full(len(centres), np.inf), np.zeros(len(centres), int)
    columns = np.ascontiguousarray(centres.T)
    for patch in range(min(_PATCHES, len(centres))):
        squares = ((columns - centres[nearest.argmax(), :, None]) ** 2).sum(axis=0)
        owners[squares < nearest] = patch
        nearest = np.minimum(nearest, squares)
    sizes, *moments = (np.bincount(owners, areas * each) for each in (1, *columns))
    return np.column_stack(moments) / sizes[:, None], sizes / sizes.sum()


def _within(vector: FloatArray, length: float) -> FloatArray:
    return vector * min(1.0, length / max(float(np.linalg.norm(vector)), 1e-9))
