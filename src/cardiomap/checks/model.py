"""How likely a beat of the eight independent leads is, by a model learnt from routine ECGs.

The beat is a matrix of leads × levels that follows a matrix t distribution: a Gaussian whose covariance between the
leads differs from person to person. `validation/checks.py` learns its numbers.
"""

import json
from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.resources import files

import numpy as np

from cardiomap.core import Beat, BoolArray, FloatArray
from cardiomap.core.arrays import zeroed
from cardiomap.core.leads import LIMBS, derive_lead, find_leads, find_standard

LEADS = ("I", "II", "V1", "V2", "V3", "V4", "V5", "V6")
P, QRS, T = slice(0, 4), slice(4, 16), slice(16, 21)
"""The columns of each wave. A level is a lead's mean over a short window."""
FREEDOM = 25.0  # Our choice for the model that is fitted to two thirds of the Chapman records.

_P_MS, _ZERO_MS = (-180.0, -30.0), (-20.0, -4.0)  # From QRS onset; by physiology.
# A wave smaller than this is mostly noise, and is not scaled up to full size.
_SMALL_MV = ((P, 0.015), (QRS, 1e-9), (T, 0.02))
_POINTS = 8  # Samples in the mean of one level.


@dataclass(frozen=True, eq=False)
class Model:
    """A matrix t distribution with `FREEDOM` degrees of freedom."""

    mean: FloatArray
    leads: FloatArray
    """The scatter between the leads."""
    precision: FloatArray
    """The inverse of the covariance between the levels."""

    def log_likelihood(self, levels: FloatArray, present: BoolArray) -> FloatArray:
        """Up to a constant, of … × leads × levels. Absent leads are integrated out."""
        rest = (levels - self.mean)[..., present, :]
        scatter = self.leads[np.ix_(present, present)] + rest @ self.precision @ rest.swapaxes(-1, -2)
        return -(FREEDOM - (~present).sum() + rest.shape[-1]) / 2 * np.linalg.slogdet(scatter)[1]


@dataclass(frozen=True, eq=False)
class Learnt:
    conducted: Model
    """Of the P wave, QRS and T wave of a supraventricular beat."""
    any_qrs: Model
    """Of a QRS alone. Its mean is zero, so it models only the covariance of the leads."""
    upright: FloatArray
    """The weights of the levels' `soft_sign` in the log odds that a supraventricular beat is not inverted."""


@cache
def learnt() -> Learnt:
    numbers = json.loads(files(__package__).joinpath("learnt.json").read_text(encoding="utf-8"))
    conducted, any_qrs = (
        Model(**{key: np.array(value) for key, value in numbers[name].items()})
        for name in ("conducted", "any_qrs")
    )
    return Learnt(conducted, any_qrs, np.array(numbers["upright"]))


def soft_sign(levels: FloatArray) -> FloatArray:
    """Nearly the sign of each level, so that one large wave cannot decide."""
    return np.tanh(1.5 * levels)


def mean_levels(beat: Beat, start_ms: float, end_ms: float, count: int) -> FloatArray:
    """Leads × the means of `count` equal parts of a window; NaN where the beat does not reach."""
    return _mean_levels(beat, (start_ms, end_ms, count))


def _mean_levels(beat: Beat, *windows: tuple[float, float, int]) -> FloatArray:
    times = [start + (end - start) * np.arange(0.5, n * _POINTS) / (n * _POINTS) for start, end, n in windows]
    return beat.at(np.concatenate(times)).reshape(-1, sum(n for *_, n in windows), _POINTS).mean(axis=2)


@lru_cache(maxsize=16)
def _mixing(names: tuple[str, ...], averaged_reference: bool) -> FloatArray:
    """`LEADS` × these leads."""
    mix = np.zeros((len(LEADS), len(names)))
    limbs = list(find_leads(names, LIMBS).values())
    for place, lead in enumerate(LEADS):
        if place < 2 and (found := derive_lead(names, lead)):
            mix[place] = found[1]
        elif place >= 2 and (row := find_standard(names, lead)) is not None:
            if len(limbs) == len(LIMBS):
                mix[place, [row, *limbs]] = 1, -1 / 3, -1 / 3, -1 / 3
            elif not averaged_reference:
                mix[place, row] = 1
    return mix


def levels_of(beat: Beat) -> tuple[FloatArray, BoolArray]:
    """`LEADS` × levels, with each wave scaled to unit size, and which leads are there. What is absent is zero."""
    good, (onset, end) = beat.good(), beat.qrs_ms
    mix = _mixing(good.lead_names, beat.averaged_reference)
    # Without a T end, sample outside the beat, which gives NaN.
    beyond = beat.start_ms - 1000
    t_wave = (beyond, beyond) if beat.t_end_ms is None else (end, beat.t_end_ms)
    found = _mean_levels(
        good,
        (onset + _P_MS[0], onset + _P_MS[1], P.stop),
        (onset, end, QRS.stop - QRS.start),
        (*t_wave, T.stop - T.start),
        (onset + _ZERO_MS[0], onset + _ZERO_MS[1], 1),
    )
    levels = mix @ zeroed(found[:, :-1] - zeroed(found[:, -1:]))
    # Scale by the electrodes' potentials, whose RMS no swap of cables changes.
    potentials = np.vstack([np.array([[-1, -1], [2, -1], [-1, 2]]) / 3 @ levels[:2], levels[2:]])
    for wave, small_mv in _SMALL_MV:
        levels[:, wave] /= np.hypot(np.sqrt((potentials[:, wave] ** 2).mean()), small_mv)
    return levels, np.asarray(mix.any(axis=1))
