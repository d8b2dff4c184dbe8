"""A class for every beat, in WFDB's letters: N, S, V, F, / for paced, and Q for unknown.

Small networks tell the ventricular beats by the features of `features.py`. `validation/classes.py` learns them from
labelled Holter records and writes `learnt.json`. The other classes follow plain rules.
"""

import json
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from scipy import special

from cardiomap.beats import features as columns
from cardiomap.beats.cleaning import Cleaned
from cardiomap.beats.features import beat_features
from cardiomap.beats.grouping import shape_leads
from cardiomap.beats.premature import SLIGHTLY_EARLY, STEADY, supraventricular
from cardiomap.beats.quality import HALF_QRS_MS
from cardiomap.core import BeatSeries, BoolArray, FloatArray, IntArray, Recording
from cardiomap.core.arrays import TextArray
from cardiomap.core.quantiles import median, quantile
from cardiomap.core.sampling import spread

_AT_ONCE = 5000  # Beats; this bounds memory.
_MOST_LEADS = 12
# By physiology: a ventricular stimulus lies this near to the QRS's peak. An atrial one comes earlier.
_STIMULUS_S = (-0.15, 0.02)
# Set on the records that the networks were learnt from. Between these probabilities of V a beat is unknown.
_UNSURE, _IF_ODD_AND_WIDER = (0.35, 0.45), 0.2
# Our choice, as a logarithm: a group that is this much narrower, and later, holds the conducted beats.
_NARROWER = -0.25
_REPEATING, FAST_S, _VERY_WIDE_MS = 0.85, 0.6, 180.0
# Wider than a fascicular or incomplete block makes it, with a margin for the error of the boundaries.
WIDE_MS = 130.0
# In a tachycardia the boundaries often fail. Five ventricular ones had a slower QRS than this, and 1 % of Chapman's.
_SLOW_QRS = 1.2
# Of one minus the QRS's correlation with the conducted beats: over their own, and by itself.
_UNLIKE, _OTHER_SHAPE = np.log(3.0), np.log(0.4)


def classify(
    cleaned: Cleaned, series: BeatSeries, qrs_ms: float, has_p_wave: Callable[[], bool]
) -> TextArray:
    """`cleaned` and `series` are on an adult's clock. `qrs_ms` is group 0's duration if that is wide or fast, and
    else 0. A P wave shows that such a group is conducted."""
    times_s, groups = series.times_s, series.groups
    labels = np.full(len(groups), "Q")
    if not (groups == 0).any():
        return labels
    coarse, paced = shape_leads(cleaned), _stimulated(cleaned.spikes_s, times_s, groups)
    features, conducted = judged_features(
        cleaned, series, lambda: paced[groups == 0].all() or (qrs_ms >= WIDE_MS and not has_p_wave())
    )
    parts = np.array_split(features, 1 + len(features) // _AT_ONCE)
    _, ventricular, fusion = np.concatenate(list(map(_probabilities, parts))).T
    # A beat cannot be ectopic for a shape that the conducted beats around it have too.
    usual = (groups == conducted) & (features[:, columns.UNLIKE_NEIGHBOURS] < _UNLIKE)
    ventricular[usual] = fusion[usual] = 0
    labels[ventricular < _UNSURE[0]] = "N"
    # An early or lone beat of another shape that is not called ventricular may be aberrant, or noise.
    odd = ~usual & (features[:, columns.DECORRELATION] > _OTHER_SHAPE)
    odd &= (groups < 0) | (features[:, columns.BEFORE] < -SLIGHTLY_EARLY)
    labels[odd] = "Q"
    labels[fusion > 0.5] = "F"
    wider = odd & (features[:, columns.LONGER_QRS] > -_NARROWER)
    labels[ventricular > np.where(wider, _IF_ODD_AND_WIDER, _UNSURE[1])] = "V"
    labels[
        supraventricular(times_s, labels == "N", *features[:, [columns.P_REPEATS, columns.P_DIFFERS]].T)
    ] = "S"
    # An early beat with the shape of a ventricular group is no plain supraventricular one.
    mostly_ventricular = np.bincount(groups + 1, labels == "V") > np.bincount(groups + 1) / 2
    labels[(labels == "S") & (groups >= 0) & mostly_ventricular[groups + 1]] = "Q"
    if qrs_ms and conducted == 0 and _is_undriven(features[groups == 0], qrs_ms) and not has_p_wave():
        # A ventricular rhythm, pacing without visible spikes and a block in flutter all look like this.
        labels[((groups <= 0) | (features[:, columns.LONGER_QRS] > _NARROWER)) & (labels != "V")] = "Q"
    labels[paced & ((groups >= 0) | (labels != "N"))] = "/"
    for place in np.flatnonzero(np.isin(labels, ("V", "F", "/"))):
        if groups[place] < 0 or place in (0, len(groups) - 1):
            qrs = [
                round((times_s[place] + side * HALF_QRS_MS / 1000) * coarse.sampling_rate_hz)
                for side in (-1, 1)
            ]
            if np.isnan(coarse.read_samples(*qrs)).all(axis=0).any():
                labels[place] = "Q"
    return labels


def judged_features(
    cleaned: Cleaned, series: BeatSeries, suspect: Callable[[], Any] = lambda: False
) -> tuple[FloatArray, int]:
    """The features, and the group of conducted beats that they compare with. That is group 0, unless another
    frequent group is narrower, and group 0 is premature or `suspect`."""
    coarse: Recording = shape_leads(cleaned)
    coarse = coarse.select(coarse.lead_names[row] for row in spread(coarse.n_leads, _MOST_LEADS))
    times_s, groups = series.times_s - cleaned.coarse_delay_s, series.groups
    features = beat_features(coarse, times_s, groups, groups == 0)
    sizes = np.bincount(groups[groups >= 0])
    for group in np.flatnonzero(sizes >= 0.2 * sizes[0])[1:].tolist():
        own = features[groups == group]
        later = median(own[:, columns.BEFORE]) - median(features[groups == 0, columns.BEFORE])
        if own[:, columns.LONGER_QRS].mean() < _NARROWER and (later > SLIGHTLY_EARLY or suspect()):
            return beat_features(coarse, times_s, groups, groups == group), group
    return features, 0


def _is_undriven(features: FloatArray, qrs_ms: float) -> bool:
    """Whether a rhythm is wide and regular, with no wave before each beat. That wave may be the T wave at a fast rate,
    or the start of a very wide QRS."""
    usual = median(features, axis=0)
    # A shape that also comes at a slow rate is conducted.
    fast = np.exp(quantile(features[:, columns.USUAL_RR], 0.9)) < FAST_S
    wide = qrs_ms >= WIDE_MS or (fast and usual[columns.SLOWNESS] > _SLOW_QRS)
    regular = usual[columns.IRREGULARITY] < np.log(STEADY + 0.01)
    return bool(
        wide and regular and (usual[columns.P_REPEATS] < _REPEATING or fast or qrs_ms > _VERY_WIDE_MS)
    )


def _stimulated(spikes_s: FloatArray, times_s: FloatArray, groups: IntArray) -> BoolArray:
    """Beats that start with a spike, as most of their group do. One spike in a conducted group may be a glitch."""
    first, last = (np.searchsorted(spikes_s, times_s + each) for each in _STIMULUS_S)
    shares = np.bincount(groups + 1, last > first) / np.maximum(np.bincount(groups + 1), 1)
    return np.where(groups < 0, last > first, shares[groups + 1] > 0.5)


def _probabilities(features: FloatArray) -> FloatArray:
    """Beats × 3: of a conducted, a ventricular and a fusion beat, as the mean over the networks."""
    learnt = learnt_networks()
    scaled = np.clip((features - learnt["mean"]) / learnt["scale"], -4, 4)
    hidden = np.maximum(scaled @ learnt["first"] + learnt["bias"][:, None], 0)
    return special.softmax(hidden @ learnt["second"] + learnt["offset"][:, None], axis=2).mean(axis=0)


@cache
def learnt_networks() -> dict[str, FloatArray]:
    learnt = json.loads((files(__package__) / "learnt.json").read_bytes())
    return {name: np.array(values, np.float32) for name, values in learnt.items()}
