"""Sort beats by the shape of their QRS, and align each with its group."""

from functools import lru_cache

import numpy as np
from scipy import ndimage

from cardiomap.beats.cleaning import Cleaned
from cardiomap.beats.detection import NEIGHBOURS
from cardiomap.beats.marking import leads_to_mark
from cardiomap.beats.shapes import cut_beats, distances, lead_mixing, match, windows_of
from cardiomap.core import BeatSeries, BoolArray, FloatArray, IntArray, Recording

# Tuned on 24 records of the MIT-BIH Arrhythmia Database (validation/beats.py), as were the numbers in the functions.

HALF_WIDTH_S = 0.12  # Of the window that is compared.
_SLACK_S = 0.05  # The largest shift of a beat against a template.
# Two templates of one wide QRS may be centred on different deflections.
_TEMPLATE_SLACK_S = 0.15
_MOST_LEARNT_FROM = 1000
MOST_SHAPES, _MOST_TEMPLATES = 32, 24  # These bound the work.
# Distances within which a beat joins a template, and a template joins another. Ectopic beats are premature or wide, so
# the limits are looser for beats that are neither.
_MEMBER, _MEMBER_ON_TIME = 0.12, 0.3
_SAME, _SAME_ON_TIME, _SAME_IF_LASTING = 0.04, 0.16, 0.25
_OUTLIER, _OUTLIER_ON_TIME = 0.02, 0.05  # Distances allowed beyond the neighbours' own.
_ABOVE_NEIGHBOURS = 3.5
_EARLY = 0.85  # A premature beat's interval, as a share of the local one.
_WIDER, _WIDER_IF_LASTING = 1.35, 1.65  # Ratios of QRS width that make a different shape.
_LASTING = 0.3  # A shape persists if this share of its beats follow one of their own.
_SAME_IN_A_LEAD = 0.93  # A correlation.


def shape_leads(cleaned: Cleaned) -> Recording:
    """The low-passed leads by which beats are compared."""
    recording = cleaned.recording
    rows = leads_to_mark(recording.lead_names, recording.lead_kinds, cleaned.bad_leads)
    names = [recording.lead_names[row] for row in rows]
    # A lead that comes off would give the beats after it a shape of their own.
    steady = [name for name in names if name not in cleaned.unsteady_leads]
    if len(steady) < max(3, len(names) / 2):
        steady = [name for name in names if name not in cleaned.lost_shares]
    return cleaned.coarse.select(steady or names)


def group_beats(coarse: Recording, rough_s: FloatArray) -> BeatSeries:
    """Groups in order of size. A grouped beat's time is where its group's QRS is largest over all leads."""
    rate_hz = coarse.sampling_rate_hz
    half, slack, far = (round(s * rate_hz) for s in (HALF_WIDTH_S, _SLACK_S, _TEMPLATE_SLACK_S))
    centres = np.rint(rough_s * rate_hz).astype(np.int64)
    # Drawn at random: every n-th beat would miss one of the shapes of a bigeminy.
    drawn = np.sort(_draw(_MOST_LEARNT_FROM, len(centres), 0))
    parts = list(cut_beats(coarse, centres[drawn], half + far))
    mixing = lead_mixing(np.concatenate([part[:, :, far:-far] for part in parts]))
    sample, near = np.concatenate([mixing @ part for part in parts]), np.s_[:, :, far - slack : slack - far]
    shifted = windows_of(sample[near], slack)
    templates = _learn_templates(sample, shifted, near)
    windows = (
        [shifted]
        if len(drawn) == len(centres)
        else (windows_of(mixing @ part, slack) for part in cut_beats(coarse, centres, half + slack))
    )
    distance, lag = np.hstack([np.array(match(part, templates[near]), np.float32) for part in windows])

    early = _premature(rough_s)
    nearest = distance.argmin(axis=1)
    nearest[distance.min(axis=1) > np.where(early, _MEMBER, _MEMBER_ON_TIME)] = -1
    shape, peak = _merge(templates, far, nearest, early)
    nearest[_outliers(distance, np.where(nearest >= 0, shape[nearest], -1), early)] = -1
    places = centres + lag[np.arange(len(lag)), nearest] + peak[nearest]
    member = (nearest >= 0) & (places >= 0) & (places <= coarse.n_samples - 1)
    places, groups = np.where(member, places, centres), _by_size(np.where(member, shape[nearest], -1), early)
    order = np.argsort(places, kind="stable")
    # Two deflections of one QRS that were taken for two beats align on the same time.
    order = np.concatenate([order[:1], order[1:][places[order[1:]] - places[order[:-1]] > half]])
    return BeatSeries(times_s=places[order] / rate_hz, groups=groups[order])


def _premature(times_s: FloatArray) -> BoolArray:
    early, intervals = np.zeros(len(times_s), bool), times_s[1:] - times_s[:-1]
    if len(times_s) >= 3:
        # A pair of intervals, so that a premature beat and its pause cancel.
        pairs = intervals + np.concatenate([intervals[:1], intervals[:-1]])
        early[1:] = intervals < _EARLY * ndimage.median_filter(
            pairs / 2, min(NEIGHBOURS, len(intervals)), mode="mirror"
        )
    return early


@lru_cache
def _draw(most: int, among: int, seed: int) -> IntArray:
    return np.random.default_rng(seed).permutation(among)[:most].copy()


def _learn_templates(cuts: FloatArray, shifted: FloatArray, near: tuple[slice, ...]) -> FloatArray:
    """Templates × components × samples: the mean of the densest cluster, then of the densest one left.

    `shifted` are the windows of `cuts[near]`.
    """
    width, slack, left = cuts.shape[2], shifted.shape[1] // 2, np.arange(len(cuts))
    templates: list[FloatArray] = []
    while len(left) and len(templates) < _MOST_TEMPLATES:
        seeds = _draw(MOST_SHAPES, len(left), len(left))
        distance = distances(shifted, shifted[seeds, slack])
        nearest = distance.min(axis=1)
        best = np.clip(1 - nearest / _MEMBER, 0, 1).sum(axis=0).argmax()
        close = np.sort(nearest[nearest[:, best] < _MEMBER, best])
        if templates and len(close) < 2:
            break
        # In a noisy recording no two beats are close, so the radius grows with their median distance.
        radius = max(_SAME, close[len(close) // 2]) if len(close) else 1.0
        inside, lags = nearest[:, best] <= radius, distance[:, :, best].argmin(axis=1)
        places = np.clip(np.arange(width) + lags[inside, None] - slack, 0, width - 1)
        templates.append(cuts[left[inside, None], :, places].mean(axis=0).T)
        if inside.all():
            break
        centre = windows_of(templates[-1][None][near][..., slack:-slack], 0)[:, 0]
        keep = ~inside & (distances(shifted, centre).min(axis=1)[:, 0] > radius)
        shifted, left = shifted[keep], left[keep]
    return np.array(templates)


def _merge(
    templates: FloatArray, far: int, nearest: IntArray, early: BoolArray
) -> tuple[IntArray, FloatArray]:
    """For each template: the commonest template of the same kind of beat, and the lag of that one's peak."""
    count = len(templates)
    around = templates[:, :, far:-far]
    share = np.arange(around.shape[2]) / (around.shape[2] - 1)
    ends = around[..., :1] + (around[..., -1:] - around[..., :1]) * share
    peak = (((around - ends) ** 2).sum(axis=1).argmax(axis=1) - around.shape[2] // 2).astype(float)
    if count == 1:
        return np.zeros(1, int), peak
    shifted = windows_of(templates, far)
    distance, lag = match(shifted, templates)
    windows = shifted.reshape(count, 2 * far + 1, templates.shape[1], -1)
    members = np.eye(count + 1, dtype=bool)[nearest, :count]
    sizes = members.sum(axis=0)
    earliness = members[early].sum(axis=0) / np.maximum(sizes, 1)
    in_runs = (members[1:] & members[:-1]).sum(axis=0) > _LASTING * sizes

    def relative_distance(index: int, leader: int) -> float:
        """Under 1 if the two templates are of one kind of beat."""
        own, other = windows[index, round(lag[index, leader]) + far], windows[leader, far]
        ratio, wider = _width(own) / _width(other), _WIDER_IF_LASTING if in_runs[index] else _WIDER
        if abs(earliness[index] - earliness[leader]) > 0.3 or not 1 / wider < ratio < wider:
            return distance[index, leader] / _SAME
        # A change of posture or of an electrode persists, and leaves the shape in many leads unchanged.
        if not in_runs[index]:
            return distance[index, leader] / _SAME_ON_TIME
        by_lead = (own * other).sum(axis=1) / (np.sqrt((own**2).sum(axis=1) * (other**2).sum(axis=1)) + 1e-30)
        moved = np.sort(by_lead)[len(by_lead) // 2] > _SAME_IN_A_LEAD
        return min(distance[index, leader] / _SAME_IF_LASTING, 0.99 if moved else np.inf)

    shape = np.arange(count)
    waiting = np.argsort(-sizes, kind="stable").tolist()
    while waiting:
        links = [waiting.pop(0)]
        for link in links:
            for index in [index for index in waiting if relative_distance(index, link) < 1]:
                # A QRS whose peak would lie outside the window has matched with another wave.
                inside = abs(peak[link] + lag[index, link]) < around.shape[2] // 2
                if inside and (link == links[0] or in_runs[index]):
                    waiting.remove(index)
                    shape[index], peak[index] = links[0], peak[link] + lag[index, link]
                    if in_runs[index]:  # A shape that persists may have drifted further.
                        links.append(index)
    return shape, peak


def _outliers(distance: FloatArray, shapes: IntArray, early: BoolArray) -> BoolArray:
    """Beats that differ from the template of their neighbours in the group, even if another template fits.

    A shape may drift far in an hour, but not from one beat to the next and back.
    """
    outlying = np.zeros(len(shapes), bool)
    for shape in np.flatnonzero(np.bincount(shapes + 1)[1:] > NEIGHBOURS):
        members = np.flatnonzero(shapes == shape)
        own = distance[members][:, np.unique(distance[members].argmin(axis=1))]
        local = ndimage.median_filter(own, (NEIGHBOURS, 1), mode="mirror")
        least = np.where(early[members], _OUTLIER, _OUTLIER_ON_TIME)
        fitting = own[np.arange(len(own)), local.argmin(axis=1)]
        outlying[members] = fitting > least + _ABOVE_NEIGHBOURS * local.min(axis=1)
    return outlying


def _width(window: FloatArray) -> float:
    """The spread in time of a QRS's slopes, in samples."""
    power = np.maximum((speed := np.linalg.norm(np.diff(window), axis=0)) - 0.2 * speed.max(), 0) + 1e-30
    times = np.arange(len(power))
    return float(np.sqrt(np.average((times - np.average(times, weights=power)) ** 2, weights=power))) + 1e-9


def _by_size(shapes: IntArray, early: BoolArray) -> IntArray:
    """Number the shapes from 0, commonest first. Early beats count less, so that sinus beats lead a bigeminy."""
    grouped = shapes >= 0
    counts = np.bincount(shapes[grouped], np.where(early[grouped], 0.7, 1.0), minlength=1)
    return np.where(grouped, np.argsort(np.argsort(-counts, kind="stable"))[shapes], -1)
