"""A class for every beat, in WFDB's letters: N, S, V, F, / for paced, and Q for unknown.

Two small networks judge the features of `features.py`. `validation/classes.py` learns them from labelled Holter
records and writes `learnt.json`. Pacing, and what no network can know, follow plain rules.
"""

import json
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from scipy import special

from cardiomap.beats.cleaning import Cleaned
from cardiomap.beats.features import (
    BEFORE,
    DECORRELATION,
    IRREGULARITY,
    LONGER_QRS,
    UNLIKE_NEIGHBOURS,
    beat_features,
)
from cardiomap.beats.grouping import shape_leads
from cardiomap.core import BeatSeries, BoolArray, FloatArray, IntArray, Recording
from cardiomap.core.arrays import TextArray
from cardiomap.core.sampling import spread

_MOST_LEADS = 12
# By physiology: a ventricular stimulus lies this near to the QRS's peak. An atrial one comes earlier.
_STIMULUS_S = (-0.15, 0.02)
_HALF_QRS_S = 0.1
# Set on the records that the networks were learnt from. Between these probabilities of V a beat is unknown.
_UNSURE = (0.4, 0.55)
_PREMATURE = 0.45
# Our choice, as logarithms: a group that is this much narrower, and this much later, holds the conducted beats.
_NARROWER, _LATER = -0.25, 0.1
# Successive RR intervals differ by less than this share in an escape or paced rhythm, and by more in fibrillation.
_REGULAR = 0.04
# Of one minus the QRS's correlation with the conducted beats: over their own, and by itself.
_UNLIKE, _OTHER_SHAPE = np.log(3.0), np.log(0.4)
# A run of premature beats goes on while its intervals are this much shorter than those before it.
_SUSTAINED = np.log(0.8)


def classify(cleaned: Cleaned, series: BeatSeries, *, unexplained: bool) -> TextArray:
    """`cleaned` and `series` are on an adult's clock. Group 0 is `unexplained` if it is wide and has no P wave."""
    times_s, groups = series.times_s, series.groups
    labels = np.full(len(groups), "Q")
    if not (groups == 0).any():
        return labels
    coarse, paced = shape_leads(cleaned), _stimulated(cleaned.spikes_s, times_s, groups)
    features, conducted = judged_features(cleaned, series, suspect=unexplained or paced[groups == 0].all())
    _, ventricular, fusion = _probabilities("ventricular", features).T
    # A beat cannot be ectopic for a shape that the conducted beats around it have too.
    usual = (groups == conducted) & (features[:, UNLIKE_NEIGHBOURS] < _UNLIKE)
    ventricular[usual] = fusion[usual] = 0
    labels[ventricular < _UNSURE[0]] = "N"
    labels[(labels == "N") & _premature(times_s, _probabilities("supraventricular", features)[:, 1])] = "S"
    # An early or lone beat of another shape that is not called ventricular may be aberrant, or noise.
    odd = ~usual & (features[:, DECORRELATION] > _OTHER_SHAPE)
    labels[odd & ((groups < 0) | (features[:, BEFORE] < -_LATER))] = "Q"
    labels[fusion > 0.5] = "F"
    labels[ventricular > _UNSURE[1]] = "V"
    if (
        unexplained
        and conducted == 0
        and np.median(features[groups == 0, IRREGULARITY]) < np.log(_REGULAR + 0.01)
    ):
        # A ventricular rhythm, pacing without visible spikes and a block in flutter all look like this.
        labels[(groups <= 0) & (labels != "V")] = "Q"
    labels[paced & ((groups >= 0) | (labels != "N"))] = "/"
    for place in np.flatnonzero(np.isin(labels, ("V", "F", "/"))):
        if groups[place] < 0 or place in (0, len(groups) - 1):
            qrs = [round((times_s[place] + side * _HALF_QRS_S) * coarse.sampling_rate_hz) for side in (-1, 1)]
            if np.isnan(coarse.read_samples(*qrs)).all(axis=0).any():
                labels[place] = "Q"
    return labels


def judged_features(cleaned: Cleaned, series: BeatSeries, *, suspect: bool = False) -> tuple[FloatArray, int]:
    """The features, and the group of conducted beats that they compare with. That is group 0, unless another
    frequent group is narrower, and group 0 is premature or `suspect`."""
    coarse: Recording = shape_leads(cleaned)
    coarse = coarse.select(coarse.lead_names[row] for row in spread(coarse.n_leads, _MOST_LEADS))
    times_s, groups = series.times_s - cleaned.coarse_delay_s, series.groups
    features = beat_features(coarse, times_s, groups, groups == 0)
    sizes = np.bincount(groups[groups >= 0])
    for group in np.flatnonzero(sizes >= 0.2 * sizes[0])[1:].tolist():
        own = features[groups == group]
        later = np.median(own[:, BEFORE]) - np.median(features[groups == 0, BEFORE])
        if own[:, LONGER_QRS].mean() < _NARROWER and (suspect or later > _LATER):
            return beat_features(coarse, times_s, groups, groups == group), group
    return features, 0


def _premature(times_s: FloatArray, probability: FloatArray) -> BoolArray:
    """A run goes on for as long as it keeps its rate: after a few beats it no longer looks early."""
    premature, logs = probability > _PREMATURE, np.log(np.diff(times_s, prepend=np.nan))
    for first in np.flatnonzero(premature[9:] & ~premature[8:-1]) + 9:
        sinus = np.median(logs[first - 8 : first])
        for place in range(first + 1, len(logs)):
            if logs[place] - sinus > _SUSTAINED or abs(logs[place] - logs[place - 1]) > 0.15:
                break
            premature[place] = True
    return premature


def _stimulated(spikes_s: FloatArray, times_s: FloatArray, groups: IntArray) -> BoolArray:
    """Beats that start with a spike, as most of their group do. One spike in a conducted group may be a glitch."""
    first, last = (np.searchsorted(spikes_s, times_s + each) for each in _STIMULUS_S)
    shares = np.bincount(groups + 1, last > first) / np.maximum(np.bincount(groups + 1), 1)
    return np.where(groups < 0, last > first, shares[groups + 1] > 0.5)


def _probabilities(name: str, features: FloatArray) -> FloatArray:
    model = learnt_networks()[name]
    scaled = np.clip((features[:, model["columns"]] - model["mean"]) / model["scale"], -4, 4)
    outputs = (
        np.maximum(scaled @ first + bias, 0) @ second + offset
        for first, bias, second, offset in model["networks"]
    )
    return np.mean([special.softmax(each, axis=1) for each in outputs], axis=0)


@cache
def learnt_networks() -> dict[str, Any]:
    learnt = json.loads((files(__package__) / "learnt.json").read_bytes())
    for model in learnt.values():
        model["networks"] = [[np.array(part) for part in network] for network in model["networks"]]
    return learnt
